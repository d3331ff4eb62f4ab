package registry

import "context"

// write decides and stores a file that has been checked.
func (f *fileDecider) write(ctx context.Context) error {
	f.writer, f.columns = decisionWriter{}, columnWatch{}
	f.answers.Reset()
	f.withoutPerson = 0
	reviewed, givenTwice := false, map[string]Decision{}
	b := batch[fileApplication]{portfolio: f.portfolio, by: f.by, subject: f.rollout, checked: f.checked, ids: f.ids, finish: f.finish}
	b.read = func(emit func(fileApplication, int) error) error { return f.readRows(ctx, emit) }
	b.add = func(w writeTx, rows []fileApplication) error {
		if err := f.followRollout(w, !reviewed); err != nil {
			return err
		}
		reviewed = true
		if err := f.lookUpPersons(w, rows); err != nil {
			return err
		}
		for i := range rows {
			answer, err := f.answer(w, &rows[i], givenTwice)
			if err != nil {
				return f.atLine(rows[i].line, err)
			}
			if err := f.answers.Add(answer); err != nil {
				return err
			}
		}
		return w.tx.Err()
	}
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
		for _, a := range rows {
			if a.stored == nil {
				decided, err := f.ahead.Load().decide(&a.incomingApplication)
				if err == nil { // otherwise the writer tries, and reports the error
					a.decided = decided
				}
			}
			// A value takes about 16 bytes as stored text.
			if err := emit(a, 16*len(a.values)); err != nil {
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

// followRollout takes up the rollout's state in force, so that a pause or new weights apply
// from the next part on. It first reviews the rollout, on the date of the file's first row, if asked to.
func (f *fileDecider) followRollout(w writeTx, review bool) error {
	s, err := w.rollout(f.rollout)
	if err != nil {
		return err
	}
	if review {
		if s, err = w.reviewUnprompted(s, f.firstDate); err != nil {
			return err
		}
	}
	if s.seq == f.router.state.seq {
		return nil
	}
	return f.routeBy(w.readTx, s, f.router.features)
}

// answer decides and stores a row, unless it is a repeat. GivenTwice keeps the answers
// to the ids that come again later in the file.
func (f *fileDecider) answer(w writeTx, a *fileApplication, givenTwice map[string]Decision) (Decision, error) {
	if a.stored != nil {
		return *a.stored, nil
	}
	if answer, given := givenTwice[a.id]; given {
		return answer, nil
	}
	if err := f.router.checkOpen(); err != nil {
		return Decision{}, err
	}
	p := &a.decided
	if p.row.State != f.router.state.seq {
		decided, err := f.router.decide(&a.incomingApplication)
		if err != nil {
			return Decision{}, err
		}
		p = &decided
	}
	if !p.policyDeclined() {
		f.columns.add(f.router.features, f.router.arms, a.values)
	}
	p.applicant.Generation = f.repeats.generation
	f.writer.add(w, f.router.state, p)
	if f.repeats.earlier[a.id] != nil {
		givenTwice[a.id] = p.answer
	}
	return p.answer, nil
}

// finish records the file's event, and applies the guardrails on approval rates at once.
func (f *fileDecider) finish(w writeTx) error {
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
	_, err := w.reviewUnprompted(s, f.dates.latest)
	return err
}
