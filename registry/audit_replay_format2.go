package registry

import "github.com/scorebook/scorebook/internal/record"

// olderFormats tells by which rules a decision was made, where it does not say. Formats 1 and 2
// stored no version, but each had rules of its own, and every event records its format.
type olderFormats struct {
	// lastOfFormat1 is the last event that release 1 wrote, or 0.
	lastOfFormat1 int64
}

func (r readTx) olderFormats() (olderFormats, error) {
	last, err := r.LastEventOfFormat(1)
	return olderFormats{lastOfFormat1: last}, err
}

func (f olderFormats) rulesOf(stored *record.Decision) int {
	switch {
	case stored.Rules != 0:
		return stored.Rules
	case stored.Event <= f.lastOfFormat1:
		return rulesOfFormat1
	}
	return rulesOfFormat2
}

// decideAsFormat2 has every arm score, even a policy decline that came without attributes, and gives no advice.
func decideAsFormat2(rt *router, a *incomingApplication, again *pendingDecision) error {
	if err := rt.score(a, 0); err != nil {
		return err
	}
	return rt.route(a, nil, again)
}
