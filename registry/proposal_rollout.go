package registry

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// changeByHand stores a person's change to a rollout, or under the strict four-eyes rule makes it
// wait if it must. From has no arms for a start. It returns the state then in force.
func (w writeTx) changeByHand(from *rolloutState, t transition) (RolloutState, error) {
	level, err := w.fourEyesAt(record.Present)
	if err != nil {
		return RolloutState{}, err
	}
	if level != FourEyesStrict || !needsSecondPerson(t.kind, from.State, t.next) {
		return w.applyByHand(from, t)
	}
	if err := w.checkNewArms(from, t.next); err != nil {
		return RolloutState{}, err
	}
	change := record.ProposedChange{Kind: t.kind, Summary: t.summary + describeAdditions(from, t.next),
		From: from.seq, Next: new(record.StateOf(t.next)), Seed: from.seed}
	change.NeedsEvidence = t.evidence != nil && t.evidence.Arms[t.next.Champion()].Promotable
	if err := w.propose(from.name, change); err != nil {
		return RolloutState{}, err
	}
	unchanged := RolloutState{Name: from.name, Policy: t.next.Policy, Arms: []champion.Arm{}, Cutoffs: []string{}}
	if len(from.Arms) > 0 {
		unchanged = from.public()
	}
	unchanged.Waiting, err = w.waitingFor(from.name)
	return unchanged, err
}

// applyByHand stores a transition. With new arms it says what to expect.
func (w writeTx) applyByHand(from *rolloutState, t transition) (RolloutState, error) {
	if len(from.Arms) == 0 {
		if err := w.beginRollout(from, t.next); err != nil {
			return RolloutState{}, err
		}
	}
	s, err := w.storeState(from, t)
	if err != nil {
		return RolloutState{}, err
	}
	changed := s.public()
	if t.kind != record.KindStart && t.kind != record.KindAdd {
		return changed, nil
	}
	evidence, err := w.evidence(s, w.by.At)
	changed.Outlook = evidence.Outlook
	return changed, err
}

// describeAdditions tells the second person what a summary leaves out: whom the new arms would
// approve and, for a start, the settings.
func describeAdditions(from *rolloutState, next champion.State) string {
	var parts []string
	for i := len(from.Arms); i < len(next.Arms); i++ {
		parts = append(parts, next.Name(i)+" at "+describeCutoff(next.Arms[i].Cutoff, next.Policy))
	}
	if len(from.Arms) == 0 {
		policy := next.Policy
		parts = append(parts, fmt.Sprintf("gain %g, loss %g", policy.Gain, policy.Loss))
		if unusual := describeEdit(champion.DefaultPolicy(policy.Gain, policy.Loss), policy); unusual != "" {
			parts = append(parts, unusual)
		}
	}
	if from.seed != nil {
		parts = append(parts, "a seed that makes the draws foreseeable")
	}
	if parts == nil {
		return ""
	}
	return " (" + strings.Join(parts, ", ") + ")"
}

// Approve makes the change that is waiting, which someone else must have proposed. Event, unless it
// is 0, is that of the [Proposal] that the approver has read: it guards against a replacement.
func (ro *Rollout) Approve(ctx context.Context, by By, event int64) (changed RolloutState, err error) {
	if err := checkName("a rollout", ro.name); err != nil {
		return changed, err
	}
	err = ro.portfolio.write(ctx, by, func(w writeTx) error {
		waiting, err := w.proposalToApprove(ro.name, event)
		if err != nil {
			return err
		}
		from, next, stale, err := w.catchUp(waiting)
		if err != nil {
			return err
		}
		if stale != "" {
			return fault.Conflict("the change of event %d is stale, since %s; propose it again if it is still wanted", record.Number(waiting.event), stale)
		}
		if err := w.checkSettings(from, next.Policy); err != nil {
			return err
		}
		w = w.signing(waiting)
		t := transition{next: next, kind: waiting.EventKind(), summary: waiting.approvedSummary()}
		if w, err = w.changing(from); err != nil {
			return err
		}
		if len(from.Arms) > 0 {
			if t.evidence, err = w.checkPromotionAgain(from, waiting); err != nil {
				return err
			}
		}
		w.tx.AppendProposal(record.Proposal{Rollout: ro.name})
		changed, err = w.applyByHand(from, t)
		return err
	})
	return changed, err
}

// checkPromotionAgain returns today's evidence for a promotion that waited, and nil for any other change.
func (w writeTx) checkPromotionAgain(from *rolloutState, p *proposal) (*champion.Evidence, error) {
	promoted := p.Next.Live().Champion()
	if promoted == from.Champion() {
		return nil, nil
	}
	evidence, err := w.evidence(from, w.statedAt)
	if err != nil {
		return nil, err
	}
	if p.NeedsEvidence && !evidence.Arms[promoted].Promotable {
		return nil, fault.Conflict("the evidence no longer allows the promotion of %s; reject the change, or wait for more outcomes", from.Name(promoted))
	}
	m, err := w.model(from.Arms[promoted].Model)
	if err != nil {
		return nil, err
	}
	return &evidence, w.checkUsable(m, true)
}

// Reject ends the wait of the rollout's change, without making it. Its proposer may do so too.
func (ro *Rollout) Reject(ctx context.Context, by By) (Proposal, error) {
	if err := checkName("a rollout", ro.name); err != nil {
		return Proposal{}, err
	}
	return ro.portfolio.reject(ctx, by, ro.name, 0)
}

// catchUp returns the state in force, and the one that approving a proposal would make of it.
// If anything but the routine movement of weights came between, it says why the proposal is stale.
func (r readTx) catchUp(p *proposal) (inForce *rolloutState, next champion.State, stale string, err error) {
	next = p.Next.Live()
	if p.From == 0 {
		taken, err := r.RolloutNamed(p.rollout)
		if err != nil {
			return nil, next, "", err
		}
		unstarted := &rolloutState{name: p.rollout, seed: p.Seed}
		if taken != nil {
			return unstarted, next, "a rollout of that name has started", nil
		}
		stale, err = r.staleSuccession(next)
		return unstarted, next, stale, err
	}
	from, err := stateCache{}.get(r, p.From)
	if err != nil {
		return nil, next, "", err
	}
	since, err := decodeStates(r.StatesAfter(from.rollout, from.seq))
	if err != nil {
		return nil, next, "", err
	}
	inForce = from
	for _, s := range since {
		if s.review == nil || !onlyWeightsDiffer(from.State, s.State) {
			return nil, next, fmt.Sprintf("event %d changed the rollout (%s)", record.Number(s.event), s.change), nil
		}
		inForce = s
	}
	return inForce, carryOver(from.State, inForce.State, next), "", nil
}

func onlyWeightsDiffer(a, b champion.State) bool {
	return a.Status == b.Status && a.Policy == b.Policy &&
		slices.EqualFunc(a.Arms, b.Arms, func(x, y champion.Arm) bool { return x.Role == y.Role && x.Held == y.Held })
}

// carryOver applies the change from one state to next, to the state that reviews have made since. It
// goes field by field. So a change that left the arms alone keeps the reviews' weights, and any
// other sets the weights that it proposed.
func carryOver(from, inForce, next champion.State) champion.State {
	for field, proposed := range reflect.ValueOf(next).Fields() {
		if !reflect.DeepEqual(proposed.Interface(), reflect.ValueOf(from).FieldByIndex(field.Index).Interface()) {
			reflect.ValueOf(&inForce).Elem().FieldByIndex(field.Index).Set(proposed)
		}
	}
	return inForce
}
