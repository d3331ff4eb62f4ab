package fitting

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/fitting/internal/smooth"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// An oldScore places every applicant on the score that the lender used to decide by. Only the
// order of its values counts, so points, grades, interest rates and probabilities all serve alike.
type oldScore struct {
	*Column
	// grades holds the position of each category, if the score is made of those.
	grades []float64
	// values are the distinct values of some training rows, in order, and ranks their middle ranks from 0 to 1.
	values, ranks []float64
	// reversed is set where the higher values are the riskier.
	reversed bool
	// guess predicts the rank of an applicant who has no score. It is nil if every applicant has one.
	guess func(rows []int32) []float64
}

// The score enters a model as its normal score, cut into cells so narrow that nothing is lost.
const (
	scoreCells = 161
	scoreLimit = 4.0 // the greatest normal score
	// rankedRows is the most rows from which the ranks are taken.
	rankedRows = 1 << 15
)

// scoreColumn finds the old score, which is numeric or made of grades.
func (d *Dataset) scoreColumn(name string) (*Column, error) {
	c, err := d.column(setting("score-column"), name)
	switch {
	case err != nil:
		return nil, err
	case c.Type == scorecard.Date:
		return nil, fault.Invalid("%s %q is a date; name a column of numbers or grades", setting("score-column"), c.Name)
	case len(c.Levels) > maxGroups:
		return nil, fault.Invalid("%s %q has %d categories, too many for grades; if they are numbers, import the words among them with %s",
			setting("score-column"), c.Name, len(c.Levels), setting("missing"))
	}
	return c, nil
}

// numericScoreColumn is scoreColumn for a caller that cannot use grades.
func (d *Dataset) numericScoreColumn(name string) (*Column, error) {
	c, err := d.scoreColumn(name)
	if err == nil && c.Type != scorecard.Numeric {
		return nil, fault.Invalid("%s %q is %s; name a numeric column", setting("score-column"), name, c.Type)
	}
	return c, err
}

func (c *Column) hasScore(row int32) bool {
	if c.Type == scorecard.Categorical {
		return c.Codes[row] >= 0
	}
	return c.isQuantity(c.Numbers[row])
}

// whyUseless says why nothing can be learnt from a score on the training rows, or returns "".
func (c *Column) whyUseless(train *sample) string {
	first := slices.IndexFunc(train.rows, c.hasScore)
	switch {
	case first < 0 || first >= train.financed:
		return "no loan has one"
	case !slices.ContainsFunc(train.rows[train.financed:], c.hasScore):
		return "no reject has one"
	}
	one := c.Value(int(train.rows[first]))
	if !slices.ContainsFunc(train.rows, func(row int32) bool { return c.hasScore(row) && c.Value(int(row)) != one }) {
		return "it is the same for everyone"
	}
	return ""
}

// placeOldScore learns the order and the ranks of the old score. The features, and their
// model of the decisions, help to order grades and to place the applicants who lack a score.
func (s *fitState) placeOldScore(features []*fineFeature, policy *smooth.Policy) (score *oldScore, err error) {
	c := s.scoreColumn
	score = &oldScore{Column: c}
	if c.Type == scorecard.Categorical {
		score.grades = orderGrades(c, s.train, probabilitiesOf(policy.Model, features, s.train.rows, nil))
	}
	score.learnRanks(s.train)
	for row := range s.data.Labels {
		if !c.hasScore(int32(row)) {
			score.guess, err = s.learnToGuess(score, features)
			break
		}
	}
	return score, err
}

func (o *oldScore) value(row int32) float64 {
	if o.grades != nil {
		return o.grades[o.Codes[row]]
	}
	return o.Numbers[row]
}

