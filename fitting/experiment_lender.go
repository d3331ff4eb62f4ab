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
func (b *experimentRun) reserveLenderLoans() {
	for i := range b.folds {
		f := &b.folds[i]
		split := stratifiedFolds(b.labels, f.train, lenderParts, random(b.Seed, fmt.Sprint("lender's loans ", i)))[0]
		f.train, f.lender = split.train, split.test
	}
}

func (b *experimentRun) usesHistoricalScore() bool { return b.Mechanism == mar && b.ScoreColumn != "" }

// hasLenderSeries reports whether the lender's own score is among the results.
func (b *experimentRun) hasLenderSeries() bool { return b.NeedsData() && b.Mechanism != mcar }

// A lenderScore is the simulated lender's opinion of a fold's loans.
type lenderScore struct {
	byRow []float64 // higher is safer
	pBad  func(score float64) float64
}

// approvalOrder returns a fold's training rows in the order that the simulated
// lender would finance them, and how its own score does on the test rows. Chance
// breaks ties.
func (b *experimentRun) approvalOrder(fold int) (order []int32, own result, err error) {
	f, rng := b.folds[fold], random(b.Seed, fmt.Sprint("lender ", fold))
	order = shuffled(f.train, rng)
	if b.Mechanism == mcar {
		return order, own, nil
	}
	scoreLoans := b.scoreByCard
	if b.usesHistoricalScore() {
		scoreLoans = b.scoreByColumn
	}
	score, err := scoreLoans(f)
	if err != nil {
		return nil, own, fmt.Errorf("the simulated lender's score: %w", err)
	}
	scores := score.byRow
	if b.hasLenderSeries() {
		test := newSample(&Dataset{Weights: b.lender.weights}, b.labels, f.test)
		own = rankExactly(atRows(scores, test.rows), test).result(score.pBad, b.TestAcceptance)
	}
	if b.Noise > 0 {
		blur := b.Noise * stat.StdDev(atRows(scores, order), nil)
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
func (b *experimentRun) scoreByCard(f fold) (lenderScore, error) {
	lender, learnt, scored := b.lender, f.train, f.train
	if b.NeedsData() {
		lender.options.Method, lender.options.Encoding = latestMethod, Smooth
		learnt, scored = f.lender, rowMask(len(f.train), func(row int) bool { return f.train[row] || f.test[row] })
	}
	s, err := lender.prepare(b.ctx, b.labels, learnt)
	if err != nil {
		return lenderScore{}, err
	}
	card, err := s.cardOf(b.compared[0])
	if err != nil {
		return lenderScore{}, err
	}
	loans, scores := newSample(s.data, b.labels, scored), make([]float64, len(scored))
	for unit, score := range s.scores(card, loans) {
		scores[loans.rows[unit]] = score
	}
	return lenderScore{scores, card.PBad}, nil
}

// scoreByColumn turns the historical score into log-odds of good, by a line fitted on
// the training loans. That also turns it round if its high values are the risky ones.
func (b *experimentRun) scoreByColumn(f fold) (lenderScore, error) {
	data := &Dataset{Columns: b.lender.columns, Weights: b.lender.weights}
	c, err := data.scoreColumn(b.ScoreColumn)
	if err != nil {
		return lenderScore{}, err
	}
	for row, x := range c.Numbers {
		if (f.train[row] || f.test[row]) && !c.isQuantity(x) {
			return lenderScore{}, fault.Invalid("%s %q lacks a score for some loans; choose dates that have one, or go without it",
				setting("score-column"), c.Name)
		}
	}
	train := newSample(data, b.labels, f.train)
	values := atRows(c.Numbers, train.rows)
	center := stat.Mean(values, nil)
	line, err := glm.Fit(b.ctx, glm.Problem{
		X: glm.Matrix{Len: len(values), Terms: []glm.Term{{Values: values, Center: center}}}, Y: train.good, Weights: train.weights,
	})
	if err != nil {
		return lenderScore{}, cmp.Or(b.ctx.Err(), fault.Invalid("%s %q is constant, or tells the goods from the bads perfectly; name the score "+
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
func (b *experimentRun) decide(order []int32, acceptance float64) []Label {
	weight := func(row int32) float64 {
		if len(b.lender.weights) == 0 {
			return 1
		}
		return b.lender.weights[row]
	}
	total := 0.0
	for _, row := range order {
		total += weight(row)
	}
	known, room := make([]Label, len(b.labels)), acceptance*total
	for _, row := range order {
		if room < weight(row)/2 {
			break
		}
		known[row], room = b.labels[row], room-weight(row)
	}
	return known
}

// hideFeature puts the hidden feature on the lender's card, and takes its column
// from the modeller.
func (b *experimentRun) hideFeature() (err error) {
	b.choseHidden = b.HiddenFeature == ""
	if b.choseHidden {
		if b.HiddenFeature, err = b.strongestFeature(); err != nil {
			return err
		}
	}
	found, err := (&Dataset{Columns: b.lender.columns}).columns(setting("hidden-feature"), []string{b.HiddenFeature})
	if err != nil {
		return err
	}
	b.HiddenFeature = found[0].Name
	isHidden := func(name string) bool { return scorecard.Fold(name) == scorecard.Fold(b.HiddenFeature) }
	if isHidden(b.ScoreColumn) || slices.ContainsFunc(b.SelectionFeatures, isHidden) {
		return fault.Invalid("%q is hidden from the models, so %s and %s cannot name it; "+
			"choose another %s", b.HiddenFeature, setting("selection-features"), setting("score-column"), setting("hidden-feature"))
	}

	seen := b.Options
	seen.Features = slices.DeleteFunc(slices.Clone(b.Features), isHidden)
	seen.Exclude = slices.DeleteFunc(slices.Clone(b.Exclude), isHidden)
	given := *cmp.Or(b.Spec, &Spec{})
	given.SelectMore = given.SelectMore || len(given.Features) == 0
	spec := given
	spec.Features = slices.DeleteFunc(slices.Clone(given.Features), func(f FeatureSpec) bool { return isHidden(f.Name) })
	seen.Spec = &spec
	b.modeller.options = seen
	b.modeller.columns = slices.DeleteFunc(slices.Clone(b.lender.columns), func(c Column) bool { return isHidden(c.Name) })
	if len(b.modeller.columns) == 0 || len(seen.Features) == 0 && (len(b.Features) > 0 || len(spec.Features) == 0 && !spec.SelectMore) {
		return fault.Invalid("hiding %q leaves the models no feature; give them another, or use %s mar", b.HiddenFeature, setting("mechanism"))
	}

	if len(spec.Features) == len(given.Features) {
		given.Features = append(slices.Clone(given.Features), FeatureSpec{Name: b.HiddenFeature})
	}
	b.lender.options = seen
	b.lender.options.Spec = &given
	if len(seen.Features) > 0 {
		b.lender.options.Features = append(slices.Clone(seen.Features), b.HiddenFeature)
	}
	return nil
}

// strongestFeature returns the feature with the highest information value on a
// card of all the loans. It only picks what to hide: no compared model sees those outcomes.
func (b *experimentRun) strongestFeature() (string, error) {
	binned := b.lender
	binned.options.Encoding = WoE
	s, err := binned.prepare(b.ctx, b.labels, rowMask(len(b.labels), func(row int) bool { return b.labels[row] != Unknown }))
	if err != nil {
		return "", err
	}
	return slices.MaxFunc(s.summary(nil).Characteristics, func(x, y Characteristic) int { return cmp.Compare(x.IV, y.IV) }).Feature, nil
}
