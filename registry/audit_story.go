package registry

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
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
	// AddedAttributes came later, and so had no part in the decision.
	AddedAttributes []AddedAttributes `json:"added_attributes,omitempty"`
	// Decision and Outcome are those that stand; Outcome is empty before any report.
	Decision Verdict `json:"decision"`
	Outcome  Outcome `json:"outcome,omitempty"`
	// StandingReasons are the reasons for the applicant, if an override has declined the application.
	StandingReasons []string `json:"standing_reasons,omitempty"`
	// Supersedes is the id of the application that this one amends, and SupersededBy that of its own amendment.
	Supersedes   string `json:"supersedes,omitempty"`
	SupersededBy string `json:"superseded_by,omitempty"`
	// Amendments, if there are any, lists the applicant's first application and each amendment, this one among them.
	Amendments []Amended `json:"amendments,omitempty"`
	// Routing is nil for an imported application.
	Routing *Routing `json:"routing"`
	Steps   []Step   `json:"steps"`
}

// Amended is one application of an applicant who has amended theirs.
type Amended struct {
	// ID is empty once erased.
	ID   string    `json:"id"`
	Date time.Time `json:"date"`
	// Decision is the rollout's answer, and Standing and Outcome are those that stand.
	Model    string  `json:"model"`
	Score    float64 `json:"score"`
	Decision Verdict `json:"decision"`
	Standing Verdict `json:"standing_decision"`
	Outcome  Outcome `json:"outcome,omitempty"`
	// NotScored is as in a [Decision].
	NotScored bool `json:"not_scored,omitempty"`
	// Changed lists the attributes that differ from those of the application before it.
	Changed []ChangedAttribute `json:"changed,omitempty"`
}

// ChangedAttribute is an attribute that an amendment changed.
type ChangedAttribute struct {
	Name string          `json:"name"`
	From scorecard.Value `json:"from"`
	To   scorecard.Value `json:"to"`
}

// Routing is how a rollout decided an application.
type Routing struct {
	Rollout string `json:"rollout"`
	Decision
	// Draw, from 0 to 1, fell in the drawn arm's share of the weights. It is 0 if it was made for an application since erased.
	Draw    float64 `json:"draw"`
	Control bool    `json:"control"`
	// DrawKept is set on an amendment that kept an earlier application's draw, whatever the weights were by then.
	DrawKept bool `json:"draw_kept,omitempty"`
	// Rules is the version of the rules for deciding.
	Rules int `json:"rules"`
	// RepeatApplicant is set if the same person had applied to the rollout before. The application is then no evidence.
	RepeatApplicant bool `json:"repeat_applicant,omitempty"`
	// PolicyDecline is the lender's own reason, if its rules declined the application.
	PolicyDecline string `json:"policy_decline,omitempty"`
	// ReferralProbability is the chance, before the draw, of a referral.
	ReferralProbability float64      `json:"referral_probability,omitempty"`
	Arms                []ArmVerdict `json:"arms"`
	// PassedOver names the arms that could not score the application.
	PassedOver []string `json:"passed_over,omitempty"`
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
	return view(ctx, p, func(r readTx) (*Story, error) {
		a, err := r.application(id)
		if err != nil {
			return nil, err
		}
		story := &Story{ID: a.ID, Applicant: record.Number(a.Seq), Date: a.date(), Weight: a.Weight,
			Decision: a.verdict(), Outcome: a.outcome()}
		if story.Steps, err = r.steps(a); err != nil {
			return nil, err
		}
		if story.StandingReasons, err = a.overrideReasons(); err != nil {
			return nil, err
		}
		if err := record.DecodeResult("attributes", a.Attributes, &story.Attributes); err != nil {
			return nil, err
		}
		if story.AddedAttributes, err = r.addedAttributes(a.Seq); err != nil {
			return nil, err
		}
		if !a.first().Routed() {
			return story, nil
		}
		if story.Routing, err = r.routing(a); err != nil {
			return nil, err
		}
		story.Supersedes = story.Routing.Supersedes
		story.SupersededBy = story.Routing.SupersededBy
		story.Amendments, err = r.amendments(a)
		return story, err
	})
}

// steps lists an application's decisions and outcomes in the order of their events.
func (r readTx) steps(a *applicationRecord) ([]Step, error) {
	var steps []Step
	for _, d := range a.Decisions {
		steps = append(steps, Step{Event: d.Event, What: d.Verdict, Source: d.Source,
			Stamp: Stamp{At: fromMicros(d.At), Reason: d.OverrideReason}})
	}
	for _, o := range a.Outcomes {
		steps = append(steps, Step{Event: o.Event, What: o.Outcome, Source: o.Source, Stamp: Stamp{At: fromMicros(o.At)}})
	}
	for _, redate := range a.Redates {
		steps = append(steps, Step{Event: redate.Event, What: "date corrected", Source: "redate", Stamp: Stamp{At: fromMicros(redate.At)}})
	}
	for i, step := range steps {
		// A row of a large file is told under the file's event, and not under its part's.
		seq, err := r.ClosingEvent(step.Event)
		if err != nil {
			return nil, err
		}
		event, err := r.event(seq)
		if err != nil {
			return nil, err
		}
		steps[i].Event, steps[i].Stamp, steps[i].At = event.Number, event.Stamp, step.At
		steps[i].Reason = cmp.Or(step.Reason, event.Reason)
	}
	slices.SortStableFunc(steps, func(x, y Step) int { return cmp.Compare(x.Event, y.Event) })
	return steps, nil
}
