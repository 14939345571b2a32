package model_test

import (
	"context"
	"fmt"
	"log"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Find the least P with A'PA − P + I ≺ 0, then check it with no solver.
func Example() {
	a, eye := matrix.FromRows([][]float64{{0.5, 1}, {0, 0.5}}), matrix.Identity(2)

	m := model.New()
	p := m.Symmetric("P", 2)
	change := model.Congruence(matrix.VStack(eye, a), model.BlockDiag(p.Neg(), p))
	m.Strict("decay", model.NegSemidefinite(change.Add(eye)))
	m.Minimize(model.Trace(p))

	program, err := m.Compile()
	if err != nil {
		log.Fatal(err)
	}
	solver, err := backends.New(backends.Config{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := program.Solve(context.Background(), solver)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f\n", result.Status, result.Value(p).Data())

	check, err := m.Evaluate(result.Values())
	if err != nil {
		log.Fatal(err)
	}
	decay, _ := check.Residual("decay")
	fmt.Println(decay.Holds)
	// Output:
	// optimal [1.333 0.889 0.889 4.296]
	// true
}

// A parameter that multiplies a variable changes with no new Compile.
func ExampleParameter() {
	solver, err := backends.New(backends.Config{})
	if err != nil {
		log.Fatal(err)
	}

	m := model.New()
	x, gain := m.Scalar("x"), m.Parameter("gain", 1, 1)
	m.Require("limit", model.LessEqual(model.Mul(gain, x), model.Number(1)))
	m.Maximize(x)

	program, err := m.Compile()
	if err != nil {
		log.Fatal(err)
	}
	for _, value := range []float64{2, 4} {
		if err := gain.Set(value); err != nil {
			log.Fatal(err)
		}
		result, err := program.Solve(context.Background(), solver)
		if err != nil {
			log.Fatal(err)
		}
		dual, _ := result.Dual("limit")
		fmt.Printf("x = %.3f, dual = %.3f\n", result.Number(x), dual.At(0, 0))
	}
	// Output:
	// x = 0.500, dual = 0.500
	// x = 0.250, dual = 0.250
}

// Compile reports all mistakes together.
func ExampleModel_Compile() {
	m := model.New()
	p, k := m.Symmetric("P", 2), m.Matrix("K", 2, 3)
	m.Require("shapes", model.Semidefinite(p.Add(k)))
	m.Require("product", model.Equal(model.Mul(p, k), model.Number(0)))
	_, err := m.Compile()
	fmt.Println(err)
	// Output:
	// constraint "shapes": cannot add or subtract P (2×2) and K (2×3): their shapes differ
	// constraint "product": the product of P (2×2) and K (2×3) is not affine, as both have variables: fix one of them, or change variables
}
