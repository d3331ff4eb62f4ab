package champion

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// wantMean checks an estimator's mean over runs, and that the runs are enough to notice a bias of detectable.
func wantMean(t *testing.T, what string, estimates []float64, want, detectable float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(estimates, nil)
	tolerance := 3.5 * stat.StdErr(sd, float64(len(estimates)))
	if tolerance > detectable {
		t.Fatalf("%s: a tolerance of %v is too loose to mean anything", what, tolerance)
	}
	near(t, what, mean, want, tolerance)
}

func TestLiftIsUnbiased(t *testing.T) {
	const strict, lax, months, monthly = 0.1, 0.4, 4, 600
	lift := func(worst float64) float64 { return valueOf(lax, worst) - valueOf(strict, worst) }
	drift := []float64{0.5, 0.8, 1, 0.4}
	drifted := (lift(drift[0]) + lift(drift[1]) + lift(drift[2]) + lift(drift[3])) / months
	for name, test := range map[string]struct {
		want  float64
		month func(l *lender, month int)
	}{
		"reviews move the weights": {lift(0.5), func(l *lender, month int) { l.run(month, monthly) }},
		"the population drifts with the weights": {drifted, func(l *lender, month int) {
			share := []float64{0.8, 0.2, 0.2, 0.8}[month]
			l.State, l.worst = must(l.SetWeights([]float64{1 - share, share}, true)), drift[month]
			l.run(month, monthly)
		}},
		// Underwriters overturn half of all verdicts above p_bad 0.25. There the
		// arms end up alike, so the true lift is the one below 0.25.
		"overrides": {valueOf(0.25, 0.5) - valueOf(strict, 0.5), func(l *lender, month int) {
			for _, f := range l.decide(month, monthly) {
				if f.pBad > 0.25 && l.random.IntN(2) == 0 {
					l.set(f, map[Loan]Loan{NoLoan: Open, Open: NoLoan}[f.Loan])
				}
			}
		}},
		"a control group, and half not taken up": {lift(0.5) / 2, func(l *lender, month int) {
			l.Policy.Control = 0.2
			for _, f := range l.decide(month, monthly) {
				if f.Loan == Open && l.random.IntN(2) == 0 {
					l.set(f, NotTakenUp)
				}
			}
		}},
		"a pause": {lift(0.5), func(l *lender, month int) {
			l.State = must(l.Pause())
			l.decide(month, monthly)
			l.State = must(l.Resume())
			l.decide(month, monthly)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			var estimates []float64
			for seed := range uint64(80) {
				l := newLender(seed, windowOf(1), cutoffs(strict, lax), Even(2))
				for month := range months {
					test.month(l, month)
				}
				estimates = append(estimates, l.closeMonth(months).Evidence.Arms[1].Lift.Estimate)
			}
			wantMean(t, "the mean lift", estimates, test.want, 0.035)
		})
	}
}

func TestBadsReportedBeforeGoodsBiasNothing(t *testing.T) {
	var matured, early []float64
	for seed := range uint64(80) {
		l := newLender(seed, windowOf(4), cutoffs(0.1, 0.4), Even(2))
		l.history = []float64{0, 500, 500, 500, 500}
		for month := range 6 {
			l.decide(month, 800)
		}
		// Reports run ten days into a month, whose bads must not count yet.
		date := endOf(5).AddDate(0, 0, 10)
		l.report(l.files, date)
		e := l.review(date).Evidence
		if e.Arms[1].Matured != 1600 || e.earlyMonths() != 2 {
			t.Fatalf("want two matured and two early months: %+v", e.Months)
		}
		matured, early = append(matured, e.Arms[1].Lift.Estimate), append(early, *e.Arms[1].EarlyLift)
	}
	want := valueOf(0.4, 0.5) - valueOf(0.1, 0.5)
	wantMean(t, "the matured lift", matured, want, 0.035)
	wantMean(t, "the early lift", early, want, 0.035)
	if stat.Variance(early, nil) >= stat.Variance(matured, nil) {
		t.Error("early evidence should lower the variance")
	}
}

// The tally's sums must give what the definition gives, application by application.
func TestEvidenceMatchesItsDefinition(t *testing.T) {
	policy := windowOf(1)
	policy.Amount, policy.Control = "principal", 0.1
	l := newLender(1, policy, cutoffs(0.1, 0.2), nil)
	l.run(0, 2000)
	l.State = must(l.Add(cutoffs(0.3)[0]))
	l.run(1, 2000)
	e := l.closeMonth(2).Evidence

	var values, lifts []float64
	var swapIn SwapSet
	var control ControlGroup
	for _, f := range l.files {
		d, reward := f.Decision, map[Loan]float64{Good: 1, Bad: -5}[f.Loan]*f.Amount
		z := func(arm int) float64 {
			if d.Approve && d.ApprovedBy.Has(arm) {
				return reward / d.ApprovalProbability
			}
			return 0
		}
		bad := map[Loan]int64{Bad: 1}[f.Loan]
		if d.Control {
			control.Applications++
		}
		if d.Approve && !d.ApprovedBy.Has(d.Arm) {
			control.Extra, control.Loans, control.Bad, control.Cost = control.Extra+1, control.Loans+1, control.Bad+bad, control.Cost-reward
		}
		if d.ScoredBy.Has(2) {
			values, lifts = append(values, z(2)), append(lifts, z(2)-z(0))
		}
		if d.ApprovedBy.Has(2) && !d.ApprovedBy.Has(0) {
			swapIn.Applications++
			swapIn.Bad += bad
			if d.Approve {
				swapIn.Loans++
			}
		}
	}
	late := e.Arms[2]
	near(t, "value", *late.Value, stat.Mean(values, nil), 1e-9)
	near(t, "lift", late.Lift.Estimate, stat.Mean(lifts, nil), 1e-9)
	near(t, "the swap-in bad rate", *late.SwapIn.BadRate, 0.2, 0.08)
	near(t, "the control group's cost", e.Control.Cost, control.Cost, 1e-6)
	swapIn.BadRate, control.Cost = late.SwapIn.BadRate, e.Control.Cost
	if late.Scored != 2000 || late.SwapIn != swapIn || late.SwapOut.Applications != 0 || *e.Control != control {
		t.Errorf("got %+v and %+v, want %+v and %+v", late, *e.Control, swapIn, control)
	}
}

