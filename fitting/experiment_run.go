package fitting

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// An experimentRun is an experiment that is ready to run.
type experimentRun struct {
	ExperimentOptions
	ctx context.Context // a run lives within one call
	// lender is what the simulated lender may know, and modeller what the cards may.
	lender, modeller featureView
	labels           []Label // the truth
	loans            Counts
	folds            []fold
	compared         []strategySeries
	skipped          []Skipped
	// choseHidden is set if the hidden feature is the default one.
	choseHidden bool
}

// A featureView is the columns that someone sees, and how they fit a card. It holds
// no outcomes, so a fit can learn only from those that it is handed.
type featureView struct {
	columns []Column
	weights []float64
	options Options
}

// A fold marks the rows to train on, the rows to test on, and any from which the
// simulated lender's card learns.
type fold struct{ train, test, lender []bool }

func newExperimentRun(ctx context.Context, data *Dataset, o ExperimentOptions) (b *experimentRun, err error) {
	b = &experimentRun{ctx: ctx}
	o.Preset = scorecard.Fold(o.Preset)
	if o.NeedsData() {
		if err := data.validate(); err != nil {
			return nil, err
		}
		if data, err = data.Where(o.Where); err != nil {
			return nil, err
		}
		b.loans = newSample(data, data.Labels, nil).counts
	}
	if o, err = o.withPreset(data); err != nil {
		return nil, err
	}
	b.ExperimentOptions = o.withDefaults(b.loans.Good + b.loans.Bad)
	if err := b.validate(); err != nil {
		return nil, err
	}
	if b.compared, b.skipped, err = b.listSeries(); err != nil {
		return nil, err
	}
	const leastPerFold = 5
	switch n := b.loans; {
	case !b.NeedsData():
		data, b.folds = b.simulatedWorld().draw(b.Repeats, random(b.Seed, "applicants"))
	case min(n.Good, n.Bad) < leastPerFold*b.Folds:
		return nil, fault.Invalid("there are %d good and %d bad loans, and %d folds need at least %d of each; "+
			"import more history, or lower %s", n.Good, n.Bad, b.Folds, leastPerFold*b.Folds, setting("folds"))
	default:
		financed := rowMask(len(data.Labels), func(row int) bool { return data.Labels[row] != Unknown })
		for repeat := range b.Repeats {
			b.folds = append(b.folds, stratifiedFolds(data.Labels, financed, b.Folds, random(b.Seed, fmt.Sprint("folds ", repeat)))...)
		}
	}
	b.labels, b.lender = data.Labels, featureView{data.Columns, data.Weights, b.Options}
	b.modeller = b.lender
	if b.hasLenderSeries() && !b.usesHistoricalScore() {
		b.reserveLenderLoans()
	}
	if b.Mechanism == mnar {
		return b, b.hideFeature()
	}
	return b, nil
}

func rowMask(n int, marked func(row int) bool) []bool {
	all := make([]bool, n)
	for row := range all {
		all[row] = marked(row)
	}
	return all
}

// prepare bins and selects features on the marked rows, with the labels given.
func (v featureView) prepare(ctx context.Context, labels []Label, rows []bool) (*fitState, error) {
	return v.prepareFor(ctx, strategyNamed("ignore"), labels, rows)
}

// prepareFor is prepare for a strategy, which may need features of its own.
func (v featureView) prepareFor(ctx context.Context, strategy strategy, labels []Label, rows []bool) (s *fitState, err error) {
	defer recoverTo(&err)
	data := &Dataset{Columns: v.columns, Weights: v.weights, Labels: make([]Label, len(labels))}
	for row, marked := range rows {
		if marked {
			data.Labels[row] = labels[row]
		}
	}
	if strategy.Name == anchoredStrategy {
		return prepareAnchored(ctx, data, v.options, newSample(data, data.Labels, rows))
	}
	return prepare(ctx, data, v.options, newSample(data, data.Labels, rows))
}

// cardOf fits one series' card, without its standard errors where it can.
func (s *fitState) cardOf(e strategySeries) (*scorecard.Card, error) {
	if e.prudence > 0 {
		defer func(usual []float64) { s.options.Prudence = usual }(s.options.Prudence)
		s.options.Prudence = []float64{e.prudence}
	}
	estimate, err := s.estimate(e.strategy)
	if err != nil {
		return nil, err
	}
	return s.card(estimate)
}

// trial fits the compared series on a fold's training rows with the labels given, and tests
// them on the truth of its test rows.
func (b *experimentRun) trial(fold int, labels []Label, compared []strategySeries) []result {
	modeller := b.modeller
	modeller.options.Seed = random(b.Seed, fmt.Sprint("draws ", fold)).Uint64()
	s, err := modeller.prepare(b.ctx, labels, b.folds[fold].train)
	if err != nil {
		return slices.Repeat([]result{{err: err}}, len(compared))
	}
	test, results := newSample(s.data, b.labels, b.folds[fold].test), make([]result, len(compared))
	for i, e := range compared {
		s, err := s.stateFor(e.strategy)
		var card *scorecard.Card
		if err == nil {
			card, err = s.cardOf(e)
		}
		results[i].err = err
		if err == nil {
			results[i] = s.rank(card, test).result(card.PBad, b.TestAcceptance)
		}
	}
	return results
}

// run carries out every trial. Each has its own random numbers and its own place in the
// results, so the order in which the cores take them changes nothing.
func (b *experimentRun) run(progress func(done, total int)) (*results, error) {
	folds, rates := len(b.folds), len(b.Acceptance)
	var mutex sync.Mutex
	done := 0
	each := func(n int, task func(i int)) {
		cores.Each(n, func(i int) {
			if b.ctx.Err() != nil {
				return
			}
			task(i)
			mutex.Lock()
			defer mutex.Unlock()
			done++
			if progress != nil {
				progress(done, folds*(1+rates))
			}
		})
	}

	oracles, lenders := make([]result, folds), make([]result, folds)
	orders, errs := make([][]int32, folds), make([]error, folds)
	each(folds, func(fold int) {
		oracles[fold] = b.trial(fold, b.labels, b.compared[:1])[0]
		if oracles[fold].err == nil {
			orders[fold], lenders[fold], errs[fold] = b.approvalOrder(fold)
		}
		errs[fold] = cmp.Or(oracles[fold].err, errs[fold])
	})
	if err := cmp.Or(b.ctx.Err(), cmp.Or(errs...)); err != nil {
		return nil, err
	}

	r := b.newResults(oracles, lenders)
	each(folds*rates, func(i int) {
		fold, rate := i/rates, i%rates
		for i, result := range b.trial(fold, b.decide(orders[fold], b.Acceptance[rate]), b.compared) {
			r.series[ignoreAt+i].byRate[rate][fold] = result
		}
	})
	if err := b.ctx.Err(); err != nil {
		return nil, err
	}
	if ignore := r.series[ignoreAt]; !slices.ContainsFunc(ignore.byRate, allFitted) {
		return nil, fault.Invalid("no card can be fitted even at an acceptance rate of %s (%w); raise %s",
			percent(b.Acceptance[0]), firstError(ignore.byRate[0]), setting("acceptance"))
	}
	return r, nil
}
