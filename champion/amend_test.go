package champion

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// An amender is an applicant whose every possible story is known, so that each arm's true profit is too.
type amender struct {
	loan Loan
	// scores has each arm's score on the first application, and on two amendments that know more.
	scores [3][]Score
	// luck decides, at each step, whether an amendment follows. personApproves is an underwriter's answer.
	luck           [3]float64
	personApproves bool
}

func newAmender(random *rand.Rand) *amender {
	logOdds := 2 + 1.2*random.NormFloat64()
	a := &amender{loan: Good}
	if random.Float64() < 1/(1+math.Exp(logOdds)) {
		a.loan = Bad
	}
	a.personApproves = random.Float64() < map[Loan]float64{Good: 0.8, Bad: 0.3}[a.loan]
	for step, noise := range []float64{1.2, 0.6, 0.3} {
		a.luck[step] = random.Float64()
		for range 3 {
			points := 490 + 29*(logOdds+noise*random.NormFloat64())
			a.scores[step] = append(a.scores[step], Score{Points: points})
		}
	}
	return a
}

// amendRates gives the chance of an amendment after each verdict.
type amendRates [approve + 1]float64

func (a *amender) amendsAfter(step int, v verdict, rates amendRates) bool {
	return step < len(a.scores)-1 && a.luck[step] < rates[v]
}

// loanAfter returns what a last verdict leads to. A person settles referrals, and overturns a few declines.
func (a *amender) loanAfter(v verdict) Loan {
	if v == approve || a.personApproves && (v == refer || a.luck[2] < 0.1) {
		return a.loan
	}
	return NoLoan
}

// profitUnder plays the story with one arm alone.
func (a *amender) profitUnder(s State, arm int, rates amendRates) float64 {
	rules := s.Policy.verdictRules()
	for step := 0; ; step++ {
		v := rules.verdict(&s.Arms[arm].Cutoff, &a.scores[step][arm])
		if !a.amendsAfter(step, v, rates) {
			return map[Loan]float64{Good: 1, Bad: -5}[a.loanAfter(v)]
		}
	}
}

// apply returns the facts of each application, where s routes the first and then decides the amendments.
func (a *amender) apply(s, then State, first Decision, rates amendRates, day time.Time) (story []Facts) {
	course := s.CourseOf(first, 0)
	facts := Facts{Date: day, Decision: first, BadOn: day}
	for step := 0; a.amendsAfter(step, facts.Decision.verdicts().given(), rates); step++ {
		facts.Superseded = true
		story = append(story, facts)
		decision, next, err := then.Amend(course, "", a.scores[step+1])
		if err != nil {
			panic(err)
		}
		course = next
		facts = Facts{Date: day, Decision: decision, BadOn: day, Amends: &next}
	}
	facts.Loan = a.loanAfter(facts.Decision.verdicts().given())
	return append(story, facts)
}

func TestEvidenceIsUnbiasedWithAmendments(t *testing.T) {
	for name, rates := range map[string]amendRates{
		"whatever the answer":       {decline: 0.3, refer: 0.3, approve: 0.3},
		"the approved are verified": {approve: 0.6},
		"the declined appeal":       {decline: 0.5, refer: 0.2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			simulateAmendments(t, rates)
		})
	}
}

