package registry

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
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
	log := champion.NewCandidate(s.State)
	trained := detail.Origin.Sample
	trainedThrough := r.Portfolio.Seq(trained.Event)
	err = r.scan(record.Scan{Cut: record.Present, Rollout: s.rollout, Applicants: true}, func(b *scanBatch) (func() error, error) {
		card, scores := card.clone(), make([]champion.Score, len(b.rows))
		for i := range b.rows {
			scores[i] = card.scoreUnder(&s.Policy, b.values(i))
		}
		return func() error {
			for i := range b.rows {
				row := &b.rows[i]
				if row.Attributes == "" {
					result.Erased++
					continue
				}
				facts := factsOf(&row.Routed)
				if row.Event <= trainedThrough && trained.holds(facts.Date) && !s.Policy.WindowEnd(facts.Date).After(trained.AsOf) {
					result.Seen++
				}
				if facts.Superseded || facts.Amends != nil {
					log.AddAmended(row.Applicant, row.Supersedes, facts, arm.Cutoff, scores[i])
				} else {
					log.AddScore(facts, arm.Cutoff, scores[i])
				}
			}
			return nil
		}, nil
	})
	if err != nil {
		return nil, err
	}
	result.Estimate, err = log.Estimate(in.Date, in.Complete)
	return result, err
}
