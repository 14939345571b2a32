package spec

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
	"github.com/iqcmpc/iqcmpc/problems/internal/textblock"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// maxBlockBytes bounds the text of a block.
const maxBlockBytes = 1 << 20

// LoadBlock reads one block without a problem around it. The target is a registered type, or else
// the path of a text block. Overrides of the form key=value give the block's keys, and those that
// begin with "solver." give the configuration that is returned.
func LoadBlock(target string, overrides ...string) (Uncertainty, backends.Config, error) {
	var own, solver []string
	for _, o := range overrides {
		if strings.HasPrefix(o, "solver.") {
			solver = append(solver, o)
		} else {
			own = append(own, o)
		}
	}
	config, err := ParseSolver(solver...)
	if err != nil {
		return Uncertainty{}, config, err
	}
	root := table{"type": target}
	if !slices.Contains(iqc.Types(), target) {
		if _, err := os.Stat(target); err != nil && filepath.Ext(target) == "" {
			return Uncertainty{}, config, &Error{
				Message: fmt.Sprintf("%s is neither a file nor a library type; %s",
					tree.Quote(target), tree.Suggest(target, iqc.Types())),
			}
		}
		root = table{"type": textblock.Type, "file": target}
	}
	doc := tree.New(root)
	doc.AllowFiles(".")
	if err := override(doc, "", own); err != nil {
		return Uncertainty{}, config, err
	}
	block, own, _ := readBlock(doc.Root(), ".")
	for _, key := range placementKeys {
		if n := doc.Root().Key(key); n.Given() && !slices.Contains(own, key) {
			n.Failf("needs a plant; leave it out, or give a problem file")
		}
	}
	return block, config, mistakesOf(doc, "")
}

// readTextBlock reads a table of the type textblock.Type. It returns nil after a mistake, and
// otherwise also the names of its parameters and the key to blame for the text.
func readTextBlock(t tree.Node, folder string) (_ iqc.Multiplier, own []string, at tree.Node) {
	t.Expect("file", "source")
	at = t.Key("file")
	if !at.Given() {
		at = t.Key("source")
	}
	name, source, ok := readSource(t, folder)
	if !ok {
		return nil, nil, at
	}
	file, err := textblock.Parse(name, source)
	if err != nil {
		at.Failf("%v", err)
		return nil, nil, at
	}
	for _, p := range file.Parameters() {
		own = append(own, p.Name)
	}
	given := map[string]matrix.Dense{}
	if !t.Attempt(func() {
		t.Table(slices.Concat(own, []string{"type", "file", "source"}, placementKeys)...)
		readParameters(t, file, name, given)
	}) {
		return nil, nil, at
	}
	block, err := file.New(given)
	if err != nil {
		at.Failf("%v", err)
	}
	return block, own, at
}

// readSource returns a block's name and text. This is the only place that reads a block's file,
// and it does so only if there is a folder. Elsewhere the key file only names the source in errors.
func readSource(t tree.Node, folder string) (name, source string, ok bool) {
	file, inline := t.Key("file"), t.Key("source")
	name = "source"
	if file.Given() {
		name, ok = file.Name()
		if !ok {
			return "", "", false
		}
	}
	switch {
	case folder == "" && (file.Overridden() || file.Given() && !inline.Given()):
		file.Failf("cannot be read from here: a design file, like any problem that is already loaded, " +
			"holds the block's text as source and reads no other file; change the problem file and load it again")
	case folder != "" && file.Given() && inline.Given():
		inline.Failf("cannot be given together with file; remove one of them")
	case inline.Given():
		source, ok = inline.Text()
		return name, source, ok && fits(inline, source)
	case !file.Given():
		file.Require("give the path of the block's text, relative to the problem file")
	default:
		source, ok = readBlockFile(file, folder, name)
		return name, source, ok
	}
	return "", "", false
}

func readBlockFile(n tree.Node, folder, name string) (string, bool) {
	path := tree.Locate(folder, name)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		n.Failf("%s is not an ordinary file; give the path of the block's text", path)
		return "", false
	}
	data, err := readFile(path)
	if err != nil {
		n.Failf("%s cannot be read: %v; give the path of the block's text, "+
			"which in a problem file is relative to that file", path, reasonOf(err))
		return "", false
	}
	source, _ := plaintext.Decode(data)
	return source, fits(n, source)
}

func fits(n tree.Node, source string) bool {
	if len(source) > maxBlockBytes {
		n.Failf("the block's text is larger than %d MiB; pass large matrices as parameters", maxBlockBytes>>20)
	}
	return len(source) <= maxBlockBytes
}

// readParameters stores the values that a table gives to a block's parameters.
func readParameters(t tree.Node, file *textblock.File, name string, given map[string]matrix.Dense) {
	for _, p := range file.Parameters() {
		key := t.Key(p.Name)
		if p.Required {
			key.Require(fmt.Sprintf("%s has this parameter and no default for it, so give a number or a matrix", name))
		}
		if value, ok := key.MatrixOrFlag(); ok {
			given[p.Name] = value
		}
	}
}

// encodeTextBlock returns a text block's table, with its source.
func encodeTextBlock(m iqc.Multiplier) (table, error) {
	block, ok := m.(interface {
		Origin() (name, source string, given map[string]matrix.Dense)
	})
	if !ok {
		return nil, fmt.Errorf("type %q needs a block from Load, Parse or LoadBlock, but has a %T", textblock.Type, m)
	}
	name, source, given := block.Origin()
	t := table{"type": textblock.Type, "file": name, "source": source}
	for key, value := range given {
		t[key] = tree.FromMatrix(value)
		if len(value.Data()) == 1 {
			t[key] = value.At(0, 0)
		}
	}
	return t, nil
}
