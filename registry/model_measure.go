package registry

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/scorecard"
)

// measurement is the rows on which an evaluation measures its versions.
type measurement struct {
	*Evaluation
	versions []*ModelDetail
	// inherited is set where the condition is the versions' own, and not the caller's.
	inherited bool
	// champion is nil if there is none.
	champion *ModelDetail

	all    *fitting.Dataset // the period's applications
	rows   []int            // those of them that are measured
	learnt []learntRows     // by version, and then for the champion
}

// measure fills in the evaluation, and returns the digest of the data that it read.
func (m *measurement) measure(ctx context.Context, p *Portfolio) (digest string, err error) {
	if err := m.chooseRows(ctx, p); err != nil {
		return "", err
	}
	data := subset(m.all, m.rows)
	if err := m.compare(data); err != nil {
		return "", err
	}
	m.BadDefinition, err = view(ctx, p, func(r readTx) (string, error) { return r.badDefinition(m.Sample, data) })
	if err != nil {
		return "", err
	}
	m.warnOfSeenLoans()
	m.Warnings = append(m.Warnings, sampleWarnings(data, m.BadDefinition, m.versions...)...)
	if n := m.Sample.LeftOut.Unreported; n > 0 {
		m.warn("left out %s with no outcome on record; if those are mostly good, the bad rate is overstated",
			plural.Of(n, "financed loan"))
	}
	if m.Models[0].Gini == nil {
		m.warn("the loans are all good or all bad, so there is no Gini")
	}
	return digestOf(data, false), nil
}

func (m *measurement) chooseRows(ctx context.Context, p *Portfolio) error {
	all, places, err := p.datasetWithPlaces(ctx, &m.Sample)
	if err != nil {
		return err
	}
	if countLoans(all.Labels) == 0 {
		return errNoLoans(m.Sample)
	}
	m.all = all
	if m.rows, err = rowsInSample(all, m.Options.Where, m.inherited); err != nil {
		return err
	}
	compared := m.versions
	if m.champion != nil {
		compared = append(slices.Clip(compared), m.champion)
	}
	if m.learnt, err = p.learntBy(ctx, compared, places); err != nil {
		return err
	}
	if m.Options.HeldOut {
		if m.rows, err = keepHeldOut(all, m.rows, m.learnt[:len(m.versions)]); err != nil {
			return err
		}
	}
	for _, v := range m.versions {
		if m.rows, err = m.keepScorable(all, m.rows, v); err != nil {
			return err
		}
	}
	return nil
}

func (m *measurement) compare(data *fitting.Dataset) error {
	amounts, err := amountsOf(data, m.Options.Amount)
	if err != nil {
		return err
	}
	segments, err := segmentsOf(data, m.Options.By)
	if err != nil {
		return err
	}
	sample := evaluation.Sample{Labels: data.Labels, Weights: data.Weights, Amounts: amounts}
	economics := evaluation.Economics{Gain: m.Options.Gain, Loss: m.Options.Loss}
	models := mapSlice(m.versions, func(v *ModelDetail) evaluation.Model { return v.scored(data) })
	results, err := evaluation.Compare(sample, models, economics, segments)
	if err != nil {
		return err
	}
	for i, result := range results {
		measured := ModelEvaluation{Result: result, SeenRows: m.learnt[i].countLoans(m.all, m.rows),
			SeenUnknown: m.versions[i].mayHaveSeen(data)}
		if i > 0 {
			measured.Against = results[0].Model
		}
		m.Models = append(m.Models, measured)
	}
	if m.champion == nil || len(scorableRows(data, allRows(data), newParsedCard(m.champion.Card))) < len(data.Labels) {
		return nil
	}
	m.Champion = &Yardstick{m.champion.Label(), m.learnt[len(m.versions)].countLoans(m.all, m.rows), m.champion.mayHaveSeen(data)}
	for i, difference := range evaluation.Differences(sample, m.champion.scored(data), models, economics) {
		if models[i].Name != m.Champion.Model {
			m.Models[i].FromChampion = difference
		}
	}
	return nil
}

// scored returns the version's scores of every row.
func (d *ModelDetail) scored(data *fitting.Dataset) evaluation.Model {
	return evaluation.Model{Name: d.Label(), Scores: scoresOf(data, newParsedCard(d.Card)), PBad: d.Card.PBad}
}

func allRows(data *fitting.Dataset) []int {
	rows := make([]int, len(data.Labels))
	for row := range rows {
		rows[row] = row
	}
	return rows
}

func (e *Evaluation) warn(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}

