package evaluation

import (
	"fmt"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/scorecard"
)

// Doubts says where a model's figures suggest that it was entered wrongly: it ranks
// risk backwards, or not at all, or its probabilities are far from the bad rate.
// IfReversed is the advice to give in the first case.
func (r Result) Doubts(ifReversed string) []string {
	const farOff = 1.5
	if r.Gini == nil {
		return nil
	}
	measured := fmt.Sprintf("on the portfolio's %s its Gini is %.3f (%.3f to %.3f)", plural.Of(r.Rows, "loan"), *r.Gini, *r.GiniLow, *r.GiniHigh)
	switch {
	case *r.GiniHigh < 0:
		return []string{fmt.Sprintf("%s ranks risk backwards, and would approve the riskiest applicants: %s. %s", r.Model, measured, ifReversed)}
	case *r.Gini < 0:
		return []string{fmt.Sprintf("%s may rank risk backwards: %s. %s", r.Model, measured, ifReversed)}
	case *r.GiniLow <= 0:
		return []string{fmt.Sprintf("%s is not shown to rank risk: %s", r.Model, measured)}
	case r.Predicted*farOff < r.BadRate && r.Predicted < r.BadRateLow, r.Predicted > r.BadRate*farOff && r.Predicted > r.BadRateHigh:
		return []string{fmt.Sprintf("%s predicts that %.1f%% of the portfolio's loans go bad, and %.1f%% did. "+
			"A cut-off on p_bad, the default one included, would be misplaced; `registry model recalibrate %[1]s` mends that",
			r.Model, 100*r.Predicted, 100*r.BadRate)}
	}
	return nil
}

// IdleFeature is a feature whose values all land in one bin, so that it tells nobody
// apart. The usual cause is that card and data differ in their units or their spelling.
type IdleFeature struct{ Feature, Bin string }

// IdleFeatures finds a card's idle features among some rows, whose values valuesOf
// gives in the order of the card's features.
func IdleFeatures(card *scorecard.Card, rows int, valuesOf func(row int) []scorecard.Value) ([]IdleFeature, error) {
	if rows < 2 {
		return nil, nil
	}
	var idle []IdleFeature
	for i, f := range card.Definition().Features {
		lookup, err := scorecard.NewLookup(f.Type, f.Bins)
		if err != nil {
			return nil, err
		}
		reached := make([]bool, len(f.Bins))
		for row := range rows {
			reached[lookup.Index(valuesOf(row)[i])] = true
		}
		if bin, isIdle := soleBin(f.Bins, reached); isIdle {
			idle = append(idle, IdleFeature{f.Name, bin.Label()})
		}
	}
	return idle, nil
}

// soleBin returns the bin that takes all the values, if there is one. Missing values
// and special codes land in their own bins whatever the units, so they count only
// where there is nothing else. A feature with a single range has no other bin to reach.
func soleBin(bins []scorecard.Bin, reached []bool) (sole scorecard.Bin, found bool) {
	var ordinary, exceptional []scorecard.Bin
	choices := 0
	for i, bin := range bins {
		isOrdinary := bin.Kind != scorecard.MissingBin && bin.Kind != scorecard.SpecialBin
		if isOrdinary {
			choices++
		}
		switch {
		case reached[i] && isOrdinary:
			ordinary = append(ordinary, bin)
		case reached[i]:
			exceptional = append(exceptional, bin)
		}
	}
	switch {
	case len(ordinary) == 1 && choices > 1:
		return ordinary[0], true
	case len(ordinary) == 0 && len(exceptional) == 1:
		return exceptional[0], true
	}
	return sole, false
}
