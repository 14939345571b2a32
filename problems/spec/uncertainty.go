package spec

import (
	"context"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/problems/internal/conform"
	"github.com/iqcmpc/iqcmpc/problems/internal/textblock"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// readUncertainty reports whether every block is valid and their channels are the plant's.
func (r *reader) readUncertainty(list tree.Node) bool {
	entries, ok := list.List(maxBlocks)
	ok = ok || !list.Given()
	var q, p int
	for _, t := range entries {
		block, own, valid := readBlock(t, r.folder)
		var place placement
		if valid && r.named {
			valid = t.Attempt(func() { place = r.readPlacement(t, &block, own) })
		}
		ok = ok && valid
		if !valid {
			continue
		}
		if nq, np := block.Multiplier.Channels(); place.signal == 0 {
			q, p = q+nq, p+np
		}
		r.Uncertainty, r.written.placements = append(r.Uncertainty, block), append(r.written.placements, place)
	}
	switch {
	case !ok || !r.x.known || !r.named:
	case q == r.q.n && p == r.p.n:
		return true
	case r.q.n+r.p.n == 0:
		list.Failf(`has a block that acts nowhere; give it at = "NAME", the input or output that it changes, ` +
			`or give the plant matrices of q and p`)
	case len(entries) == 0:
		list.Require("the plant has matrices of q or p, so describe p = Δ(q) in [[uncertainty]] tables, " +
			"or remove those matrices")
		if list.Given() {
			list.Failf("is empty, but the plant has matrices of q or p; add a block, or remove those matrices")
		}
	default:
		list.Failf("the blocks' channels add up to %d for q and %d for p, "+
			"but q has length %d (%s) and p has length %d (%s); change a block's size or the plant's matrices",
			q, p, r.q.n, r.q.reason, r.p.n, r.p.reason)
	}
	return false
}

// readBlock reads and checks one block, and lists its multiplier's own keys. The folder is as in reader.
func readBlock(t tree.Node, folder string) (_ Uncertainty, own []string, ok bool) {
	if _, ok := t.Keys(); !ok {
		return Uncertainty{}, nil, false
	}
	t.Expect("type")
	kind, ok := t.Key("type").Require("use one of " + strings.Join(blockTypes(), ", ")).Keyword(blockTypes()...)
	if !ok {
		return Uncertainty{}, nil, false
	}
	t.Expect("max_change")
	if t.Key("max_change").Given() && (kind == "parameter" || kind == "time-varying-parameter") {
		kind = "rate-bounded-parameter"
	}
	var multiplier iqc.Multiplier
	if kind == textblock.Type {
		multiplier, own, t = readTextBlock(t, folder)
	} else {
		multiplier = readRegistered(t, kind)
		own = tree.FieldNames(multiplier)
	}
	if multiplier == nil {
		return Uncertainty{}, nil, false
	}
	err := conform.Check(multiplier)
	if err == nil && folder != "" {
		// A design file is spared this, so that verifying one needs no solver.
		err = checkInterior(multiplier)
	}
	if err != nil {
		t.Failf("%v", err)
		return Uncertainty{}, nil, false
	}
	return Uncertainty{Type: kind, Multiplier: multiplier}, own, true
}

// readRegistered returns the valid multiplier of a registered type, or nil after a mistake.
func readRegistered(t tree.Node, kind string) iqc.Multiplier {
	multiplier, err := iqc.New(kind)
	if err != nil {
		t.Key("type").Failf("%s", unknownType(kind))
		return nil
	}
	if !t.Attempt(func() { t.Fill(multiplier, append([]string{"type"}, placementKeys...)...) }) {
		return nil
	}
	if err := multiplier.Validate(); err != nil {
		// By convention the message begins with the key to blame.
		first, _, _ := strings.Cut(err.Error(), " ")
		if t.Key(first).Given() {
			t = t.Key(first)
		}
		t.Failf("%v", err)
		return nil
	}
	return multiplier
}

func checkInterior(multiplier iqc.Multiplier) error {
	solver, err := backends.New(backends.Config{})
	if err != nil {
		return err
	}
	return conform.Interior(context.Background(), multiplier, solver)
}

func blockTypes() []string { return append(iqc.Types(), textblock.Type) }

func unknownType(kind string) string {
	return "there is no uncertainty type " + tree.Quote(kind) + "; " + tree.Suggest(kind, blockTypes())
}
