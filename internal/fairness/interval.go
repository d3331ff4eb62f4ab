package fairness

import "math"

// z is the normal quantile of a two-sided 95% interval.
const z = 1.959963984540054

// proportion is a rate, and the number of equally weighted applications that it rests on.
type proportion struct{ rate, size float64 }

// wilson returns the 95% score interval of a rate (Wilson, 1927).
func (p proportion) wilson() (low, high float64) {
	pull := z * z / p.size
	centre := (p.rate + pull/2) / (1 + pull)
	half := z * math.Sqrt(p.rate*(1-p.rate)/p.size+pull/(4*p.size)) / (1 + pull)
	return max(0, min(centre-half, p.rate)), min(1, max(centre+half, p.rate))
}

// ratioInterval returns the 95% score interval of a.rate / b.rate (Koopman, 1984): the
// ratios that Pearson's test does not reject. Unlike the usual interval on the log scale,
// it holds where a group has no approval or no decline. b.rate must be above zero.
func ratioInterval(a, b proportion) (low, high float64) {
	ratio := a.rate / b.rate
	accepts := func(r float64) bool { return pearson(a, b, r) <= z*z }
	beyond := max(2*ratio, 1)
	for accepts(beyond) {
		beyond *= 2
	}
	if ratio > 0 {
		low = boundary(ratio, 0, accepts)
	}
	return low, boundary(ratio, beyond, accepts)
}

// pearson returns the chi-squared statistic of the two rates against the likeliest pair with the given ratio.
func pearson(a, b proportion, ratio float64) float64 {
	// The likeliest rate of b is the smaller root of a quadratic, written so that nothing cancels.
	approvedA, approvedB := a.rate*a.size, b.rate*b.size
	square, linear, constant := ratio*(a.size+b.size), ratio*(a.size+approvedB)+approvedA+b.size, approvedA+approvedB
	rateB := 2 * constant / (linear + math.Sqrt(max(0, linear*linear-4*square*constant)))
	return a.misfit(ratio*rateB) + b.misfit(rateB)
}

// misfit is one group's part of the chi-squared statistic.
func (p proportion) misfit(expected float64) float64 {
	const rounding = 1e-12 // at a rate of 1 the variance is 0, and a rounding error must not count
	gap := p.rate - expected
	if math.Abs(gap) < rounding {
		return 0
	}
	return p.size * gap * gap / max(0, expected*(1-expected))
}

// boundary bisects between a point that is accepted and one that is not.
func boundary(inside, outside float64, accepts func(float64) bool) float64 {
	for range 64 {
		if middle := (inside + outside) / 2; accepts(middle) {
			inside = middle
		} else {
			outside = middle
		}
	}
	return inside
}