func simulateAmendments(t *testing.T, rates amendRates) {
	const runs, applicants = 100, 1500
	s := startReferring(t, func(p *Policy) { p.ReferBand, p.Control, p.Window = 15, 0.05, 1 }, 560, 540, 575)
	s.Arms[0].Weight, s.Arms[1].Weight, s.Arms[2].Weight = 0.6, 0.25, 0.15
	then := s.clone() // the weights have moved by the time of the amendments
	then.Arms[0].Weight, then.Arms[1].Weight, then.Arms[2].Weight = 0.1, 0.2, 0.7
	var r router
	r.prepare(&s)
	random := rand.New(rand.NewPCG(22, 3))
	day := time.Date(2024, 1, 15, 0, 0, 0, 0, time.UTC)
	matured := day.AddDate(0, 3, 0)

	var valueErrors, liftErrors, lastOnlyErrors [3][]float64
	var allRuns Tally
	var trueLifts [3]float64
	covered := 0
	for range runs {
		var tally, lastOnly Tally
		var truth [3]float64
		twin := NewCandidate(s) // it scores as arm 2 does
		number := int64(0)
		for range applicants {
			a := newAmender(random)
			for arm := range truth {
				truth[arm] += a.profitUnder(s, arm, rates) / applicants
			}
			draw, controlDraw := random.Float64(), random.Float64()
			story := a.apply(s, then, r.decide(draw, controlDraw, a.scores[0]), rates, day)
			for step, facts := range story {
				tally.Add(s, facts)
				number++
				twin.AddAmended(number, number-1, facts, s.Arms[2].Cutoff, a.scores[step][2])
			}
			// The obvious way takes the last application as if it had been the only one.
			last := len(story) - 1
			lastOnly.Add(s, Facts{Date: day, BadOn: day, Loan: story[last].Loan, Decision: r.decide(draw, controlDraw, a.scores[last])})
		}
		allRuns.Merge(tally)
		evidence, naive := evidenceOn(t, s, tally, day), evidenceOn(t, s, lastOnly, day)
		near(t, "applicants", float64(evidence[0].Scored), applicants, 0)
		near(t, "the estimate of an arm's twin", *must(twin.Estimate(matured, matured)).Value, *evidence[2].Value, 1e-12)
		for arm := range truth {
			valueErrors[arm] = append(valueErrors[arm], *evidence[arm].Value-truth[arm])
			lastOnlyErrors[arm] = append(lastOnlyErrors[arm], *naive[arm].Value-truth[arm])
			if arm == 0 {
				continue
			}
			lift, want := evidence[arm].Lift, truth[arm]-truth[0]
			liftErrors[arm] = append(liftErrors[arm], lift.Estimate-want)
			trueLifts[arm] += want / runs
			if lift.Low <= want && want <= lift.High {
				covered++
			}
		}
	}
	// The estimate behind the weights leans on a prior where loans are few, so it is tried on all the runs together.
	cs, _, _, err := Inputs{Tally: allRuns, Date: matured, Complete: matured, Revision: LatestRevision()}.read(s)
	if err != nil {
		t.Fatal(err)
	}
	pooled := cs.pooledPosterior(s)
	worstLastOnly := 0.0
	for arm := range 3 {
		value, lastOnly := zScore(valueErrors[arm]), zScore(lastOnlyErrors[arm])
		t.Logf("arm %d: the value is off by %+.1f standard errors, and by %+.1f if only the last application counts", arm, value, lastOnly)
		near(t, "the value's bias in standard errors", value, 0, 3)
		worstLastOnly = max(worstLastOnly, math.Abs(lastOnly))
		if arm > 0 {
			pooledError := (pooled.lift[arm] - trueLifts[arm]) / math.Sqrt(pooled.covariance[arm][arm])
			t.Logf("arm %d: the lift is off by %+.1f, and the pooled lift by %+.1f", arm, zScore(liftErrors[arm]), pooledError)
			near(t, "the lift's bias in standard errors", zScore(liftErrors[arm]), 0, 3)
			near(t, "the pooled lift's bias in standard errors", pooledError, 0, 3)
		}
	}
	if covered < 2*runs*95/100 {
		t.Errorf("%d of %d intervals hold the lift", covered, 2*runs)
	}
	if dependsOnAnswer := rates[approve] != rates[decline]; dependsOnAnswer && worstLastOnly < 3 {
		t.Errorf("counting only the last application is off by %.1f standard errors, so this world tests too little", worstLastOnly)
	}
}

