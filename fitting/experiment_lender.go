package fitting

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// stratifiedFolds divides the marked rows into folds, with the goods and the bads spread evenly.
func stratifiedFolds(labels []Label, rows []bool, parts int, rng *rand.Rand) []fold {
	folds := make([]fold, parts)
	for i := range folds {
		folds[i] = fold{train: slices.Clone(rows), test: make([]bool, len(rows))}
	}
	order, dealt := shuffled(rows, rng), 0
	for _, class := range []Label{Bad, Good} {
		for _, row := range order {
			if labels[row] == class {
				f := folds[dealt%parts]
				f.train[row], f.test[row] = false, true
				dealt++
			}
		}
	}
	return folds
}

func shuffled(rows []bool, rng *rand.Rand) []int32 {
	var order []int32
	for row, marked := range rows {
		if marked {
			order = append(order, int32(row))
		}
	}
	rng.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	return order
}

// lenderParts is the number of parts of a fold's training loans, of which the
// simulated lender's card learns from one.
const lenderParts = 5

// reserveLenderLoans takes the lender's part out of each fold's training rows. A
// lender that had seen the outcomes which it then hides would give them away by its
// decisions, and flatter any strategy that learns from those.
func (run *experimentRun) reserveLenderLoans() {
	for i := range run.folds {
		f := &run.folds[i]
		split := stratifiedFolds(run.labels, f.train, lenderParts, random(run.Seed, fmt.Sprint("lender's loans ", i)))[0]
		f.train, f.lender = split.train, split.test
	}
}

func (run *experimentRun) usesHistoricalScore() bool {
	return run.Mechanism == mar && run.ScoreColumn != ""
}

// hasLenderSeries reports whether the lender's own score is among the results.
func (run *experimentRun) hasLenderSeries() bool { return run.NeedsData() && run.Mechanism != mcar }

// A lenderScore is the simulated lender's opinion of a fold's loans.
type lenderScore struct {
	byRow []float64 // higher is safer
	pBad  func(score float64) float64
}

// approvalOrder returns a fold's training rows in the order that the simulated
// lender would finance them, and how its own score does on the test rows. Chance
// breaks ties.
func (run *experimentRun) approvalOrder(fold int) (order []int32, own result, err error) {
	f, rng := run.folds[fold], random(run.Seed, fmt.Sprint("lender ", fold))
	order = shuffled(f.train, rng)
	if run.Mechanism == mcar {
		return order, own, nil
	}
	scoreLoans := run.scoreByCard
	if run.usesHistoricalScore() {
		scoreLoans = run.scoreByColumn
	}
	score, err := scoreLoans(f)
	if err != nil {
		return nil, own, fmt.Errorf("the simulated lender's score: %w", err)
	}
	scores := score.byRow
	if run.hasLenderSeries() {
		test := newSample(&Dataset{Weights: run.lender.weights}, run.labels, f.test)
		own = rankExactly(atRows(scores, test.rows), test).result(score.pBad, run.TestAcceptance)
	}
	if run.Noise > 0 {
		blur := run.Noise * stat.StdDev(atRows(scores, order), nil)
		for _, row := range order {
			scores[row] += blur * rng.NormFloat64()
		}
	}
	slices.SortStableFunc(order, func(i, j int32) int { return cmp.Compare(scores[j], scores[i]) })
	return order, own, nil
}

func atRows(values []float64, rows []int32) []float64 {
	found := make([]float64, len(rows))
	for i, row := range rows {
		found[i] = values[row]
	}
	return found
}

// scoreByCard fits the lender's card on its own loans. Those are few, so the card is
// a smooth one. Only Ehrhardt et al.'s simulations score in sample, as the paper did.
func (run *experimentRun) scoreByCard(f fold) (lenderScore, error) {
	lender, learnt, scored := run.lender, f.train, f.train
	if run.NeedsData() {
		lender.options.Method = max(lender.options.Method, methodRelease2)
		lender.options.Encoding = Smooth
		learnt, scored = f.lender, rowMask(len(f.train), func(row int) bool { return f.train[row] || f.test[row] })
	}
	s, err := lender.prepare(run.ctx, run.labels, learnt)
	if err != nil {
		return lenderScore{}, err
	}
	card, err := s.cardOf(run.compared[0])
	if err != nil {
		return lenderScore{}, err
	}
	loans, scores := newSample(s.data, run.labels, scored), make([]float64, len(scored))
	for unit, score := range s.scores(card, loans) {
		scores[loans.rows[unit]] = score
	}
	return lenderScore{scores, card.PBad}, nil
}

