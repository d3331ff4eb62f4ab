package champion

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A walk is the distribution of a sum of independent normal steps with mean 0, among the paths
// that have not yet crossed an upper limit. It is the recursive integration of Armitage,
// McPherson and Rowe (1969), on an even lattice.
type walk struct {
	// mass[i] is the probability that the sum lies within half a spacing of position(i).
	mass, spare []float64
	spacing     float64
	variance    float64
}

const (
	// The lattice has pointsPerStep points to the standard deviation of a mean step. A walk is
	// followed for walkReach standard deviations, beyond which lie 2 paths in 100 million.
	pointsPerStep = 5
	walkReach     = 5.5
)

// newWalk starts at 0, with room for a number of steps whose variances add up to a positive total.
func newWalk(steps int, totalVariance float64) *walk {
	half := int(walkReach*pointsPerStep*math.Sqrt(float64(steps))) + 1
	w := &walk{mass: make([]float64, 2*half+1), spare: make([]float64, 2*half+1)}
	w.spacing = math.Sqrt(totalVariance/float64(steps)) / pointsPerStep
	w.mass[half] = 1
	return w
}

func (w *walk) position(i int) float64 { return float64(i-len(w.mass)/2) * w.spacing }

// stepTo takes the step that brings the sum's variance to the given one.
func (w *walk) stepTo(variance float64) {
	if variance <= w.variance {
		return
	}
	kernel := normalKernel((variance - w.variance) / (w.spacing * w.spacing))
	w.variance = variance
	clear(w.spare)
	for i, mass := range w.mass {
		if mass == 0 {
			continue
		}
		first := i - len(kernel)/2
		from := max(first, 0)
		to := min(first+len(kernel), len(w.mass))
		floats.AddScaled(w.spare[from:to], mass, kernel[from-first:to-first])
	}
	w.mass, w.spare = w.spare, w.mass
}

// normalKernel returns the probabilities of a normal step on the whole numbers, with 0 in the middle.
func normalKernel(variance float64) []float64 {
	if variance < 0.5 {
		// Sampling so narrow a density would lose its variance. These three points keep it.
		return []float64{variance / 2, 1 - variance, variance / 2}
	}
	half := int(walkReach*math.Sqrt(variance)) + 1
	kernel := make([]float64, 2*half+1)
	for i := range kernel {
		distance := float64(i - half)
		kernel[i] = math.Exp(-distance * distance / (2 * variance))
	}
	floats.Scale(1/floats.Sum(kernel), kernel)
	return kernel
}

// stopHighest ends the highest paths, with the given probability in all, and returns the limit that they crossed.
func (w *walk) stopHighest(probability float64) float64 {
	for i := len(w.mass) - 1; i >= 0; i-- {
		if w.mass[i] > probability {
			limit := w.position(i) + w.spacing*(0.5-probability/w.mass[i])
			w.mass[i] -= probability
			return limit
		}
		probability -= w.mass[i]
		w.mass[i] = 0
	}
	return w.position(0)
}

// stopAbove ends the paths above a limit, and returns their probability.
func (w *walk) stopAbove(limit float64) float64 {
	var stopped float64
	for i, mass := range w.mass {
		above := min(max((w.position(i)-limit)/w.spacing+0.5, 0), 1)
		stopped += above * mass
		w.mass[i] -= above * mass
	}
	return stopped
}
