package fitting

import "context"

// A development is one call's rows and options, checked and split, with the states prepared on them so far.
type development struct {
	ctx        context.Context // a development lives within one call
	data       *Dataset        // the applicants who meet Where
	segment    []int           // their rows in the Dataset that was given, or nil without Where
	options    Options
	strategies []strategy
	train      *sample
	holdout    *sample // may be nil

	states map[needs]preparedState
}

// needs is what a strategy asks of its features. Strategies with the same needs share features and bins.
type needs struct {
	// anchored features are chosen and binned with the old policy in view.
	anchored bool
}

type preparedState struct {
	state *fitState
	err   error
}

func newDevelopment(ctx context.Context, data *Dataset, options Options) (d *development, err error) {
	d = &development{ctx: ctx, data: data, options: options.WithDefaults()}
	if err := d.options.validate(); err != nil {
		return nil, err
	}
	if d.strategies, err = chooseStrategies(d.options.Strategies); err != nil {
		return nil, err
	}
	if err := data.validate(); err != nil {
		return nil, err
	}
	if d.options.Where != "" {
		if d.segment, err = data.rowsWhere(d.options.Where); err != nil {
			return nil, err
		}
		d.data = data.subset(d.segment)
	}
	d.train, d.holdout, err = split(d.data, d.options)
	return d, err
}

// stateFor returns the features and bins on which a strategy runs.
func (d *development) stateFor(strategy strategy) (*fitState, error) {
	wanted := needs{anchored: strategy.Name == anchoredStrategy}
	prepared, known := d.states[wanted]
	if !known {
		if wanted.anchored {
			prepared.state, prepared.err = prepareAnchored(d.ctx, d.data, d.options, d.train)
		} else {
			prepared.state, prepared.err = prepare(d.ctx, d.data, d.options, d.train)
		}
		d.states = map[needs]preparedState{wanted: prepared}
	}
	return prepared.state, prepared.err
}
