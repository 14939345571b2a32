// Package conform checks that a multiplier keeps the contract of iqc.Multiplier, so that no later
// step can panic on it. It says nothing on whether the multiplier's constraint is true.
package conform

import (
	"fmt"
	"reflect"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

const (
	// maxChannels is the limit on the length of any signal of a plant.
	maxChannels = 500
	// leastProbe is the least ρ that is tried on a block that holds for all.
	leastProbe = 0.1
)

// The parts of a multiplier that a Fault can blame, under their names in a text block.
const (
	NQ      = "nq"
	NP      = "np"
	MinRate = "rho_min"
	A       = "A"
	B       = "B"
	C       = "C"
	D       = "D"
	M       = "M"
	X       = "X"
	// Statements are the constraints and the objective. The error names one, as Model.Compile does.
	Statements = ""
)

// Fault is a breach of the contract.
type Fault struct {
	Part string
	Err  error
}

func faultf(part, format string, args ...any) *Fault {
	return &Fault{part, fmt.Errorf(format, args...)}
}

// selfChecking is a multiplier that calls Statement.Check itself, and can say where a fault lies.
type selfChecking interface{ CheckAt(rho float64) error }

// Check calls CheckAt across the block's range of ρ. The block must have passed Validate.
//
// The library's blocks pass at once: tests check them, and their largest filters are too costly
// to build whenever a problem is read.
func Check(block iqc.Multiplier) (err error) {
	if inLibrary(block) {
		return nil
	}
	defer report(&err)
	if err := CheckAt(block, 1); err != nil {
		return err
	}
	for _, rho := range rates(block)[1:] {
		if err := CheckAt(block, rho); err != nil {
			return err
		}
	}
	return nil
}

// CheckAt reports the first fault of a block at one ρ. A panic in one of its methods is a fault too.
func CheckAt(block iqc.Multiplier, rho float64) (err error) {
	defer report(&err)
	if own, ok := block.(selfChecking); ok {
		return own.CheckAt(rho)
	}
	s := Statement{MinRate: block.MinRate(), Filter: block.Filter(rho), Model: model.New()}
	s.NQ, s.NP = block.Channels()
	s.M, s.X = block.Declare(s.Model, rho)
	reference := s
	reference.Filter = block.Filter(1)
	if fault := s.Check(reference); fault != nil {
		return fmt.Errorf("at ρ = %g, %w", rho, fault.Err)
	}
	return nil
}

// LeastRate returns the least ρ at which checks try a block.
func LeastRate(block iqc.Multiplier) float64 {
	if least := block.MinRate(); least > 0 {
		return least
	}
	return leastProbe
}

// rates returns the values of ρ to try, from 1 down.
func rates(block iqc.Multiplier) []float64 {
	least, all := LeastRate(block), []float64{1}
	for _, share := range []float64{0.99, 0.9, 0.75, 0.5, 0.25, 0} {
		all = append(all, least+share*(1-least))
	}
	return all
}

func inLibrary(block iqc.Multiplier) bool {
	t := reflect.TypeOf(block)
	return t.Kind() == reflect.Pointer && t.Elem().PkgPath() == reflect.TypeFor[iqc.Multiplier]().PkgPath()
}

// report turns a panic in a user's method into an error. It must be deferred.
func report(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("a method of the multiplier panics: %v", cause)
	}
}
