package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"
)

const (
	// maxGroup is about the most applications that share one commit.
	maxGroup = 4096
	// maxGroupTime is how long a commit, with its wait for the lock, may take.
	maxGroupTime = 10 * time.Minute
	// maxGather is the longest that a commit waits for more calls.
	maxGather = 2 * time.Millisecond
)

// decideCall is one call of Decide, waiting for a commit.
type decideCall struct {
	ctx          context.Context
	rollout      string
	by           By
	applications []Application

	// These are the commit's working space.
	read    []calledApplication
	check   requestCheck
	remarks remarks

	warnings []string
	answers  []Decision
	err      error
	done     chan struct{}
}

// decisionQueue holds the calls that arrive while a portfolio's commit is under way.
type decisionQueue struct {
	waiting []*decideCall
	// draining is set while a goroutine takes the calls. Only that goroutine uses kept.
	draining bool
	kept     keptRouters
	// gathered is closed, unless it is nil, once the number of calls that wait has reached expected.
	gathered chan struct{}
	expected int
}

func (p *Portfolio) enqueue(call *decideCall) {
	r := p.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.queues[p.name] == nil {
		r.queues[p.name] = new(decisionQueue)
	}
	queue := r.queues[p.name]
	queue.waiting = append(queue.waiting, call)
	if queue.gathered != nil && len(queue.waiting) >= queue.expected {
		close(queue.gathered)
		queue.gathered = nil
	}
	if !queue.draining {
		queue.draining = true
		r.draining.Go(func() { p.drain(queue) })
	}
}

// nextGroup takes the calls for one commit. If there are none, it ends the draining.
func (p *Portfolio) nextGroup(queue *decisionQueue) []*decideCall {
	r := p.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(queue.waiting) == 0 {
		queue.draining = false
		queue.waiting = nil
		if len(queue.kept.byRollout) == 0 {
			delete(r.queues, p.name) // the portfolio may not even exist
		}
		return nil
	}
	calls, applications := 0, 0
	for ; calls < len(queue.waiting) && applications < maxGroup; calls++ {
		applications += len(queue.waiting[calls].applications)
	}
	group := queue.waiting[:calls:calls]
	queue.waiting = queue.waiting[calls:]
	return group
}

func (p *Portfolio) drain(queue *decisionQueue) {
	for group := p.nextGroup(queue); len(group) > 0; group = p.nextGroup(queue) {
		err := p.commitGroup(group, &queue.kept)
		if err != nil {
			queue.kept = keptRouters{} // it may hold a state that was rolled back
		}
		for _, call := range group {
			call.err = cmp.Or(err, call.err)
			if call.err != nil {
				call.answers = nil
			}
		}
		p.answerAndGather(queue, group)
	}
}

// answerAndGather lets a commit's callers go, and gives the next commit a moment to fill up.
//
// A commit costs as much as a dozen decisions. Were the next to start at once, a busy server would spend its
// processors on commits of three or four. So it waits for half as many calls as are now in progress, and the other
// half are read while it commits. Up to three callers never wait, and when the load falls, one commit waits for maxGather.
func (p *Portfolio) answerAndGather(queue *decisionQueue, answered []*decideCall) {
	r := p.registry
	var gathered chan struct{}
	r.mu.Lock()
	queue.expected = (len(answered) + len(queue.waiting)) / 2
	if queue.expected > max(len(queue.waiting), 1) {
		gathered = make(chan struct{})
	}
	queue.gathered = gathered
	r.mu.Unlock()
	for _, call := range answered {
		close(call.done)
	}
	if gathered == nil {
		return
	}
	select {
	case <-gathered:
	case <-time.After(maxGather):
	}
}

// groupContext ends once every caller has left. Otherwise a wait for the lock would
// outlast them, and keep a server from stopping.
func groupContext(group []*decideCall) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithTimeout(context.Background(), maxGroupTime)
	// The callers are watched only after a delay. Nearly every commit ends sooner, and so costs only a timer.
	watch := time.AfterFunc(50*time.Millisecond, func() {
		defer cancel()
		for _, call := range group {
			select {
			case <-call.ctx.Done():
			case <-ctx.Done():
			}
		}
	})
	return ctx, func() {
		watch.Stop()
		cancel()
	}
}

// commitGroup decides calls in one transaction, with an event for each rollout and
// actor among them. A call that is refused leaves the others untouched.
func (p *Portfolio) commitGroup(group []*decideCall, kept *keptRouters) (err error) {
	ctx, cancel := groupContext(group)
	defer cancel()
	defer func() {
		// No caller's stack is here to catch a panic, which would end the program.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error while deciding: %v", cause)
		}
	}()
	return p.write(ctx, group[0].by, func(w writeTx) error {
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
