package evaluation

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

func loansAtRisk(n int, truth func(score float64) float64) (sample Sample, scores []float64) {
	random := rand.New(rand.NewPCG(3, 4))
	for range n {
		score := 550 + 25*random.NormFloat64()
		scores, sample.Labels = append(scores, score), append(sample.Labels, labelOf(random.Float64() < truth(score)))
	}
	return sample, scores
}

func pBadOn(card *scorecard.Card, x float64) float64 {
	return card.PBad(card.Score([]scorecard.Value{scorecard.Number(x)}))
}

func TestRecalibrationFindsTheTrueRisk(t *testing.T) {
	for name, c := range map[string]struct {
		truth func(float64) float64
		pdo   float64
	}{
		"odds twice as bad":         {func(score float64) float64 { return pBadAt(score - 20) }, 20},
		"40 points double the odds": {func(score float64) float64 { return pBadAt(540 + (score-550)/2) }, 40},
	} {
		sample, scores := loansAtRisk(20_000, c.truth)
		r, err := Recalibrate(identityCard(t, scorecard.Logit), sample, scores)
		if err != nil || r.Warnings != nil {
			t.Fatal(name, err, r)
		}
		for _, score := range []float64{520, 550, 580} {
			near(t, name+": p_bad over the truth", pBadOn(r.Card, score)/c.truth(score), 1, 0.08)
		}
		near(t, name+": points to double the odds", r.Card.Definition().Scaling.PDO, c.pdo, (c.pdo-20)/10)
		near(t, name+": p_bad at 600 points", r.Card.PBad(600), 1.0/51, 1e-12)
	}
}

func TestAStatedRateIsMetUnderEveryLink(t *testing.T) {
	sample, scores := loansAtRisk(300, pBadAt)
	for _, link := range []scorecard.Link{scorecard.Logit, scorecard.Probit, scorecard.Linear} {
		for _, rate := range []float64{0.01, 0.3, 0.9} {
			r, err := RecalibrateToRate(identityCard(t, link), sample, scores, rate)
			if err != nil {
				t.Fatal(err)
			}
			mean := 0.0
			for _, score := range scores {
				mean += pBadOn(r.Card, score) / float64(len(scores))
			}
			near(t, string(link)+": mean p_bad over the rate", mean/rate, 1, 0.001)
		}
	}
	if _, err := RecalibrateToRate(identityCard(t, scorecard.Linear), sample, scores, 1e-6); !errors.Is(err, fault.ErrInvalid) {
		t.Errorf("a rate below a linear card's clip: got %v", err)
	}
}

func TestRecalibrationSaysWhatItCannotMend(t *testing.T) {
	for want, c := range map[string]struct {
		loans int
		truth func(float64) float64
	}{
		"too few":                   {60, pBadAt},
		"rests on only":             {400, pBadAt},
		"a higher score is riskier": {2000, func(score float64) float64 { return pBadAt(1100 - score) }},
		"ranks risk at all":         {2000, func(float64) float64 { return 0.2 }},
		"no estimate of the slope":  {2000, func(score float64) float64 { return 1e9 * (530 - score) }},
	} {
		sample, scores := loansAtRisk(c.loans, c.truth)
		r, err := Recalibrate(identityCard(t, scorecard.Logit), sample, scores)
		if err != nil && !strings.Contains(err.Error(), want) || err == nil &&
			(!strings.Contains(strings.Join(r.Warnings, ""), want) || r.Slope.Estimate != 1) {
			t.Errorf("want %q; got %+v and %v", want, r, err)
		}
	}
}
