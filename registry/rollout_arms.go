package registry

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// resolveArms pins each arm's model to a version, and an approval rate to a score.
func (r readTx) resolveArms(arms ...champion.Arm) ([]champion.Arm, error) {
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	arms = slices.Clone(arms)
	for i := range arms {
		m, card, err := r.scorer(features, arms[i].Model)
		if err != nil {
			return nil, err
		}
		arms[i].Model = m.label()
		if arms[i].Cutoff.ApprovalRate == 0 {
			continue
		}
		detail, err := r.detail(arms[i].Model)
		if err != nil {
			return nil, err
		}
		segment, err := features.scope(Period{}, detail.condition())
		if err != nil {
			return nil, err
		}
		if arms[i].Cutoff, err = r.resolveCutoffAmong(segment, features, card, arms[i].Cutoff); err != nil {
			return nil, err
		}
	}
	return arms, nil
}

// resolveCutoffAmong turns an approval rate into the score that gives it among the latest applicants of a segment, or of all for nil.
func (r readTx) resolveCutoffAmong(segment *scope, features *schema, card *binding, c champion.Cutoff) (champion.Cutoff, error) {
	if c.ApprovalRate == 0 || c.MinScore != nil || c.MaxPBad != nil {
		return c, nil
	}
	if !(0 < c.ApprovalRate && c.ApprovalRate <= 1) {
		return c, fault.Invalid("an approval rate of %g is not a share; give one above 0 and up to 1", c.ApprovalRate)
	}
	type weighted struct{ score, weight float64 }
	var scores []weighted
	total := 0.0
	err := r.eachRecent(features, func(a *record.Scanned, values []scorecard.Value) error {
		if segment != nil && !segment.meets(values) {
			return nil
		}
		// Applicants who lack an outside model's probability would drag the cut-off down to its lowest score.
		if picked := card.pick(values); card.CanScore(picked) {
			scores, total = append(scores, weighted{card.Score(picked), a.Weight}), total+a.Weight
		}
		return nil
	})
	if err != nil {
		return c, err
	}
	if len(scores) == 0 {
		return c, fault.Invalid("an approval rate needs applicants that the model can score; import some, or give the cut-off as a score")
	}
	slices.SortFunc(scores, func(a, b weighted) int { return cmp.Compare(b.score, a.score) })
	// Tied scores pass together, so take the score whose rate comes nearest.
	approved, wanted, miss := 0.0, c.ApprovalRate*total, 2*total
	for i, s := range scores {
		approved += s.weight
		if distance := max(approved-wanted, wanted-approved); distance < miss && (i+1 == len(scores) || scores[i+1].score != s.score) {
			c.MinScore, miss = &scores[i].score, distance
		}
	}
	return c, nil
}
