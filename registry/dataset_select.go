package registry

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
)

// labeller says which applications a sample takes, and what each teaches. It is safe for concurrent use.
type labeller struct {
	// withOpenLoans keeps every financed loan, however young, and labels it good.
	// It serves those who need the loans and not their outcomes.
	withOpenLoans bool

	sample   Sample
	cut      record.Cut
	rollouts map[int64]*maturity // by state
	// heldBack has the cohorts with more loans overdue than their rollout tolerates.
	heldBack map[cohort]bool
	// erasedLater has, in order, the applicants that are taken though they have been erased.
	erasedLater []int64
}

// maturity says when a rollout's applications may be learnt from.
type maturity struct {
	policy   champion.Policy
	complete time.Time
}

// cohort is one month of one rollout's applications.
type cohort struct {
	rollout *maturity
	month   champion.Month
}

// isGoodBySilence reports whether a matured loan of the cohort is good if it has no result.
func (c cohort) isGoodBySilence(row *record.Scanned) bool {
	return c.rollout != nil && c.rollout.policy.UnreportedGood && !row.InDoubt
}

// newLabeller takes the newest event for a sample that names none.
func (r readTx) newLabeller(sample Sample, withOpenLoans bool) (l *labeller, err error) {
	if sample.Event == 0 {
		last, err := r.LastEvent()
		if err != nil {
			return nil, err
		}
		sample.Event = record.Number(last)
	}
	l = &labeller{withOpenLoans: withOpenLoans, sample: sample, cut: record.After(r.Portfolio.Seq(sample.Event))}
	if l.rollouts, err = r.maturities(l.cut); err != nil {
		return nil, err
	}
	if len(l.rollouts) == 0 || withOpenLoans {
		return l, nil
	}
	return l, l.findHeldBack(r)
}

// maturities returns each rollout's policy under a cut, by each of its states.
func (r readTx) maturities(cut record.Cut) (map[int64]*maturity, error) {
	states, err := decodeStates(r.States(cut))
	if err != nil {
		return nil, err
	}
	byState, byRollout := map[int64]*maturity{}, map[int64]*maturity{}
	for _, s := range slices.Backward(states) {
		if byRollout[s.rollout] == nil {
			complete, err := r.reportsCompleteForSample(s.name, cut)
			if err != nil {
				return nil, err
			}
			byRollout[s.rollout] = &maturity{s.Policy, complete}
		}
		byState[s.seq] = byRollout[s.rollout]
	}
	return byState, nil
}

// cohortOf returns an application's cohort, whose rollout is nil for imported history,
// and whether both the calendar and the reports have passed the end of its window.
// Until they have, the bad loans are known and the good ones are not.
func (l *labeller) cohortOf(row *record.Scanned) (c cohort, matured bool) {
	if row.State == 0 || l.rollouts[row.State] == nil {
		return c, true
	}
	date := fromMicros(row.At)
	c = cohort{l.rollouts[row.State], champion.MonthOf(date)}
	end := c.rollout.policy.WindowEnd(date)
	return c, !end.After(l.sample.AsOf) && !end.After(c.rollout.complete)
}

func (l *labeller) findHeldBack(r readTx) error {
	type dueLoans struct{ all, overdue float64 }
	due := map[cohort]dueLoans{}
	err := r.scan(record.Scan{Cut: l.cut, Rollout: record.AnyRollout}, inOrder(func(row *record.Scanned) error {
		if Verdict(row.Standing) != Approve || Outcome(row.Outcome) == NotTakenUp {
			return nil
		}
		if c, matured := l.cohortOf(row); c.rollout != nil && matured {
			loans := due[c]
			loans.all++
			if labelOf(Outcome(row.Outcome)) == fitting.Unknown && !c.isGoodBySilence(row) {
				loans.overdue++
			}
			due[c] = loans
		}
		return nil
	}))
	l.heldBack = map[cohort]bool{}
	for c, loans := range due {
		const rounding = 1e-6
		l.heldBack[c] = loans.overdue-c.rollout.policy.OverdueTolerance*loans.all > rounding
	}
	return err
}

// label returns an application's label, or false if the sample does not take it. One that
// belongs to the period but cannot be learnt from is counted among the exclusions.
func (l *labeller) label(row *record.Scanned, out *Exclusions) (label fitting.Label, kept bool) {
	if isSuperseded(row) || !l.sample.holds(wholeSecond(row.At)) {
		return label, false
	}
	label, excluded := l.classify(row, out)
	if excluded == nil && row.Attributes == "" {
		if _, taken := slices.BinarySearch(l.erasedLater, row.Applicant); !taken {
			excluded = &out.Erased
		}
	}
	if excluded != nil {
		*excluded++
	}
	return label, excluded == nil
}

// wholeSecond is a date as a [fitting.Dataset] holds it.
func wholeSecond(micros int64) time.Time { return time.Unix(time.UnixMicro(micros).Unix(), 0) }

// classify returns an application's label, or the count of exclusions that it joins.
func (l *labeller) classify(row *record.Scanned, out *Exclusions) (label fitting.Label, excluded *int) {
	c, matured := l.cohortOf(row)
	reported := labelOf(Outcome(row.Outcome))
	switch {
	case !matured && !l.withOpenLoans:
		return label, &out.TooYoung
	case c.rollout != nil && l.heldBack[c]:
		return label, &out.HeldBack
	case Verdict(row.Standing) == PolicyDecline:
		return label, &out.PolicyDeclined
	case Verdict(row.Standing) != Approve: // which includes a referral that nobody has settled
		return fitting.Unknown, nil
	case Outcome(row.Outcome) == NotTakenUp:
		return label, &out.NotTakenUp
	case l.withOpenLoans:
		return fitting.Good, nil
	case reported != fitting.Unknown:
		return reported, nil
	case c.isGoodBySilence(row):
		return fitting.Good, nil
	}
	return label, &out.Unreported
}

func labelOf(outcome Outcome) fitting.Label {
	switch outcome {
	case Good:
		return fitting.Good
	case Bad:
		return fitting.Bad
	case NotTakenUp, OpenLoan:
	}
	return fitting.Unknown
}

func (e *Exclusions) add(more Exclusions) {
	e.PolicyDeclined += more.PolicyDeclined
	e.NotTakenUp += more.NotTakenUp
	e.TooYoung += more.TooYoung
	e.HeldBack += more.HeldBack
	e.Unreported += more.Unreported
	e.Erased += more.Erased
}
