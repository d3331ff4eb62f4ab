package champion

import (
	"slices"
	"time"
)

// MinTimingBads is the number of dated bad loans that early evidence needs. They give F,
// the share of eventual bads seen by each age, with a standard error of at most 0.05.
const MinTimingBads = 100

const (
	// A young month counts once this share of its bads should have shown. Dividing
	// by a smaller F would add more noise than information.
	minEarlyShare = 0.3
	// Where 12 bads are expected, chance gives under a quarter of them once in 2,000 months.
	minEarlyBads = 12
	// An estimate that pools its loans, and knows how uncertain F is, can start
	// sooner: at this F, and from this many bads. So few bads are believed only if
	// they make a bad rate of at least an eighth of break-even.
	minFirstShare, minFirstBads = 0.05, 5
)

// cohorts is a [Tally] as it stands on one day: each month of applications, and
// how much that month counts as evidence.
type cohorts struct {
	policy   Policy
	months   []cohort
	timing   Timing
	revision int
	// early is the same months with young ones counted from their first bads, whatever
	// the policy says, and byRisk their timing. Release 1's reviews have neither.
	early  *cohorts
	byRisk riskTiming
	// book is nil unless some loans are no evidence; see [cohorts.booked].
	book *cohorts
}

// A cohort is the applications of one calendar month.
type cohort struct {
	MonthEvidence
	cells []cell
	// age is the last [Age] through which the month's reports are complete.
	age int
	// takeUp is the share of approvals that became loans.
	takeUp float64
}

func newCohorts(s State, in Inputs, date, complete time.Time) cohorts {
	policy := s.Policy
	cs := cohorts{policy: policy, revision: in.Revision}
	lastComplete := MonthOf(complete.AddDate(0, 0, 1)) - 1
	for _, cells := range in.Tally.byMonth() {
		m := newCohort(policy, cells, in.Tally.Latest[cells[0].Month], date, complete, in.MaturityLag)
		m.age = int(lastComplete-m.Month) - in.ReportLag
		cs.months = append(cs.months, m)
	}
	cs.timing = cs.estimateTiming(in.History)
	if policy.adaptive() || in.Revision >= 1 {
		early := cs
		early.months = slices.Clone(cs.months)
		early.countYoungMonths(complete, true)
		early.byRisk = early.timingByRisk(s.Prior)
		cs.early, cs.byRisk = &early, early.byRisk
	}
	if policy.EarlyEvidence {
		cs.countYoungMonths(complete, policy.adaptive())
	}
	return cs
}

// countYoungMonths lets each young month count in proportion to the share of its
// bads that should have shown, once that share is minEarlyShare or, with
// fromFirstBads, minFirstShare.
func (cs cohorts) countYoungMonths(complete time.Time, fromFirstBads bool) {
	if !cs.timing.Reliable {
		return
	}
	leastShare := minEarlyShare
	if fromFirstBads {
		leastShare = minFirstShare
	}
	for i := range cs.months {
		// If reports are said to be complete through a month's window and it still has
		// not matured, they are incomplete. Such a month is no early evidence either.
		if m := &cs.months[i]; m.Maturity != Matured && m.age >= 0 && complete.Before(m.Matures) {
			if share := cs.timing.F[min(m.age, cs.policy.Window)]; share >= leastShare {
				m.Counts = share
			}
		}
	}
	cs.discountSilentMonths(fromFirstBads)
}

// discountSilentMonths withdraws early evidence from months whose bads seem not
// to have been reported. Their loans would all look good, which would send the
// traffic to whichever arm approves the most.
func (cs cohorts) discountSilentMonths(fromFirstBads bool) {
	var bads, exposure float64
	for _, m := range cs.months {
		if m.Counts > 0 {
			bads, exposure = bads+m.badsCounted(), exposure+m.Counts*float64(m.Loans)
		}
	}
	believable := bads >= minEarlyBads ||
		fromFirstBads && bads >= minFirstBads && bads >= exposure*cs.policy.BreakEven()/8
	for i := range cs.months {
		m := &cs.months[i]
		if m.Maturity == Matured || m.Counts == 0 {
			continue
		}
		expected := bads * m.Counts * float64(m.Loans) / max(exposure, 1)
		m.FewBads = !believable || expected >= minEarlyBads && m.badsCounted() < expected/4
		if m.FewBads {
			m.Counts = 0
		}
	}
}

