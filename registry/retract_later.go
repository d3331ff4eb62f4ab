package registry

import (
	"maps"
	"slices"

	"github.com/scorebook/scorebook/internal/record"
)

// warnOfLaterFiles names the later files that may lose something along with the retracted one.
func (plan *retractionPlan) warnOfLaterFiles(r readTx) error {
	switch {
	case plan.target.Kind == record.KindOutcomes:
		return plan.warnOfFormat1Outcomes(r)
	case plan.result.Applications == 0:
		return plan.warnOfLaterAdditions(r)
	default:
		return plan.warnOfLaterHistory(r)
	}
}

// warnOfLaterAdditions names the later imports of added columns or of a bureau's outcomes.
// They stored nothing where they repeated the retracted one.
func (plan *retractionPlan) warnOfLaterAdditions(r readTx) error {
	imports, err := r.Imports()
	if err != nil {
		return err
	}
	var target record.ImportOptions
	var later []int64
	for _, row := range imports {
		options, err := row.Options.Decode("import")
		switch {
		case err != nil:
			return err
		case row.Event == plan.target.Seq:
			target = options
		case target.AddColumns && options.AddColumns, target.Bureau != "" && options.Bureau != "":
			later = append(later, record.Number(row.Event))
		}
	}
	if len(later) > 0 {
		plan.warn("if a later import (events %v) repeated any of this file's values, import that file again to keep them", later)
	}
	return nil
}

// warnOfLaterHistory names the writes that depend on a retracted import's applications.
func (plan *retractionPlan) warnOfLaterHistory(r readTx) error {
	about := map[int64]bool{}
	for _, span := range plan.written.Applicants {
		events, err := r.EventsAbout(span)
		if err != nil {
			return err
		}
		for _, event := range events {
			closing, err := r.ClosingEvent(event)
			if err != nil {
				return err
			}
			about[record.Number(closing)] = true
		}
	}
	delete(about, plan.result.Retracted.Number)
	if len(about) > 0 {
		plan.warn("what events %v added to these applications goes with them; send it again once they are imported anew", slices.Sorted(maps.Keys(about)))
	}
	imports, err := r.Imports()
	var later []int64
	for _, row := range imports {
		if number := record.Number(row.Event); row.Event > plan.target.Seq && !about[number] {
			later = append(later, number)
		}
	}
	if len(later) > 0 {
		plan.warn("if a later import (events %v) repeated any of these applications, import that file again to keep them", later)
	}
	return err
}
