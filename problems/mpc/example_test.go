package mpc_test

import (
	"fmt"
	"log"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func Example() {
	design, err := mpc.Load("testdata/tank.json")
	if err != nil {
		log.Fatal(err)
	}
	controller, err := mpc.NewController(design)
	if err != nil {
		log.Fatal(err)
	}
	level := 1.0
	for range 3 {
		move, err := controller.Step([]float64{level})
		if err != nil {
			log.Fatal(err)
		}
		inTube := math.Abs(level-move.Center[0]) <= move.HalfWidth[0]
		fmt.Printf("level %.1f, inflow %.1f, %s, in its tube: %t\n", level, move.U[0], move.Status, inTube)
		level = 0.98*level + 0.1*move.U[0]
	}
	if err := controller.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// level 1.0, inflow -0.9, optimal, in its tube: true
	// level 0.9, inflow -0.9, optimal, in its tube: true
	// level 0.8, inflow -0.9, optimal, in its tube: true
}
