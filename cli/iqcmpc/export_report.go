package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

type exportReport struct {
	Programs []programReport `json:"programs"`
}

// programReport gives a program's size as a backend gets it, before a file's format restates it.
type programReport struct {
	Name      string `json:"name"`
	Variables int    `json:"variables"`
	Rows      int    `json:"rows"`
	Entries   int    `json:"entries"`
	// Semidefinite holds the side of each such cone, and SecondOrder counts those cones.
	Semidefinite []int  `json:"semidefinite"`
	SecondOrder  int    `json:"second_order"`
	File         string `json:"file,omitempty"`
}

func (r *exportReport) add(name string, p *conic.Problem, file string) {
	program := programReport{
		Name: name, Variables: len(p.Q), Rows: len(p.B), Entries: len(p.A.Value), Semidefinite: []int{}, File: file,
	}
	for _, cone := range p.Cones {
		switch cone.Kind {
		case conic.Semidefinite:
			program.Semidefinite = append(program.Semidefinite, cone.Size)
		case conic.SecondOrder:
			program.SecondOrder++
		}
	}
	r.Programs = append(r.Programs, program)
}

func (r exportReport) summarize(w io.Writer) {
	fmt.Fprint(w, "program\tvariables\trows\tentries\tsecond-order cones\tsemidefinite sides")
	if r.Programs[0].File != "" {
		fmt.Fprint(w, "\tfile")
	}
	for _, p := range r.Programs {
		sides := cmp.Or(strings.Trim(fmt.Sprint(p.Semidefinite), "[]"), "-")
		fmt.Fprintf(w, "\n%s\t%d\t%d\t%d\t%d\t%s", p.Name, p.Variables, p.Rows, p.Entries, p.SecondOrder, sides)
		if p.File != "" {
			fmt.Fprint(w, "\t", p.File)
		}
	}
	fmt.Fprintln(w)
}
