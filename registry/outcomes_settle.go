package registry

import (
	"maps"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/servicing"
)

// A settlement brings the stored outcomes, tallies and feeds into line with a fold of the loans' facts.
// Every write that changes what those facts add up to makes one.
type settlement struct {
	states stateCache
	fold   record.Fold
	folded *record.Folded
	// checked is the last event that the fold saw, if it is written in a batch.
	checked int64

	outcomes []record.Outcome
	changes  tallies
	// restatements goes by the rollout's name.
	restatements map[string]record.Restatement
}

// settle folds, and tells note of each loan that changes.
func (s *settlement) settle(r readTx, fold record.Fold, note func(*record.Difference)) (err error) {
	if s.states == nil {
		s.states = stateCache{}
	}
	s.fold = fold
	s.changes = tallies{}
	fold.Differs = func(d *record.Difference) error {
		note(d)
		if d.NeedsRow {
			s.outcomes = append(s.outcomes, d.Row)
		}
		a := (*applicationRecord)(d.Application)
		before := a.facts()
		a.Outcomes = append(a.Outcomes, d.Row)
		return s.changes.move(r, s.states, before, a)
	}
	s.folded, err = r.Fold(fold)
	return err
}

// feedEntry returns what the fold says that one write told of a rollout's feed, given the feed before it.
func (s *settlement) feedEntry(rollout *rolloutState, before feed, event int64, recorded time.Time) record.FeedEntry {
	entry := record.FeedEntry{Event: event}
	if counts, wasRead := s.folded.Books[rollout.rollout][event]; wasRead {
		entry.Book = new(record.Book(counts))
	}
	bad := s.folded.BadLoans[rollout.rollout][event]
	if bad == nil {
		return entry
	}
	asOf := day(rollout.notAfter(fromMicros(bad.AsOf), recorded))
	calledComplete := int(lastWholeMonth(before.completeBefore(asOf)))
	entry.Delivery = &servicing.Delivery{Month: int(champion.MonthOf(asOf))}
	for months, loans := range bad.Counts {
		for range loans {
			entry.Delivery.Add(int(months.WentBad), int(months.WindowEnds), calledComplete)
		}
	}
	return entry
}

// restateFeeds works out afresh what each write from the fold's Since on told of each rollout's feed.
func (s *settlement) restateFeeds(r readTx) error {
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return err
	}
	s.restatements = map[string]record.Restatement{}
	for _, rollout := range rollouts {
		if _, err := s.restateFeed(r, rollout); err != nil {
			return err
		}
	}
	return nil
}

// restateFeed adds a rollout's restatement, if it needs one, and returns its feed as that leaves it.
func (s *settlement) restateFeed(r readTx, rollout *rolloutState) (f feed, err error) {
	stored, err := r.feedEntries(rollout, record.Present)
	if err != nil {
		return f, err
	}
	claims, repeats, err := s.claimsSince(r, rollout)
	if err != nil {
		return f, err
	}
	replacesAny := false
	for _, entry := range stored {
		if entry.Event < s.fold.Since {
			f.add(entry, s.folded.Doubts)
		} else {
			replacesAny = true
		}
	}
	events := slices.Concat(slices.Collect(maps.Keys(claims)), slices.Collect(maps.Keys(repeats)),
		slices.Collect(maps.Keys(s.folded.Books[rollout.rollout])), slices.Collect(maps.Keys(s.folded.BadLoans[rollout.rollout])))
	restatement := record.Restatement{Since: s.fold.Since, Entries: []record.FeedEntry{}}
	for _, event := range slices.Compact(slices.Sorted(slices.Values(events))) {
		e, err := r.Event(event)
		if err != nil {
			return f, err
		}
		entry := s.feedEntry(rollout, f, event, fromMicros(e.RecordedAt))
		if day, isRepeat := repeats[event]; isRepeat && !f.hasOwnClaim(day) {
			entry.Complete = day
		}
		if entry != (record.FeedEntry{Event: event}) {
			restatement.Entries = append(restatement.Entries, entry)
		}
		if day, hasOwn := claims[event]; hasOwn {
			entry.Complete = day
		}
		f.add(entry, s.folded.Doubts)
	}
	if replacesAny || len(restatement.Entries) > 0 {
		s.restatements[rollout.name] = restatement
	}
	return f, nil
}

