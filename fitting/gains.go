package fitting

import (
	"math"
	"slices"
)

// Gain is the effect of approving every score from Cutoff up, on the rows that
// [Metrics] covers and the rejects beside them.
type Gain struct {
	Cutoff float64 `json:"cutoff"`
	PBad   float64 `json:"p_bad"` // at the cut-off
	// ApprovalRate is a share of all applicants. The next three cover the financed only.
	ApprovalRate float64 `json:"approval_rate"`
	BadRate      float64 `json:"bad_rate"`
	GoodsKept    float64 `json:"goods_kept"`
	BadsAvoided  float64 `json:"bads_avoided"`
	// ExpectedBadRate covers all who would be approved: loans by their outcomes, and rejects
	// by the risk that the strategy infers. Releases 1 and 2 stored none of the fields from here on.
	ExpectedBadRate *float64 `json:"expected_bad_rate,omitempty"`
	// RejectShare is the share of the approved who were rejects.
	RejectShare float64 `json:"reject_share,omitempty"`
	// IfWorse is zero where the fit had no rejects. It is an array so that a Gain stays comparable.
	IfWorse [3]WorseCase `json:"if_worse,omitzero"`
}

// WorseCases returns IfWorse, or nothing where the fit had no rejects.
func (g Gain) WorseCases() []WorseCase {
	if g.IfWorse[0].Odds == 0 {
		return nil
	}
	return g.IfWorse[:]
}

// WorseCase is a cut-off's expected bad rate if each reject's odds of bad are Odds times those inferred.
type WorseCase struct {
	Odds    float64 `json:"odds"`
	BadRate float64 `json:"bad_rate"`
}

// worseOdds reach 3 because, under a real lender's grades, inference without the old score found a third of the risk.
var worseOdds = [3]float64{1.5, 2, 3}

// Profit returns the profit for each applicant, approved or not, if a good loan earns gain and a
// bad one costs loss. The bad rate is the ExpectedBadRate, or that of a [WorseCase].
func (g Gain) Profit(badRate, gain, loss float64) float64 {
	return g.ApprovalRate * ((1-badRate)*gain - badRate*loss)
}

// Gains returns the table of cut-offs of any card, from its scores, with the rejects at its own probabilities
// of bad. Nil weights mean 1. It returns nil unless there are both good and bad loans.
func Gains(scores []float64, pBad func(score float64) float64, labels []Label, weights []float64) []Gain {
	s := newSample(&Dataset{Weights: weights}, labels, nil)
	if !s.hasBothClasses() {
		return nil
	}
	ranks := rankExactly(atRows(scores, s.rows), s)
	return ranks.gains(pBad, ranks.rejectRisks(pBad, 1))
}

// gains returns a row at the first cut-off that approves each further 5%.
func (r ranking) gains(pBad func(score float64) float64, rejects rejectRisks) []Gain {
	const steps = 20
	total, reached := r.total(), 0
	var approved binCounts
	var gains []Gain
	for _, next := range slices.Backward(r) {
		approved = approved.plus(next.binCounts)
		step := int(approved.all()/total.all()*steps + 1e-9)
		if step == reached {
			continue
		}
		reached = step
		gain := Gain{
			Cutoff: next.score, PBad: pBad(next.score), ApprovalRate: min(approved.all()/total.all(), 1),
			GoodsKept: min(approved.Good/total.Good, 1), BadsAvoided: max(1-approved.Bad/total.Bad, 0),
			RejectShare: approved.rejected / approved.all(),
		}
		if approved.Rows > 0 {
			gain.BadRate = approved.Bad / approved.Weight()
		}
		expected := func(odds float64) float64 {
			return (approved.Bad + rejects.badsFrom(next.score, odds)) / approved.all()
		}
		gain.ExpectedBadRate = new(expected(1))
		if total.rejected > 0 {
			for i, odds := range worseOdds {
				gain.IfWorse[i] = WorseCase{odds, expected(odds)}
			}
		}
		gains = append(gains, gain)
	}
	return gains
}

// rejectRisks lists rejects, or groups of them, in any order.
type rejectRisks []rejectRisk

type rejectRisk struct{ score, weight, pBad float64 }

// rejectRisks returns the ranking's rejects with the card's probabilities, their odds times a factor.
func (r ranking) rejectRisks(pBad func(score float64) float64, odds float64) (rejects rejectRisks) {
	for _, next := range r {
		if next.rejected > 0 {
			rejects = append(rejects, rejectRisk{next.score, next.rejected, timesOdds(pBad(next.score), odds)})
		}
	}
	return rejects
}

func timesOdds(p, factor float64) float64 { return factor * p / (1 - p + factor*p) }

// badsFrom returns the bads to expect from a score up, if the odds of bad are multiplied by a factor.
func (r rejectRisks) badsFrom(cutoff, odds float64) (bads float64) {
	for _, reject := range r {
		if reject.score >= cutoff {
			bads += reject.weight * timesOdds(reject.pBad, odds)
		}
	}
	return bads
}

// badRate returns the rejects' mean probability of bad, if their odds are multiplied by a factor.
func (r rejectRisks) badRate(odds float64) float64 {
	var weight float64
	for _, reject := range r {
		weight += reject.weight
	}
	return r.badsFrom(math.Inf(-1), odds) / weight
}

// oddsFor returns the factor on the odds that gives the rejects a bad rate, by bisection of its logarithm.
func (r rejectRisks) oddsFor(badRate float64) float64 {
	low, high := -20.0, 20.0
	for high-low > 1e-7 {
		middle := (low + high) / 2
		if r.badRate(math.Exp(middle)) < badRate {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Exp(low)
}
