package registry

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/scorecard"
)

// Only a live arm can refuse an application. A shadow that cannot score one is passed over, and the tally
// counts that. Any arm is passed over for a policy decline, whose answer does not depend on a score.

// mayPassOver reports whether an application can be answered without an arm's score.
func (rt *router) mayPassOver(arm int, a *incomingApplication) bool {
	return a.policyDecline != "" || !rt.state.Arms[arm].Live()
}

// unableToScore returns the arms to pass over because a feature of theirs was not sent. For a policy decline
// it adds those whose values are all missing, since their score would say nothing of the applicant.
func (rt *router) unableToScore(a *incomingApplication) (unable champion.ArmSet) {
	isNotGiven := func(position int) bool { return !a.given[position] }
	hasValue := func(position int) bool { return !a.values[position].IsMissing() }
	for i, card := range rt.arms {
		if card == nil || !rt.mayPassOver(i, a) {
			continue
		}
		if slices.ContainsFunc(card.positions, isNotGiven) || a.policyDecline != "" && !slices.ContainsFunc(card.positions, hasValue) {
			unable |= 1 << i
		}
	}
	return unable
}

// score has each arm score an application, except for some that are passed over.
func (rt *router) score(a *incomingApplication, passedOver champion.ArmSet) error {
	for i, card := range rt.arms {
		rt.scores[i] = champion.Score{Unscored: true}
		if card == nil || passedOver.Has(i) {
			continue
		}
		score := card.scoreUnder(&rt.state.Policy, a.values)
		if err := checkScore(a.id, score.Points); err != nil {
			if rt.mayPassOver(i, a) {
				continue
			}
			return cannotScore(err)
		}
		if a.policyDecline != "" {
			score.Ineligible = true
			score.Flagged = false
		}
		rt.scores[i] = score
	}
	return nil
}

// scoreUnder scores an application, and works out no more than a policy needs for its verdict.
func (b *binding) scoreUnder(policy *champion.Policy, application []scorecard.Value) champion.Score {
	values := b.pick(application)
	points := b.Score(values)
	score := champion.Score{Points: points, PBad: b.PBad(points), Ineligible: !b.CanScore(values)}
	if policy.ReferBand > 0 {
		score.BandPBad = b.PBad(points + policy.ReferBand)
	}
	if policy.OnFlag.Acts() {
		score.Flagged = len(b.Flags(values)) > 0
	}
	return score
}

// lackedFeatures warns of each arm that a change makes live, if it reads features that recent applications
// lack. From then on, an application that leaves one out is refused.
func (r readTx) lackedFeatures(from *rolloutState, next champion.State) (warnings []string, err error) {
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	var gained []int
	required := map[int]bool{}
	cards := make([]*binding, len(next.Arms))
	for i, arm := range next.Arms {
		if !arm.Live() {
			continue
		}
		if _, cards[i], err = r.scorer(features, arm.Model); err != nil {
			return nil, err
		}
		if i >= len(from.Arms) || !from.Arms[i].Live() {
			gained = append(gained, i)
			continue
		}
		for _, position := range cards[i].positions {
			required[position] = true
		}
	}
	if len(gained) == 0 {
		return nil, nil
	}
	recent, lacking, err := r.countLacking(features)
	if err != nil {
		return nil, err
	}
	for _, arm := range gained {
		var names []string
		most := 0
		for _, position := range cards[arm].positions {
			if lacking[position] > 0 && !required[position] {
				names = append(names, features.features[position].name)
				most = max(most, lacking[position])
			}
		}
		if len(names) > 0 {
			warnings = append(warnings, fmt.Sprintf("%s reads %s, which up to %d of the last %d applications lack. "+
				"An application that leaves one out is now refused, so have the caller send each, as null if it is unknown",
				next.Name(arm), listNames(names), most, recent))
		}
	}
	return warnings, nil
}

// countLacking counts the latest applications that rollouts decided, and by feature those that have no value.
func (r readTx) countLacking(features *schema) (recent int, lacking []int, err error) {
	lacking = make([]int, len(features.features))
	err = r.eachLatest(features, func(values []scorecard.Value, routed bool) {
		if !routed {
			return
		}
		recent++
		for position, value := range values {
			if value.IsMissing() {
				lacking[position]++
			}
		}
	})
	return recent, lacking, err
}

// latestDecided is how far back [readTx.eachLatest] looks. It is few enough to read while decisions wait.
const latestDecided = 1000

// eachLatest visits the values of the latest applications, apart from policy declines, and says whether a rollout decided each.
func (r readTx) eachLatest(features *schema, visit func(values []scorecard.Value, routed bool)) error {
	codec := features.codec()
	values := make([]scorecard.Value, len(features.features))
	return r.EachRecentApplicant(latestDecided, func(attributes string, routed bool) error {
		if err := codec.Decode(attributes, values); err != nil {
			return err
		}
		visit(values, routed)
		return nil
	})
}
