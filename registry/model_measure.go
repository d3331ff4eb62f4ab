package registry

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// measure fills in an evaluation, and returns the digest of the data that it read.
func (p *Portfolio) measure(ctx context.Context, e *Evaluation, versions []*loadedModel) (digest string, err error) {
	all, places, err := p.datasetWithPlaces(ctx, &e.Sample)
	if err != nil {
		return "", err
	}
	if countLoans(all.Labels) == 0 {
		return "", errNoLoans(e.Sample)
	}
	rows, err := rowsWhere(all, e.Options.Where)
	if err != nil {
		return "", err
	}
	learnt, err := p.learntRows(ctx, versions, places)
	if err != nil {
		return "", err
	}
	if e.Options.HeldOut {
		if rows, err = keepHeldOut(all, rows, learnt); err != nil {
			return "", err
		}
	}
	for _, m := range versions {
		if rows, err = e.keepScorable(all, rows, m); err != nil {
			return "", err
		}
	}
	data := subset(all, rows)
	sample := evaluation.Sample{Labels: data.Labels, Weights: data.Weights}
	if sample.Amounts, err = amountsOf(data, e.Options.Amount); err != nil {
		return "", err
	}
	segments, err := segmentsOf(data, e.Options.By)
	if err != nil {
		return "", err
	}
	models := mapSlice(versions, func(m *loadedModel) evaluation.Model {
		return evaluation.Model{Name: m.label(), Scores: scoresOf(data, m.parsedCard), PBad: m.card.PBad}
	})
	results, err := evaluation.Compare(sample, models, evaluation.Economics{Gain: e.Options.Gain, Loss: e.Options.Loss}, segments)
	if err != nil {
		return "", err
	}
	for i, result := range results {
		m := ModelEvaluation{Result: result}
		if i > 0 {
			m.Against = results[0].Model
		}
		for _, row := range rows {
			m.SeenRows += int(bit(all.Labels[row] != fitting.Unknown && learnt[i].holds(row)))
		}
		if m.SeenRows > 0 {
			e.warn("%s was made from %d of these %s, which flatters it; leave those out with --held-out, or choose later loans with --from", m.Model, m.SeenRows, plural.Of(m.Rows, "loan"))
		}
		e.Models = append(e.Models, m)
	}
	if n := e.Sample.LeftOut.Unreported; n > 0 {
		e.warn("left out %s with no outcome on record; if those are mostly good, the bad rate is overstated", plural.Of(n, "financed loan"))
	}
	if results[0].Gini == nil {
		e.warn("the loans are all good or all bad, so there is no Gini")
	}
	e.BadDefinition, err = view(ctx, p, func(r readTx) (string, error) { return r.badDefinition(data) })
	return digestOf(data, false), err
}

func (e *Evaluation) warn(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}

func countLoans(labels []fitting.Label) (n int) {
	for _, label := range labels {
		n += int(bit(label != fitting.Unknown))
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
func (e *Evaluation) keepScorable(data *fitting.Dataset, rows []int, m *loadedModel) ([]int, error) {
	before := countLoans(pickRows(data.Labels, rows))
	if before == 0 {
		return nil, fault.Invalid("no application that meets %s is a loan with a final outcome; widen it", fault.Named("where", "EvaluateOptions.Where"))
	}
	rows = scorableRows(data, rows, m.parsedCard)
	switch after := countLoans(pickRows(data.Labels, rows)); {
	case after == 0:
		return nil, errNotScored(m)
	case after < before:
		e.warn("left out %s for which %s has no probability", plural.Of(before-after, "loan"), m.label())
	}
	valuesOf := rowsFor(data, m.features)
	for i, f := range m.card.Definition().Features {
		if !slices.ContainsFunc(rows, func(row int) bool { return !valuesOf(row)[i].IsMissing() }) {
			e.warn("%s uses %s, which none of these applications has, so it is scored as missing", m.label(), f.Name)
		}
	}
	return rows, nil
}

func errNotScored(m *loadedModel) error {
	return fault.Invalid("%s takes its probability from %s, which none of these loans has; add that column with `registry import --add-columns`, or choose later loans",
		m.label(), m.features[0])
}

// scorableRows drops, in place, the rows for which an outside model gave no probability.
func scorableRows(data *fitting.Dataset, rows []int, card *parsedCard) []int {
	valuesOf := rowsFor(data, card.features)
	return slices.DeleteFunc(rows, func(row int) bool { return !card.card.CanScore(valuesOf(row)) })
}

func scoresOf(data *fitting.Dataset, card *parsedCard) []float64 {
	scores, valuesOf := make([]float64, len(data.Labels)), rowsFor(data, card.features)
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

// badDefinition lists, once each, the definitions in the imports and the rollouts from which a dataset may hold loans.
func (r readTx) badDefinition(data *fitting.Dataset) (string, error) {
	var definitions []string
	add := func(definition string) {
		if !slices.Contains(definitions, definition) {
			definitions = append(definitions, definition)
		}
	}
	hasImported, hasRouted := false, false
	for row, label := range data.Labels {
		routed := data.Approval != nil && !math.IsNaN(data.Approval[row])
		hasImported, hasRouted = hasImported || label != fitting.Unknown && !routed, hasRouted || label != fitting.Unknown && routed
	}
	imports, err := r.Imports()
	if err != nil {
		return "", err
	}
	for _, row := range imports {
		options, err := row.Options.Decode("import")
		if err != nil {
			return "", err
		}
		if hasImported && options.Outcome != "" && options.Bureau == "" {
			add(fmt.Sprintf("in imported history, %s is %s", options.Outcome, strings.Join(options.Bad, " or ")))
		}
	}
	serviced, err := r.badDays(nil)
	if err != nil {
		return "", err
	}
	if hasImported && serviced.Days > 0 {
		add(fmt.Sprintf("for imported loans in a servicer's files, %s or more past due", plural.Of(serviced.Days, "day")))
	}
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return "", err
	}
	for _, s := range rollouts {
		bad, err := r.badDays(s)
		if err != nil {
			return "", err
		}
		switch window := plural.Of(s.Policy.Window, "month"); {
		case !hasRouted:
		case bad.Days > 0:
			add(fmt.Sprintf("in rollout %s, %s or more past due within %s", s.name, plural.Of(bad.Days, "day"), window))
		default:
			add(fmt.Sprintf("in rollout %s, reported bad, with a window of %s", s.name, window))
		}
	}
	if definitions == nil {
		return "reported bad", nil
	}
	return strings.Join(definitions, "; "), nil
}
