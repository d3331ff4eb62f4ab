package registry

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// ModelRows is the applicants of a version's development sample, as its fit saw them and its card scores them.
type ModelRows struct {
	// Model is the version's full name, such as pd@3.
	Model    string   `json:"model"`
	Features []string `json:"features"`
	// BasePoints and a row's Points add up to its score.
	BasePoints float64  `json:"base_points"`
	Warnings   []string `json:"warnings"`

	card *parsedCard
	rows *runRows
	ids  []string // by row
}

// ModelRow is one applicant of a development sample.
type ModelRow struct {
	ID     string    `json:"id"`
	Date   time.Time `json:"date"`
	Sample Part      `json:"sample"`
	// Outcome is "good", "bad" or "not financed".
	Outcome string `json:"outcome"`
	// Bad is the label that the fit learnt from, or was tested on: 1 for bad, 0 for good, or a probability
	// that the strategy inferred. It is nil for a reject to whom the strategy gave none.
	Bad *float64 `json:"bad"`
	// Inferred is set where Bad is not the outcome. Anchored, given an old score, also smooths the labels of loans.
	Inferred bool `json:"inferred"`
	// Weight is that of the label in the fit or the test: the sample weight, times any that the strategy gave. It is 0 without a label.
	Weight       float64          `json:"weight"`
	SampleWeight float64          `json:"sample_weight"`
	Score        float64          `json:"score"`
	PBad         float64          `json:"p_bad"`
	Points       []scorecard.Line `json:"points"`
}

// ModelRows gives what is needed to repeat a version's fit elsewhere. It fits the version again to find the labels
// that were inferred, and stores nothing. A child has the rows of the ancestor that was fitted, with its own points.
func (p *Portfolio) ModelRows(ctx context.Context, model string) (*ModelRows, error) {
	detail, err := p.Model(ctx, model)
	if err != nil {
		return nil, err
	}
	if detail.Sample == nil {
		return nil, fault.Invalid("%s was made elsewhere, so it has no development sample; "+
			"score a file with `registry score %[1]s FILE --points`",
			detail.Label())
	}
	rows, err := p.rowsOfRun(ctx, detail.founder().Origin)
	if err != nil {
		return nil, err
	}
	if err := p.addLabels(ctx, detail.founder(), rows); err != nil {
		return nil, err
	}
	ids, err := view(ctx, p, func(r readTx) ([]string, error) { return r.idsAt(rows.places) })
	if err != nil {
		return nil, err
	}
	card := newParsedCard(detail.Card)
	return &ModelRows{
		Model: detail.Label(), Features: card.features, BasePoints: detail.Card.Definition().Base, Warnings: orEmpty(rows.warnings()),
		card: card, rows: rows, ids: ids,
	}, nil
}

// All yields the rows in the order in which they came in.
func (m *ModelRows) All() iter.Seq[ModelRow] {
	return func(yield func(ModelRow) bool) {
		valuesOf := m.card.rowsOf(m.rows.data)
		for row, part := range m.rows.parts {
			if part != "" && !yield(m.row(row, valuesOf(row))) {
				return
			}
		}
	}
}

var outcomeWords = [...]string{fitting.Unknown: "not financed", fitting.Good: "good", fitting.Bad: "bad"}

func (m *ModelRows) row(row int, values []scorecard.Value) ModelRow {
	data := m.rows.data
	score := m.card.card.Score(values)
	r := ModelRow{
		ID: m.ids[row], Date: time.Unix(data.Dates[row], 0).UTC(), Sample: m.rows.parts[row], Outcome: outcomeWords[data.Labels[row]],
		SampleWeight: weightOf(data, row), Score: score, PBad: m.card.card.PBad(score), Points: m.card.card.Lines(values),
	}
	known := 0.0
	if data.Labels[row] == fitting.Bad {
		known = 1
	}
	isLoan := data.Labels[row] != fitting.Unknown
	switch {
	case m.rows.labels != nil && m.rows.parts[row] == PartTraining:
		if label := m.rows.labels[row]; label.Weight > 0 {
			r.Bad = new(label.Bad)
			r.Weight = label.Weight
			r.Inferred = !isLoan || label.Bad != known
		}
	case isLoan:
		r.Bad = &known
		r.Weight = r.SampleWeight
	}
	return r
}

// addLabels fits a version again, for the label and the weight that its strategy gave each training row.
func (p *Portfolio) addLabels(ctx context.Context, fitted *ModelDetail, rows *runRows) error {
	if rows.redrawn {
		return nil
	}
	labels, err := p.trainingLabels(ctx, fitted)
	if rows.erased > 0 && fault.OfRequest(err) {
		return nil // too few rows are left to fit on, and the warning says that some are gone
	}
	if err != nil {
		return fmt.Errorf("fitting %s again: %w", fitted.Label(), err)
	}
	rows.labels = make([]fitting.TrainingRow, len(rows.parts))
	for _, label := range labels {
		if label.Row >= len(rows.labels) {
			return fault.Conflict("the sample of %s changed while it was being read; try again", fitted.Label())
		}
		rows.labels[label.Row] = label
	}
	return nil
}

func (r *runRows) warnings() []string {
	if r.erased == 0 {
		return nil
	}
	warning := fmt.Sprintf("the sample has lost %s to erasure since the fit, so figures may differ from the fit's own",
		plural.Of(r.erased, "application"))
	if r.redrawn {
		warning += ", and the labels and weights that the strategy gave cannot be found again"
	}
	if slices.Contains(r.parts, PartDevelopment) {
		warning += "; nor can the hold-out, so it stands with the training rows as one development sample"
	}
	return []string{warning}
}

// idsAt returns the ids of the applicants at some places, which are in rising order.
func (r readTx) idsAt(places []int32) ([]string, error) {
	ids := make([]string, len(places))
	err := r.EachIDAfter(r.Portfolio.Seq(0), func(applicant int64, id string) error {
		if row, found := slices.BinarySearch(places, int32(record.Number(applicant)-1)); found {
			ids[row] = strings.Clone(id)
		}
		return nil
	})
	return ids, err
}