func TestAnAmendmentKeepsItsArmWhileThatHasTraffic(t *testing.T) {
	s := must(Start(DefaultPolicy(1, 5), cutoffs(0.1, 0.3), []float64{0.8, 0.2}))
	var r router
	r.prepare(&s)
	scores := []Score{{PBad: 0.2}, {PBad: 0.2}} // only the challenger approves
	course := s.CourseOf(r.decide(0.9, 1, scores), 0.2)

	moved := s.clone()
	moved.Arms[0].Weight, moved.Arms[1].Weight = 0.99, 0.01
	d, _, err := moved.Amend(course, "", scores)
	if err != nil || d.Arm != 1 || !d.Approve || d.ArmProbability != 0.2 || d.ApprovalProbability != 0.2 {
		t.Errorf("after the weights moved: %+v, %v", d, err)
	}
	for name, without := range map[string]State{"paused": must(s.Pause()), "dropped": must(s.Drop(1))} {
		d, _, err := without.Amend(course, "", scores)
		if err != nil || d.Arm != 0 || d.Approve || d.ArmProbability != 1 {
			t.Errorf("%s: %+v, %v", name, d, err)
		}
	}
}

// The first loans go bad at 11%, and those of repeat applicants, in a month of their own, at 60%.
func TestGuardrailsCountEveryBookedLoan(t *testing.T) {
	policy := adaptiveWindowOf(1)
	policy.MaxBadRate = 0.2
	s := must(Start(policy, cutoffs(0.5, 0.6), nil))
	var tally Tally
	both := Decision{ScoredBy: 3, ApprovedBy: 3, Approve: true, ApprovalProbability: 1}
	add := func(month int, repeat bool, loan Loan, n int) {
		for range n {
			tally.Add(s, Facts{Date: endOf(month), BadOn: endOf(month + 1), Decision: both, Loan: loan, Repeat: repeat})
		}
	}
	add(0, false, Good, 890)
	add(0, false, Bad, 110)
	add(1, true, Good, 200)
	add(1, true, Bad, 300)
	for revision, want := range map[int]string{1: "", 2: "its bad rate is an estimated 27.33%"} {
		e := must(Review(s, Inputs{Tally: tally, Date: endOf(4), Complete: endOf(4), Revision: revision})).Evidence
		if breach := e.Arms[1].Breach; !strings.HasPrefix(breach, want) || (breach == "") != (want == "") {
			t.Errorf("revision %d: the breach is %q, want %q", revision, breach, want)
		}
		near(t, "the evidence's bad rate", *e.Arms[1].BadRate, 0.11, 1e-12)
		near(t, "applications", float64(e.Applications), 1000, 0)
	}
}

func TestAnAmountCountsOnlyWhereALoanCouldFollow(t *testing.T) {
	policy := adaptiveWindowOf(1)
	policy.Amount = "amount"
	l := newLender(5, policy, cutoffs(0.1, 0.2), nil)
	l.report(l.decide(0, 3000), endOf(3))
	width := func(revision int) float64 {
		lift := must(Review(l.State, Inputs{Tally: l.tally, Date: endOf(3), Complete: endOf(3), Revision: revision})).Evidence.Arms[1].Lift
		return lift.High - lift.Low
	}
	before := width(2)
	l.tally.Add(l.State, Facts{Date: endOf(0), Amount: 50_000_000, Decision: Decision{ScoredBy: 3}})
	near(t, "the interval's width after a mistyped decline", width(2)/before, 1, 0.001)
	if width(1) < 3*before {
		t.Error("a stored review of revision 1 would not replay")
	}
}

func TestWhatAnEstimateCannotJudgeIncludesReferrals(t *testing.T) {
	s := startReferring(t, func(p *Policy) { p.ReferBand, p.Window = 20, 1 }, 500, 510)
	candidate := NewCandidate(s)
	approved := Facts{Date: endOf(0), Loan: Good, Decision: Decision{ScoredBy: 3, ApprovedBy: 3, Approve: true, ApprovalProbability: 1}}
	for _, points := range []float64{590, 610, 620, 630} { // it refers the first, whom no arm did
		candidate.AddScore(approved, Cutoff{MinScore: new(600.0)}, Score{Points: points})
	}
	estimate := must(candidate.Estimate(endOf(3), endOf(3)))
	near(t, "the share that it cannot judge", estimate.Unjudged, 0.25, 0)
	near(t, "what they take off the lower bound", estimate.JudgedLift.Low-estimate.Lift.Low, estimate.Unjudged*s.Policy.Loss, 1e-9)
}
