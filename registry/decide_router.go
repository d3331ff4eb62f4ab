package registry

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
)

// The versions of the rules for deciding. Each decision stores its own, and [Portfolio.Replay] follows that.
// To change what a decision says, add a version, and keep the old rules in a file named for their format.
const (
	rulesOfFormat1 = 1
	rulesOfFormat2 = 2
	// rulesOfFormat3 pass over an arm that cannot score, take amendments, and add flags of advice.
	rulesOfFormat3 = 3

	currentRules = rulesOfFormat3
)

// router decides applications under one state of a rollout. Deciding and
// replaying both use it. It serves one goroutine; see [router.clone].
type router struct {
	state    *rolloutState
	started  time.Time // the business time at which the rollout began
	features *schema
	codec    *attributes.Codec
	arms     []*binding // nil where an arm is not scored
	amount   int        // the position of the policy's amount, or absent
	person   int        // the position of the policy's person, or absent
	// required has the positions of the features that the policy and the live arms read.
	required []int
	// usualAmounts is the largest amount that is not flagged, or 0 to flag none.
	usualAmounts float64

	scores []champion.Score
	text   []byte
}

func (r readTx) router(s *rolloutState, features *schema) (*router, error) {
	start, err := r.event(s.started)
	if err != nil {
		return nil, err
	}
	rt := &router{
		state:    s,
		started:  s.notAfter(start.At, start.RecordedAt),
		features: features,
		codec:    features.codec(),
		arms:     make([]*binding, len(s.Arms)),
		amount:   features.position(s.Policy.Amount),
		person:   features.position(s.Policy.Person),
		scores:   make([]champion.Score, len(s.Arms)),
	}
	if s.Status == champion.Stopped {
		return rt, nil // it only repeats the answers on record, and needs no card for that
	}
	for _, position := range []int{rt.amount, rt.person} {
		if position != absent {
			rt.required = append(rt.required, position)
		}
	}
	for i, arm := range s.Arms {
		if !s.Scored().Has(i) {
			continue
		}
		_, card, err := r.scorer(features, arm.Model)
		if !arm.Live() && fault.OfRequest(err) {
			continue // a shadow whose card cannot be used goes unscored
		}
		if err != nil {
			return nil, err
		}
		rt.arms[i] = card
		if arm.Live() {
			rt.required = append(rt.required, card.positions...)
		}
	}
	slices.Sort(rt.required)
	rt.required = slices.Compact(rt.required)
	return rt, nil
}

// clone returns the same router for another goroutine.
func (rt *router) clone() *router {
	own := *rt
	own.arms = slices.Clone(rt.arms)
	for i, card := range own.arms {
		if card != nil {
			own.arms[i] = card.clone()
		}
	}
	own.scores = make([]champion.Score, len(rt.scores))
	own.text = nil
	return &own
}

// currentRouter returns the router of the rollout that answers under a name.
func (r readTx) currentRouter(rollout string) (*router, error) {
	s, err := r.rolloutAnswering(rollout)
	if err != nil {
		return nil, err
	}
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	return r.router(s, features)
}

func (r readTx) rolloutAndSchema(name string) (*rolloutState, *schema, error) {
	s, err := r.rollout(name)
	if err != nil {
		return nil, nil, err
	}
	features, err := r.currentSchema()
	return s, features, err
}

// pendingDecision is an application with its decision, not yet stored.
type pendingDecision struct {
	applicant record.Applicant
	row       record.Decision
	answer    Decision
	// personKey is "" unless the rollout recognises who made it.
	personKey string
	// amends is nil unless it is an amendment.
	amends *amendment
}

// asRecord returns the application as the record will hold it.
func (p *pendingDecision) asRecord() *applicationRecord {
	return &applicationRecord{Applicant: p.applicant, Decisions: []record.Decision{p.row}}
}