// countsAsBad reports whether a cell's loans went bad within the part of the month's life that counts.
func (m *cohort) countsAsBad(c cell) bool {
	return c.Loan == Bad && (m.Maturity == Matured || c.BadAge <= m.age)
}

func (m *cohort) badsCounted() float64 {
	var n int64
	for _, c := range m.cells {
		if m.countsAsBad(c) {
			n += c.Count
		}
	}
	return float64(n)
}

func newCohort(policy Policy, cells []cell, latest, date, complete time.Time, lag int) cohort {
	m := cohort{cells: cells}
	m.Month, m.Maturity = cells[0].Month, Young
	if latest.IsZero() {
		latest = m.Month.lastDay()
	}
	m.Matures = policy.WindowEnd(latest)
	if lag > 0 {
		m.Matures = (MonthOf(m.Matures) + Month(lag)).lastDay()
	}
	var open, overdue, walkedAway int64
	for _, c := range cells {
		m.Applications += c.applicants().Count
		if c.Loan.financed() {
			m.Loans += c.Count
		}
		if policy.AtMaturity(c.Loan) == Open {
			overdue += c.Count
		}
		switch c.Loan {
		case Open, InDoubt:
			open += c.Count
		case Bad:
			m.Bad += c.Count
		case NotTakenUp:
			walkedAway += c.Count
		}
	}
	m.takeUp = float64(m.Loans+1) / float64(m.Loans+walkedAway+1)

	if date.Before(m.Matures) || policy.UnreportedGood && open > 0 && complete.Before(m.Matures) {
		return m
	}
	m.Overdue = overdue
	if float64(m.Overdue) > policy.OverdueTolerance*float64(m.Loans) {
		m.Maturity = HeldBack
	} else {
		m.Maturity, m.Counts = Matured, 1
	}
	return m
}

// estimateTiming pools history with matured months only, since a young month
// has not had the time to show its late bads.
func (cs cohorts) estimateTiming(history []float64) Timing {
	bads := make([]float64, cs.policy.Window+1)
	copy(bads, history)
	for _, m := range cs.months {
		if m.Maturity != Matured {
			continue
		}
		for _, c := range m.cells {
			if c.Loan == Bad {
				bads[min(max(c.BadAge, 0), cs.policy.Window)] += float64(c.Count)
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
	return Timing{F: bads, Bads: total, Reliable: total >= MinTimingBads}
}

// outcome returns the state of a loan in a matured month, where Open means overdue.
func (cs cohorts) outcome(c cell) Loan { return cs.policy.AtMaturity(c.Loan) }

// reward returns the profit per unit of amount on a cell of a month that
// counts. An overdue loan earns nothing. A young loan earns
// gain - (gain+loss) * bad so far / F, whose mean is that of its final reward.
func (cs cohorts) reward(m *cohort, c cell) float64 {
	gain, loss := cs.policy.Gain, cs.policy.Loss
	switch {
	case !c.Loan.financed():
		return 0
	case m.Maturity != Matured && m.countsAsBad(c):
		return gain - (gain+loss)/m.Counts
	case m.Maturity != Matured || cs.outcome(c) == Good:
		return gain
	case c.Loan == Bad:
		return -loss
	}
	return 0
}

// breakEvenSquare is the expected square of reward / P(verdict), summed over a
// cell, if its applicants were at break-even risk. It rests on the design and
// not on outcomes, so a lucky run of few loans cannot shrink it.
// A referral is taken to end in a loan, which can only overstate it.
func (cs cohorts) breakEvenSquare(m *cohort, c cell, v verdict) float64 {
	if v == decline || c.probability(v) <= 0 {
		return 0
	}
	gain, loss := cs.policy.Gain, cs.policy.Loss
	return gain * ((gain+loss)/m.Counts - gain) * m.takeUp * c.AmountSquared / c.probability(v)
}

// breakEvenLiftSquare is the same for the difference between two arms whose verdicts differ.
func (cs cohorts) breakEvenLiftSquare(m *cohort, c cell, arm, champion int) float64 {
	return cs.breakEvenSquare(m, c, c.verdictOf(arm)) + cs.breakEvenSquare(m, c, c.verdictOf(champion))
}
