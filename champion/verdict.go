package champion

import "github.com/scorebook/scorebook/internal/fault"

// FlagRule says what an arm does with an application that its model has flagged,
// because a value is missing or unseen where training had none such.
type FlagRule string

// The rules. An empty one means ScoreFlagged.
const (
	ScoreFlagged   FlagRule = "score"   // decide on the score, as for any other
	ReferFlagged   FlagRule = "refer"   // refer it, whatever its score
	DeclineFlagged FlagRule = "decline" // decline it, whatever its score
)

// Acts reports whether the rule takes flagged applications away from their score.
func (r FlagRule) Acts() bool { return r == ReferFlagged || r == DeclineFlagged }

// maxReferBand is in points. It is as wide as a scaling can be.
const maxReferBand = 1e6

func (p Policy) validateReferrals() error {
	if p.OnFlag != "" && p.OnFlag != ScoreFlagged && !p.OnFlag.Acts() {
		return fault.Invalid("%s is %.40q; give score, refer or decline", policyField("on-flag", "OnFlag"), p.OnFlag)
	}
	if !(p.ReferBand >= 0 && p.ReferBand <= maxReferBand) {
		return fault.Invalid("%s is %v; give a number of points, or 0 to refer nobody", policyField("refer-band", "ReferBand"), p.ReferBand)
	}
	return nil
}

// tieTolerance is the relative distance within which a p_bad counts as equal to a
// limit. A round score can put p_bad exactly on a round limit: on the default scaling
// 580 points are odds of 25 to 1, which break even at gain 1 and loss 25. The last bits
// of a computed p_bad differ between processors, so they must not decide such a tie.
const tieTolerance = 1e-10

func atMost(pBad, limit float64) bool { return pBad <= limit*(1+tieTolerance) }
func below(pBad, limit float64) bool  { return pBad < limit*(1-tieTolerance) }

// A verdict is one arm's answer to an application. A greater one lends more.
type verdict int

const (
	decline verdict = iota
	refer
	approve
)

// verdictRules is the part of a [Policy] that turns a score into a verdict.
type verdictRules struct {
	breakEven, referBand float64
	onFlag               FlagRule
}

func (p Policy) verdictRules() verdictRules {
	return verdictRules{p.BreakEven(), p.ReferBand, p.OnFlag}
}

// bars reports whether an application may not be approved, whatever its score.
func (r *verdictRules) bars(score *Score) bool {
	return score.Ineligible || score.Unscored || score.Flagged && r.onFlag.Acts()
}

func (r *verdictRules) verdict(cutoff *Cutoff, score *Score) verdict {
	switch {
	case score.Flagged && r.onFlag == ReferFlagged:
		return refer
	case r.bars(score):
		return decline
	case cutoff.Approves(*score, r.breakEven):
		return approve
	case r.referBand > 0 && r.withinBand(cutoff, score):
		return refer
	}
	return decline
}

// withinBand reports whether a score would reach the cut-off with the band's points added.
func (r *verdictRules) withinBand(cutoff *Cutoff, score *Score) bool {
	switch {
	case cutoff.MinScore != nil:
		const roundingError = 1e-9 // of adding two decimals
		return score.Points+r.referBand >= *cutoff.MinScore-roundingError
	case cutoff.MaxPBad != nil:
		return atMost(score.BandPBad, *cutoff.MaxPBad)
	}
	return atMost(score.BandPBad, r.breakEven)
}
