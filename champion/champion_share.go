package champion

import "slices"

// A challenger's lift is proved partly on loans that only the champion would make,
// each weighted by the inverse of its probability. Starving the champion would
// therefore put a promotion off, or widen the interval until a proved lift was
// unproved again. So the adaptive rule keeps for it what the proof needs.

const (
	// The champion keeps between these two shares until a lift is proved.
	standbyShare, proofShare = 0.05, 0.22
	// proofHorizon is the most months of further applications that are spent on a proof.
	proofHorizon = 60
	// A share must keep a proof standing through this many months of applications,
	// even if the lift is only cautiousLift times its estimate.
	holdMonths   = 6
	cautiousLift = 0.8
)

// championShare returns the least that the adaptive rule aims to give the champion:
// what each arm's proof needs, averaged by the arms' probabilities of being best.
func (s State) championShare(r ranking, proofs []proof) float64 {
	if !s.Policy.adaptive() {
		return 0
	}
	var share float64
	for arm := range (r.informed &^ only(s.Champion())).all() {
		if r.best[arm] > 0 {
			share += r.best[arm] * proofs[arm].championShare(r.lift[arm])
		}
	}
	return share
}

// championShare returns the least share, in whole percent, at which the months
// already decided prove the lift and those to come keep it proved. If no share
// does that, it is proofShare, unless even that could prove nothing in time.
func (p proof) championShare(lift float64) float64 {
	least := standbyShare
	if p.proved() {
		least = 0
	}
	if p.monthly.out == 0 {
		return least
	}
	for percent := int(100 * least); percent < 100*proofShare; percent++ {
		share := float64(percent) / 100
		bounds := p.lowerBounds(cautiousLift*lift, p.monthAt(1-share, share), holdMonths)
		if slices.Min(bounds[len(p.pending):]) > 0 {
			return share
		}
	}
	if p.monthsNeeded(lift, proofHorizon) == 0 {
		return standbyShare
	}
	return proofShare
}
