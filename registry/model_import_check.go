package registry

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/record"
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

// checkAgainstHistory tries a card on the portfolio's applicants, to catch one that was
// entered wrongly before it decides anything. Name is that of the model it will belong to.
func (p *Portfolio) checkAgainstHistory(ctx context.Context, name string, card *scorecard.Card) (importResult, error) {
	var result importResult
	data, err := p.dataset(ctx, &Sample{AsOf: time.Now()})
	if errors.Is(err, ErrNotFound) {
		return result, nil // the card is the first thing in its portfolio
	}
	if err != nil {
		return result, err
	}
	def := card.Definition()
	parsed := &parsedCard{card: card, features: mapSlice(def.Features, func(f scorecard.Feature) string { return f.Name })}
	rows, err := rowsWhere(data, "")
	if err != nil {
		return result, err
	}
	data = subset(data, scorableRows(data, rows, parsed))
	ifReversed := "If its points rise with risk, import it again with --higher-is riskier; if you gave that, leave it off"
	if def.External != nil {
		ifReversed = "Check that " + parsed.features[0] + " is the probability of bad, and not of good"
	} else {
		idle, err := evaluation.IdleFeatures(card, len(data.Labels), rowsFor(data, parsed.features))
		if err != nil {
			return result, err
		}
		for _, f := range idle {
			if columnOf(data, f.Feature) != nil { // a feature that the portfolio lacks has its own warning
				result.Warnings = append(result.Warnings, fmt.Sprintf("all of the portfolio's values of %s land in one bin, %s; "+
					"check that the card has the same units and spelling as the data", f.Feature, f.Bin))
			}
		}
	}
	if countLoans(data.Labels) == 0 {
		return result, nil
	}
	model := evaluation.Model{Name: name, Scores: scoresOf(data, parsed), PBad: card.PBad}
	results, err := evaluation.Compare(evaluation.Sample{Labels: data.Labels, Weights: data.Weights}, []evaluation.Model{model}, evaluation.Economics{Gain: 1, Loss: 5}, nil)
	if err != nil {
		return result, err
	}
	if r := results[0]; r.Gini != nil {
		result.History = &HistoryCheck{r.Rows, *r.Gini, *r.GiniLow, *r.GiniHigh, r.BadRate, r.Predicted}
		result.Warnings = append(result.Warnings, r.Doubts(ifReversed)...)
	}
	return result, nil
}
