package design

import (
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// decaySteps returns the number of steps, within the longest tail, in which a rate leaves the given share.
func decaySteps(rate, share float64) int {
	if rate >= 1 {
		return designfile.MaxTail
	}
	return int(min(math.Ceil(math.Log(share)/math.Log(max(rate, share))), designfile.MaxTail))
}

// sizeTerminal sets the radius and the levels of the terminal set, in a file and in its loop, for a
// plan that ends at the given distance from the origin. It reports false if the errors alone fill
// some constraint's room at the end of a plan.
func sizeTerminal(file *designfile.Design, l *online.Loop, distance float64) bool {
	rooms, radius := make([]float64, len(l.Bounds)), math.Inf(1)
	for i := range l.Bounds {
		b := &l.Bounds[i]
		if b.Soft {
			continue
		}
		_, w := l.TerminalReach(i, 0)
		gain, room := b.Gain(), b.Room-l.Sigma(i, l.Settled.Ceiling)
		spare := room - gain*w
		if !(spare > 0) {
			return false
		}
		// A little of the room stays free for the back-off of the last stages.
		rooms[i] = room - spare/100
		z, q := l.Reach(i)
		if b.Split {
			radius = min(radius, (rooms[i]-gain*w)/(z+gain*q))
		} else {
			radius = min(radius, largestRadius(z, gain*q, gain*w, rooms[i]))
		}
	}
	// At the largest radius, some tube's level could only end at its very limit, which takes
	// far longer to reach than a smaller ellipsoid does.
	l.Radius = min(max(radius/2, min(1.02*distance, 0.98*radius)), 1e6)
	file.Terminal.Radius = l.Radius
	for i := range l.Bounds {
		if b, tube := &l.Bounds[i], &file.Tubes[i]; b.HasRadius() && !b.Soft {
			z, w := l.TerminalReach(i, l.Radius)
			square := (rooms[i]-z)*(rooms[i]-z) - b.Direct*w*b.Direct*w
			b.Terminal, tube.TerminalLevel = math.Sqrt(square), square*analysis.Alpha(tube.Rho)/tube.Gamma
		}
	}
	return true
}

// largestRadius solves a·R + ‖(b·R, c)‖ = room for R, where c < room.
func largestRadius(a, b, c, room float64) float64 {
	spare := (room - c) * (room + c)
	return spare / (a*room + math.Sqrt(a*a*c*c+b*b*spare))
}
