package registry

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// restoreOutcomes works out what stands for each loan that the retraction touches, and how
// the rollouts' sums change.
//
// Making the file's rows void is not enough. A later file that reported the same outcome added
// no row, and only noted the repeat. So each loan's remaining reports are gone through again,
// and where they leave another outcome than its remaining rows show, that one is restored.
func (plan *retractionPlan) restoreOutcomes(r readTx) error {
	plan.changes, plan.standing = tallies{}, map[int64]record.Outcome{}
	if len(plan.written.Applicants) > 0 {
		return nil // an import's own outcomes go with its applications
	}
	restorations, err := r.Restorations()
	if err != nil {
		return err
	}
	restoredBefore, err := r.WrittenBy(restorations)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(plan.written.Settings, func(name string) bool { return strings.HasPrefix(name, record.BookSetting) }) {
		if plan.erasedSince, err = r.ErasedAfter(plan.target.Seq); err != nil {
			return err
		}
	}
	plan.redone = restorations
	plan.void = slices.Sorted(slices.Values(append(plan.void, restorations...)))
	loans := slices.Compact(slices.Sorted(slices.Values(slices.Concat(plan.written.Outcomes, restoredBefore.Outcomes))))
	repeats := map[int64][]record.Repeat{}
	err = r.EachRepeat(func(repeat record.Repeat) {
		if _, touched := slices.BinarySearch(loans, repeat.Applicant); touched && !plan.voids(repeat.Event) {
			repeats[repeat.Applicant] = append(repeats[repeat.Applicant], repeat)
		}
	})
	if err != nil {
		return err
	}
	states := stateCache{}
	for chunk := range slices.Chunk(loans, chunkRows) {
		onRecord, err := r.Applications(chunk)
		if err != nil {
			return err
		}
		for _, applicant := range chunk {
			if a := (*applicationRecord)(onRecord[applicant]); a != nil {
				if err := plan.restoreLoan(r, states, a, repeats[applicant]); err != nil {
					return err
				}
			}
		}
	}
	if plan.lostForGood > 0 {
		plan.warn("the result of %s goes for good, since no file can name an erased application", plural.Of(plan.lostForGood, "erased loan"))
	}
	if plan.declinedSince > 0 {
		plan.warn("gave no earlier result back to %s that an override has declined since; `registry query overrides` lists the overrides",
			plural.Of(plan.declinedSince, "application"))
	}
	return plan.inferAgain(r, states)
}

// inferAgain reads each rollout's remaining servicer's files afresh, since what their
// absences showed may have rested on the retracted file.
func (plan *retractionPlan) inferAgain(r readTx, states stateCache) error {
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return err
	}
	for _, s := range rollouts {
		listings, err := r.Listings(s.rollout)
		if err != nil {
			return err
		}
		if len(listings) == 0 {
			continue
		}
		listings = slices.DeleteFunc(listings, func(l record.Listing) bool { return plan.voids(l.Event) })
		if err := plan.inferFrom(r, states, s, listings); err != nil {
			return err
		}
	}
	return nil
}

func (plan *retractionPlan) inferFrom(r readTx, states stateCache, s *rolloutState, listings []record.Listing) error {
	counts := record.Setting{Name: record.BookSetting + s.name}
	if len(listings) == 0 {
		plan.books = append(plan.books, counts)
		return nil
	}
	book, err := r.bookOf(s, listings, func(applicant int64) (record.Outcome, bool) {
		report, isChanged := plan.standing[applicant]
		return report, isChanged
	})
	if err != nil {
		return err
	}
	asOf := day(s.notAfterNow(lastDayOf(book.counts.Month)))
	err = r.eachWithLoan(book.inferences(asOf), func(row record.Outcome, loan *applicationRecord) error {
		if report, isChanged := plan.standing[row.Applicant]; isChanged {
			loan = loan.with(report)
		}
		plan.restored = append(plan.restored, row)
		return plan.changes.move(r, states, loan.facts(), loan.with(row))
	})
	if err != nil {
		return err
	}
	text, err := record.Encode(record.Book(book.counts))
	counts.Value = string(text)
	plan.books = append(plan.books, counts)
	return err
}

