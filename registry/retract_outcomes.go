package registry

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/internal/record"
)

// restoreOutcomes works out what stands for each loan that the retraction touches, and how
// the rollouts' sums change.
//
// Making the file's rows void is not enough. A later file that reported the same outcome added
// no row, and only noted the repeat. So each loan's remaining reports are gone through again,
// and where they leave another outcome than its remaining rows show, that one is restored.
func (plan *retractionPlan) restoreOutcomes(r readTx) error {
	plan.changes = tallies{}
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
	return nil
}

func (plan *retractionPlan) voids(event int64) bool {
	_, found := slices.BinarySearch(plan.void, event)
	return found
}

func (plan *retractionPlan) restoreLoan(r readTx, states stateCache, a *applicationRecord, repeats []record.Repeat) error {
	before, stood := a.facts(), a.standingReport()
	a.Outcomes = slices.DeleteFunc(a.Outcomes, func(o record.Outcome) bool { return plan.voids(o.Event) })
	due, left := standingAfter(a.Outcomes, repeats), a.standingReport()
	if due.Outcome != left.Outcome || due.At != left.At {
		plan.restored, a.Outcomes = append(plan.restored, due), append(a.Outcomes, due)
		plan.result.Restored += int(bit(!slices.Contains(plan.redone, stood.Event)))
	}
	return plan.changes.move(r, states, before, a)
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
		wasRecorded := report.Seq != 0
		var replaces bool
		switch outcome := report.Outcome.Outcome; {
		case outcome == standing.Outcome:
			replaces = Outcome(outcome) == Bad && report.At < standing.At // a bad loan keeps its earliest date
		case wasRecorded:
			replaces = true
		case report.Overruled:
			replaces = !isFinal(Outcome(standing.Outcome))
		default:
			replaces = !hasStood[outcome] // an old file does not undo a correction
		}
		if replaces {
			standing, hasStood[report.Outcome.Outcome] = report.Outcome, true
		}
	}
	return standing
}

func isFinal(o Outcome) bool { return o == Good || o == Bad || o == NotTakenUp }