// scoreByColumn turns the historical score into log-odds of good, by a line fitted on
// the training loans. That also turns it round if its high values are the risky ones.
func (run *experimentRun) scoreByColumn(f fold) (lenderScore, error) {
	data := &Dataset{Columns: run.lender.columns, Weights: run.lender.weights}
	c, err := data.numericScoreColumn(run.ScoreColumn)
	if err != nil {
		return lenderScore{}, err
	}
	for row, x := range c.Numbers {
		if (f.train[row] || f.test[row]) && !c.isQuantity(x) {
			return lenderScore{}, fault.Invalid("%s %q lacks a score for some loans; choose dates that have one, or go without it",
				setting("score-column"), c.Name)
		}
	}
	train := newSample(data, run.labels, f.train)
	values := atRows(c.Numbers, train.rows)
	center := stat.Mean(values, nil)
	line, err := glm.Fit(run.ctx, glm.Problem{
		X: glm.Matrix{Len: len(values), Terms: []glm.Term{{Values: values, Center: center}}}, Y: train.good, Weights: train.weights,
	})
	if err != nil {
		return lenderScore{}, cmp.Or(run.ctx.Err(),
			fault.Invalid("%s %q is constant, or tells the goods from the bads perfectly; name the score "+
				"that the applicants had when they applied", setting("score-column"), c.Name))
	}
	scores := make([]float64, len(c.Numbers))
	for row, x := range c.Numbers {
		scores[row] = line.Beta[0] + line.Beta[1]*(x-center)
	}
	return lenderScore{scores, scorecard.Logit.PBad}, nil
}

// decide finances rows in the given order, up to a share of its weight, and returns
// the labels that the lender would then know.
func (run *experimentRun) decide(order []int32, acceptance float64) []Label {
	weight := func(row int32) float64 {
		if len(run.lender.weights) == 0 {
			return 1
		}
		return run.lender.weights[row]
	}
	total := 0.0
	for _, row := range order {
		total += weight(row)
	}
	known, room := make([]Label, len(run.labels)), acceptance*total
	for _, row := range order {
		if room < weight(row)/2 {
			break
		}
		known[row], room = run.labels[row], room-weight(row)
	}
	return known
}

// hideFeature puts the hidden feature on the lender's card, and takes its column
// from the modeller.
func (run *experimentRun) hideFeature() (err error) {
	run.choseHidden = run.HiddenFeature == ""
	if run.choseHidden {
		if run.HiddenFeature, err = run.strongestFeature(); err != nil {
			return err
		}
	}
	found, err := (&Dataset{Columns: run.lender.columns}).columns(setting("hidden-feature"), []string{run.HiddenFeature})
	if err != nil {
		return err
	}
	run.HiddenFeature = found[0].Name
	isHidden := func(name string) bool { return scorecard.Fold(name) == scorecard.Fold(run.HiddenFeature) }
	if isHidden(run.ScoreColumn) || slices.ContainsFunc(run.SelectionFeatures, isHidden) {
		return fault.Invalid("%q is hidden from the models, so %s and %s cannot name it; "+
			"choose another %s", run.HiddenFeature, setting("selection-features"), setting("score-column"), setting("hidden-feature"))
	}

	seen := run.Options
	seen.Features = slices.DeleteFunc(slices.Clone(run.Features), isHidden)
	seen.Exclude = slices.DeleteFunc(slices.Clone(run.Exclude), isHidden)
	given := *cmp.Or(run.Spec, &Spec{})
	given.SelectMore = given.SelectMore || len(given.Features) == 0
	spec := given
	spec.Features = slices.DeleteFunc(slices.Clone(given.Features), func(f FeatureSpec) bool { return isHidden(f.Name) })
	seen.Spec = &spec
	run.modeller.options = seen
	run.modeller.columns = slices.DeleteFunc(slices.Clone(run.lender.columns), func(c Column) bool { return isHidden(c.Name) })
	if len(run.modeller.columns) == 0 || len(seen.Features) == 0 && (len(run.Features) > 0 || len(spec.Features) == 0 && !spec.SelectMore) {
		return fault.Invalid("hiding %q leaves the models no feature; give them another, or use %s mar",
			run.HiddenFeature, setting("mechanism"))
	}

	if len(spec.Features) == len(given.Features) {
		given.Features = append(slices.Clone(given.Features), FeatureSpec{Name: run.HiddenFeature})
	}
	run.lender.options = seen
	run.lender.options.Spec = &given
	if len(seen.Features) > 0 {
		run.lender.options.Features = append(slices.Clone(seen.Features), run.HiddenFeature)
	}
	return nil
}

// strongestFeature returns the feature with the highest information value on a
// card of all the loans. It only picks what to hide: no compared model sees those outcomes.
func (run *experimentRun) strongestFeature() (string, error) {
	binned := run.lender
	binned.options.Encoding = WoE
	s, err := binned.prepare(run.ctx, run.labels, rowMask(len(run.labels), func(row int) bool { return run.labels[row] != Unknown }))
	if err != nil {
		return "", err
	}
	return slices.MaxFunc(s.selection().Characteristics, func(x, y Characteristic) int { return cmp.Compare(x.IV, y.IV) }).Feature, nil
}