// describe returns an application as it would be stored, with no verdict unless it is a policy decline.
func (rt *router) describe(a *incomingApplication) pendingDecision {
	rt.text = rt.codec.Append(rt.text[:0], a.values)
	p := rt.blankDecision(a)
	p.applicant.Attributes = string(rt.text)
	if a.policyDecline != "" {
		p.row.Verdict = string(PolicyDecline)
		p.row.Reasons = rt.listText([]string{a.policyDecline})
	}
	return p
}

func (rt *router) blankDecision(a *incomingApplication) pendingDecision {
	at := a.date.UnixMicro()
	return pendingDecision{
		applicant: record.Applicant{At: at, Weight: 1, ID: a.id},
		row:       record.Decision{At: at, Source: record.SourceRollout, Routing: record.Routing{State: rt.state.seq}},
		personKey: rt.personKey(a),
		amends:    a.amends,
	}
}

// decide decides a new application, and stores nothing.
func (rt *router) decide(a *incomingApplication) (pendingDecision, error) {
	if err := rt.admit(a); err != nil {
		return pendingDecision{}, err
	}
	p := rt.describe(a)
	if err := rt.score(a, rt.unableToScore(a)); err != nil {
		return p, err
	}
	err := rt.route(a, rt.advise(a), &p)
	return p, err
}

// route draws an arm for an application that has been scored, and completes its decision.
func (rt *router) route(a *incomingApplication, advice []string, p *pendingDecision) error {
	amount, err := rt.amountOf(a)
	if err != nil {
		return err
	}
	route, course, err := rt.draw(a)
	if err != nil {
		return err
	}
	verdict, reasons, flags := rt.explain(a, &route)
	flags = append(flags, advice...)
	p.row.Verdict = string(verdict)
	p.row.ReferredBy = route.ReferredBy
	p.row.ReferralProbability = route.ReferralProbability
	p.row.Routing = record.Routing{
		State:               rt.state.seq,
		Arm:                 route.Arm,
		Control:             route.Control,
		ArmProbability:      route.ArmProbability,
		ApprovalProbability: route.ApprovalProbability,
		Score:               rt.scores[route.Arm].Points,
		PBad:                rt.scores[route.Arm].PBad,
		Reasons:             rt.listText(reasons),
		Flags:               rt.listText(flags),
		Scores:              rt.scoresText(route.ScoredBy),
		ScoredBy:            route.ScoredBy,
		ApprovedBy:          route.ApprovedBy,
		Amount:              amount,
		Rules:               currentRules,
		Course:              course,
	}
	if a.amends != nil {
		p.row.Supersedes = a.amends.earlier.Seq
		p.row.RepeatApplicant = a.amends.repeat
	}
	p.answer = answerOf(&p.row, a.id, rt.state, reasons, flags)
	p.answer.Supersedes = a.supersedes
	return nil
}

// draw routes an application by its scores. The course is empty unless it is an amendment that keeps an earlier draw.
func (rt *router) draw(a *incomingApplication) (champion.Decision, record.JSON[*record.Course], error) {
	if a.amends == nil || a.amends.course == nil {
		route, err := rt.state.Route(rt.state.secret, rt.drawKey(a), rt.scores)
		return route, "", err
	}
	route, course, err := rt.state.Amend(*a.amends.course, a.id, rt.scores)
	if err != nil {
		return route, "", err
	}
	stored, err := record.Encode(new(record.Course(course)))
	return route, stored, err
}

func (rt *router) scoresText(scoredBy champion.ArmSet) record.JSON[[]float64] {
	b := rt.text[:0]
	b = append(b, '[')
	for i := range rt.arms {
		if i > 0 {
			b = append(b, ',')
		}
		if scoredBy.Has(i) {
			b = attributes.AppendNumber(b, rt.scores[i].Points)
		} else {
			b = append(b, "null"...)
		}
	}
	b = append(b, ']')
	rt.text = b
	return record.JSON[[]float64](rt.text)
}

func (rt *router) listText(items []string) record.JSON[[]string] {
	if len(items) == 0 {
		return "[]"
	}
	b := rt.text[:0]
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = attributes.AppendString(b, item)
	}
	b = append(b, ']')
	rt.text = b
	return record.JSON[[]string](rt.text)
}