func countLoans(labels []fitting.Label) (n int) {
	for _, label := range labels {
		if label != fitting.Unknown {
			n++
		}
	}
	return n
}

func errNoLoans(s Sample) error {
	var leftOut string
	if s.LeftOut != (Exclusions{}) {
		leftOut = " (left out: " + s.LeftOut.String() + ")"
	}
	if s.Period != (Period{}) {
		return fault.Invalid("no loan dated between %s and %s has a final outcome%s; widen the range", fromField, toField, leftOut)
	}
	return fault.Invalid("no loan has a final outcome%s; import history or report outcomes", leftOut)
}

// keepScorable leaves out the rows that a version cannot score, so that all are measured on the same ones.
func (e *Evaluation) keepScorable(data *fitting.Dataset, rows []int, v *ModelDetail) ([]int, error) {
	card := newParsedCard(v.Card)
	before := countLoans(pickRows(data.Labels, rows))
	if before == 0 {
		return nil, fault.Invalid("no application that meets %s is a loan with a final outcome; widen it",
			fault.Named("where", "EvaluateOptions.Where"))
	}
	rows = scorableRows(data, rows, card)
	switch after := countLoans(pickRows(data.Labels, rows)); {
	case after == 0:
		return nil, errNotScored(v)
	case after < before:
		e.warn("left out %s for which %s has no probability", plural.Of(before-after, "loan"), v.Label())
	}
	for _, name := range card.inputs {
		column := columnOf(data, name)
		if column == nil || !slices.ContainsFunc(rows, func(row int) bool { return !column.Value(row).IsMissing() }) {
			e.warn("%s uses %s, which none of these applications has, so it is scored as missing", v.Label(), name)
		}
	}
	return rows, nil
}

func errNotScored(v *ModelDetail) error {
	return fault.Invalid("%s takes its probability from %s, which none of these loans has; "+
		"add that column with `registry import --add-columns`, or choose later loans", v.Label(), v.Card.Inputs()[0].Name)
}

// scorableRows drops, in place, the rows for which an outside model gave no probability.
func scorableRows(data *fitting.Dataset, rows []int, card *parsedCard) []int {
	valuesOf := card.rowsOf(data)
	return slices.DeleteFunc(rows, func(row int) bool { return !card.card.CanScore(valuesOf(row)) })
}

func scoresOf(data *fitting.Dataset, card *parsedCard) []float64 {
	scores := make([]float64, len(data.Labels))
	valuesOf := card.rowsOf(data)
	for row := range scores {
		scores[row] = card.card.Score(valuesOf(row))
	}
	return scores
}

// columnOf returns nil if the data lacks the feature.
func columnOf(data *fitting.Dataset, feature string) *fitting.Column {
	for i, c := range data.Columns {
		if scorecard.Fold(c.Name) == scorecard.Fold(feature) {
			return &data.Columns[i]
		}
	}
	return nil
}

// segmentsOf prefers a feature to a period of the same name.
func segmentsOf(data *fitting.Dataset, by string) (*evaluation.Segments, error) {
	if by == "" {
		return nil, nil
	}
	if column := columnOf(data, by); column != nil {
		return evaluation.SegmentsOf(column)
	}
	if segments := evaluation.SegmentsByPeriod(scorecard.Fold(by), data.Dates); segments != nil {
		return segments, nil
	}
	names := mapSlice(data.Columns[:min(len(data.Columns), maxListed)], func(c fitting.Column) string { return c.Name })
	return nil, fault.Invalid("%s names no feature %.80q; give month, quarter, year, or a feature such as %s",
		fault.Named("by", "EvaluateOptions.By"), by, strings.Join(names, ", "))
}

func amountsOf(data *fitting.Dataset, feature string) ([]float64, error) {
	if feature == "" {
		return nil, nil
	}
	field, column := fault.Named("amount", "EvaluateOptions.Amount"), columnOf(data, feature)
	if column == nil || column.Type != scorecard.Numeric {
		return nil, fault.Invalid("%s must name a numeric feature, and %.80q is not one", field, feature)
	}
	for row, amount := range column.Numbers {
		if data.Labels[row] != fitting.Unknown && !(amount >= 0 && amount <= champion.MaxAmount) {
			return nil, fault.Invalid("%s: some loans' %s is missing, negative or over %g; leave them out with %s \"%[2]s>=0\"",
				field, column.Name, champion.MaxAmount, fault.Named("where", "EvaluateOptions.Where"))
		}
	}
	return column.Numbers, nil
}
