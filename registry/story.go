package registry

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/scorecard"
)

// Story is everything on record about one application.
type Story struct {
	ID string `json:"id"`
	// Applicant is the number by which events refer to it.
	Applicant int64     `json:"applicant"`
	Date      time.Time `json:"date"`
	Weight    float64   `json:"weight"`
	// Attributes leaves out the missing values, and has dates as text.
	Attributes map[string]scorecard.Value `json:"attributes"`
	// Decision and Outcome are those that stand; Outcome is empty before any report.
	Decision Verdict `json:"decision"`
	Outcome  Outcome `json:"outcome,omitempty"`
	// Routing is nil for an imported application.
	Routing *Routing `json:"routing"`
	Steps   []Step   `json:"steps"`
}

// Routing is how a rollout decided an application.
type Routing struct {
	Rollout string `json:"rollout"`
	Decision
	// Draw, from 0 to 1, fell in the drawn arm's share of the weights.
	Draw    float64      `json:"draw"`
	Control bool         `json:"control"`
	Arms    []ArmVerdict `json:"arms"`
	// BasePoints and Points are the drawn version's, and add up to the score.
	Digest     string           `json:"digest"`
	BasePoints float64          `json:"base_points"`
	Points     []scorecard.Line `json:"points"`
	// WeightsSet is the event that put these weights in force.
	WeightsSet Event `json:"weights_set"`
}

// ArmVerdict is what one arm said of an application.
type ArmVerdict struct {
	Model   string        `json:"model"`
	Role    champion.Role `json:"role"`
	Weight  float64       `json:"weight"`
	Cutoff  string        `json:"cutoff"`
	Score   float64       `json:"score"`
	PBad    float64       `json:"p_bad"`
	Verdict Verdict       `json:"verdict"`
	Drawn   bool          `json:"drawn"`
}

// Step is a decision or an outcome in a [Story].
type Step struct {
	Event int64 `json:"event"`
	// What is the verdict or the outcome, and Source where it came from.
	What   string `json:"what"`
	Source string `json:"source"`
	Stamp
}

// Story tells one application's whole story.
func (p *Portfolio) Story(ctx context.Context, id string) (*Story, error) {
	return view(ctx, p, func(r reading) (*Story, error) {
		c, err := r.caseOf(id)
		if err != nil {
			return nil, err
		}
		story := &Story{ID: c.ID.String, Applicant: store.Ordinal(c.Seq), Date: c.date(), Weight: c.Weight,
			Decision: c.verdict(), Outcome: c.outcome().Outcome}
		step := func(seq, at int64, what, source string) {
			event, failure := r.event(seq)
			event.At, err = fromMicros(at), cmp.Or(err, failure)
			story.Steps = append(story.Steps, Step{event.Number, what, source, event.Stamp})
		}
		for _, d := range c.decisions {
			step(d.Event, d.At, string(d.Verdict), d.Source)
		}
		for _, o := range c.outcomes {
			step(o.Event, o.At, string(o.Outcome), o.Source)
		}
		slices.SortStableFunc(story.Steps, func(a, b Step) int { return cmp.Compare(a.Event, b.Event) })
		if err = cmp.Or(err, unmarshalStored("attributes", c.Attributes.String, &story.Attributes)); err == nil && c.first().State != 0 {
			story.Routing, err = r.routing(c)
		}
		return story, err
	})
}

func (r reading) routing(c *caseFile) (*Routing, error) {
	d, states := c.first(), stateCache{}
	answer, err := r.storedAnswer(c, states)
	if err != nil {
		return nil, err
	}
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	s, values := states[d.State], make([]scorecard.Value, len(features.features))
	routing := &Routing{Rollout: s.name, Decision: answer, Control: d.Route.Control}
	var scores []float64
	routing.WeightsSet, err = r.event(s.event)
	if err := cmp.Or(err, features.codec().Decode(c.Attributes.String, values), unmarshalStored("scores", d.Scores, &scores)); err != nil {
		return nil, err
	}
	// The draw depends on the id alone, so any scores will do.
	route, err := s.Route(s.secret, c.ID.String, make([]champion.Score, len(s.Arms)))
	if routing.Draw = route.Draw; err != nil {
		return nil, err
	}
	for i, arm := range s.Arms[:min(len(s.Arms), len(scores))] {
		if !d.Route.ScoredBy.Has(i) {
			continue
		}
		m, card, err := r.scorer(features, arm.Model)
		if err != nil {
			return nil, err
		}
		verdict := ArmVerdict{arm.Model, arm.Role, arm.Weight, describeCutoff(arm.Cutoff, s.Policy), scores[i], card.PBad(scores[i]), Decline, i == d.Route.Arm}
		if d.Route.ApprovedBy.Has(i) {
			verdict.Verdict = Approve
		}
		if routing.Arms = append(routing.Arms, verdict); verdict.Drawn {
			routing.Digest, routing.BasePoints, routing.Points = m.Digest, card.Definition().Base, card.Lines(card.pick(values))
		}
	}
	return routing, nil
}
