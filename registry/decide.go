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
)

const (
	// maxGroup is about the most applications that share one commit.
	maxGroup = 4096
	// maxGroupTime is how long a commit, with its wait for the lock, may take.
	maxGroupTime = 10 * time.Minute
	// reviewEvery is how many decisions a process makes between unprompted reviews.
	reviewEvery = 1000
)

// Decide routes applications, all or none, and returns their decisions, in order,
// once they are durable. Concurrent calls share commits.
//
// An application sent again gets the stored decision, even after the weights have
// moved; with other attributes it is an [ErrConflict]. So after an error that is
// none of the three kinds, or a cancellation, it is always safe to try again.
func (ro *Rollout) Decide(ctx context.Context, by By, applications ...Application) ([]Decision, error) {
	if _, err := by.settled(); err != nil {
		return nil, err
	}
	call := &decideCall{ctx: ctx, rollout: ro.name, by: by, applications: slices.Clone(applications), done: make(chan struct{})}
	for i := range applications {
		// The commit may outlive this call, and the caller may then reuse its maps.
		call.applications[i].Attributes = maps.Clone(applications[i].Attributes)
	}
	ro.portfolio.enqueue(call)
	select {
	case <-call.done:
		return call.answers, call.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// decideCall is one call of Decide, waiting for a commit.
type decideCall struct {
	ctx          context.Context
	rollout      string
	by           By
	applications []Application

	rulings []ruling
	answers []Decision
	err     error
	done    chan struct{}
}

// decisionQueue holds the calls that arrive while a portfolio's commit is under way.
type decisionQueue struct{ waiting []*decideCall }

func (p *Portfolio) enqueue(call *decideCall) {
	r := p.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.queues[p.name] == nil {
		r.queues[p.name] = new(decisionQueue)
		r.draining.Go(p.drain)
	}
	r.queues[p.name].waiting = append(r.queues[p.name].waiting, call)
}

// nextGroup takes the calls for one commit, or ends the queue if there are none.
func (p *Portfolio) nextGroup() []*decideCall {
	r := p.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	queue, calls, applications := r.queues[p.name], 0, 0
	for ; calls < len(queue.waiting) && applications < maxGroup; calls++ {
		applications += len(queue.waiting[calls].applications)
	}
	if calls == 0 {
		delete(r.queues, p.name)
	}
	group := queue.waiting[:calls:calls]
	queue.waiting = queue.waiting[calls:]
	return group
}

func (p *Portfolio) drain() {
	var kept keptRouters
	for group := p.nextGroup(); len(group) > 0; group = p.nextGroup() {
		err := p.commitGroup(group, &kept)
		if err != nil {
			kept = keptRouters{} // it may hold a state that was rolled back
		}
		for _, call := range group {
			if call.err = cmp.Or(err, call.err); call.err != nil {
				call.answers = nil
			}
			close(call.done)
		}
	}
}

// commitGroup decides calls in one transaction, with an event for each rollout and
// actor among them. A call that is refused leaves the others untouched.
func (p *Portfolio) commitGroup(group []*decideCall, kept *keptRouters) (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), maxGroupTime)
	defer cancel()
	defer func() {
		// No caller's stack is here to catch a panic, which would end the program.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error while deciding: %v", cause)
		}
	}()
	return p.write(ctx, group[0].by, func(w writing) error {
		for rest := slices.Clone(group); len(rest) > 0; {
			first, alike := rest[0], []*decideCall{}
			rest = slices.DeleteFunc(rest, func(call *decideCall) bool {
				if call.rollout != first.rollout || call.by != first.by {
					return false
				}
				alike = append(alike, call)
				return true
			})
			if err := w.decideAlike(alike, kept); err != nil {
				return err
			}
		}
		return nil
	})
}

func (w writing) decideAlike(calls []*decideCall, kept *keptRouters) (err error) {
	if w.by, err = calls[0].by.settled(); err != nil {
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
	d := w.docket(rt)
	var ids []string
	for _, call := range calls {
		call.rulings, call.err = d.ruleAll(call)
		ids = append(ids, idsOf(call.rulings)...)
	}
	cases, err := w.casesByID(ids)
	if err != nil {
		return err
	}
	for _, call := range calls {
		if err := d.answerCall(call, cases); err != nil {
			return err
		}
	}
	err = d.close()
	kept.head = w.tx.Head()
	return err
}

// keptRouters spares each commit the loading of its rollouts. They stay right for as
// long as the chain's head is the one that these commits left.
type keptRouters struct {
	head      string
	byRollout map[string]*router
}

// routerFor returns the router of the calls' rollout, after any review that is due.
func (w writing) routerFor(calls []*decideCall, kept *keptRouters) (rt *router, err error) {
	name := calls[0].rollout
	if kept.head != w.tx.Head() {
		kept.byRollout = map[string]*router{}
	}
	if rt = kept.byRollout[name]; rt == nil {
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
			// Without its kind, since half a review must never be committed.
			return nil, fmt.Errorf("reviewing rollout %s: %s", name, err.Error())
		}
	}
	kept.byRollout[name] = rt
	return rt, nil
}

func (d *docket) ruleAll(call *decideCall) ([]ruling, error) {
	if err := call.ctx.Err(); err != nil {
		return nil, err
	}
	rulings := make([]ruling, len(call.applications))
	for i, a := range call.applications {
		a.ID, a.Date = strings.TrimSpace(a.ID), cmp.Or(a.Date, d.by.At)
		if err := cmp.Or(checkID(a.ID), checkNotFarAhead("the date", a.Date, d.by.At)); err != nil {
			return nil, fmt.Errorf("application %d: %w", i+1, err)
		}
		values, err := d.features.valuesOf(a, d.required, true)
		if err != nil {
			return nil, err
		}
		if rulings[i], err = d.rule(a.ID, a.Date, values); err != nil {
			return nil, fmt.Errorf("application %q: %w", a.ID, err)
		}
	}
	return rulings, nil
}

// answerCall stores a call's new decisions and adds them to cases, or refuses it.
// It returns an error only for a failure that must end the whole commit.
func (d *docket) answerCall(call *decideCall, cases map[string]*caseFile) error {
	if call.err != nil {
		return nil //nolint:nilerr // the refusal is the call's own, and reaches its caller
	}
	fresh, _, err := d.resolve(call.rulings, cases)
	if fault.OfRequest(err) {
		call.err = err
		return nil
	}
	if err != nil {
		return err
	}
	maps.Copy(cases, fresh)
	call.answers = mapSlice(call.rulings, func(r ruling) Decision { return r.answer })
	return d.add(call.rulings)
}

// reviewMark is when this process last reviewed a rollout unprompted.
type reviewMark struct {
	day       time.Time
	decisions int // since then
}

// reviewDue calls for a review on each new business day, as months mature by the
// day, and for the guardrails on approvals after every reviewEvery decisions.
func (w writing) reviewDue(s *rolloutState, calls []*decideCall) (date time.Time, due bool) {
	w.registry.mu.Lock()
	defer w.registry.mu.Unlock()
	mark := w.registry.reviewed[s.rollout]
	date = w.by.At
	if first := calls[0].applications; len(first) > 0 && checkDate("", first[0].Date) == nil && first[0].Date.Before(date) {
		date = first[0].Date
	}
	if due = day(date).After(mark.day) || guardsApprovals(s.Policy) && mark.decisions >= reviewEvery; due {
		mark = reviewMark{day: later(mark.day, day(date))}
	}
	for _, call := range calls {
		mark.decisions += len(call.applications)
	}
	w.registry.reviewed[s.rollout] = mark
	return date, due
}
