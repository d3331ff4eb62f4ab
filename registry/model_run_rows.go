package registry

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// Part names the part that some applicants played in making or testing a card.
type Part string

// The parts.
const (
	PartTraining Part = "training"
	PartHoldout  Part = "holdout"
	// PartDevelopment stands for both of those, where an erasure has made it impossible to repeat the draw between them.
	PartDevelopment Part = "development"
	// PartLater is the applicants who meet the card's condition and whom its fit did not read:
	// those after its dates, or not yet matured then.
	PartLater Part = "later"
	// PartHistory is all the applicants on record, for a card that has no sample.
	PartHistory Part = "history"
)

// runRows is the period's applicants as a fit or a recalibration read them, less any that were erased since.
type runRows struct {
	data   *fitting.Dataset
	places []int32
	// parts is empty for a row that does not meet the run's condition.
	parts  []Part
	erased int
	// redrawn is set where a new fit would hold out other rows, since some are gone.
	redrawn bool
	// labels has what the strategy gave each row, once [Portfolio.addLabels] has found that. The Weight is 0 where it gave none.
	labels []fitting.TrainingRow
}

// rowsOfRun loads what a fit or a recalibration learnt from.
func (p *Portfolio) rowsOfRun(ctx context.Context, origin Run) (*runRows, error) {
	// The erased keep their places until the hold-out is drawn, or it would fall on others.
	sample := origin.Sample
	l := &loader{keepErasedAfter: true}
	data, places, err := p.load(ctx, &sample, l)
	if err != nil {
		return nil, err
	}
	run := &runRows{data: data, places: places, parts: make([]Part, len(places)), erased: len(l.erased)}
	if err := run.markParts(origin); err != nil {
		return nil, err
	}
	kept := slices.DeleteFunc(allRows(data), func(row int) bool {
		_, isErased := slices.BinarySearch(l.erased, int32(row))
		return isErased
	})
	run.data = subset(data, kept)
	run.places = pickRows(places, kept)
	run.parts = pickRows(run.parts, kept)
	return run, nil
}

func (r *runRows) markParts(origin Run) error {
	if origin.Kind == runRecalibration {
		options, err := record.JSON[record.RecalibrationOptions](origin.Parameters).Decode("run")
		if err != nil {
			return err
		}
		return r.mark(options.Where, PartTraining)
	}
	stored, err := record.JSON[record.FitOptions](origin.Parameters).Decode("run")
	if err != nil {
		return err
	}
	options := stored.Live()
	r.redrawn = r.erased > 0 && options.Holdout > 0
	if r.erased > 0 && options.Where != "" {
		return r.markWithoutDraw(options)
	}
	heldOut, err := fitting.HeldOut(r.data, options)
	if err != nil {
		return err
	}
	if err := r.mark(options.Where, PartTraining); err != nil {
		return err
	}
	for row, part := range r.parts {
		if part != "" && heldOut[row] {
			r.parts[row] = PartHoldout
		}
	}
	return nil
}

// markWithoutDraw is for a segment of which some may be erased. Nobody can tell if they met its
// condition, so a random hold-out cannot be drawn again.
func (r *runRows) markWithoutDraw(options fitting.Options) error {
	if options.Holdout > 0 {
		return r.mark(options.Where, PartDevelopment)
	}
	if err := r.mark(options.Where, PartTraining); err != nil {
		return err
	}
	for row, part := range r.parts {
		if part != "" && !options.HoldoutFrom.IsZero() && r.data.Dates[row] >= options.HoldoutFrom.Unix() {
			r.parts[row] = PartHoldout
		}
	}
	return nil
}

// mark gives a part to the rows that meet a condition.
func (r *runRows) mark(where string, part Part) error {
	rows, err := rowsWhere(r.data, where)
	if r.erased > 0 && fault.OfRequest(err) {
		// Too few are left to apply the condition. Taking in all of them errs on the side of calling a loan seen.
		rows, err = allRows(r.data), nil
	}
	for _, row := range rows {
		r.parts[row] = part
	}
	return err
}
