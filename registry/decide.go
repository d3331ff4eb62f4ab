package registry

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// DecisionBatch is the answer to several applications.
type DecisionBatch struct {
	Decisions []Decision
	// Warnings name each feature that is missing or unseen in all of the applications,
	// and any date before the rollout's start or in the future.
	Warnings []string
}

// Decide routes applications, all or none, and returns their decisions, in order,
// once they are durable. Concurrent calls share commits. One call is one transaction,
// for which other decisions wait, so send more than a few thousand with [Rollout.DecideFile].
//
// An application sent again gets the stored decision, even after the weights have
// moved; with other attributes it is an [ErrConflict]. So after an error that is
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

// decideAlike decides calls that share their rollout and author, under one event.
func (w writeTx) decideAlike(calls []*decideCall, kept *keptRouters) (err error) {
	if w.by, err = calls[0].by.normalize(); err != nil {
		return err
	}
	rt, err := w.routerFor(calls, kept)
	if fault.OfRequest(err) {
		for _, call := range calls {
			call.err = err
		}
		return nil
	}
	if err != nil {
		return err
	}
	var ids, persons []string
	for _, call := range calls {
		call.pending, call.err = rt.decideAll(call, w.by.At)
		for i := range call.pending {
			ids = append(ids, call.pending[i].applicant.ID)
			if key := call.pending[i].personKey; key != "" {
				persons = append(persons, key)
			}
		}
	}
	onRecord, err := w.applicationsByID(ids)
	if err != nil {
		return err
	}
	var writer decisionWriter
	if err := writer.lookUpPersons(w.readTx, persons); err != nil {
		return err
	}
	for _, call := range calls {
		if call.err == nil {
			call.err = w.findRepeats(rt, call.pending, onRecord)
			if call.err != nil && !fault.OfRequest(call.err) {
				return call.err // a failure of the database ends the whole commit
			}
		}
		if call.err == nil {
			call.answers = writer.addNew(w, rt.state, call.pending, onRecord)
		}
	}
	err = writer.close(w, rt.state)
	kept.head = w.tx.Head()
	return err
}

// keptRouters holds the routers of earlier commits, so that the next need not load them
// again. They are up to date as long as nobody else has added to the chain.
type keptRouters struct {
	head      string
	byRollout map[string]*router
}

// routerFor returns the router of the calls' rollout, after any review that is due.
func (w writeTx) routerFor(calls []*decideCall, kept *keptRouters) (rt *router, err error) {
	name := calls[0].rollout
	if kept.head != w.tx.Head() {
		kept.byRollout = map[string]*router{}
	}
	rt = kept.byRollout[name]
	if rt == nil {
		if rt, err = w.currentRouter(name); err != nil {
			return nil, err
		}
	}
	if date, due := w.reviewDue(rt.state, calls); due {
		s, err := w.reviewUnprompted(rt.state, date)
		if err == nil {
			rt, err = w.router(s, rt.features)
		}
		if err != nil {
			// Use %s, not %w: a request error would fail only these calls, and the
			// half-written review would commit.
			return nil, fmt.Errorf("reviewing rollout %s: %s", name, err.Error())
		}
	}
	kept.byRollout[name] = rt
	return rt, nil
}

// decideAll decides a call's applications. One without a date takes the write's.
func (rt *router) decideAll(call *decideCall, at time.Time) ([]pendingDecision, error) {
	if err := call.ctx.Err(); err != nil {
		return nil, err
	}
	pending := make([]pendingDecision, len(call.applications))
	var columns columnWatch
	var dates dateRange
	for i, a := range call.applications {
		a.ID, a.Date = strings.TrimSpace(a.ID), cmp.Or(a.Date, at)
		if err := cmp.Or(checkID(a.ID), checkNotFarAhead("the date", a.Date, at)); err != nil {
			return nil, fmt.Errorf("application %d: %w", i+1, err)
		}
		reason, err := policyReason(a.PolicyDecline)
		if err != nil {
			return nil, fmt.Errorf("application %q: %w", a.ID, err)
		}
		incoming, required := incomingApplication{id: a.ID, date: a.Date, policyDecline: reason}, rt.required
		if reason != "" {
			required = nil // a rule may decline before the bureau is asked
		}
		if incoming.values, err = rt.features.valuesOf(a, required, nil); err != nil {
			return nil, err
		}
		if pending[i], err = rt.decide(&incoming); err != nil {
			return nil, fmt.Errorf("application %q: %w", a.ID, err)
		}
		if len(pending) > 1 && reason == "" {
			columns.add(rt.features, rt.arms, incoming.values)
		}
		dates.add(a.Date)
	}
	if len(pending) > 0 {
		call.warnings = append(columns.warnings(), rt.warnOfDates(dates, at)...)
	}
	return pending, nil
}

// findRepeats gives the stored answer to each of a call's applications that is on record,
// or that the call holds twice. It writes nothing, so a refusal leaves no trace.
func (r readTx) findRepeats(rt *router, pending []pendingDecision, onRecord foundApplications) (err error) {
	states, earlier := stateCache{rt.state.seq: rt.state}, map[string]*pendingDecision{}
	for i := range pending {
		p, id := &pending[i], pending[i].applicant.ID
		stored := onRecord.get(id)
		if earlier[id] != nil {
			stored = (*applicationRecord)(earlier[id].asRecord())
		}
		if stored == nil {
			earlier[id], err = p, rt.checkOpen()
		} else {
			p.row = record.Decision{}
			p.answer, err = r.repeatedAnswer(rt.features, p, stored, states)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addNew stores those of a call's decisions that are new, and returns all its answers. It
// adds them to onRecord too, where later calls of the same commit will find them.
func (d *decisionWriter) addNew(w writeTx, s *rolloutState, pending []pendingDecision, onRecord foundApplications) []Decision {
	answers := make([]Decision, len(pending))
	generation := onRecord.NextGeneration()
	for i := range pending {
		p := &pending[i]
		answers[i] = p.answer
		if p.isNew() {
			p.applicant.Generation = generation
			d.add(w, s, p)
			onRecord.ByID[p.applicant.ID] = p.asRecord()
		}
	}
	return answers
}
