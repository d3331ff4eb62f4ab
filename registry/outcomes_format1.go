package registry

import (
	"bytes"
	"sync"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// Format 1 did not say which rollouts were rehearsals, believed dates in the future, and kept no
// repeated reports. This file holds what it takes for its reviews to replay and its fits to reproduce.

// triedSecrets holds what comesFromSmallSeed found, by secret.
var triedSecrets sync.Map

// comesFromSmallSeed recognises a rehearsal of release 1, which stored the secret
// and not whether a seed made it. One with a larger seed is taken as live.
func comesFromSmallSeed(secret []byte) bool {
	const largestSeed = 99_999
	if found, tried := triedSecrets.Load(string(secret)); tried {
		return found == true
	}
	found := false
	for seed := uint64(0); seed <= largestSeed && !found; seed++ {
		found = bytes.Equal(secret, newSecret(&seed))
	}
	triedSecrets.Store(string(secret), found)
	return found
}

// asReviewed returns the state as a stored review read it. In release 1, once a review had been dated
// in the future, every later review took that date too.
func (s *rolloutState) asReviewed(by *record.ReviewInputs) champion.State {
	state := s.State
	if by.Revision == 0 {
		state.LastReview = s.storedLastReview
	}
	return state
}

// reportsCompleteForSample is reportsComplete as the run that chose a sample saw it.
// Release 1 believed a claim on the future, and its runs must reproduce.
func (r readTx) reportsCompleteForSample(rollout string, cut record.Cut) (time.Time, error) {
	// The run's own event comes later, so the next event shows which release was at work.
	next, err := r.FindEvent(cut.Event + 1)
	if err != nil {
		return time.Time{}, err
	}
	if next == nil || next.Format > 1 {
		return r.reportsComplete(rollout, cut)
	}
	claim, err := r.Setting(record.CompleteSetting+rollout, cut)
	if err != nil || claim == "" {
		return time.Time{}, err
	}
	return time.Parse(time.DateOnly, claim)
}

// warnOfFormat1Outcomes names the later outcomes that release 1 took in. It kept no repeats,
// so what they said again cannot be restored.
func (plan *retractionPlan) warnOfFormat1Outcomes(r readTx) error {
	events, err := plan.laterOutcomes(r)
	var later []int64
	for _, e := range events {
		if e.Format == 1 {
			later = append(later, record.Number(e.Seq))
		}
	}
	if len(later) > 0 {
		plan.warn("release 1 kept no note of a repeated report, so if later outcomes (events %v) repeated any of these, "+
			"send them again", later)
	}
	return err
}
