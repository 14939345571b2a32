package model

// Span is a run of entries of a conic problem's x, or of its rows.
type Span struct{ From, To int }

// Layout says where each variable lies in x, and each constraint among the rows, by name. A matrix
// lies there row by row, and a symmetric or semidefinite one as its upper triangle by columns.
// It serves to write a guess for a solver.
func (p *Program) Layout() (variables, constraints map[string]Span) {
	variables, constraints = map[string]Span{}, map[string]Span{}
	if p.usable() != nil {
		return variables, constraints
	}
	for _, n := range p.model.variables {
		variables[n.name] = Span{n.variable.offset, n.variable.offset + n.variable.size}
	}
	row := 0
	for _, c := range p.model.constraints {
		constraints[c.name] = Span{row, row + c.cone().Rows()}
		row += c.cone().Rows()
	}
	return variables, constraints
}
