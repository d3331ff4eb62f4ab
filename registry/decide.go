package registry

import (
	"context"
	"maps"
	"slices"
)

// DecisionBatch is the answer to several applications.
type DecisionBatch struct {
	Decisions []Decision
	// Warnings say what deserves a look in the new applications: a feature that is missing or unseen in all of them,
	// an attribute that was ignored or could not be read, an unusual amount or date, or a decline that an amendment undid.
	Warnings []string
}

// Decide routes applications, all or none, and returns their decisions, in order,
// once they are durable. Concurrent calls share commits. One call is one transaction,
// for which other decisions wait, so send more than a few thousand with [Rollout.DecideFile].
//
// An application sent again gets the stored decision, whatever has become of the
// rollout since; with other attributes it is an [ErrConflict]. So after an error that is
// none of the three kinds, or a cancellation, it is always safe to try again.
func (ro *Rollout) Decide(ctx context.Context, by By, applications ...Application) ([]Decision, error) {
	batch, err := ro.DecideBatch(ctx, by, applications...)
	return batch.Decisions, err
}

// DecideBatch is [Rollout.Decide] with warnings.
func (ro *Rollout) DecideBatch(ctx context.Context, by By, applications ...Application) (DecisionBatch, error) {
	if _, err := by.normalize(); err != nil {
		return DecisionBatch{}, err
	}
	call := &decideCall{ctx: ctx, rollout: ro.name, by: by, applications: slices.Clone(applications), done: make(chan struct{})}
	for i := range applications {
		// The commit may outlive this call, and the caller may then reuse its maps.
		call.applications[i].Attributes = maps.Clone(applications[i].Attributes)
		call.applications[i].Keep = slices.Clone(applications[i].Keep)
	}
	ro.portfolio.enqueue(call)
	select {
	case <-call.done:
		if call.err != nil {
			return DecisionBatch{}, call.err
		}
		return DecisionBatch{call.answers, call.warnings}, nil
	case <-ctx.Done():
		return DecisionBatch{}, ctx.Err()
	}
}
