package registry

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// HistoryCheck measures a card made elsewhere on the loans that the portfolio held when it was imported.
type HistoryCheck struct {
	Rows      int     `json:"rows"`
	Gini      float64 `json:"gini"`
	GiniLow   float64 `json:"gini_low"`
	GiniHigh  float64 `json:"gini_high"`
	BadRate   float64 `json:"bad_rate"`
	Predicted float64 `json:"predicted_bad_rate"`
}

// importResult is the result of a run of the kind [runModelImport]. Release 1 stored the warnings alone, as an array.
type importResult struct {
	Warnings []string      `json:"warnings"`
	History  *HistoryCheck `json:"history,omitempty"`
}

// historyCheck returns the check that an import stored, or nil.
func (r readTx) historyCheck(importRun int64) (*HistoryCheck, error) {
	run, err := r.run(importRun)
	if err != nil || run.Kind != runModelImport || !strings.HasPrefix(run.result, "{") {
		return nil, err
	}
	var result importResult
	err = record.DecodeResult("run", run.result, &result)
	return result.History, err
}

// history is what a portfolio holds when a card comes in. It is empty if the card is the first thing there.
type history struct {
	schema  *schema
	data    *fitting.Dataset           // nil if the portfolio does not exist yet
	columns map[string]*fitting.Column // by [scorecard.Fold]
}

func (p *Portfolio) history(ctx context.Context) (*history, error) {
	h := &history{schema: newSchema(), columns: map[string]*fitting.Column{}}
	err := p.readIfAny(ctx, func(r readTx) (err error) {
		h.schema, err = r.currentSchema()
		return err
	})
	if err != nil {
		return nil, err
	}
	h.data, err = p.dataset(ctx, &Sample{AsOf: time.Now()})
	if errors.Is(err, ErrNotFound) {
		return h, nil
	}
	if err != nil {
		return nil, err
	}
	h.keep(h.data)
	return h, nil
}

// keep makes data the applicants on whom cards are checked.
func (h *history) keep(data *fitting.Dataset) {
	h.data = data
	clear(h.columns)
	for i, column := range h.data.Columns {
		h.columns[scorecard.Fold(column.Name)] = &h.data.Columns[i]
	}
}

// format returns how the applicants have a feature written. It is zero for a new feature.
func (h *history) format(feature string) tabular.Format {
	if position := h.schema.position(feature); position != absent {
		return h.schema.features[position].format
	}
	return tabular.Format{}
}

// check tries a card on the portfolio's applicants, to catch one that was entered
// wrongly before it decides anything. Name is that of the model it will belong to.
func (h *history) check(name string, card *scorecard.Card) (result importResult, err error) {
	if h.data == nil || len(h.data.Labels) == 0 {
		return result, nil
	}
	def := card.Definition()
	parsed := newParsedCard(card)
	rows := allRows(h.data)
	data := h.data
	ifReversed := "If its points rise with risk, import it again with --higher-is riskier; if you gave that, leave it off"
	if def.External != nil {
		data = subset(data, scorableRows(data, rows, parsed))
		ifReversed = "Check that " + parsed.features[0] + " is the probability of bad, and not of good"
	}
	result.Warnings, err = h.misfits(parsed)
	if def.External != nil && h.columns[scorecard.Fold(parsed.features[0])] == nil && countLoans(h.data.Labels) > 0 {
		result.Warnings = append(result.Warnings,
			fmt.Sprintf("the portfolio's loans have no column %q, so %s could not be measured on them; "+
				"to measure it, add the column with `registry import --add-columns` and run `registry model evaluate`",
				parsed.features[0], name))
		return result, err
	}
	if err != nil || countLoans(data.Labels) == 0 {
		return result, err
	}
	model := evaluation.Model{Name: name, Scores: scoresOf(data, parsed), PBad: card.PBad}
	results, err := evaluation.Compare(evaluation.Sample{Labels: data.Labels, Weights: data.Weights}, []evaluation.Model{model},
		evaluation.Economics{Gain: 1, Loss: 5}, nil)
	if err != nil {
		return result, err
	}
	if r := results[0]; r.Gini != nil {
		result.History = &HistoryCheck{r.Rows, *r.Gini, *r.GiniLow, *r.GiniHigh, r.BadRate, r.Predicted}
		result.Warnings = append(r.Doubts(ifReversed), result.Warnings...)
	}
	return result, nil
}
