package registry

import (
	"fmt"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// decisionWriter stores the decisions of one event, or of one batch, and counts them.
type decisionWriter struct {
	// writesFile is set in a batch.
	writesFile bool
	changes    tallies
	// known holds, by key, the people who have been looked up and found.
	known   map[string]acquaintance
	amended amendedLoans

	added                                          int
	approved, referred, policyDeclined, amendments int
}

func newDecisionWriter(writesFile bool) *decisionWriter {
	return &decisionWriter{writesFile: writesFile, changes: tallies{}, known: map[string]acquaintance{}}
}

// add appends a new application with the decision that a state gave it.
func (d *decisionWriter) add(w writeTx, s *rolloutState, p *pendingDecision) {
	p.applicant.Seq = w.tx.AppendApplicant(p.applicant)
	p.row.Applicant = p.applicant.Seq
	d.addPerson(w, p)
	w.tx.AppendDecision(p.row)
	d.changes.of(s.rollout).Add(s.State, factsOf(&record.Routed{Decision: p.row, Standing: p.row.Verdict}))
	if p.amends != nil {
		d.supersede(w, p)
	}
	d.added++
	switch Verdict(p.row.Verdict) {
	case Approve:
		d.approved++
	case Refer:
		d.referred++
	case PolicyDecline:
		d.policyDeclined++
	case Decline, Superseded:
	}
}

// close adds the decisions to the rollouts' sums and records their event, unless nothing was new.
func (d *decisionWriter) close(w writeTx, s *rolloutState) error {
	if !w.tx.Pending() {
		return w.tx.Err()
	}
	if err := w.addTallies(d.changes); err != nil {
		return err
	}
	if err := d.amended.settle(w); err != nil {
		return err
	}
	declined := d.added - d.approved - d.referred
	summary := fmt.Sprintf("decided %s: %d approved, %d declined", plural.Of(d.added, "application"), d.approved, declined)
	if d.policyDeclined > 0 {
		summary += fmt.Sprintf(" (%d by policy)", d.policyDeclined)
	}
	if d.referred > 0 {
		summary += fmt.Sprintf(", %d referred", d.referred)
	}
	if d.amendments > 0 {
		summary += "; " + plural.Of(d.amendments, "amendment")
	}
	return w.record(record.KindDecide, s.name, summary)
}
