package registry

import (
	"cmp"
	"context"
	"strings"
)

// fileAttempt is what one attempt to write a file has done so far.
type fileAttempt struct {
	writer  *decisionWriter
	remarks remarks
	states  stateCache
	// givenTwice keeps the answers to the ids that come again later in the file.
	givenTwice    map[string]Decision
	withoutPerson int
	reviewed      bool
}

// write decides and stores a file that has been checked.
func (f *fileDecider) write(ctx context.Context) error {
	f.fileAttempt = fileAttempt{writer: newDecisionWriter(true), states: stateCache{}, givenTwice: map[string]Decision{}}
	f.answers.Reset()
	for id := range f.amended {
		f.amended[id] = nil // the check's stand-ins give way to the rows as they are stored
	}
	b := batch[fileApplication]{portfolio: f.portfolio, by: f.by, subject: f.rollout, checked: f.checked, ids: f.ids,
		add: f.addPart, finish: f.finish}
	b.read = func(emit func(fileApplication, int) error) error { return f.readRows(ctx, emit) }
	return b.write(ctx)
}

// readRows gives emit each row, with the stored answer where it repeats an application on record.
// It decides the others, since that can go on while the writer waits for the disk.
func (f *fileDecider) readRows(ctx context.Context, emit func(fileApplication, int) error) error {
	done, states := 0, stateCache{}
	return eachChunk(f.inputFile, f.parseWithValues, func(rows []fileApplication) error {
		var repeats []*fileApplication
		for i := range rows {
			if f.repeats.repeats(done + i) {
				repeats = append(repeats, &rows[i])
			}
		}
		done += len(rows)
		if len(repeats) > 0 {
			if err := f.portfolio.read(ctx, func(r readTx) error { return r.addStoredAnswers(repeats, states) }); err != nil {
				return err
			}
		}
		for i := range rows {
			a := &rows[i]
			if a.stored == nil && a.supersedes == "" {
				decided, err := f.ahead.Load().decide(&a.incomingApplication)
				if err == nil { // otherwise the writer tries, and reports the error
					a.decided = decided
				}
			}
			// A value takes about 16 bytes as stored text.
			if err := emit(*a, 16*len(a.values)); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r readTx) addStoredAnswers(rows []*fileApplication, states stateCache) error {
	found, err := r.applicationsByID(mapSlice(rows, func(a *fileApplication) string { return a.id }))
	if err != nil {
		return err
	}
	for _, a := range rows {
		if stored := found.get(a.id); stored != nil && stored.first().Routed() {
			answer, err := r.storedAnswer(stored, states)
			if err != nil {
				return err
			}
			a.stored = &answer
		}
	}
	return nil
}

func (f *fileDecider) addPart(w writeTx, rows []fileApplication) error {
	if err := f.followRollout(w); err != nil {
		return err
	}
	if err := f.lookUpPersons(w, rows); err != nil {
		return err
	}
	toAmend, err := w.applicationsByID(supersededIDs(rows))
	if err != nil {
		return err
	}
	for i := range rows {
		answer, err := f.answer(w, &rows[i], toAmend)
		if err != nil {
			return f.atLine(rows[i].line, err)
		}
		if err := f.answers.Add(f.request.asItStands(answer)); err != nil {
			return err
		}
	}
	return w.tx.Err()
}

// followRollout takes up the state in force, so that a pause, new weights or a successor apply from
// the next part on. Before the first part it reviews the rollout, on the date of the file's first row.
func (f *fileDecider) followRollout(w writeTx) error {
	s, err := w.rolloutAnswering(f.rollout)
	if err != nil {
		return err
	}
	if !f.reviewed {
		f.reviewed = true
		if s, err = w.reviewUnprompted(s, f.firstDate); err != nil {
			return err
		}
	}
	if s.seq == f.router.state.seq {
		return nil
	}
	rt, err := w.router(s, f.router.features)
	if err != nil {
		return err
	}
	f.routeBy(rt)
	return nil
}

// lookUpPersons looks up the people of a part of a file.
func (f *fileDecider) lookUpPersons(w writeTx, rows []fileApplication) error {
	if f.router.person == absent {
		return nil
	}
	keys := make([]string, len(rows))
	for i := range rows {
		a := &rows[i]
		keys[i] = a.decided.personKey
		if a.decided.row.State != f.router.state.seq {
			keys[i] = f.router.personKey(&a.incomingApplication)
		}
		if keys[i] == "" && a.policyDecline == "" && a.supersedes == "" {
			f.withoutPerson++
		}
	}
	return f.writer.lookUpPersons(w, keys)
}

// answer decides and stores a row, unless it is a repeat.
func (f *fileDecider) answer(w writeTx, a *fileApplication, toAmend foundApplications) (Decision, error) {
	if a.stored != nil {
		return *a.stored, nil
	}
	if answer, given := f.givenTwice[a.id]; given {
		return answer, nil
	}
	p := &a.decided
	if p.row.State != f.router.state.seq {
		if err := f.decideNow(w, a, toAmend); err != nil {
			return Decision{}, err
		}
	}
	p.applicant.Generation = f.repeats.generation
	f.writer.add(w, f.router.state, p)
	f.keepIfAmended(p)
	f.remarks.add(f.router, &a.incomingApplication, &p.answer)
	if a.policyDecline == "" {
		f.remarks.columns.add(f.router.features, f.router.arms, a.values)
	}
	if f.repeats.earlier[a.id] != nil {
		f.givenTwice[strings.Clone(a.id)] = p.answer
	}
	return p.answer, nil
}

// decideNow decides a row that the reader could not: an amendment, or one whose state is no longer in force.
func (f *fileDecider) decideNow(w writeTx, a *fileApplication, toAmend foundApplications) (err error) {
	if err := f.admit(&a.incomingApplication); err != nil {
		return err
	}
	if a.supersedes != "" {
		earlier := cmp.Or(f.amended[a.supersedes], toAmend.get(a.supersedes))
		if earlier == nil || earlier.verdict() == Superseded {
			return errChanged
		}
		if a.amends, err = w.amendmentOf(earlier, f.router.state, f.states); err != nil {
			return err
		}
	}
	a.decided, err = f.router.decide(&a.incomingApplication)
	return err
}

// finish records the file's event, and applies the guardrails on approval rates at once.
func (f *fileDecider) finish(w writeTx) error {
	if f.writer.amendments > 0 {
		twice, err := w.AmendedTwiceSince(f.checked)
		if err != nil {
			return err
		}
		if twice {
			return errChanged
		}
	}
	s := f.router.state
	if err := w.saveSchema(f.router.features); err != nil {
		return err
	}
	if err := f.writer.close(w, s); err != nil {
		return err
	}
	if f.writer.added == 0 || !guardsApprovals(s.Policy) {
		return nil
	}
	_, err := w.reviewUnprompted(s, f.latestDate)
	return err
}
