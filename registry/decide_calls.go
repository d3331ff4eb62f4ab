package registry

import (
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// decideAlike decides calls that share their rollout and author.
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
	amounts, err := kept.amountsOf(w.readTx, rt)
	if err != nil {
		return err
	}
	var plain, growing []*decideCall
	for _, call := range calls {
		if rt.features.wouldGrow(call.applications) {
			growing = append(growing, call)
		} else {
			plain = append(plain, call)
		}
	}
	if err := w.decideTogether(rt, amounts, plain); err != nil {
		return err
	}
	kept.head = w.tx.Head()
	for _, call := range growing {
		if err := w.decideWithNewFeatures(rt.state, amounts, call); err != nil {
			return err
		}
	}
	return nil
}

// decideWithNewFeatures gives a call a schema and an event of its own, so that it adds no feature if it is refused.
func (w writeTx) decideWithNewFeatures(s *rolloutState, amounts *amountWatch, call *decideCall) error {
	features, err := w.currentSchema()
	if err != nil {
		return err
	}
	if call.err = features.keep(call.applications); call.err != nil {
		return nil //nolint:nilerr // only this call is refused
	}
	rt, err := w.router(s, features)
	if err != nil {
		return err
	}
	return w.decideTogether(rt, amounts, []*decideCall{call})
}

// calledApplication is one application of a call, on its way to an answer.
type calledApplication struct {
	incomingApplication
	// decided holds the answer, and for a new application the rows to store.
	decided pendingDecision
	isNew   bool
	// sameAs is set if it repeats a new application of the same call.
	sameAs *calledApplication
}

// callsDecider decides the calls that share one event.
type callsDecider struct {
	writeTx
	router  *router
	amounts *amountWatch
	states  stateCache
	// onRecord holds what is stored under the ids that the calls name, and gains their new applications.
	onRecord foundApplications
	writer   *decisionWriter
}

// decideTogether decides calls under one event. One that is refused gets its error, and leaves the others untouched.
func (w writeTx) decideTogether(rt *router, amounts *amountWatch, calls []*decideCall) (err error) {
	d := callsDecider{writeTx: w, router: rt, amounts: amounts, states: stateCache{rt.state.seq: rt.state},
		writer: newDecisionWriter(false)}
	for _, call := range calls {
		call.err = d.read(call)
	}
	rt.usualAmounts = amounts.usualUpTo()
	if err := d.lookUp(calls); err != nil {
		return err
	}
	for _, call := range calls {
		if call.err != nil {
			continue
		}
		call.err = d.check(call)
		if fault.OfRequest(call.err) {
			continue
		}
		if call.err != nil {
			return call.err
		}
		if err := d.store(call); err != nil {
			return failCommit("deciding an amendment", err)
		}
	}
	if d.writer.added > 0 {
		if err := w.saveSchema(rt.features); err != nil {
			return err
		}
	}
	return d.writer.close(w, rt.state)
}

func (d *callsDecider) read(call *decideCall) error {
	if err := call.ctx.Err(); err != nil {
		return err
	}
	read := make([]calledApplication, len(call.applications))
	for i := range call.applications {
		a, err := d.router.features.readApplication(&call.applications[i], i+1, d.by.At, call.remarks.ignored.add)
		if err != nil {
			return err
		}
		if d.router.amount != absent {
			d.amounts.add(a.values[d.router.amount])
		}
		read[i].incomingApplication = a
	}
	call.read = read
	return nil
}

func (d *callsDecider) lookUp(calls []*decideCall) (err error) {
	var ids, persons []string
	for _, call := range calls {
		for i := range call.read {
			a := &call.read[i].incomingApplication
			ids = append(ids, a.id)
			if a.supersedes != "" {
				ids = append(ids, a.supersedes)
			}
			if key := d.router.personKey(a); key != "" {
				persons = append(persons, key)
			}
		}
	}
	if d.onRecord, err = d.applicationsByID(ids); err != nil {
		return err
	}
	return d.writer.lookUpPersons(d.writeTx, persons)
}

// check gives each of a call's applications its stored answer, or decides it. It writes nothing.
func (d *callsDecider) check(call *decideCall) error {
	call.check.role = d.by.Role
	var fresh map[string]*calledApplication // the call's new applications so far, if it has several
	if len(call.read) > 1 {
		fresh = make(map[string]*calledApplication, len(call.read))
	}
	find := func(id string) *applicationRecord {
		if earlier := fresh[id]; earlier != nil {
			return earlier.decided.asRecord()
		}
		return d.onRecord.get(id)
	}
	for i := range call.read {
		a := &call.read[i]
		if original := find(a.id); original != nil {
			a.sameAs = fresh[a.id]
			if err := d.checkRepeat(call, a, original); err != nil {
				return err
			}
			continue
		}
		decided, err := d.router.decide(&a.incomingApplication)
		if err != nil {
			return err
		}
		if a.supersedes != "" {
			if err := call.check.addAmendment(d.readTx, &a.incomingApplication, find(a.supersedes)); err != nil {
				return err
			}
		}
		a.decided = decided
		a.isNew = true
		if fresh != nil {
			fresh[a.id] = a
		}
	}
	return nil
}

func (d *callsDecider) checkRepeat(call *decideCall, a *calledApplication, original *applicationRecord) error {
	sent := d.router.describe(&a.incomingApplication)
	differs, err := call.check.compare(d.readTx, d.router.features, &a.incomingApplication, &sent, original)
	if err != nil {
		return err
	}
	if differs != nil {
		return call.check.refusal(a.id, differs)
	}
	if a.sameAs == nil {
		a.decided.answer, err = d.storedAnswer(original, d.states)
	}
	return err
}

// store adds the new applications of a call that has been checked, and sets its answers.
func (d *callsDecider) store(call *decideCall) error {
	generation := d.onRecord.NextGeneration()
	call.answers = make([]Decision, len(call.read))
	for i := range call.read {
		a := &call.read[i]
		if a.sameAs != nil {
			a.decided.answer = a.sameAs.decided.answer
		}
		if a.isNew {
			if err := d.storeNew(a, generation); err != nil {
				return err
			}
			call.remarks.add(d.router, &a.incomingApplication, &a.decided.answer)
		}
		if len(call.read) > 1 && a.policyDecline == "" {
			call.remarks.columns.add(d.router.features, d.router.arms, a.values)
		}
		call.answers[i] = call.check.asItStands(a.decided.answer)
	}
	call.warnings = call.remarks.warnings(d.router, d.by.At)
	return nil
}

func (d *callsDecider) storeNew(a *calledApplication, generation int64) (err error) {
	if a.supersedes != "" {
		// The check decided it as a first application, since the earlier one may not have been stored yet.
		if a.amends, err = d.amendmentOf(d.onRecord.get(a.supersedes), d.router.state, d.states); err != nil {
			return err
		}
		if a.decided, err = d.router.decide(&a.incomingApplication); err != nil {
			return err
		}
	}
	a.decided.applicant.Generation = generation
	d.writer.add(d.writeTx, d.router.state, &a.decided)
	d.onRecord.ByID[a.id] = (*record.Application)(a.decided.asRecord())
	return nil
}
