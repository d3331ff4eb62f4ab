package registry

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// learntRows marks the rows of a dataset that one version has learnt from. A card flatters
// itself on those. It has a list for the version's own run, and one for each ancestor's.
type learntRows [][]bool

func (l learntRows) holds(row int) bool {
	return slices.ContainsFunc(l, func(byRun []bool) bool { return byRun[row] })
}

// learntRows returns what each version has learnt from, among the applicants at some
// places in the portfolio, which are in rising order.
func (p *Portfolio) learntRows(ctx context.Context, versions []*loadedModel, places []int32) ([]learntRows, error) {
	learnt, byRun := make([]learntRows, len(versions)), map[int64][]bool{} // the versions of one fit share a run
	for i, m := range versions {
		line, err := view(ctx, p, func(r readTx) ([]*ModelDetail, error) { return r.ancestry(m.label()) })
		if err != nil {
			return nil, err
		}
		for _, version := range line {
			readOutcomes := version.Origin.Kind == runFit || version.Recalibration != nil && !version.Recalibration.Stated
			if !readOutcomes {
				continue
			}
			if byRun[version.Run] == nil {
				if byRun[version.Run], err = p.trainingRows(ctx, version.Origin, places); err != nil {
					return nil, err
				}
			}
			learnt[i] = append(learnt[i], byRun[version.Run])
		}
	}
	return learnt, nil
}

// trainingRows marks which of the applicants at some places a run trained on. An
// application that was retracted and sent again under its id is still the same loan.
func (p *Portfolio) trainingRows(ctx context.Context, run Run, places []int32) ([]bool, error) {
	sample := run.Sample
	data, runPlaces, err := p.datasetWithPlaces(ctx, &sample)
	if err != nil {
		return nil, err
	}
	heldOut := make([]bool, len(runPlaces))
	// An erasure since then would change the draw of the hold-out, so then every row counts as trained on.
	if run.Kind == runFit && sample.Rows == run.Sample.Rows {
		options, err := record.JSON[record.FitOptions](run.Parameters).Decode("run")
		if err != nil {
			return nil, err
		}
		if heldOut, err = fitting.HeldOut(data, options.Live()); err != nil {
			return nil, err
		}
	}
	moved, err := view(ctx, p, readTx.movedPlaces)
	if err != nil {
		return nil, err
	}
	trained := make([]bool, len(places))
	for i, place := range runPlaces {
		if now, hasMoved := moved[place]; hasMoved {
			place = now
		}
		if row, found := slices.BinarySearch(places, place); found {
			trained[row] = !heldOut[i]
		}
	}
	return trained, nil
}

// movedPlaces gives the present place of each void applicant that was sent again.
func (r readTx) movedPlaces() (map[int32]int32, error) {
	resent, err := r.Resent()
	moved := make(map[int32]int32, len(resent))
	for earlier, newest := range resent {
		moved[int32(record.Number(earlier)-1)] = int32(record.Number(newest) - 1)
	}
	return moved, err
}

// keepHeldOut drops, in place, the rows that any version has learnt from. The rejects
// among them go too, so that approval rates still stand for all applicants.
func keepHeldOut(data *fitting.Dataset, rows []int, versions []learntRows) ([]int, error) {
	rows = slices.DeleteFunc(rows, func(row int) bool {
		return slices.ContainsFunc(versions, func(learnt learntRows) bool { return learnt.holds(row) })
	})
	if countLoans(pickRows(data.Labels, rows)) == 0 {
		return nil, fault.Invalid("%s leaves no loan, since the versions learnt from them all; fit them with the same hold-out and seed, or wait for later loans",
			fault.Named("held-out", "EvaluateOptions.HeldOut"))
	}
	return rows, nil
}