// learnRanks ranks the scores of all applicants, and turns them so that the financed rank higher.
func (o *oldScore) learnRanks(train *sample) {
	var scored []int
	for unit, row := range train.rows {
		if o.hasScore(row) {
			scored = append(scored, unit)
		}
	}
	units := pick(scored, spread(0, len(scored), rankedRows))
	slices.SortStableFunc(units, func(a, b int) int { return cmp.Compare(o.value(train.rows[a]), o.value(train.rows[b])) })
	var byValue []binCounts
	var total binCounts
	for _, unit := range units {
		if value := o.value(train.rows[unit]); len(o.values) == 0 || value != o.values[len(o.values)-1] {
			o.values = append(o.values, value)
			byValue = append(byValue, binCounts{})
		}
		train.add(&byValue[len(byValue)-1], unit)
		train.add(&total, unit)
	}
	var below, rejectsLead, badsLead float64
	for _, t := range byValue {
		rank := (below + t.all()/2) / total.all()
		o.ranks = append(o.ranks, rank)
		below += t.all()
		rejectsLead += t.rejected/total.rejected*rank - t.Weight()/total.Weight()*rank
		badsLead += t.Bad/total.Bad*rank - t.Good/total.Good*rank
	}
	// A lead in mean rank is half a Gini. A score that had no part in the decisions is turned by the outcomes.
	const leastLead = 0.05
	if math.Abs(rejectsLead) >= leastLead {
		o.reversed = rejectsLead > 0
	} else {
		o.reversed = badsLead > 0
	}
}

// rank returns the rank of a row that has a score. Higher is safer, as the lender saw it.
func (o *oldScore) rank(row int32) float64 {
	position, _ := slices.BinarySearch(o.values, o.value(row))
	rank := o.ranks[min(position, len(o.ranks)-1)]
	if o.reversed {
		return 1 - rank
	}
	return rank
}

// learnToGuess models the rank from the features and from the decision, on the applicants who have a
// score. The decision counts because a reject whose score was lost most likely had a poor one.
func (s *fitState) learnToGuess(score *oldScore, features []*fineFeature) (func(rows []int32) []float64, error) {
	train := s.train
	target := smooth.Target{Y: make([]float64, train.len()), Weights: make([]float64, train.len()), Precision: labelPrecision}
	for unit, row := range train.rows {
		if score.hasScore(row) {
			target.Y[unit] = score.rank(row)
			target.Weights[unit] = train.weight(unit)
		}
	}
	decisionsOf := func(rows []int32) []uint8 {
		codes := make([]uint8, len(rows))
		for i, row := range rows {
			if s.data.Labels[row] == Unknown {
				codes[i] = 1
			}
		}
		return codes
	}
	codes := decisionsOf(train.rows)
	decision := smooth.NewCategory(codes, cellsOf(train.countBy(codes, 3)))
	model, err := s.fitTo(target, append(basesOf(features), decision), nil)
	if err != nil {
		return nil, err
	}
	return func(rows []int32) []float64 { return probabilitiesOf(model, features, rows, decisionsOf(rows)) }, nil
}

// encode returns each row's cell.
func (o *oldScore) encode(rows []int32) []uint8 {
	var guessed []float64
	if o.guess != nil {
		guessed = o.guess(rows)
	}
	codes := make([]uint8, len(rows))
	for i, row := range rows {
		if o.hasScore(row) {
			codes[i] = cellOfRank(o.rank(row))
		} else {
			codes[i] = cellOfRank(guessed[i])
		}
	}
	return codes
}

func cellOfRank(rank float64) uint8 {
	z := min(max(distuv.UnitNormal.Quantile(rank), -scoreLimit), scoreLimit)
	return uint8(math.Round((z + scoreLimit) / (2 * scoreLimit) * (scoreCells - 1)))
}

// basis returns the score as a feature of the training rows, whose cells are given. See [smooth.NewScore] for the scale.
func (o *oldScore) basis(train *sample, codes []uint8, scale float64) *smooth.Feature {
	normalScores := make([]float64, scoreCells)
	for cell := range normalScores {
		normalScores[cell] = 2*scoreLimit*float64(cell)/(scoreCells-1) - scoreLimit
	}
	return smooth.NewScore(codes, cellsOf(train.countBy(codes, scoreCells)), normalScores, scale)
}

// probabilitiesOf applies a model of some features to any rows. If the model has one more feature, last gives the rows' cells in it.
func probabilitiesOf(model *smooth.Model, features []*fineFeature, rows []int32, last []uint8) []float64 {
	p := slices.Repeat([]float64{model.Intercept()}, len(rows))
	add := func(curve *smooth.Curve, cells []uint8) {
		for i, cell := range cells {
			p[i] += curve[cell]
		}
	}
	for i, f := range features {
		add(model.Curve(i), f.encode(rows))
	}
	if last != nil {
		add(model.Curve(len(features)), last)
	}
	glm.Sigmoid(p)
	return p
}
