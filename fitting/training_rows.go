package fitting

import (
	"cmp"
	"context"
	"slices"
)

// TrainingRow is a row as a strategy's last regression saw it.
type TrainingRow struct {
	// Row is the position in the Dataset, before Where.
	Row int
	// Bad is 0 or 1 for a known outcome, and otherwise the inferred probability, as a mean over any draws.
	Bad float64
	// Weight is the sample weight times any that the strategy gave.
	Weight float64
}

// A completedSample is what a regression learnt from: the first len(good) units of a sample.
type completedSample struct {
	units   *sample
	good    []float64
	weights []float64 // nil means the sample's own
}

// TrainingRows fits the options' first strategy again, and returns the rows that it labelled, in the
// Dataset's order. Rejects are among them only under a strategy that gives them labels.
func TrainingRows(ctx context.Context, data *Dataset, options Options) (rows []TrainingRow, err error) {
	defer recoverTo(&err)
	d, err := newDevelopment(ctx, data, options)
	if err != nil {
		return nil, err
	}
	strategy := d.strategies[0]
	s, err := d.stateFor(strategy)
	if err != nil {
		return nil, err
	}
	s.units = s.everyRow()
	e, err := s.estimate(strategy)
	if err != nil {
		return nil, err
	}
	learnt := cmp.Or(e.learnt, &completedSample{units: s.train, good: s.train.good})
	for unit, good := range learnt.good {
		row := TrainingRow{Row: int(learnt.units.rows[unit]), Bad: 1 - good, Weight: learnt.units.weight(unit)}
		if learnt.weights != nil {
			row.Weight = learnt.weights[unit]
		}
		if d.segment != nil {
			row.Row = d.segment[row.Row]
		}
		rows = append(rows, row)
	}
	slices.SortFunc(rows, func(a, b TrainingRow) int { return cmp.Compare(a.Row, b.Row) })
	return rows, nil
}
