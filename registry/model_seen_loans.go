package registry

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
)

// seenLoans finds which of some loans a version has learnt from. A card flatters itself on those.
type seenLoans struct {
	portfolio *Portfolio
	// places holds each row's place among the portfolio's applicants, in rising order.
	places []int32
	labels []fitting.Label
	// byRun marks the rows that each run learnt from. The versions of one fit share them.
	byRun map[int64][]bool
}

// count includes the loans from which a recalibrated version's ancestors learnt.
func (s seenLoans) count(ctx context.Context, model string) (int, error) {
	line, err := view(ctx, s.portfolio, func(r readTx) ([]*ModelDetail, error) { return r.ancestry(model) })
	if err != nil {
		return 0, err
	}
	var runs [][]bool
	for _, version := range line {
		if version.Origin.Kind != runFit && (version.Recalibration == nil || version.Recalibration.Stated) {
			continue
		}
		if s.byRun[version.Run] == nil {
			if s.byRun[version.Run], err = s.learntBy(ctx, version.Origin); err != nil {
				return 0, err
			}
		}
		runs = append(runs, s.byRun[version.Run])
	}
	n := 0
	for row, label := range s.labels {
		n += int(bit(label != fitting.Unknown && slices.ContainsFunc(runs, func(learnt []bool) bool { return learnt[row] })))
	}
	return n, nil
}

func (s seenLoans) learntBy(ctx context.Context, run Run) ([]bool, error) {
	sample := run.Sample
	data, places, err := s.portfolio.datasetWithPlaces(ctx, &sample)
	if err != nil {
		return nil, err
	}
	heldOut := make([]bool, len(places))
	// An erasure since then would change the draw of the hold-out, so then every row counts as seen.
	if run.Kind == runFit && sample.Rows == run.Sample.Rows {
		options, err := record.JSON[record.FitOptions](run.Parameters).Decode("run")
		if err != nil {
			return nil, err
		}
		if heldOut, err = fitting.HeldOut(data, options.Live()); err != nil {
			return nil, err
		}
	}
	learnt := make([]bool, len(s.places))
	for i, place := range places {
		if row, found := slices.BinarySearch(s.places, place); found && !heldOut[i] && data.Labels[i] != fitting.Unknown {
			learnt[row] = true
		}
	}
	return learnt, nil
}
