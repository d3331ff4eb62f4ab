package registry

import (
	"cmp"
	"context"
	"fmt"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// Proposal is a change that waits for a second person under [FourEyesStrict]. A rollout has at
// most one, as do the portfolio's rules: a newer one replaces it.
type Proposal struct {
	// Event is the audit event that proposed it.
	Event int64 `json:"event"`
	// Rollout is empty for a change to the portfolio's rules.
	Rollout string `json:"rollout"`
	// Summary is what the audit log will say once it is approved.
	Summary string `json:"summary"`
	// Effects says in plain sentences what approving it would change.
	Effects []string `json:"effects"`
	// Policy, Arms and Cutoffs are the rollout's as they would be.
	Policy  *champion.Policy `json:"policy,omitempty"`
	Arms    []champion.Arm   `json:"arms,omitempty"`
	Cutoffs []string         `json:"cutoffs,omitempty"`
	// Stale says why it can no longer be approved, if it cannot.
	Stale string `json:"stale,omitempty"`
	Stamp
}

// ownRules stands in a rollout's place for a change to the portfolio's own rules.
const ownRules = ""

// proposal is a stored proposal, decoded.
type proposal struct {
	record.ProposedChange
	rollout string
	event   int64
	stamp   Stamp
}

func decodeProposal(row record.Proposal, event record.Event) (*proposal, error) {
	change, err := row.Change.Decode("waiting change")
	if err != nil {
		return nil, err
	}
	if isRules := row.Rollout == ownRules; isRules && change.Rules == nil || !isRules && (change.Next == nil || change.Next.Live().Validate() != nil) {
		return nil, record.ErrDamaged
	}
	return &proposal{change, row.Rollout, row.Event, stampOf(event)}, nil
}

func (p *proposal) approvedSummary() string {
	return fmt.Sprintf("%s, as %s proposed in event %d", p.Summary, p.stamp.Actor, record.Number(p.event))
}

// Proposals returns the changes that wait for a second person, oldest first. A stale one
// stays listed until it is rejected or replaced.
func (p *Portfolio) Proposals(ctx context.Context) ([]Proposal, error) {
	return view(ctx, p, func(r readTx) ([]Proposal, error) {
		open, err := r.openProposals()
		if err != nil {
			return nil, err
		}
		described := make([]Proposal, len(open))
		for i, waiting := range open {
			if described[i], err = r.describeProposal(waiting); err != nil {
				return nil, err
			}
		}
		return described, nil
	})
}

func (r readTx) openProposals() ([]*proposal, error) {
	rows, err := r.OpenProposals()
	if err != nil {
		return nil, err
	}
	open := make([]*proposal, len(rows))
	for i, row := range rows {
		if open[i], err = decodeProposal(row.Row, row.Event); err != nil {
			return nil, err
		}
	}
	return open, nil
}

// openProposal returns a rollout's, or nil.
func (r readTx) openProposal(rollout string) (*proposal, error) {
	open, err := r.openProposals()
	for _, waiting := range open {
		if waiting.rollout == rollout {
			return waiting, nil
		}
	}
	return nil, err
}

// waitingFor is openProposal for a caller.
func (r readTx) waitingFor(rollout string) (*Proposal, error) {
	waiting, err := r.openProposal(rollout)
	if err != nil || waiting == nil {
		return nil, err
	}
	described, err := r.describeProposal(waiting)
	return &described, err
}

func (r readTx) describeProposal(p *proposal) (Proposal, error) {
	described := Proposal{Event: record.Number(p.event), Rollout: p.rollout, Summary: p.Summary, Stamp: p.stamp}
	if p.rollout == ownRules {
		rules, err := r.rulesAt(record.Present)
		described.Effects = effectsOnRules(rules, *p.Rules)
		return described, err
	}
	inForce, next, stale, err := r.catchUp(p)
	described.Effects = []string{}
	if inForce != nil {
		described.Effects = effectsOnRollout(inForce.State, next)
	}
	described.Policy, described.Arms, described.Stale = &next.Policy, next.Arms, stale
	described.Cutoffs = mapSlice(next.Arms, func(arm champion.Arm) string { return describeCutoff(arm.Cutoff, next.Policy) })
	return described, err
}

// propose records a change that must wait, in place of any that was waiting.
func (w writeTx) propose(rollout string, change record.ProposedChange) error {
	text, err := record.Encode(change)
	if err != nil {
		return err
	}
	summary := "waits for a second person: " + change.Summary
	replaced, err := w.openProposal(rollout)
	if err != nil {
		return err
	}
	if replaced != nil {
		summary += fmt.Sprintf(" (in place of event %d)", record.Number(replaced.event))
	}
	w.tx.AppendProposal(record.Proposal{Rollout: rollout, Change: text})
	if rollout == ownRules {
		return w.record(record.KindSettingsPropose, settingFourEyes, summary)
	}
	return w.record(record.KindPropose, rollout, summary)
}

// requireProposal is openProposal for one that must exist.
func (r readTx) requireProposal(rollout string) (*proposal, error) {
	waiting, err := r.openProposal(rollout)
	switch {
	case err != nil || waiting != nil:
		return waiting, err
	case rollout == ownRules:
		return nil, fault.NotFound("no change to the portfolio's rules is waiting")
	}
	return nil, fault.NotFound("no change to a rollout named %s is waiting; `registry rollout waiting` lists those that are", rollout)
}

// proposalAsRead returns the waiting change. Event, unless it is 0, is that of the proposal that the
// caller has read, and another that has replaced it is refused.
func (r readTx) proposalAsRead(rollout string, event int64) (*proposal, error) {
	waiting, err := r.requireProposal(rollout)
	if err != nil {
		return nil, err
	}
	if number := record.Number(waiting.event); event != 0 && event != number {
		return nil, fault.Conflict("%s is %d, but the change that waits is that of event %d (%s); read it before you answer it",
			fault.Named("event", "the event"), event, number, waiting.Summary)
	}
	return waiting, nil
}

// proposalToApprove returns the waiting change if the write's actor may approve it.
func (w writeTx) proposalToApprove(rollout string, event int64) (*proposal, error) {
	waiting, err := w.proposalAsRead(rollout, event)
	if err != nil {
		return nil, err
	}
	if sameActor(w.by.Actor, waiting.stamp.Actor) {
		return nil, fault.Conflict("%s proposed this change and so cannot approve it; someone else must", waiting.stamp.Actor)
	}
	return waiting, nil
}

// signing returns the transaction as it records an approval: with the proposer's reason, unless the approver gave one.
func (w writeTx) signing(p *proposal) writeTx {
	w.by.Reason = cmp.Or(w.by.Reason, p.stamp.Reason)
	w.proposal = p.event
	return w
}

// RejectProposal ends the wait of a change that the caller has read, without making it.
// If another has replaced it since, nothing is rejected.
func (p *Portfolio) RejectProposal(ctx context.Context, by By, read Proposal) (Proposal, error) {
	return p.reject(ctx, by, read.Rollout, read.Event)
}

func (p *Portfolio) reject(ctx context.Context, by By, rollout string, event int64) (rejected Proposal, err error) {
	err = p.write(ctx, by, func(w writeTx) error {
		waiting, err := w.proposalAsRead(rollout, event)
		if err != nil {
			return err
		}
		if rejected, err = w.describeProposal(waiting); err != nil {
			return err
		}
		w.tx.AppendProposal(record.Proposal{Rollout: rollout})
		w.proposal = waiting.event
		summary := fmt.Sprintf("rejected the change of event %d: %s", rejected.Event, waiting.Summary)
		if rollout == ownRules {
			return w.record(record.KindSettingsReject, settingFourEyes, summary)
		}
		return w.record(record.KindReject, rollout, summary)
	})
	return rejected, err
}
