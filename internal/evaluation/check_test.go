package evaluation

import (
	"strings"
	"testing"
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
