package registry

import (
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// decisionReplay decides again each application that a rollout decided.
type decisionReplay struct {
	*Replay
	features *schema
	states   stateCache
	// routers holds, by rollout and in order, one for each of its states.
	routers map[int64][]stateRouter
	formats olderFormats
	persons *personsReplayed
	// amendments are put off until after the scan, since each must look up the application that it supersedes.
	amendments []int64
}

// stateRouter is a state's router, or why it has none. That matters only if the state decided anything.
type stateRouter struct {
	event  int64
	router *router
	err    error
}

func (r readTx) newDecisionReplay(result *Replay, ordered []*rolloutState, states stateCache) (d *decisionReplay, err error) {
	d = &decisionReplay{Replay: result, states: states, routers: map[int64][]stateRouter{}}
	if d.features, err = r.currentSchema(); err != nil {
		return nil, err
	}
	if d.formats, err = r.olderFormats(); err != nil {
		return nil, err
	}
	if d.persons, err = r.newPersonsReplayed(); err != nil {
		return nil, err
	}
	for _, s := range ordered {
		rt, err := r.router(s, d.features)
		if err != nil && !fault.OfRequest(err) {
			return nil, err
		}
		d.routers[s.rollout] = append(d.routers[s.rollout], stateRouter{s.event, rt, err})
	}
	return d, nil
}

// replayWorker replays some decisions on one goroutine.
type replayWorker struct {
	*decisionReplay
	// found takes the counts and differences, in place of the shared result.
	found Replay
	// own is a clone of the shared router that was last used.
	own, shared *router
	format1     format1Rules
}

// routerAt returns the router of the state that was in force when a decision was stored.
func (w *replayWorker) routerAt(stored *record.Decision) (*router, error) {
	s, err := w.states.decidedBy(&record.Routed{Decision: *stored})
	if err != nil {
		return nil, err
	}
	routers := w.routers[s.rollout]
	after := sort.Search(len(routers), func(i int) bool { return routers[i].event > stored.Event })
	if after == 0 {
		return nil, record.ErrDamaged
	}
	inForce := routers[after-1]
	if inForce.err != nil {
		return nil, inForce.err
	}
	if inForce.router != w.shared {
		w.shared = inForce.router
		w.own = inForce.router.clone()
	}
	return w.own, nil
}

func (d *decisionReplay) accumulate(b *scanBatch) (func() error, error) {
	w := replayWorker{decisionReplay: d}
	personKeys := make([]string, len(b.rows))
	for i := range b.rows {
		row := &b.rows[i]
		if row.ID == "" {
			w.found.Erased++
			continue
		}
		if row.Enriched {
			row.Attributes = firstObject(row.Attributes)
		}
		rt, err := w.routerAt(&row.Decision)
		if err != nil {
			return nil, err
		}
		a, err := storedApplication(row.ID, b.values(i), &row.Decision)
		if err != nil {
			return nil, err
		}
		personKeys[i] = rt.personKey(&a)
		if row.Supersedes != 0 {
			continue
		}
		if err := w.replay(rt, &a, &row.Decision); err != nil {
			return nil, err
		}
	}
	return func() error {
		d.add(&w.found)
		for i := range b.rows {
			row := &b.rows[i]
			d.persons.check(d.Replay, d.states[row.State], row, personKeys[i])
			if row.Supersedes != 0 && row.ID != "" {
				d.amendments = append(d.amendments, row.Applicant)
			}
		}
		return nil
	}, nil
}

// firstObject returns the attributes that an application came with, without any that were added later.
func firstObject(attributes string) string {
	quoted := false
	for i := 0; i < len(attributes); i++ {
		switch c := attributes[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case c == '}' && !quoted:
			return attributes[:i+1]
		}
	}
	return attributes
}

// storedApplication returns an application as a router took it.
func storedApplication(id string, values []scorecard.Value, stored *record.Decision) (incomingApplication, error) {
	a := incomingApplication{id: id, date: fromMicros(stored.At), values: values}
	if Verdict(stored.Verdict) != PolicyDecline {
		return a, nil
	}
	// The caller's reason is an input, and the decision is the only place that holds it.
	reasons, err := stored.Reasons.Decode("decision")
	if err != nil {
		return a, err
	}
	if len(reasons) != 1 {
		return a, record.ErrDamaged
	}
	a.policyDecline = reasons[0]
	return a, nil
}

// replayAmendments replays the decisions that the scan put off.
func (d *decisionReplay) replayAmendments(r readTx) error {
	w := replayWorker{decisionReplay: d}
	values := make([]scorecard.Value, len(d.features.features))
	for chunk := range slices.Chunk(d.amendments, record.MaxLookup) {
		amendments, err := r.Applications(chunk)
		if err != nil {
			return err
		}
		var seqs []int64
		for _, a := range amendments {
			seqs = append(seqs, a.Decisions[0].Supersedes)
		}
		earlier, err := r.Applications(seqs)
		if err != nil {
			return err
		}
		for _, seq := range chunk {
			a := (*applicationRecord)(amendments[seq])
			if err := w.replayAmendment(r, a, (*applicationRecord)(earlier[a.first().Supersedes]), values); err != nil {
				return err
			}
		}
	}
	d.add(&w.found)
	return nil
}

func (w *replayWorker) replayAmendment(r readTx, amended, earlier *applicationRecord, values []scorecard.Value) error {
	stored := amended.first()
	if earlier == nil || earlier.verdict() != Superseded {
		return record.ErrDamaged
	}
	rt, err := w.routerAt(stored)
	if err != nil {
		return err
	}
	if err := rt.codec.Decode(amended.Attributes, values); err != nil {
		return err
	}
	a, err := storedApplication(amended.ID, values, stored)
	if err != nil {
		return err
	}
	if a.amends, err = r.amendmentOf(earlier, rt.state, w.states); err != nil {
		return err
	}
	if a.amends.course == nil && a.amends.firstID == "" {
		w.found.Erased++ // it was drawn by an id that is gone
		return nil
	}
	return w.replay(rt, &a, stored)
}

// replay decides an application by the rules that made its stored decision, and compares the two.
func (w *replayWorker) replay(rt *router, a *incomingApplication, stored *record.Decision) (err error) {
	again := rt.blankDecision(a)
	switch rules := w.formats.rulesOf(stored); rules {
	case rulesOfFormat1:
		err = w.format1.decide(rt, a, stored, &again)
	case rulesOfFormat2:
		err = decideAsFormat2(rt, a, &again)
	case rulesOfFormat3:
		err = decideAsFormat3(rt, a, stored, &again)
	default:
		err = fault.Conflict("application %q was decided by version %d of the rules, which this build does not know; upgrade Scorebook",
			a.id, rules)
	}
	if err != nil {
		return err
	}
	w.found.Decisions++
	listed := len(w.found.Differences)
	compareDecisions(comparison{replay: &w.found, event: stored.Event}, stored, &again.row)
	for i := listed; i < len(w.found.Differences); i++ {
		w.found.Differences[i].Subject = applicationSubject(a.id) // only now, since nearly none differs
	}
	return nil
}

func applicationSubject(id string) string { return "application " + strconv.Quote(id) }

func decideAsFormat3(rt *router, a *incomingApplication, stored *record.Decision, again *pendingDecision) error {
	// A value that was not sent is stored as a missing one is. So an arm that lacks a
	// value, and may be passed over, is taken to have been if the decision says so.
	var passedOver champion.ArmSet
	isMissing := func(position int) bool { return a.values[position].IsMissing() }
	for i, card := range rt.arms {
		if card != nil && !stored.ScoredBy.Has(i) && rt.mayPassOver(i, a) && slices.ContainsFunc(card.positions, isMissing) {
			passedOver |= 1 << i
		}
	}
	if err := rt.score(a, passedOver); err != nil {
		return err
	}
	advice, err := storedAdvice(stored)
	if err != nil {
		return err
	}
	return rt.route(a, advice, again)
}

func storedAdvice(stored *record.Decision) ([]string, error) {
	holds := func(advice adviceFlag) bool { return strings.Contains(string(stored.Flags), advice.flag) }
	if !slices.ContainsFunc(adviceFlags, holds) {
		return nil, nil
	}
	flags, err := stored.Flags.Decode("decision")
	return slices.DeleteFunc(flags, func(flag string) bool { return !isAdvice(flag) }), err
}

func compareDecisions(c comparison, stored, again *record.Decision) {
	compare(c, "state in force", record.Number(stored.State), record.Number(again.State))
	compare(c, "arm drawn", stored.Arm, again.Arm)
	compare(c, "control", stored.Control, again.Control)
	compare(c, "course", stored.Course, again.Course)
	if stored.Course != "" {
		compare(c, "repeat applicant", stored.RepeatApplicant, again.RepeatApplicant)
	}
	compare(c, "verdict", stored.Verdict, again.Verdict)
	compare(c, "score", stored.Score, again.Score)
	compare(c, "scores", stored.Scores, again.Scores)
	compare(c, "scored_by", stored.ScoredBy, again.ScoredBy)
	compare(c, "approved_by", stored.ApprovedBy, again.ApprovedBy)
	compare(c, "referred_by", stored.ReferredBy, again.ReferredBy)
	compare(c, "reasons", stored.Reasons, again.Reasons)
	compare(c, "flags", stored.Flags, again.Flags)
	compare(c, "amount", orZero(stored.Amount), orZero(again.Amount))
	c.within("p_bad", stored.PBad, again.PBad, replayTolerance)
	c.within("arm_probability", stored.ArmProbability, again.ArmProbability, replayTolerance)
	c.within("approval_probability", stored.ApprovalProbability, again.ApprovalProbability, replayTolerance)
	c.within("referral_probability", stored.ReferralProbability, again.ReferralProbability, replayTolerance)
}
