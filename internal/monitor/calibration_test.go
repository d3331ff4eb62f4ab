package monitor

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// unweighted adds up loans that were all certain to be approved.
func unweighted(loans, bads, pBad float64) loanSums {
	return loanSums{loans, bads, loans, loans * pBad, bads, loans * pBad, bads}
}

func calibrateBands(bands ...loanSums) Calibration {
	return calibrate(make([]string, len(bands)), bands, DefaultLimits.BadRatio)
}

// The wanted figures are R's pbeta and qbeta.
func TestJeffreysMatchesR(t *testing.T) {
	c := calibrateBands(unweighted(100, 9, 0.05), unweighted(50, 0, 0.02), unweighted(200, 30, 0.1), loanSums{})
	for i, want := range []float64{0.04267933774166788, 0.84582141827320789, 0.01251245481855078} {
		near(t, "a band's p-value", c.Bands[i].PValue, want)
	}
	near(t, "low", c.Bands[0].Low, 0.0454699184787)
	near(t, "high", c.Bands[0].High, 0.1577946114375)
	near(t, "overall p-value", c.Overall.PValue, 0.0060784561677)
	if _, err := json.Marshal(c); err != nil {
		t.Error(err)
	}
}

func TestABreachNeedsSizeAndSignificance(t *testing.T) {
	heavy := unweighted(1000, 50, 0.05)
	for range 3 {
		heavy.add(oneLoan(0.15, 100))
		heavy.add(oneBad(100))
	}
	sound := unweighted(100_000, 10_000, 0.1)
	for name, c := range map[string]struct {
		bands []loanSums
		want  Level
	}{
		"no loans":                       {nil, NoData},
		"no bad at a tiny p_bad":         {[]loanSums{unweighted(3, 0, 1e-6)}, OK},
		"certain but slight":             {[]loanSums{unweighted(1e6, 105_000, 0.1)}, OK},
		"certain and moderate":           {[]loanSums{unweighted(1e6, 120_000, 0.1)}, Watch},
		"large but uncertain":            {[]loanSums{unweighted(100, 18, 0.1)}, Watch},
		"large and certain":              {[]loanSums{unweighted(10_000, 1300, 0.1)}, Breach},
		"one band far off":               {[]loanSums{sound, unweighted(1000, 200, 0.1)}, Breach},
		"a safe band far off, by little": {[]loanSums{sound, unweighted(20_000, 200, 0.004)}, Watch},
		"three heavily weighted bads":    {[]loanSums{heavy}, Watch},
		"overstated":                     {[]loanSums{unweighted(1000, 10, 0.1)}, Watch},
	} {
		if got := calibrateBands(c.bands...).Level; got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

// watcherOfScores watches a card that scores an applicant as their one value, and approves p_bad below 1/6.
func watcherOfScores(t *testing.T) *Watcher {
	card, err := scorecard.New(scorecard.Definition{Scaling: scorecard.DefaultScaling(), Link: scorecard.Logit, Features: []scorecard.Feature{{
		Name: "x", Type: scorecard.Numeric, Slope: 1, Bins: []scorecard.Bin{{Kind: scorecard.RangeBin}, {Kind: scorecard.MissingBin}},
	}}})
	if err != nil {
		t.Fatal(err)
	}
	baseline, err := NewBaseline(card, func(s champion.Score) bool { return s.PBad < 1.0/6 })
	if err != nil {
		t.Fatal(err)
	}
	w, err := baseline.Watcher(Development)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

// The champion predicts the true mean risk. A challenger with 90% of the traffic knows
// which of its applicants are four times as risky as the rest, and declines them.
func TestACalibratedChampionLooksCalibratedBehindABetterChallenger(t *testing.T) {
	random, w := rand.New(rand.NewPCG(1, 1)), watcherOfScores(t)
	lend := func(predicted, risk, approval float64) {
		if random.Float64() < approval {
			label := fitting.Good
			if random.Float64() < risk {
				label = fitting.Bad
			}
			w.AddLoan(champion.Score{PBad: predicted}, Loan{Weight: 1 / approval, Matured: true, Label: label})
		}
	}
	for range 100_000 {
		lend(0.1, 0.04, 1)
		lend(0.1, 0.16, 0.1)
		lend(0.3, 0.1, 0.9) // declined by the champion, and picked out as safe by the challenger
	}
	health, err := w.Health("pd@1", champion.Evidence{}, DefaultLimits)
	if all := health.Calibration.Overall; err != nil || math.Abs(all.Observed/all.Predicted-1) > 0.04 || all.Low > 0.1 || all.High < 0.1 {
		t.Errorf("%+v, %v; want observed and predicted both near 0.1", all, err)
	}
}

func day(text string) time.Time {
	t, _ := time.Parse(time.DateOnly, text)
	return t
}

func TestYoungLoans(t *testing.T) {
	timing := champion.Timing{F: []float64{0, 0.2, 0.5, 0.8, 1}, Bads: 2000, Reliable: true}
	for name, c := range map[string]struct {
		timing champion.Timing
		// bads are those seen so far among 2,000 loans at a p_bad of 5%, from January to April.
		bads    [4]int
		level   Level
		finding string
	}{
		"as predicted": {timing, [4]int{80, 50, 20, 0}, OK, ""},
		"a change in March": {timing, [4]int{80, 50, 60, 0}, Breach,
			"loans of 2025-03: 60 have gone bad so far, so about 15.0% will, against 5.0% predicted; `registry model recalibrate pd@1 --from 2025-03 --bad-rate 15.0%`"},
		"a wave of early defaults":     {timing, [4]int{80, 50, 20, 30}, Breach, "loans of 2025-04: 30 have gone bad"},
		"timing from few bads":         {champion.Timing{F: timing.F, Bads: 100, Reliable: true}, [4]int{80, 50, 45, 0}, Watch, "2025-03"},
		"unknown timing":               {champion.Timing{}, [4]int{80, 50, 60, 0}, NoData, ""},
		"unknown timing, far too many": {champion.Timing{}, [4]int{200, 200, 200, 200}, Breach, "at least 10.0% will"},
	} {
		w, e := watcherOfScores(t), champion.Evidence{Complete: day("2025-04-30"), Timing: c.timing}
		for month, bads := range c.bads {
			date := day("2025-01-10").AddDate(0, month, 0)
			e.Months = append(e.Months, champion.MonthEvidence{Month: champion.MonthOf(date), Maturity: champion.Young})
			for i := range 2000 {
				f := champion.Facts{Date: date, Decision: champion.Decision{ApprovalProbability: 1}, Loan: champion.Open}
				if i < bads {
					f.Loan, f.BadOn = champion.Bad, day("2025-04-20")
				}
				w.AddLoan(champion.Score{PBad: 0.05}, LoanOf(&f))
			}
		}
		health, err := w.Health("pd@1#2", e, DefaultLimits)
		if got := health.youngFinding(); err != nil || health.Young.Level != c.level || !strings.Contains(got, c.finding) {
			t.Errorf("%s: %s, %q, %v; want %s and %q", name, health.Young.Level, got, err, c.level, c.finding)
		}
	}
}

// A recalibration sets the mean p_bad of all the loans made, and a looser arm has made half of them.
func TestTheAdvisedBadRateCoversLoansThatTheArmWouldDecline(t *testing.T) {
	w, date := watcherOfScores(t), day("2025-01-10")
	for i := range 2000 {
		f := champion.Facts{Date: date, Decision: champion.Decision{ApprovalProbability: 1}, Loan: champion.Open}
		w.AddLoan(champion.Score{PBad: 0.25}, LoanOf(&f))
		if i < 100 {
			f.Loan, f.BadOn = champion.Bad, day("2025-02-20")
		}
		w.AddLoan(champion.Score{PBad: 0.05}, LoanOf(&f))
	}
	health, err := w.Health("pd@1", champion.Evidence{
		Complete: day("2025-02-28"), Timing: champion.Timing{F: []float64{0, 0.5, 1}, Bads: 2000, Reliable: true},
		Months: []champion.MonthEvidence{{Month: champion.MonthOf(date), Maturity: champion.Young}},
	}, DefaultLimits)
	// Its own loans head for 10% against 5%, and twice the mean of 5% and 25% is 30%.
	if got := health.youngFinding(); err != nil || !strings.Contains(got, "about 10.0% will") || !strings.Contains(got, "--bad-rate 30.0%") {
		t.Errorf("%q, %v", got, err)
	}
}

func TestBeingUnableToSeeIsABreach(t *testing.T) {
	// Each letter is a month from January 2024, which is matured, held back or young. The window is 12 months.
	for _, c := range []struct {
		months, date, complete string
		want                   Level
	}{
		{"", "2024-01-31", "", NoData},
		{"yy", "2024-02-28", "", OK},
		{"yyyyyy", "2024-06-30", "", Watch},
		{"hy", "2025-01-20", "", Breach},
		{"hy", "2025-01-20", "2024-12-31", OK}, // January's file is not due yet
		{"hy", "2025-01-31", "2025-01-31", Breach},
		{"yy", "2025-06-30", "2024-12-31", Breach}, // silence means good, and the files have stopped
		{"mhmmy", "2025-04-30", "2025-04-30", Watch},
		{"mmmmhh", "2025-06-30", "2025-06-30", Watch},
		{"mmmmhhh", "2025-07-31", "2025-07-31", Breach},
		{"hhhhm", "2025-05-31", "2025-05-31", Breach},
		{"mmm", "2030-01-01", "2025-05-31", OK},
	} {
		e := champion.Evidence{Date: day(c.date), Complete: day(c.complete)}
		for i, letter := range c.months {
			matures := day("2025-01-15").AddDate(0, i, 0)
			maturity := map[rune]champion.Maturity{'m': champion.Matured, 'h': champion.HeldBack, 'y': champion.Young}[letter]
			e.Months = append(e.Months, champion.MonthEvidence{Month: champion.MonthOf(matures) - 12, Maturity: maturity, Matures: matures, Loans: 100})
			if e.NextMatures.IsZero() && matures.After(e.Date) {
				e.NextMatures = matures
			}
		}
		if got := Outcomes(e); got.Level != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
	few := champion.MonthEvidence{Month: champion.MonthOf(day("2024-01-15")), Maturity: champion.HeldBack, Matures: day("2025-01-15"), Loans: 2}
	if got := Outcomes(champion.Evidence{Date: day("2025-06-30"), Months: []champion.MonthEvidence{few}}); got.Level != Watch {
		t.Errorf("two loans without outcomes: got %+v", got)
	}
}
