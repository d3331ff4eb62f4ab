package fitting

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// stratifiedFolds divides the marked rows into folds, with the goods and the bads spread evenly.
func stratifiedFolds(labels []Label, rows []bool, parts int, rng *rand.Rand) []fold {
	folds := make([]fold, parts)
	for i := range folds {
		folds[i] = fold{slices.Clone(rows), make([]bool, len(rows))}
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

// approvalOrder returns a fold's training rows in the order that the simulated lender
// would finance them. Chance breaks ties.
func (b *experimentRun) approvalOrder(fold int) ([]int32, error) {
	train, rng := b.folds[fold].train, random(b.Seed, fmt.Sprint("lender ", fold))
	order := shuffled(train, rng)
	if b.Mechanism == mcar {
		return order, nil
	}
	scores, err := b.lenderScores(train, rng)
	if err != nil {
		return nil, fmt.Errorf("the simulated lender's score: %w", err)
	}
	if b.Noise > 0 {
		queued := make([]float64, len(order))
		for i, row := range order {
			queued[i] = scores[row]
		}
		blur := b.Noise * stat.StdDev(queued, nil)
		for _, row := range order {
			scores[row] += blur * rng.NormFloat64()
		}
	}
	slices.SortStableFunc(order, func(i, j int32) int { return cmp.Compare(scores[j], scores[i]) })
	return order, nil
}

func (b *experimentRun) usesHistoricalScore() bool { return b.Mechanism == mar && b.ScoreColumn != "" }

// lenderScores scores the training rows, higher for safer. Each loan's score comes
// from a card fitted on other loans: one that had seen its outcome would let the
// decision betray it. Only Ehrhardt et al.'s simulations score in sample, as they did.
func (b *experimentRun) lenderScores(train []bool, rng *rand.Rand) ([]float64, error) {
	if b.usesHistoricalScore() {
		return b.historicalScores(train)
	}
	const parts = 4
	folds := []fold{{train, train}}
	if b.NeedsData() {
		folds = stratifiedFolds(b.labels, train, parts, rng)
	}
	scores := make([]float64, len(train))
	for _, f := range folds {
		s, err := b.lender.prepare(b.ctx, b.labels, f.train)
		if err != nil {
			return nil, err
		}
		card, err := s.cardOf(b.compared[0])
		if err != nil {
			return nil, err
		}
		scored := newSample(s.data, b.labels, f.test)
		for unit, score := range s.scores(card, scored) {
			scores[scored.rows[unit]] = score
		}
	}
	return scores, nil
}

// historicalScores turns the score column round if its high values are the risky ones.
func (b *experimentRun) historicalScores(train []bool) ([]float64, error) {
	data := &Dataset{Columns: b.lender.columns, Weights: b.lender.weights}
	c, err := data.scoreColumn(b.ScoreColumn)
	if err != nil {
		return nil, err
	}
	s := newSample(data, b.labels, train)
	values := make([]float64, s.len())
	for unit, row := range s.rows {
		values[unit] = c.Numbers[row]
		if !c.isQuantity(values[unit]) {
			return nil, fault.Invalid("%s %q lacks a score for some loans; choose dates that have one, or drop the flag",
				setting("score-column"), c.Name)
		}
	}
	scores := slices.Clone(c.Numbers)
	if stat.Covariance(values, s.good, nil) < 0 {
		for row := range scores {
			scores[row] = -scores[row]
		}
	}
	return scores, nil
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
