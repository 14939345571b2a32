package iqc

import (
	"errors"
	"fmt"
)

// Limits on a block's settings, well above what can be solved.
const (
	maxChannels    = 200
	maxFilterOrder = 50
	// A bound lies from 1/maxGain to maxGain, so that its square and its inverse are ordinary numbers.
	maxGain = 1e100
)

func validateSize(size int) error {
	if size < 1 || size > maxChannels {
		return fmt.Errorf("size is %d, but must be from 1 to %d", size, maxChannels)
	}
	return nil
}

func validateCount(key string, n, most int) error {
	if n < 0 || n > most {
		return fmt.Errorf("%s is %d, but must be from 0 to %d", key, n, most)
	}
	return nil
}

// validateWindow limits a multiplier that has an unknown for pairs of its filter's outputs.
func validateWindow(size int, key string, order int) error {
	if size*(order+1) > maxChannels {
		return fmt.Errorf("%s is %d and size is %d, but size × (%[1]s + 1) must be at most %[4]d; lower one of them",
			key, order, size, maxChannels)
	}
	return nil
}

func validateBound(bound float64) error {
	switch {
	case !(bound > 0):
		return errors.New("bound must be given and positive: it is the largest gain of Δ")
	case bound < 1/maxGain || bound > maxGain:
		return fmt.Errorf("bound is %g, but must be from %g to %g; change the units of p or q",
			bound, 1/maxGain, maxGain)
	}
	return nil
}
