package champion

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// The simulated lender knows what every applicant would have done, so it knows what the champion alone would have earned.
func TestMoneyMatchesTheLoansAndItsIntervalHoldsTheTrueGain(t *testing.T) {
	const runs = 150
	var errors []float64
	var covered float64
	for seed := range uint64(runs) {
		policy := adaptiveWindowOf(1)
		policy.Amount, policy.Control = "principal", 0.05
		l := newAdaptiveLender(seed, policy, cutoffs(0.26, 0.16, 0.35), Even(3))
		var want Money
		var alone float64
		for month := range 2 {
			for _, f := range l.decide(month, 400) {
				profit := f.Amount
				if !f.badOn.IsZero() {
					profit *= -5
				}
				if f.Decision.Approve {
					want.Loans++
					want.Lent += f.Amount
					want.Profit += profit
				}
				if f.pBad <= 0.26 {
					alone += profit
				}
			}
			l.closeMonth(month)
		}
		got := l.run(2, 50).Evidence.Money
		if got.Applications != 800 || got.Loans != want.Loans || got.From != january || got.Through != january+1 {
			t.Fatalf("got %+v, want 800 applications of two months and %d loans", got, want.Loans)
		}
		near(t, "the amount lent", got.Lent, want.Lent, 1e-6)
		near(t, "the profit", got.Profit, want.Profit, 1e-6)
		near(t, "the parts of the profit", got.ChampionAlone+got.Gained.Estimate, got.Profit, 1e-6)
		errors = append(errors, got.ChampionAlone-alone)
		if gained := want.Profit - alone; got.Gained.Low <= gained && gained <= got.Gained.High {
			covered++
		}
	}
	mean, sd := stat.MeanStdDev(errors, nil)
	near(t, "the mean error", mean, 0, 3*sd/math.Sqrt(runs))
	near(t, "the coverage", covered/runs, 0.95, 0.04)
}

func TestNoGainIsClaimedOnceTheFirstChampionIsDropped(t *testing.T) {
	l := newAdaptiveLender(1, adaptiveWindowOf(1), cutoffs(0.4, 0.16), nil)
	l.run(0, 1000)
	l.State = must(l.Promote(1, Evidence{}, true))
	l.State = must(l.Drop(0))
	before := l.run(1, 1000).Evidence.Money
	after := l.run(2, 10).Evidence.Money
	if after.Gained != before.Gained || after.Uncompared != after.Loans-before.Loans || after.Profit <= before.Profit {
		t.Errorf("%+v became %+v", before, after)
	}
	if !strings.Contains(after.Summary, "first champion, pd@1#0,") || !strings.Contains(after.Summary, "No gain is counted on") {
		t.Errorf("it says: %s", after.Summary)
	}
}

func TestAmountsHaveTheirThousandsSetApart(t *testing.T) {
	for x, want := range map[float64]string{0: "0", -12.34: "-12.3", 1000: "1,000", -5_612_340.4: "-5,612,340", 123_456: "123,456"} {
		if got := amount(x); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
