package registry

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// Estimate is what a rollout's log says of a version that was not one of its arms.
type Estimate struct {
	Model  string `json:"model"`
	Cutoff string `json:"cutoff"`
	champion.Estimate
	// Erased counts the applications left out because their attributes are gone.
	Erased int64 `json:"erased"`
	// Seen counts the matured applications on record when the version was fitted.
	// If it learnt from them, the estimate flatters it.
	Seen int64 `json:"seen_in_training"`
}

// Estimate measures a model and cut-off on the rollout's matured applications, as of a date as in
// [Rollout.Status]. It scores every one of them.
func (ro *Rollout) Estimate(ctx context.Context, candidate champion.Arm, date time.Time) (*Estimate, error) {
	return view(ctx, ro.portfolio, func(r readTx) (*Estimate, error) {
		s, features, err := r.rolloutAndSchema(ro.name)
		if err != nil {
			return nil, err
		}
		arms, err := r.resolveArms(candidate)
		if err != nil {
			return nil, err
		}
		if _, err := champion.Start(s.Policy, arms, nil); err != nil {
			return nil, err
		}
		return r.estimate(s, features, arms[0], date)
	})
}

func (r readTx) estimate(s *rolloutState, features *schema, arm champion.Arm, date time.Time) (*Estimate, error) {
	in, _, err := r.reviewInputs(s, date)
	if err != nil {
		return nil, err
	}
	detail, err := r.detail(arm.Model)
	if err != nil {
		return nil, err
	}
	_, card, err := r.scorer(features, arm.Model)
	if err != nil {
		return nil, err
	}
	result := &Estimate{Model: arm.Model, Cutoff: describeCutoff(arm.Cutoff, s.Policy)}
	log, trained := champion.NewCandidate(s.State), detail.Origin.Sample
	codec, values := features.codec(), make([]scorecard.Value, len(features.features))
	err = r.EachRouted(s.rollout, true, func(row *record.Routed) error {
		if row.Attributes == "" {
			result.Erased++
			return nil
		}
		facts := factsOf(row)
		if row.Event <= r.Portfolio.Seq(trained.Event) && trained.holds(facts.Date) && !s.Policy.WindowEnd(facts.Date).After(trained.AsOf) {
			result.Seen++
		}
		err := codec.Decode(row.Attributes, values)
		log.AddScore(facts, arm.Cutoff, card.scoreUnder(&s.Policy, values))
		return err
	})
	if err != nil {
		return nil, err
	}
	result.Estimate, err = log.Estimate(in.Date, in.Complete)
	return result, err
}
