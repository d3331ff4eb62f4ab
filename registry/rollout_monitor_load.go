package registry

import (
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/scorecard"
)

// armPart is what one arm makes of one batch of the rollout's applications.
type armPart struct {
	*monitoredArm
	card           *binding
	latest, launch *monitor.Applications
	loans          []scoredLoan
}

// scoredLoan is a loan, by its position among its batch's, with an arm's score.
type scoredLoan struct {
	loan  int
	score champion.Score
}

// monitoredRow is one application, with the checks that it is wanted for.
type monitoredRow struct {
	*record.Scanned
	month              champion.Month
	isLatest, isLaunch bool
	// loan is its position among the batch's loans, or absent.
	loan int
	// values is nil if no arm needs them, and scores has those that the arms gave it when it was decided.
	values []scorecard.Value
	scores []float64
}

// add is the accumulator of the rollout's applications.
func (m *monitoring) add(b *scanBatch) (func() error, error) {
	parts := mapSlice(m.arms, func(arm *monitoredArm) *armPart {
		return &armPart{
			monitoredArm: arm, card: arm.card.clone(), latest: arm.watch.NewApplications(), launch: arm.watch.NewApplications(),
			loans: make([]scoredLoan, 0, len(b.rows)),
		}
	})
	loans := make([]monitor.Loan, 0, len(b.rows))
	var row monitoredRow
	for i := range b.rows {
		if !isScorable(&b.rows[i]) {
			continue
		}
		facts := factsOf(&b.rows[i].Routed)
		row = m.classify(&b.rows[i], &facts, row.scores)
		if m.isCheckedLoan(&facts) {
			row.loan = len(loans)
			loans = append(loans, m.loanOf(&facts))
		}
		for _, part := range parts {
			if row.values == nil && part.needsValues(&row) {
				row.values = b.values(i)
			}
			part.add(&row)
		}
	}
	return func() error {
		for _, part := range parts {
			part.merge(loans)
		}
		return nil
	}, nil
}

// classify counts a person only once for stability, but every loan that they took. Space is for the scores.
func (m *monitoring) classify(scanned *record.Scanned, facts *champion.Facts, space []float64) monitoredRow {
	row := monitoredRow{Scanned: scanned, month: champion.MonthOf(facts.Date), loan: absent, scores: space[:0]}
	row.isLatest = !facts.Repeat && m.report.Stability.holds(facts.Date)
	row.isLaunch = !facts.Repeat && m.isAtLaunch(row.month, facts.Date)
	if !scanned.Enriched {
		row.scores = attributes.AppendNumbers(row.scores, string(scanned.Scores))
	}
	return row
}

// isAtLaunch reports whether a date is in the rollout's first months, and before those that stability covers.
func (m *monitoring) isAtLaunch(month champion.Month, date time.Time) bool {
	months := m.evidence.Months
	return len(months) > 0 && month < months[0].Month+stabilityMonths && date.Before(m.report.Stability.From)
}

// isCheckedLoan leaves out a loan that only an override made: it was chosen on more than any card knew.
func (m *monitoring) isCheckedLoan(f *champion.Facts) bool {
	financed := f.Loan == champion.Open || f.Loan == champion.InDoubt || f.Loan == champion.Good || f.Loan == champion.Bad
	return financed && f.Decision.Approve && m.options.Period.holds(f.Date)
}

// stability returns the counts that an application joins, or nil.
func (p *armPart) stability(row *monitoredRow) *monitor.Applications {
	switch {
	case row.isLatest && row.month > p.firstMonth:
		return p.latest
	case row.isLaunch && p.watch.NeedsLaunch():
		return p.launch
	}
	return nil
}

// hasScored reports whether the score on record is the one that the card would give now, which spares most of the work.
func (p *armPart) hasScored(row *monitoredRow) bool {
	return !p.external && row.ScoredBy.Has(p.position) && p.position < len(row.scores)
}

func (p *armPart) needsValues(row *monitoredRow) bool {
	return p.stability(row) != nil || row.loan != absent && !p.hasScored(row)
}

func (p *armPart) add(row *monitoredRow) {
	counts := p.stability(row)
	if counts == nil && row.loan == absent {
		return
	}
	var values []scorecard.Value
	if p.needsValues(row) {
		values = p.card.pick(row.values)
	}
	var points float64
	if p.hasScored(row) {
		points = row.scores[p.position]
	} else {
		points = p.card.Score(values)
	}
	if counts != nil {
		counts.Add(values, points)
	}
	if row.loan != absent && (p.hasScored(row) || p.card.CanScore(values)) {
		p.loans = append(p.loans, scoredLoan{row.loan, champion.Score{Points: points, PBad: p.card.PBad(points)}})
	}
}

func (p *armPart) merge(loans []monitor.Loan) {
	p.watch.AddLatest(p.latest)
	p.watch.AddLaunch(p.launch)
	for _, scored := range p.loans {
		p.watch.AddLoan(scored.score, loans[scored.loan])
	}
}

func (m *monitoring) loanOf(f *champion.Facts) monitor.Loan {
	loan := monitor.LoanOf(f)
	loan.Matured = m.matured[loan.Month]
	if loan.Matured && m.state.Policy.AtMaturity(f.Loan) == champion.Good {
		loan.Label = fitting.Good
	}
	return loan
}
