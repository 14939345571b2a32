package codegen

import (
	"encoding/xml"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// element is a node of an XML document.
type element struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",any,attr"`
	Children   []element
}

// tag returns an element with the given attributes, as keys and values in turn. It leaves out the empty ones.
func tag(name string, keysAndValues ...string) element {
	e := element{XMLName: xml.Name{Local: name}}
	for pair := range slices.Chunk(keysAndValues, 2) {
		if pair[1] != "" {
			e.Attributes = append(e.Attributes, xml.Attr{Name: xml.Name{Local: pair[0]}, Value: pair[1]})
		}
	}
	return e
}

func (e element) with(children ...element) element {
	e.Children = slices.Concat(e.Children, children)
	return e
}

// modelDescription returns a unit's modelDescription.xml.
func modelDescription(p *spec.Problem, name, guid string, reals []signal) ([]byte, error) {
	const defaultSamples = 100
	var sources []element
	for _, file := range sourceNames(name) {
		sources = append(sources, tag("File", "name", file))
	}
	root := tag("fmiModelDescription", "fmiVersion", "2.0", "modelName", name, "guid", guid,
		"description", "Robust model predictive controller for "+printable(p.Name),
		"generationTool", "iqcmpc", "variableNamingConvention", "flat",
	).with(tag("CoSimulation", "modelIdentifier", name, "canHandleVariableCommunicationStepSize", "true",
		"canGetAndSetFMUstate", "true", "canSerializeFMUstate", "true",
	).with(tag("SourceFiles").with(sources...)))
	if units := unitDefinitions(reals); units != nil {
		root = root.with(tag("UnitDefinitions").with(units...))
	}
	root = root.with(
		tag("DefaultExperiment",
			"startTime", "0", "stopTime", number(defaultSamples*period(p)), "stepSize", number(period(p))),
		tag("ModelVariables").with(variables(reals)...),
		modelStructure(reals))
	text, err := xml.MarshalIndent(root, "", "  ")
	return []byte(xml.Header + string(text) + "\n"), err
}

// unitDefinitions lists each label once. None has base units, since a label converts nothing.
func unitDefinitions(reals []signal) (units []element) {
	listed := map[string]bool{"": true}
	for _, s := range reals {
		if !listed[s.unit] {
			units, listed[s.unit] = append(units, tag("Unit", "name", s.unit)), true
		}
	}
	return units
}

// variables returns the reals and then the status. A variable's value reference is its position from 0.
func variables(reals []signal) (all []element) {
	add := func(name, description, causality, variability string, value element) {
		all = append(all, tag("ScalarVariable", "name", name, "valueReference", strconv.Itoa(len(all)),
			"description", description, "causality", causality, "variability", variability).with(value))
	}
	for _, s := range reals {
		if s.input {
			add(s.name, s.description, "input", "continuous", tag("Real", "unit", s.unit, "start", number(s.start)))
		} else {
			add(s.name, s.description, "output", "discrete", tag("Real", "unit", s.unit))
		}
	}
	add(statusName, "0 optimal, 1 fallback, 2 guarantee void, -1 inputs refused", "output", "discrete", tag("Integer"))
	return all
}

// modelStructure says that every output depends on every input, so that a master which orders its calls by
// the dependencies sets the measurement before it reads the plant's input. Indices count from 1.
func modelStructure(reals []signal) element {
	var inputs []string
	var outputs []element
	// The inputs come first, and the status last.
	for i := range len(reals) + 1 {
		index := strconv.Itoa(i + 1)
		if i < len(reals) && reals[i].input {
			inputs = append(inputs, index)
		} else {
			outputs = append(outputs, tag("Unknown", "index", index, "dependencies", strings.Join(inputs, " ")))
		}
	}
	return tag("ModelStructure").with(tag("Outputs").with(outputs...), tag("InitialUnknowns").with(outputs...))
}
