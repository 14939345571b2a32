package analysis

import (
	"errors"
	"math"
)

// ErrNotCertified means that no certificate was found. That proves nothing about the plant.
var ErrNotCertified = errors.New("not certified")

// IgnoreNotCertified returns err unless it is an ErrNotCertified, which costs a search only one candidate.
func IgnoreNotCertified(err error) error {
	if errors.Is(err, ErrNotCertified) {
		return nil
	}
	return err
}

// RoundDown keeps the leading digits of a positive number, for a message that says how much
// could be certified and must not promise more.
func RoundDown(v float64, digits int) float64 {
	scale := math.Pow(10, float64(digits-1)-math.Floor(math.Log10(v)))
	return math.Floor(v*scale) / scale
}
