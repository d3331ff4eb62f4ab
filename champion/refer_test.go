package champion

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func startReferring(t *testing.T, edit func(*Policy), cutoffs ...float64) State {
	t.Helper()
	policy := DefaultPolicy(1, 5)
	edit(&policy)
	var arms []Arm
	for i := range cutoffs {
		arms = append(arms, Arm{Model: string(rune('a' + i)), Cutoff: Cutoff{MinScore: &cutoffs[i]}})
	}
	s, err := Start(policy, arms, nil)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEachArmsVerdict(t *testing.T) {
	byScore, byRisk := Cutoff{MinScore: new(600.1)}, Cutoff{MaxPBad: new(0.1)}
	for name, c := range map[string]struct {
		onFlag FlagRule
		cutoff Cutoff
		score  Score
		want   verdict
	}{
		"on the cut-off":            {"", byScore, Score{Points: 600.1}, approve},
		"at the foot of the band":   {"", byScore, Score{Points: 579.9}, refer},
		"below the band":            {"", byScore, Score{Points: 579.89}, decline},
		"within a band of risk":     {"", byRisk, Score{PBad: 0.15, BandPBad: 0.1}, refer},
		"beyond a band of risk":     {"", byRisk, Score{PBad: 0.2, BandPBad: 0.11}, decline},
		"flagged and scored":        {ScoreFlagged, byScore, Score{Points: 700, Flagged: true}, approve},
		"flagged and referred":      {ReferFlagged, byScore, Score{Points: 100, Flagged: true}, refer},
		"flagged and declined":      {DeclineFlagged, byScore, Score{Points: 700, Flagged: true}, decline},
		"ineligible":                {"", byScore, Score{Points: 700, Ineligible: true}, decline},
		"ineligible, in the band":   {ReferFlagged, byScore, Score{Points: 590, Ineligible: true}, decline},
		"unscorable, so it is seen": {ReferFlagged, byScore, Score{Ineligible: true, Flagged: true}, refer},
	} {
		rules := Policy{Gain: 1, Loss: 5, ReferBand: 20.2, OnFlag: c.onFlag}.verdictRules()
		if got := rules.verdict(&c.cutoff, &c.score); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// Another processor computes a p_bad that differs in its last bits.
func TestATieHasOneVerdictWhateverItsLastBits(t *testing.T) {
	for loss := 1.0; loss <= 100; loss++ {
		limit := 1 / (1 + loss)
		for _, pBad := range []float64{limit, limit * (1 - 1e-14), limit * (1 + 1e-14)} {
			if score := (Score{PBad: pBad}); (Cutoff{}).Approves(score, limit) || !(Cutoff{MaxPBad: &limit}).Approves(score, 0) {
				t.Fatalf("%v against %v is not treated as a tie", pBad, limit)
			}
		}
	}
}

func TestTheControlGroupTakesNobodyWhoIsBarred(t *testing.T) {
	var r router
	r.prepare(new(startReferring(t, func(p *Policy) { p.Control, p.OnFlag = 0.5, DeclineFlagged }, 600, 600)))
	for barred, score := range map[bool]Score{false: {Points: 500}, true: {Points: 700, Flagged: true}} {
		if d := r.decide(0, 0, []Score{{Points: 500}, score}); d.Approve == barred || (d.ApprovalProbability == 0) != barred {
			t.Errorf("%+v gets %+v", score, d)
		}
	}
}

// Three arms with uneven weights see noisy scores. An underwriter knows more than any
// of them, and approves more of the good referrals than of the bad. Every applicant's outcome is known here, so
// each arm's true profit is too, and the evidence must agree with it.
func TestSharedEvidenceIsUnbiasedWithThreeVerdicts(t *testing.T) {
	const runs, applicants = 200, 2000
	s := startReferring(t, func(p *Policy) { p.ReferBand, p.Control, p.Window = 25, 0.03, 1 }, 560, 540, 575)
	s.Arms[0].Weight, s.Arms[1].Weight, s.Arms[2].Weight = 0.6, 0.3, 0.1
	var r router
	r.prepare(&s)
	random, day := rand.New(rand.NewPCG(13, 3)), time.Date(2024, 1, 15, 0, 0, 0, 0, time.UTC)

	var valueErrors, liftErrors, asDeclinesErrors [3][]float64
	covered := 0
	for range runs {
		var tally, asDeclines Tally
		var truth [3]float64
		for range applicants {
			logOdds := 2 + 1.2*random.NormFloat64()
			loan, profit := Good, 1.0
			if random.Float64() < 1/(1+math.Exp(logOdds)) {
				loan, profit = Bad, -5
			}
			underwriterApproves := random.Float64() < map[Loan]float64{Good: 0.8, Bad: 0.3}[loan]
			scores := make([]Score, 3)
			for i := range scores {
				scores[i].Points = 490 + 29*(logOdds+0.8*random.NormFloat64())
			}
			d := r.decide(random.Float64(), random.Float64(), scores)
			for arm := range truth {
				if d.ApprovedBy.Has(arm) || d.ReferredBy.Has(arm) && underwriterApproves {
					truth[arm] += profit / applicants
				}
			}
			facts := Facts{Date: day, Decision: d, BadOn: day}
			if d.Approve || d.Refer && underwriterApproves {
				facts.Loan = loan
			}
			tally.Add(s, facts)
			facts.Decision.Refer, facts.Decision.ReferredBy, facts.Decision.ReferralProbability = false, 0, 0
			asDeclines.Add(s, facts)
		}
		evidence, twoVerdicts := evidenceOn(t, s, tally, day), evidenceOn(t, s, asDeclines, day)
		for arm := range truth {
			valueErrors[arm] = append(valueErrors[arm], *evidence[arm].Value-truth[arm])
			asDeclinesErrors[arm] = append(asDeclinesErrors[arm], *twoVerdicts[arm].Value-truth[arm])
			if lift, want := evidence[arm].Lift, truth[arm]-truth[0]; arm > 0 {
				liftErrors[arm] = append(liftErrors[arm], lift.Estimate-want)
				if lift.Low <= want && want <= lift.High {
					covered++
				}
			}
		}
	}
	worstAsDeclines := 0.0
	for arm := range 3 {
		t.Logf("arm %d: the value is off by %+.1f standard errors, and by %+.1f if referrals count as declines", arm, zScore(valueErrors[arm]), zScore(asDeclinesErrors[arm]))
		if z := zScore(valueErrors[arm]); math.Abs(z) > 3 {
			t.Errorf("arm %d: the value is biased by %.1f standard errors", arm, z)
		}
		if arm > 0 && math.Abs(zScore(liftErrors[arm])) > 3 {
			t.Errorf("arm %d: the lift is biased by %.1f standard errors", arm, zScore(liftErrors[arm]))
		}
		worstAsDeclines = max(worstAsDeclines, math.Abs(zScore(asDeclinesErrors[arm])))
	}
	if covered < 2*runs*95/100 || worstAsDeclines < 6 {
		t.Errorf("%d of %d intervals hold the lift; counting referrals as declines is off by %.1f standard errors", covered, 2*runs, worstAsDeclines)
	}
}

func evidenceOn(t *testing.T, s State, tally Tally, lent time.Time) []ArmEvidence {
	t.Helper()
	date := lent.AddDate(0, 3, 0)
	cs, _, _, err := Inputs{Tally: tally, Date: date, Complete: date}.read(s)
	if err != nil {
		t.Fatal(err)
	}
	return cs.describe(s)
}

// zScore returns the mean of errors over its standard error.
func zScore(errors []float64) float64 {
	var sum, square float64
	for _, e := range errors {
		sum, square = sum+e, square+e*e
	}
	n := float64(len(errors))
	return sum / math.Sqrt(square-sum*sum/n)
}