// claimsSince returns, by event, the claims of completeness that remain from the fold's Since on.
// Those that repeated an earlier one are returned apart.
func (s *settlement) claimsSince(r readTx, rollout *rolloutState) (claims, repeats map[int64]time.Time, err error) {
	remaining := func(name string) (map[int64]time.Time, error) {
		entries, err := r.claims(rollout, name, record.Present)
		days := map[int64]time.Time{}
		for _, entry := range entries {
			if entry.Event >= s.fold.Since && !slices.Contains(s.fold.Without, entry.Event) {
				days[entry.Event] = entry.Complete
			}
		}
		return days, err
	}
	if claims, err = remaining(record.CompleteSetting); err != nil {
		return nil, nil, err
	}
	repeats, err = remaining(record.CompleteAgainSetting)
	return claims, repeats, err
}

// settledRow is a row of facts, or else of outcomes.
type settledRow struct {
	facts   *record.LoanFacts
	outcome *record.Outcome
}

// batch returns one that writes some facts and the settlement's outcomes. Its finish must call [settlement.finish].
func (s *settlement) batch(p *Portfolio, by By, subject string, checked int64, facts []record.LoanFacts) *batch[settledRow] {
	s.checked = checked
	b := rowBatch(p, by, subject, checked, nil, func(w *record.Writer, row settledRow) {
		if row.facts != nil {
			w.AppendLoanFacts(*row.facts)
		} else {
			w.AppendOutcome(*row.outcome)
		}
	})
	b.partRows = p.registry.outcomePartRows
	b.read = func(emit func(settledRow, int) error) error {
		for i := range facts {
			if err := emit(settledRow{facts: &facts[i]}, len(facts[i].Facts)); err != nil {
				return err
			}
		}
		for i := range s.outcomes {
			if err := emit(settledRow{outcome: &s.outcomes[i]}, 0); err != nil {
				return err
			}
		}
		return nil
	}
	return b
}

// finish stores all of the settlement but its outcomes.
func (s *settlement) finish(w writeTx) error {
	if err := s.checkNoneAmended(w); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(s.restatements)) {
		if err := w.tx.AppendRestatement(name, s.restatements[name]); err != nil {
			return err
		}
	}
	return w.addTallies(s.changes)
}

// checkNoneAmended fails with errChanged if a loan whose facts change has been amended since the fold,
// since the amendment inherited them as they were.
func (s *settlement) checkNoneAmended(w writeTx) error {
	if s.checked == 0 {
		return nil
	}
	superseded, err := w.SupersededAfter(s.checked)
	for _, applicant := range superseded {
		if _, isFolded := slices.BinarySearch(s.fold.Applicants, applicant); isFolded {
			return errChanged
		}
	}
	return err
}

// settleDecided brings the loans of some applicants into line with the decisions that the write has just added.
// It comes before the write's event. An approval may end a doubt, and that of an amendment inherits what was said of its loan.
func (w writeTx) settleDecided(applicants []int64) error {
	if len(applicants) == 0 {
		return nil
	}
	var s settlement
	fold := record.Fold{Cut: record.Present, Applicants: slices.Sorted(slices.Values(applicants))}
	if err := s.settle(w.readTx, fold, func(*record.Difference) {}); err != nil {
		return err
	}
	return s.store(w)
}

// needsSettling reports whether an override that has just been added to an application may change its loan's stored outcome.
func (a *applicationRecord) needsSettling() bool {
	report := a.standingReport()
	return a.verdict() == Approve && (report.IsInDoubt() || a.first().Supersedes != 0)
}

// store writes all of a small settlement in one transaction.
func (s *settlement) store(w writeTx) error {
	for _, row := range s.outcomes {
		w.tx.AppendOutcome(row)
	}
	return s.finish(w)
}

// settleRedates judges the loans' facts by their corrected dates. It returns the function that stores
// what changes, under the event of the corrections. Its tallies assume that the dates have been recounted.
func (r readTx) settleRedates(rows []record.Redate) (store func(writeTx) error, err error) {
	last, err := r.LastEvent()
	if err != nil {
		return nil, err
	}
	pending := record.Pending{Event: last + 1, Dates: map[int64]int64{}}
	for _, row := range rows {
		pending.Dates[row.Applicant] = row.At
	}
	var s settlement
	fold := record.Fold{Cut: record.Present, Pending: pending, Applicants: slices.Sorted(maps.Keys(pending.Dates))}
	return s.store, s.settle(r, fold, func(*record.Difference) {})
}
