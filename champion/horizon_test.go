package champion

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/internal/fault"
)

// These are the well-known boundaries of five equal looks under Lan and DeMets's
// spending of the O'Brien-Fleming type, at a one-sided 2.5%.
func TestCriticalValuesMatchThePublishedOnes(t *testing.T) {
	var looks []look
	var spent float64
	for i, want := range []float64{4.877, 3.357, 2.680, 2.290, 2.031} {
		by := 2 * distuv.UnitNormal.Survival(distuv.UnitNormal.Quantile(1-0.0125)/math.Sqrt(float64(i+1)/5))
		looks = append(looks, look{variance: float64(i + 1), alpha: by - spent})
		spent = by
		near(t, "the critical value", criticalValue(looks), want, 0.01*want)
	}
}

// The months' variances differ a hundredfold, and the looks go on for three times as long as planned.
func TestPlannedBoundsAreCrossedAsOftenAsTheySpend(t *testing.T) {
	const planned, paths = 8, 100_000
	random := rand.New(rand.NewPCG(1, 1))
	var looks []look
	var steps, limits []float64
	var variance float64
	for i := range 3 * planned {
		step := math.Pow(10, 2*random.Float64())
		variance += step
		looks = append(looks, look{variance, errorAtLook(i+1, planned)})
		steps = append(steps, math.Sqrt(step))
		limits = append(limits, criticalValue(looks)*math.Sqrt(variance))
	}
	var inTime, ever float64
	for range paths {
		sum := 0.0
		for i, step := range steps {
			if sum += step * random.NormFloat64(); sum <= limits[i] {
				continue
			}
			ever++
			if i < planned {
				inTime++
			}
			break
		}
	}
	near(t, "the share that cross by the horizon", inTime/paths, 0.035, 0.002)
	near(t, "the share that ever cross", ever/paths, 0.045, 0.0025)
}

func TestALateChallengerSharesOnlyWhatIsLeft(t *testing.T) {
	policy := adaptiveWindowOf(1)
	policy.Horizon = 5
	l := newAdaptiveLender(1, policy, cutoffs(0.16, 0.2), nil)
	for month := range 9 {
		if month == 3 {
			l.State = must(l.Add(cutoffs(0.1)[0]))
		}
		l.run(month, 300)
	}
	cs, _, _, err := Inputs{Tally: l.tally, Date: endOf(8), Complete: endOf(8), Revision: LatestRevision()}.read(l.State)
	if err != nil {
		t.Fatal(err)
	}
	pairs := cs.sumLifts(3, 0)
	var spent float64
	for _, pair := range pairs[1:] {
		for _, l := range pair.looks {
			spent += l.alpha
		}
	}
	// Eight months have matured, which is twice the four that were planned.
	near(t, "the chance of a false promotion that both have spent", spent, 0.05-0.015/2, 1e-12)
	if early, late := len(pairs[1].looks), len(pairs[2].looks); early != 8 || late != 5 {
		t.Errorf("the challengers had %d and %d looks, want 8 and 5", early, late)
	}
}

func TestAHorizonProvesMoreByItsEndAndSaysWhenThatIs(t *testing.T) {
	width := map[int]float64{}
	for _, horizon := range []int{0, 7} {
		policy := adaptiveWindowOf(2)
		policy.Horizon, policy.MaxStep = horizon, 0
		l := newAdaptiveLender(1, policy, cutoffs(0.15, 0.18), Even(2))
		var e Evidence
		for month := range 7 {
			e = l.run(month, 500).Evidence
			if want := (Horizon{5, max(month-1, 0), january + 6, month == 6}); horizon > 0 && *e.Horizon != want {
				t.Errorf("month %d: got %+v, want %+v", month, *e.Horizon, want)
			}
		}
		width[horizon] = e.Arms[1].Lift.High - e.Arms[1].Lift.Low
		if horizon > 0 && !strings.Contains(e.NextStep, "the horizon of 2025-07 has passed") {
			t.Errorf("at the horizon, the next step is %q", e.NextStep)
		}
	}
	if width[7] > 0.7*width[0] {
		t.Errorf("the interval is %v wide with a horizon, and %v without", width[7], width[0])
	}
}

// With a single look, the chance of a proof is the power of a plain one-sided test.
func TestTheChanceOfAProofIsThePowerOfItsTest(t *testing.T) {
	policy := adaptiveWindowOf(1)
	policy.Horizon = 2
	p := proof{policy: policy, challengers: 1, future: proofMonth{applications: 1000, amountSquared: 1000, variance: 400}}
	want := distuv.UnitNormal.CDF(0.03*1000/20 - distuv.UnitNormal.Quantile(1-0.035))
	near(t, "the chance", p.chance(0.03, 1), want, 0.005)
}

func TestAHorizonIsLongerThanTheWindowAndFixed(t *testing.T) {
	policy := adaptiveWindowOf(12)
	s := must(Start(policy, models(2), nil))
	for _, horizon := range []int{-1, 12, 241} {
		policy.Horizon = horizon
		if err := policy.Validate(); !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("a horizon of %d: got %v", horizon, err)
		}
	}
	policy.Horizon = 36
	if _, err := s.SetPolicy(policy); !errors.Is(err, fault.ErrConflict) {
		t.Errorf("a horizon after the start: got %v", err)
	}
}

// Two loans in 4,000 applications, both good, are no reason to rule out that the swap set is very bad.
func TestABoundAllowsForTheBadsThatFewLoansMayHide(t *testing.T) {
	const applications, q = 4000.0, 0.001
	policy := adaptiveWindowOf(1)
	sums := liftSums{n: applications, sum: 2 / q, square: 2 / q / q, leastVariance: 5 * applications / q,
		swapIn: swapExposure{applications, applications / q}}
	if low, ifHalfGoBad := sums.plannedInterval(policy, 2).Low, policy.expectedReward(0.5); low > ifHalfGoBad {
		t.Errorf("the lower bound is %v, above the %v of a swap set that is half bad", low, ifHalfGoBad)
	}
}
