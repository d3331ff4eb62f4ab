package evaluation

import (
	"math"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/scorecard"
)

func TestDoubtsNameTheLikelyMistake(t *testing.T) {
	for want, truth := range map[string]func(float64) float64{
		"":                        pBadAt,
		"ranks risk backwards":    func(score float64) float64 { return pBadAt(1100 - score) },
		"model recalibrate old@1": func(score float64) float64 { return pBadAt(score + 40) },
	} {
		sample, scores := loansAtRisk(2000, truth)
		got := strings.Join(compare(t, sample, nil, Model{"old@1", scores, pBadAt})[0].Doubts("Turn it round."), "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestIdleFeatures(t *testing.T) {
	edge, missing := 30.0, math.NaN()
	card, err := scorecard.New(scorecard.Definition{Scaling: scorecard.DefaultScaling(), Link: scorecard.Logit, Features: []scorecard.Feature{{
		Name: "use", Type: scorecard.Numeric,
		Bins: []scorecard.Bin{{Kind: scorecard.RangeBin, To: &edge}, {Kind: scorecard.RangeBin, From: &edge}, {Kind: scorecard.MissingBin}},
	}}})
	if err != nil {
		t.Fatal(err)
	}
	for want, values := range map[string][]float64{"": {10, 95}, "(-inf, 30)": {0.1, 0.95, missing}, "(missing)": {missing, missing}} {
		idle, err := IdleFeatures(card, len(values), func(row int) []scorecard.Value { return []scorecard.Value{scorecard.Number(values[row])} })
		got := ""
		if len(idle) > 0 {
			got = idle[0].Bin
		}
		if err != nil || got != want {
			t.Errorf("%v: got %q and %v, want %q", values, got, err, want)
		}
	}
}
