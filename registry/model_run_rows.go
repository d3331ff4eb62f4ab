package registry

import (
	"context"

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
	// PartLater is the applicants who meet the card's condition and whom its fit did not read: those after its dates, or not yet matured then.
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
}

// rowsOfRun loads what a fit or a recalibration learnt from.
func (p *Portfolio) rowsOfRun(ctx context.Context, origin Run) (*runRows, error) {
	sample := origin.Sample
	data, places, err := p.datasetWithPlaces(ctx, &sample)
	if err != nil {
		return nil, err
	}
	run := &runRows{data: data, places: places, parts: make([]Part, len(places)), erased: origin.Sample.Rows - sample.Rows}
	if origin.Kind == runRecalibration {
		options, err := record.JSON[record.RecalibrationOptions](origin.Parameters).Decode("run")
		if err != nil {
			return nil, err
		}
		return run, run.mark(options.Where, PartTraining)
	}
	stored, err := record.JSON[record.FitOptions](origin.Parameters).Decode("run")
	if err != nil {
		return nil, err
	}
	options := stored.Live()
	if run.erased > 0 {
		return run, run.markWithoutDraw(options)
	}
	heldOut, err := fitting.HeldOut(data, options)
	if err != nil {
		return nil, err
	}
	if err := run.mark(options.Where, PartTraining); err != nil {
		return nil, err
	}
	for row, part := range run.parts {
		if part != "" && heldOut[row] {
			run.parts[row] = PartHoldout
		}
	}
	return run, nil
}

// markWithoutDraw is for rows from which some are gone. A random hold-out would now fall on others.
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
