package registry

import (
	"fmt"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// decisionWriter stores the decisions of one event, or of one batch, and counts them.
type decisionWriter struct {
	tally                              champion.Tally
	added                              int
	approved, referred, policyDeclined int
	// known holds the keys of the people found to have applied before.
	known map[string]bool
}

// add appends a new application with the decision that a state gave it.
func (d *decisionWriter) add(w writeTx, s *rolloutState, p *pendingDecision) {
	p.row.Applicant = w.tx.AppendApplicant(p.applicant)
	d.addPerson(w, p)
	w.tx.AppendDecision(p.row)
	d.tally.Add(s.State, factsOf(&record.Routed{Decision: p.row, Standing: p.row.Verdict}))
	d.added++
	d.approved += int(bit(Verdict(p.row.Verdict) == Approve))
	d.referred += int(bit(Verdict(p.row.Verdict) == Refer))
	d.policyDeclined += int(bit(p.policyDeclined()))
}

// close adds the decisions to the rollout's sums and records their event, unless nothing was new.
func (d *decisionWriter) close(w writeTx, s *rolloutState) error {
	if !w.tx.Pending() {
		return w.tx.Err()
	}
	if err := w.tx.AddToTally(s.rollout, &d.tally); err != nil {
		return err
	}
	summary := fmt.Sprintf("decided %s: %d approved, %d declined", plural.Of(d.added, "application"), d.approved, d.added-d.approved-d.referred)
	if d.policyDeclined > 0 {
		summary += fmt.Sprintf(" (%d by policy)", d.policyDeclined)
	}
	if d.referred > 0 {
		summary += fmt.Sprintf(", %d referred", d.referred)
	}
	return w.record(record.KindDecide, s.name, summary)
}
