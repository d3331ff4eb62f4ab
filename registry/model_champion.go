package registry

import (
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// championOf returns the version that another would have to beat, or nil. That is the champion of a rollout in
// which the version is live. Failing that it is the newest rollout's champion, and then the holder of an alias champion.
// A champion that was developed on another segment is passed over.
func (r readTx) championOf(version *ModelDetail) (*ModelDetail, error) {
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return nil, err
	}
	var own, others []string
	for _, s := range slices.Backward(rollouts) {
		switch {
		case s.Status == champion.Stopped:
		case slices.Contains(version.Live, s.name):
			own = append(own, s.champion())
		default:
			others = append(others, s.champion())
		}
	}
	if own != nil {
		return r.detail(own[0])
	}
	aliases, err := r.aliases(record.Present)
	if err != nil {
		return nil, err
	}
	for _, a := range aliases {
		if a.Alias == "champion" {
			others = append(others, a.Model)
		}
	}
	for _, label := range others {
		candidate, err := r.detail(label)
		if err != nil {
			return nil, err
		}
		if includesTerms(version.condition(), candidate.condition()) {
			return candidate, nil
		}
	}
	return nil, nil
}
