package champion

import "math"

// Loans on which the arms disagree lie near a cut-off, so they are riskier than
// the rest, and risky loans often go bad sooner. Dividing their early bads by the
// whole book's F would overstate their risk. So each of the two classes has its
// own timing, F(age)^power, where a power below 1 means sooner.
//
// Young months already reveal the power: among the bads seen by age A, the share
// seen by an earlier age a is (F(a)/F(A))^power, whatever the bad rate.
// Past bads give a prior for it; see [pastTiming].

// powerPriorSD is how far the power's logarithm may lie from 0 before any evidence.
const powerPriorSD = 0.3

// A powerBelief is a normal distribution of the power's logarithm.
type powerBelief struct{ mean, sd float64 }

// A classTiming is the timing of bads in one class of loans.
type classTiming struct {
	// seen[age] is the share of eventual bads seen by the end of that age.
	seen []float64
	// powerSD is the uncertainty in the power's logarithm.
	powerSD float64
}

// riskTiming holds the timing of the loans that all arms approve, and of the others.
type riskTiming struct{ agreed, disputed classTiming }

// disputed reports whether some arm that scored the application would not have approved it.
func (k Key) disputed() bool { return k.ApprovedBy != k.ScoredBy }

// seen returns the share of a cell's eventual bads that have had time to show,
// or 0 if its month does not count.
func (t riskTiming) seen(m *cohort, c cell) float64 {
	if m.Maturity == Matured || m.Counts == 0 {
		return m.Counts
	}
	seen := t.agreed.seen
	if c.disputed() {
		seen = t.disputed.seen
	}
	return seen[min(m.age, len(seen)-1)]
}

func (cs cohorts) timingByRisk(prior *Prior) riskTiming {
	unknown := powerBelief{sd: powerPriorSD}
	learnt := unknown
	if prior != nil && prior.TimingError > 0 {
		learnt = powerBelief{prior.Timing, prior.TimingError}
	}
	return riskTiming{agreed: cs.classTiming(false, unknown), disputed: cs.classTiming(true, learnt)}
}

// classTiming averages the power over its posterior, on a grid.
func (cs cohorts) classTiming(disputed bool, prior powerBelief) classTiming {
	f := cs.timing.F
	wentBadAt, observedThrough := cs.badAges(disputed)
	const points, spacing = 41, 0.2 // in standard deviations of the prior
	var logPowers, logPosterior [points]float64
	highest, logF := math.Inf(-1), make([]float64, len(f))
	for age := range f {
		logF[age] = math.Log(f[age])
	}
	for i := range points {
		z := float64(i-points/2) * spacing
		logPowers[i], logPosterior[i] = prior.mean+z*prior.sd, -z*z/2
		power, before := math.Exp(logPowers[i]), 0.0
		for age := range f {
			seen := math.Exp(power * logF[age])
			if wentBadAt[age] > 0 {
				logPosterior[i] += wentBadAt[age] * math.Log(seen-before)
			}
			if observedThrough[age] > 0 {
				logPosterior[i] -= observedThrough[age] * power * logF[age]
			}
			before = seen
		}
		highest = max(highest, logPosterior[i])
	}
	var total, mean, meanSquare float64
	for i, logPower := range logPowers {
		weight := math.Exp(logPosterior[i] - highest)
		total, mean, meanSquare = total+weight, mean+weight*logPower, meanSquare+weight*logPower*logPower
	}
	mean, meanSquare = mean/total, meanSquare/total
	timing := classTiming{seen: make([]float64, len(f)), powerSD: math.Sqrt(max(meanSquare-mean*mean, 0))}
	for age := range f {
		timing.seen[age] = math.Pow(f[age], math.Exp(mean))
	}
	return timing
}

// badAges counts a class's bads by the age at which they went bad, and by the
// age through which their month has been observed. It leaves out any bad at an
// age where F does not rise, which no power could explain.
func (cs cohorts) badAges(disputed bool) (wentBadAt, observedThrough []float64) {
	f := cs.timing.F
	wentBadAt, observedThrough = make([]float64, len(f)), make([]float64, len(f))
	for i := range cs.months {
		m := &cs.months[i]
		if m.Counts == 0 {
			continue
		}
		through := len(f) - 1
		if m.Maturity != Matured {
			through = min(m.age, through)
		}
		for _, c := range m.cells {
			if !m.countsAsBad(c) || c.disputed() != disputed {
				continue
			}
			age, before := min(max(c.BadAge, 0), len(f)-1), 0.0
			if age > 0 {
				before = f[age-1]
			}
			if f[age] > before+1e-6 {
				wentBadAt[age] += float64(c.Count)
				observedThrough[through] += float64(c.Count)
			}
		}
	}
	return wentBadAt, observedThrough
}

// timingErrors returns, for each month, the relative standard error of the share
// of disputed bads seen. It comes from the few bads behind F, and from the power.
func (cs cohorts) timingErrors(counted []*cohort, timing riskTiming) []float64 {
	errors := make([]float64, len(counted))
	for i, m := range counted {
		if m.Maturity != Matured {
			errors[i] = math.Hypot(cs.timing.relativeError(m.Counts), timing.disputed.powerSD*math.Log(m.Counts))
		}
	}
	return errors
}

// relativeError returns the standard error of a value of F, as a share of it.
func (t Timing) relativeError(f float64) float64 { return math.Sqrt((1 - f) / (f * max(t.Bads, 1))) }
