package registry

import (
	"context"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
)

// A learntPrior is a rollout's prior, with the arms for which it was learnt. Learning
// reads the whole history, so it happens before the write that stores the prior.
type learntPrior struct {
	arms  []champion.Arm
	prior *champion.Prior
}

// attachTo gives a state the prior, unless its arms have changed in the meantime.
func (l learntPrior) attachTo(s champion.State) champion.State {
	same := func(a, b champion.Arm) bool { return a.Model == b.Model && a.Cutoff.String() == b.Cutoff.String() }
	if l.prior != nil && slices.EqualFunc(l.arms, s.Arms, same) {
		s.Prior = l.prior
	}
	return s
}

// learnPrior scores the portfolio's latest applicants with the arms of the state
// that propose returns, and learns a prior from what was known of them on a date.
// It learns nothing for a state with under two arms, or if propose refuses the change.
func (p *Portfolio) learnPrior(ctx context.Context, date time.Time, propose func(readTx) (champion.State, error)) (learntPrior, error) {
	s, refusal := view(ctx, p, propose)
	if refusal != nil || len(s.Arms) < 2 {
		return learntPrior{}, nil //nolint:nilerr // The write meets the same refusal, after its own checks.
	}
	if date.IsZero() {
		date = time.Now()
	}
	unseen, err := p.unseenLoans(ctx, s, date)
	if err != nil {
		return learntPrior{}, err
	}
	past, err := view(ctx, p, func(r readTx) (champion.Past, error) {
		past, err := r.past(s, unseen, date)
		if err != nil {
			return past, err
		}
		past.Inherited, err = r.inheritedLoans(s, date)
		return past, err
	})
	if err != nil {
		return learntPrior{}, err
	}
	s, err = s.WithPrior(past)
	return learntPrior{s.Arms, s.Prior}, err
}

// relearnPrior is learnPrior for a change to a rollout that has started.
func (ro *Rollout) relearnPrior(ctx context.Context, by By, change func(readTx, champion.State) (champion.State, error)) (learntPrior,
	error) {
	return ro.portfolio.learnPrior(ctx, by.At, func(r readTx) (champion.State, error) {
		s, err := r.rollout(ro.name)
		if err != nil {
			return champion.State{}, err
		}
		return change(r, s.State)
	})
}

// priorForNewRule learns a prior if an edit leaves the uniform rule, which uses none, and nothing otherwise.
func (ro *Rollout) priorForNewRule(ctx context.Context, by By, edit func(*champion.Policy)) (learntPrior, error) {
	return ro.relearnPrior(ctx, by, func(_ readTx, s champion.State) (champion.State, error) {
		policy := s.Policy
		if policy.WeightRule >= champion.AdaptiveRule {
			return champion.State{}, nil
		}
		edit(&policy)
		if policy.WeightRule < champion.AdaptiveRule {
			return champion.State{}, nil
		}
		return s.SetPolicy(policy)
	})
}

// unseenLoans holds the outcomes that no arm can have learnt from, by applicant's place.
type unseenLoans map[int32]fitting.Label

// unseenLoans returns the matured loans that lie outside the training rows of every arm.
func (p *Portfolio) unseenLoans(ctx context.Context, s champion.State, date time.Time) (unseenLoans, error) {
	var versions []*ModelDetail
	var seenBefore time.Time
	for _, arm := range s.Arms {
		if arm.Role == champion.Dropped {
			continue
		}
		detail, err := p.Model(ctx, arm.Model)
		if err != nil {
			return nil, err
		}
		versions = append(versions, detail)
		if detail.Origin.Kind != runFit && arm.Model != s.Arms[s.Champion()].Model {
			// A rival made elsewhere may have been trained on any earlier application. So may the champion, but
			// that only favours the champion, which is the safe side.
			seenBefore = later(seenBefore, detail.Origin.At)
		}
	}
	data, places, err := p.datasetWithPlaces(ctx, &Sample{AsOf: date})
	if err != nil {
		return nil, err
	}
	unseen := unseenLoans{}
	for row := max(len(places)-latestApplicants, 0); row < len(places); row++ {
		isLater := seenBefore.IsZero() || len(data.Dates) > 0 && data.Dates[row] > seenBefore.Unix()
		if data.Labels[row] != fitting.Unknown && isLater {
			unseen[places[row]] = data.Labels[row]
		}
	}
	if len(unseen) == 0 {
		return unseen, nil
	}
	learnt, err := p.learntBy(ctx, versions, places)
	for _, trainedOn := range slices.Concat(learnt...) {
		for row, place := range places {
			if trainedOn[row] {
				delete(unseen, place)
			}
		}
	}
	return unseen, err
}
