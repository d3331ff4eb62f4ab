package registry

import (
	"cmp"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
)

// cohort is one month of one rollout's applications.
type cohort struct {
	rollout *maturity
	month   champion.Month
}

// cohortOf returns an applicant's cohort, whose rollout is nil for imported history,
// and whether both the calendar and the reports have passed the end of their window.
// Until they have, the bad loans are known and the good ones are not.
func (l *loader) cohortOf(row int) (c cohort, matured bool) {
	if l.routings == nil || l.rollouts[l.routings[row].state] == nil {
		return c, true
	}
	date := time.Unix(l.columns.dates[row], 0)
	c = cohort{l.rollouts[l.routings[row].state], champion.MonthOf(date)}
	end := c.rollout.policy.WindowEnd(date)
	return c, !end.After(l.sample.AsOf) && !end.After(c.rollout.complete)
}

// heldBack finds the cohorts with more loans overdue than their rollout tolerates.
func (l *loader) heldBack() map[cohort]bool {
	excess := map[cohort]float64{}
	for row := range l.routings {
		c, matured := l.cohortOf(row)
		if status := l.statuses[row]; c.rollout != nil && matured && !c.rollout.policy.UnreportedGood && status.verdict == record.Approved && status.outcome != record.ReportedNotTakenUp {
			excess[c] += float64(bit(status.outcome == record.Unreported)) - c.rollout.policy.OverdueTolerance
		}
	}
	held := map[cohort]bool{}
	for c, loans := range excess {
		held[c] = loans > 1e-6
	}
	return held
}

// label returns an applicant's label, or the count of exclusions that it joins.
func (l *loader) label(row int, heldBack map[cohort]bool) (label fitting.Label, excluded *int) {
	status, out := l.statuses[row], &l.sample.LeftOut
	switch c, matured := l.cohortOf(row); {
	case !matured && !l.withOpenLoans:
		return label, &out.TooYoung
	case c.rollout != nil && heldBack[c] && !l.withOpenLoans:
		return label, &out.HeldBack
	case status.verdict == record.PolicyDeclined:
		return label, &out.PolicyDeclined
	case status.verdict == record.Declined:
		label = fitting.Unknown
	case status.outcome == record.ReportedNotTakenUp:
		return label, &out.NotTakenUp
	case l.withOpenLoans:
		label = fitting.Good
	case status.outcome == record.Unreported && (c.rollout == nil || !c.rollout.policy.UnreportedGood):
		return label, &out.Unreported
	default:
		label = labelOf[cmp.Or(status.outcome, record.ReportedGood)]
	}
	if l.columns.erased[row] {
		return label, &out.Erased
	}
	return label, nil
}

func (l *loader) assemble() (*fitting.Dataset, []int32) {
	l.sample.LeftOut = Exclusions{}
	data := &fitting.Dataset{Labels: make([]fitting.Label, 0, len(l.statuses))}
	kept, heldBack := make([]int32, 0, len(l.statuses)), l.heldBack()
	for row := range l.statuses {
		if !l.statuses[row].counts || !l.sample.holds(time.Unix(l.columns.dates[row], 0)) {
			continue
		}
		if label, excluded := l.label(row, heldBack); excluded != nil {
			*excluded++
		} else {
			kept, data.Labels = append(kept, int32(row)), append(data.Labels, label)
		}
	}
	l.sample.Rows = len(kept)
	l.columns.finish(data, kept)
	bureau := func(row int32) fitting.Label {
		if l.statuses[row].verdict != record.Declined {
			return fitting.Unknown
		}
		return labelOf[l.statuses[row].bureau]
	}
	if slices.ContainsFunc(kept, func(row int32) bool { return bureau(row) != fitting.Unknown }) {
		data.Bureau = mapSlice(kept, bureau)
	}
	if l.routings != nil && slices.ContainsFunc(kept, func(row int32) bool { return l.routings[row].state != 0 }) {
		data.Approval = mapSlice(kept, func(row int32) float64 { return l.routings[row].approval })
		data.Control = mapSlice(kept, func(row int32) bool { return l.routings[row].control })
	}
	return data, kept
}
