package tree

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// maxMatrices bounds the length of a field that lists matrices.
const maxMatrices = 10_000

// field is an exported field of a struct or of a struct that it embeds, under its JSON name.
type field struct {
	name  string
	value reflect.Value
}

// fields lists the fields of the struct that target points to, and nothing if it points to
// none. As in encoding/json, a field hides those of the same name that are embedded deeper.
// Structs embedded by a nil pointer are allocated if allocate is set, and else skipped.
func fields(target any, allocate bool) []field {
	var all []field
	level := []reflect.Value{reflect.Indirect(reflect.ValueOf(target))}
	for seen := map[reflect.Type]bool{}; len(level) > 0; level = level[1:] {
		v := level[0]
		if v.Kind() != reflect.Struct || !v.CanAddr() || seen[v.Type()] {
			continue
		}
		seen[v.Type()] = true
		for i := range v.NumField() {
			info, value := v.Type().Field(i), v.Field(i)
			tag := info.Tag.Get("json")
			name, _, _ := strings.Cut(tag, ",")
			inner := info.Type
			if inner.Kind() == reflect.Pointer {
				inner = inner.Elem()
			}
			switch {
			case tag == "-":
			case info.Anonymous && name == "" && inner.Kind() == reflect.Struct:
				if allocate && value.Kind() == reflect.Pointer && value.IsNil() && value.CanSet() && !seen[inner] {
					value.Set(reflect.New(inner))
				}
				level = append(level, reflect.Indirect(value))
			case info.IsExported():
				name = cmp.Or(name, info.Name)
				if !slices.ContainsFunc(all, func(f field) bool { return f.name == name }) {
					all = append(all, field{name, value})
				}
			}
		}
	}
	return all
}

// FieldNames lists the keys that Fill reads into the struct that target points to.
func FieldNames(target any) (names []string) {
	for _, f := range fields(target, true) {
		names = append(names, f.name)
	}
	return names
}

// Fill reads a table into the struct that target points to, whose fields keep their values
// where the table has no key of their JSON name. The table may also hold the other keys given.
func (n Node) Fill(target any, others ...string) {
	n.Table(slices.Concat(others, FieldNames(target))...)
	for _, f := range fields(target, true) {
		if key := n.Key(f.name); key.given {
			key.fill(f.value)
		}
	}
}

func (n Node) fill(v reflect.Value) {
	if n.value == nil && isNillable(v) {
		v.SetZero()
		return
	}
	switch target := v.Addr().Interface().(type) {
	case *float64:
		*target, _ = n.Float()
	case *int:
		*target, _ = n.Int(math.MinInt, math.MaxInt)
	case *bool:
		*target, _ = n.Bool()
	case *string:
		*target, _ = n.Text()
	case *[]float64:
		*target, _ = n.Vector()
	case *matrix.Dense:
		*target, _ = n.Matrix()
	case *[]matrix.Dense:
		entries, _ := n.List(maxMatrices)
		*target = make([]matrix.Dense, len(entries))
		for i, entry := range entries {
			(*target)[i], _ = entry.Matrix()
		}
	default:
		if v.Kind() == reflect.Pointer {
			v.Set(reflect.New(v.Type().Elem()))
			n.fill(v.Elem())
		} else if err := throughJSON(n.value, v); err != nil {
			n.Failf("cannot be read as %s: %s", v.Type(), strings.TrimPrefix(err.Error(), "json: "))
		}
	}
}

func isNillable(v reflect.Value) bool {
	return slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}, v.Kind())
}

func throughJSON(value any, v reflect.Value) error {
	if value == nil {
		return fmt.Errorf("it is %s", describe(value))
	}
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	if isNillable(v) {
		// Decoding would otherwise merge into the default, which other blocks may share.
		v.SetZero()
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode(v.Addr().Interface())
}

// FromStruct returns the table from which Fill turns defaults into a copy of source; both point
// to structs of one type. Each field is written by encoding/json. A nil one is left out if its
// default is nil too, but no other is, whatever its tag says, since its default need not be zero.
func FromStruct(source, defaults any) (map[string]any, error) {
	table := map[string]any{}
	for _, f := range fields(source, false) {
		data, err := json.Marshal(f.value.Addr().Interface())
		if err == nil {
			table[f.name], err = parseJSON(data)
		}
		if err != nil {
			return nil, fmt.Errorf("%s must hold only what JSON can, such as finite numbers: %w", f.name, err)
		}
	}
	for _, f := range fields(defaults, true) {
		if table[f.name] == nil && f.value.IsZero() {
			delete(table, f.name)
		}
	}
	return table, nil
}
