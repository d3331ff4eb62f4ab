package registry

import (
	"maps"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

func (r readTx) routing(a *applicationRecord) (*Routing, error) {
	d, states := a.first(), stateCache{}
	answer, err := r.storedAnswer(a, states)
	if err != nil {
		return nil, err
	}
	formats, err := r.olderFormats()
	if err != nil {
		return nil, err
	}
	s := states[d.State]
	routing := &Routing{
		Rollout:             s.name,
		Decision:            answer,
		Control:             d.Control,
		DrawKept:            d.Course != "",
		Rules:               formats.rulesOf(d),
		RepeatApplicant:     d.RepeatApplicant,
		ReferralProbability: d.ReferralProbability,
		Arms:                []ArmVerdict{},
		Points:              []scorecard.Line{},
	}
	if Verdict(d.Verdict) == PolicyDecline {
		routing.PolicyDecline = strings.Join(answer.Reasons, "; ")
	}
	if routing.WeightsSet, err = r.event(s.event); err != nil {
		return nil, err
	}
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	if routing.Draw, err = r.drawOf(a, features, states); err != nil {
		return nil, err
	}
	return routing, r.addArms(routing, a, s, features)
}

// drawOf works out the draw that an application made, or that it kept.
func (r readTx) drawOf(a *applicationRecord, features *schema, states stateCache) (float64, error) {
	chain, err := r.supersededBy(a)
	if err != nil {
		return 0, err
	}
	chain = append(chain, a)
	// The draw was made for the last application of the chain that did not keep one.
	drew := chain[0]
	for _, link := range chain {
		if link.first().Course == "" {
			drew = link
		}
	}
	if drew.Erased() {
		return 0, nil
	}
	s, err := states.get(r, drew.first().State)
	if err != nil {
		return 0, err
	}
	drawn := incomingApplication{id: drew.ID, values: make([]scorecard.Value, len(features.features)),
		amends: &amendment{firstID: chain[0].ID}}
	if err := features.codec().Decode(drew.Attributes, drawn.values); err != nil {
		return 0, err
	}
	keyed := router{person: features.position(s.Policy.Person)}
	if chain[0].Erased() && keyed.personOf(&drawn) == "" {
		return 0, nil
	}
	// The draw depends on its key alone, so any scores will do.
	route, err := s.Route(s.secret, keyed.drawKey(&drawn), make([]champion.Score, len(s.Arms)))
	return route.Draw, err
}

// addArms adds what each arm said, and the points of the one drawn.
func (r readTx) addArms(routing *Routing, a *applicationRecord, s *rolloutState, features *schema) error {
	d := a.first()
	values := make([]scorecard.Value, len(features.features))
	if err := features.codec().Decode(a.Attributes, values); err != nil {
		return err
	}
	scores, err := d.Scores.Decode("scores")
	if err != nil {
		return err
	}
	for i, arm := range s.Arms[:min(len(s.Arms), len(scores))] {
		if !d.ScoredBy.Has(i) {
			if s.Scored().Has(i) {
				routing.PassedOver = append(routing.PassedOver, s.Name(i))
			}
			continue
		}
		m, card, err := r.scorer(features, arm.Model)
		if err != nil {
			return err
		}
		said := ArmVerdict{
			Model:   arm.Model,
			Role:    arm.Role,
			Weight:  arm.Weight,
			Cutoff:  describeCutoff(arm.Cutoff, s.Policy),
			Score:   scores[i],
			PBad:    card.PBad(scores[i]),
			Verdict: Decline,
			Drawn:   i == d.Arm,
		}
		switch {
		case d.ApprovedBy.Has(i):
			said.Verdict = Approve
		case d.ReferredBy.Has(i):
			said.Verdict = Refer
		}
		routing.Arms = append(routing.Arms, said)
		if said.Drawn {
			routing.Digest = m.Digest
			routing.BasePoints = card.Definition().Base
			routing.Points = card.Lines(card.pick(values))
		}
	}
	return nil
}

// amendments describes an application's chain of amendments, or returns nil if it is in none.
func (r readTx) amendments(a *applicationRecord) ([]Amended, error) {
	chain, err := r.amendmentChain(a)
	if err != nil || len(chain) == 1 {
		return nil, err
	}
	var described []Amended
	var before map[string]scorecard.Value
	states := stateCache{}
	for _, link := range chain {
		answer, err := r.storedAnswer(link, states)
		if err != nil {
			return nil, err
		}
		var attributes map[string]scorecard.Value
		if !link.Erased() {
			if err := record.DecodeResult("attributes", link.Attributes, &attributes); err != nil {
				return nil, err
			}
		}
		described = append(described, Amended{
			ID:        link.ID,
			Date:      link.date(),
			Model:     answer.Model,
			Score:     answer.Score,
			Decision:  answer.Decision,
			Standing:  answer.Standing,
			Outcome:   link.outcome(),
			NotScored: answer.NotScored,
			Changed:   changedAttributes(before, attributes),
		})
		before = attributes
	}
	return described, nil
}

// changedAttributes returns none if either application is absent or erased, and so has a nil map.
func changedAttributes(from, to map[string]scorecard.Value) (changed []ChangedAttribute) {
	if from == nil || to == nil {
		return nil
	}
	all := maps.Clone(from)
	maps.Copy(all, to)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if from[name] != to[name] {
			changed = append(changed, ChangedAttribute{Name: name, From: from[name], To: to[name]})
		}
	}
	return changed
}
