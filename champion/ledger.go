package champion

import "time"

const (
	// With 100 dated bads, F has a standard error of at most 0.05.
	minTimingBads = 100
	// Below this F, dividing by it adds more noise and error than information.
	minEarlyShare = 0.3
	// Where 12 bads are expected, chance gives under a quarter of them once in 2,000 months.
	minEarlyBads = 12
)

// A ledger is a tally read on one day: each month, and how far it counts.
type ledger struct {
	policy Policy
	months []vintage
	timing Timing
}

type vintage struct {
	MonthEvidence
	cells []cell
	// age is the last [Age] through which the month's reports are complete.
	age int
	// takeUp is the share of approvals that became loans.
	takeUp float64
}

func newLedger(policy Policy, tally Tally, date, complete time.Time, history []float64) ledger {
	l := ledger{policy: policy}
	lastComplete := MonthOf(complete.AddDate(0, 0, 1)) - 1
	for _, cells := range tally.byMonth() {
		v := newVintage(policy, cells, tally.Latest[cells[0].Month], date, complete)
		v.age = int(lastComplete - v.Month)
		l.months = append(l.months, v)
	}
	l.timing = l.estimateTiming(history)
	if !policy.EarlyEvidence || !l.timing.Reliable {
		return l
	}
	for i := range l.months {
		// A month whose reports should all be in, and are not, says nothing even early.
		if v := &l.months[i]; v.Maturity != Matured && v.age >= 0 && complete.Before(v.Matures) {
			if share := l.timing.F[min(v.age, policy.Window)]; share >= minEarlyShare {
				v.Counts = share
			}
		}
	}
	l.discountSilentMonths()
	return l
}

// discountSilentMonths withdraws early evidence from months whose bads seem not
// to have been reported. Their loans would all look good, which would send the
// traffic to whichever arm approves the most.
func (l ledger) discountSilentMonths() {
	var bads, exposure float64
	for _, v := range l.months {
		if v.Counts > 0 {
			bads, exposure = bads+v.badsCounted(), exposure+v.Counts*float64(v.Loans)
		}
	}
	for i := range l.months {
		v := &l.months[i]
		if v.Maturity == Matured || v.Counts == 0 {
			continue
		}
		expected := bads * v.Counts * float64(v.Loans) / max(exposure, 1)
		v.FewBads = bads < minEarlyBads || expected >= minEarlyBads && v.badsCounted() < expected/4
		if v.FewBads {
			v.Counts = 0
		}
	}
}

// countsAsBad reports whether a cell's loans went bad within the part of the month's life that counts.
func (v *vintage) countsAsBad(c cell) bool {
	return c.Loan == Bad && (v.Maturity == Matured || c.BadAge <= v.age)
}

func (v *vintage) badsCounted() float64 {
	var n int64
	for _, c := range v.cells {
		if v.countsAsBad(c) {
			n += c.Count
		}
	}
	return float64(n)
}

func newVintage(policy Policy, cells []cell, latest, date, complete time.Time) vintage {
	v := vintage{cells: cells}
	v.Month, v.Maturity = cells[0].Month, Young
	if latest.IsZero() {
		latest = v.Month.lastDay()
	}
	v.Matures = policy.WindowEnd(latest)
	var open, walkedAway int64
	for _, c := range cells {
		v.Applications += c.Count
		if c.Loan.financed() {
			v.Loans += c.Count
		}
		switch c.Loan {
		case Open:
			open += c.Count
		case Bad:
			v.Bad += c.Count
		case NotTakenUp:
			walkedAway += c.Count
		}
	}
	v.takeUp = float64(v.Loans+1) / float64(v.Loans+walkedAway+1)

	if date.Before(v.Matures) || policy.UnreportedGood && open > 0 && complete.Before(v.Matures) {
		return v
	}
	if !policy.UnreportedGood {
		v.Overdue = open
	}
	if float64(v.Overdue) > policy.OverdueTolerance*float64(v.Loans) {
		v.Maturity = HeldBack
	} else {
		v.Maturity, v.Counts = Matured, 1
	}
	return v
}

// estimateTiming pools history with matured months only, since a young month
// has not had the time to show its late bads.
func (l ledger) estimateTiming(history []float64) Timing {
	bads := make([]float64, l.policy.Window+1)
	copy(bads, history)
	for _, v := range l.months {
		if v.Maturity != Matured {
			continue
		}
		for _, c := range v.cells {
			if c.Loan == Bad {
				bads[min(max(c.BadAge, 0), l.policy.Window)] += float64(c.Count)
			}
		}
	}
	total := 0.0
	for age, n := range bads {
		total += n
		bads[age] = total
	}
	if total == 0 {
		return Timing{}
	}
	for age := range bads {
		bads[age] /= total
	}
	return Timing{F: bads, Bads: total, Reliable: total >= minTimingBads}
}

// outcome returns the state of a loan in a matured month, where Open means overdue.
func (l ledger) outcome(c cell) Loan {
	if c.Loan == Open && l.policy.UnreportedGood {
		return Good
	}
	return c.Loan
}

// reward returns the profit per unit of amount on a cell of a month that
// counts. An overdue loan earns nothing. A young loan earns
// gain - (gain+loss) * bad so far / F, whose mean is that of its final reward.
func (l ledger) reward(v *vintage, c cell) float64 {
	gain, loss := l.policy.Gain, l.policy.Loss
	switch {
	case !c.Loan.financed():
		return 0
	case v.Maturity != Matured && v.countsAsBad(c):
		return gain - (gain+loss)/v.Counts
	case v.Maturity != Matured || l.outcome(c) == Good:
		return gain
	case c.Loan == Bad:
		return -loss
	}
	return 0
}

// breakEvenSquare is the expected square of reward / P(verdict), summed over a
// cell, if its applicants were at break-even risk. It rests on the design and
// not on outcomes, so a lucky run of few loans cannot shrink it.
func (l ledger) breakEvenSquare(v *vintage, c cell) float64 {
	if c.Q <= 0 {
		return 0
	}
	gain, loss := l.policy.Gain, l.policy.Loss
	return gain * ((gain+loss)/v.Counts - gain) * v.takeUp * c.AmountSquared / c.Q
}
