package fitting

import (
	"context"
	"fmt"
	"slices"
)

// A development is one call's rows and options, checked and split, with the states prepared on them so far.
type development struct {
	ctx        context.Context // a development lives within one call
	data       *Dataset        // the applicants who meet Where, with the derived columns
	segment    []int           // their rows in the Dataset that was given, or nil without Where
	options    Options
	strategies []strategy
	train      *sample
	holdout    *sample // may be nil

	states map[needs]preparedState
	warnings
}

// needs is what a strategy asks of its features. Strategies with the same needs share features and bins.
type needs struct {
	learner learner
	// loansOnly leaves the rejects out, so that the columns which they lack can be used.
	loansOnly bool
}

type preparedState struct {
	state *fitState
	err   error
}

func newDevelopment(ctx context.Context, data *Dataset, options Options) (d *development, err error) {
	if options, err = options.WithSpec(nil); err != nil {
		return nil, err
	}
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
	if d.data, err = d.data.withDerived(d.options.Spec); err != nil {
		return nil, err
	}
	if options.Holdout != 0 && !options.HoldoutFrom.IsZero() {
		d.warn(warnIgnored, "--holdout has no effect beside --holdout-from")
	}
	d.warnOfUnusedSettings()
	d.train, d.holdout, err = split(d.data, d.options)
	return d, err
}

// sharedState returns the state that the fit's summary describes: that of the first
// strategy which learns its features from the loans, or else of the first of all.
func (d *development) sharedState() (*fitState, error) {
	if i := slices.IndexFunc(d.strategies, func(s strategy) bool { return s.learner == fromLoans{} }); i >= 0 {
		return d.stateFor(d.strategies[i])
	}
	s, err := d.stateFor(d.strategies[0])
	if err != nil {
		return nil, fmt.Errorf("strategy %s: %w", d.strategies[0].Name, err)
	}
	return s, nil
}

// stateFor returns the features and bins on which a strategy runs.
func (d *development) stateFor(strategy strategy) (*fitState, error) {
	if !strategy.infers && len(d.notInRejectsFile()) > 0 {
		s, err := d.state(needs{strategy.learner, true})
		if err != nil || slices.ContainsFunc(s.features, func(f *feature) bool { return f.NotInRejectsFile }) {
			return s, err
		}
	}
	return d.state(needs{learner: strategy.learner})
}

func (d *development) state(wanted needs) (*fitState, error) {
	if d.states == nil {
		d.states = map[needs]preparedState{}
	}
	prepared, known := d.states[wanted]
	if !known {
		prepared.state, prepared.err = d.prepare(wanted)
		d.states[wanted] = prepared
	}
	return prepared.state, prepared.err
}

// prepare bins and selects features on the training rows. The options must have their defaults and be valid.
func (d *development) prepare(wanted needs) (s *fitState, err error) {
	defer recoverTo(&err)
	s = &fitState{ctx: d.ctx, data: d.data, options: d.options, train: d.train, holdout: d.holdout, learner: wanted.learner}
	if wanted.loansOnly {
		s.train = d.train.loans(d.data)
		if d.holdout != nil {
			s.holdout = d.holdout.loans(d.data)
		}
	}
	if err := s.learner.begin(s); err != nil {
		return nil, err
	}
	if err := s.selectFeatures(); err != nil {
		return nil, err
	}
	s.warnOfFeatures()
	return s, nil
}

// notInRejectsFile names the columns that the loans have and the rejects never had.
func (d *development) notInRejectsFile() (names []string) {
	for i := range d.data.Columns {
		if c := &d.data.Columns[i]; c.lacksRejects(d.train, d.options.Method) {
			names = append(names, c.Name)
		}
	}
	return names
}

// lacksRejects reports whether a sample has rejects, whose file never had the column.
func (c *Column) lacksRejects(s *sample, method int) bool {
	return c.NotInRejectsFile && s.counts.NotFinanced > 0 && method > methodRelease2
}