func TestBoundaryHoldsHoweverOftenOneLooks(t *testing.T) {
	random, crossed := rand.New(rand.NewPCG(1, 1)), 0.0
	bounds := make([]float64, 2000)
	for step := range bounds {
		bounds[step] = boundary(float64(step+1), 10, 0.05)
	}
	const walks = 4000
	for range walks {
		sum := 0.0
		for _, bound := range bounds {
			sum += random.NormFloat64()
			if sum > bound {
				crossed++
				break
			}
		}
	}
	if rate := crossed / walks; rate > 0.05 || rate < 0.02 {
		t.Errorf("%v of random walks crossed; want a little under 0.05", rate)
	}
}

// swapTally is a matured month of 3000 applications, of which arm 1 alone
// approves those given, with probability q.
func swapTally(q float64, swapped map[Loan]int64) Tally {
	tally, agreed := Tally{Cells: map[Key]Sums{}}, int64(3000)
	for loan, n := range swapped {
		key := Key{Month: january, ScoredBy: 0b11, ApprovedBy: 0b10, Approve: loan != NoLoan, Q: q, Loan: loan}
		tally.Cells[key], agreed = Sums{n, float64(n), float64(n)}, agreed-n
	}
	tally.Cells[Key{Month: january, ScoredBy: 0b11, ApprovedBy: 0b11, Approve: true, Q: 1, Loan: Good}] = Sums{agreed,
		float64(agreed), float64(agreed)}
	return tally
}

func TestLuckDoesNotPromote(t *testing.T) {
	s := must(Start(windowOf(1), models(2), nil))
	for name, test := range map[string]struct {
		tally      Tally
		promotable bool
	}{
		"no swap set":                     {swapTally(0.5, nil), false},
		"25 good loans, heavily weighted": {swapTally(0.02, map[Loan]int64{Good: 25, NoLoan: 1225}), false},
		"300 good loans":                  {swapTally(0.5, map[Loan]int64{Good: 300, NoLoan: 300}), true},
		"and 45 overdue, which may be bad": {
			swapTally(0.5, map[Loan]int64{Good: 300, Open: 45, NoLoan: 345}), false},
	} {
		e := must(Review(s, Inputs{Tally: test.tally, Date: endOf(1), Complete: endOf(1)})).Evidence
		if arm := e.Arms[1]; arm.Promotable != test.promotable || arm.Lift.High-arm.Lift.Low < 0.05 {
			t.Errorf("%s: promotable is %v with %v", name, arm.Promotable, arm.Lift)
		}
	}
}

func TestProbabilityOfBeingBest(t *testing.T) {
	// Arm 1 is ahead of the champion by half a standard error. Arm 2 always
	// agrees with arm 1, and arm 3 with the champion.
	p := posterior{lift: []float64{0, 1, 1, 0}, covariance: [][]float64{{0, 0, 0, 0}, {0, 4, 4, 0}, {0, 4, 4, 0}, {0, 0, 0, 0}}}
	ahead := distuv.UnitNormal.CDF(0.5)
	for arm, got := range p.probabilityBest(0b1111) {
		near(t, "with singular covariance", got, []float64{1 - ahead, ahead, ahead, 1 - ahead}[arm]/2, 0.005)
	}
	// Sheppard's formula: two centred normals are both negative with chance 1/4 + asin(rho)/(2 pi).
	p = posterior{lift: make([]float64, 3), covariance: [][]float64{{0, 0, 0}, {0, 1, -0.6}, {0, -0.6, 1}}}
	near(t, "with correlation", p.probabilityBest(0b111)[0], 0.25+math.Asin(-0.6)/(2*math.Pi), 0.01)
}

func TestCandidateIsEstimatedLikeAShadow(t *testing.T) {
	arms := cutoffs(0.05, 0.16, 0.2)
	arms[2].Role = Shadow
	l := newLender(1, windowOf(1), arms, Even(2))
	l.decide(0, 40_000)
	shadow := l.closeMonth(1).Evidence.Arms[2]
	candidate := NewCandidate(l.State)
	for _, f := range l.files {
		candidate.Add(f.Facts, f.pBad <= 0.2)
	}
	got := must(candidate.Estimate(endOf(1), endOf(1)))
	roundTrip(t, got)
	near(t, "value", *got.Value, *shadow.Value, 1e-12)
	near(t, "the share unjudged", got.Unjudged, 0.04/0.2, 0.015)
	judged := valueOf(0.16, 0.5) - valueOf(0.05, 0.5)
	if lift := got.JudgedLift; lift.Low < 0 || lift.Low > judged || lift.High < judged {
		t.Errorf("the judged lift %v should be positive and cover %v", lift, judged)
	}
	if got.Lift.Low > -0.3 || shadow.Promotable {
		t.Errorf("the lift %v ignores that the unjudged 8%% could each lose 5", got.Lift)
	}
}
