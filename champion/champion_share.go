package champion

import (
	"math"
	"slices"
)

// A challenger's lift is proved partly on loans that only the champion would make,
// each weighted by the inverse of its probability. Starving the champion would
// therefore put a promotion off, or widen the interval until a proved lift was
// unproved again. So the adaptive rule keeps for it what the proof needs.

const (
	// The champion keeps between these two shares until a lift is proved.
	standbyShare, proofShare = 0.05, 0.22
	// horizonShare takes proofShare's place where the lender has asked for a proof by a horizon.
	horizonShare = 0.3
	// longestProof is the most months of further applications that are spent on a proof.
	longestProof = 60
	// A share must keep a proof standing through this many months of applications,
	// even if the lift is only cautiousLift times its estimate.
	holdMonths   = 6
	cautiousLift = 0.8
)

func (p Policy) shareForProof() float64 {
	if p.Horizon > 0 {
		return horizonShare
	}
	return proofShare
}

// keepChampionShare sets the least that the adaptive rule aims to give the champion:
// what each arm's proof needs, averaged by the arms' probabilities of being best.
func (r *ranking) keepChampionShare(s State, proofs []proof) {
	if !s.Policy.adaptive() {
		return
	}
	var forProof float64
	for arm := range (r.informed &^ only(s.Champion())).all() {
		if r.best[arm] == 0 {
			continue
		}
		share := proofs[arm].championShare(r.lift[arm], math.Sqrt(r.covariance[arm][arm]))
		r.isUrgent = r.isUrgent || proofs[arm].proved() || proofs[arm].isInTime()
		r.championShare += r.best[arm] * share
		if share != standbyShare || proofs[arm].proved() {
			forProof += r.best[arm] * share
		}
	}
	r.isForProof = forProof > r.championShare/2
}

// championShare returns the least share, in whole percent, at which the months
// already decided prove the lift and those to come keep it proved. If no share
// does that, it is the share for a proof, unless even that could prove nothing in time.
func (p proof) championShare(lift, stdError float64) float64 {
	least := standbyShare
	if p.proved() {
		least = 0
	}
	if p.monthly.out == 0 {
		return least
	}
	countedOn := cautiousLift * lift
	if p.isInTime() {
		// A month that is let go cannot be made up for before the horizon. So the share is not
		// released on young loans alone, nor on a lift that may be a run of luck.
		if p.matured.n == 0 {
			return horizonShare
		}
		countedOn = min(countedOn, lift-nineInTenSDs*stdError)
	}
	for percent := int(100 * least); float64(percent) < 100*p.policy.shareForProof(); percent++ {
		share := float64(percent) / 100
		bounds := p.lowerBounds(countedOn, p.monthAt(1-share, share), holdMonths)
		if slices.Min(bounds[len(p.pending):]) > 0 {
			return share
		}
	}
	switch {
	case p.isInTime():
		return horizonShare
	case p.policy.Horizon > 0 && !p.proved(), p.monthsNeeded(lift, longestProof) == 0:
		return standbyShare
	}
	return p.policy.shareForProof()
}

// isInTime reports whether the next month of applications will mature within a horizon.
func (p proof) isInTime() bool { return p.monthsDecided < p.policy.plannedLooks() }
