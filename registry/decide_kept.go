package registry

import (
	"fmt"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// keptRouters holds the routers of earlier commits, so that the next need not load them
// again. They are up to date as long as nobody else has added to the chain.
type keptRouters struct {
	head      string
	byRollout map[string]*router
	// amounts holds a watch for each rollout, by its seq, since the time given.
	amounts      map[int64]*amountWatch
	amountsSince time.Time
}

// routerFor returns the router of the calls' rollout, after any review that is due.
func (w writeTx) routerFor(calls []*decideCall, kept *keptRouters) (rt *router, err error) {
	name := calls[0].rollout
	if kept.head != w.tx.Head() {
		kept.head = w.tx.Head()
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
		if err == nil && s != rt.state {
			clear(kept.byRollout) // a successor is kept under its predecessor's name too
			rt, err = w.router(s, rt.features)
		}
		if err != nil {
			return nil, failCommit("reviewing rollout "+name, err)
		}
	}
	kept.byRollout[name] = rt
	return rt, nil
}

// failCommit returns an error that ends the whole commit. A fault of the request would
// fail only its own calls, and the work that is half written would be committed.
func failCommit(doing string, err error) error {
	if fault.OfRequest(err) {
		return fmt.Errorf("%s: %s", doing, err.Error())
	}
	return fmt.Errorf("%s: %w", doing, err)
}

// amountsOf returns the watch on a rollout's amounts, which it renews every hour.
func (kept *keptRouters) amountsOf(r readTx, rt *router) (*amountWatch, error) {
	if time.Since(kept.amountsSince) > time.Hour {
		kept.amounts = map[int64]*amountWatch{}
		kept.amountsSince = time.Now()
	}
	if kept.amounts[rt.state.rollout] == nil {
		watch, err := r.watchAmounts(rt)
		if err != nil {
			return nil, err
		}
		kept.amounts[rt.state.rollout] = watch
	}
	return kept.amounts[rt.state.rollout], nil
}