func (plan *retractionPlan) voids(event int64) bool {
	_, found := slices.BinarySearch(plan.void, event)
	return found
}

func (plan *retractionPlan) restoreLoan(r readTx, states stateCache, a *applicationRecord, repeats []record.Repeat) error {
	before, stood := a.facts(), a.standingReport()
	counting := slices.DeleteFunc(slices.Clone(a.Outcomes), func(o record.Outcome) bool { return plan.voids(o.Event) && !plan.carriesOver(a, o) })
	a.Outcomes = slices.DeleteFunc(a.Outcomes, func(o record.Outcome) bool { return plan.voids(o.Event) })
	due, left := standingAfter(counting, repeats), a.standingReport()
	isNew := !slices.Contains(plan.redone, stood.Event)
	// An override has declined the loan since it was reopened, and only an approval has a result.
	staysOpen := a.verdict() != Approve && isFinal(Outcome(due.Outcome)) && Outcome(stood.Outcome) == OpenLoan
	if staysOpen {
		due = stood
		plan.declinedSince += int(bit(isNew))
	}
	if due.Outcome != left.Outcome || due.At != left.At || due.Inferred() != left.Inferred() {
		plan.restored, a.Outcomes = append(plan.restored, due), append(a.Outcomes, due)
		plan.result.Restored += int(bit(isNew && !staysOpen))
	}
	plan.standing[a.Seq] = a.standingReport()
	plan.lostForGood += int(bit(a.Erased() && isFinal(Outcome(stood.Outcome)) && a.outcome() == ""))
	return plan.changes.move(r, states, before, a)
}

// carriesOver reports whether an outcome that an earlier retraction inferred is taken over as it
// is. Nothing can be inferred afresh of an erased loan, so its inference stays unless it may rest on the file.
func (plan *retractionPlan) carriesOver(a *applicationRecord, o record.Outcome) bool {
	_, mayRestOnFile := slices.BinarySearch(plan.erasedSince, a.Seq)
	return a.Erased() && o.Inferred() && slices.Contains(plan.redone, o.Event) && !mayRestOnFile
}

// standingAfter returns the report that stands once a loan's rows and repeats have come in
// the order of their events. It follows the rules by which reports are taken in.
func standingAfter(rows []record.Outcome, repeats []record.Repeat) (standing record.Outcome) {
	reports := slices.Clone(repeats)
	for _, row := range rows {
		if !row.FromBureau() {
			reports = append(reports, record.Repeat{Outcome: row})
		}
	}
	slices.SortStableFunc(reports, func(a, b record.Repeat) int { return cmp.Compare(a.Event, b.Event) })
	hasStood := map[string]bool{}
	for _, report := range reports {
		wasRecorded, outcome := report.Seq != 0, Outcome(report.Outcome.Outcome)
		hasResult := isFinal(Outcome(standing.Outcome)) && !standing.Inferred()
		var replaces bool
		switch {
		case standing.Inferred():
			replaces = true
		case outcome == Outcome(standing.Outcome):
			replaces = outcome == Bad && report.At < standing.At // a bad loan keeps its earliest date
		case report.Overruled, report.Inferred(), outcome == Good && report.Source != record.SourceReport:
			replaces = !hasResult // as with all that a servicer's file shows, but for bad loans
		case wasRecorded:
			replaces = true
		case outcome == OpenLoan && report.At < standing.At:
		default:
			replaces = !hasStood[string(outcome)] // an old file does not undo a correction
		}
		if replaces {
			standing = report.Outcome
			hasStood[standing.Outcome] = hasStood[standing.Outcome] || !standing.Inferred()
		}
	}
	return standing
}

func isFinal(o Outcome) bool { return o == Good || o == Bad || o == NotTakenUp }
