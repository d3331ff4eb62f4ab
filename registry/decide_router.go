package registry

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/scorecard"
)

// router decides applications under one state of a rollout. Deciding and
// replaying both use it.
type router struct {
	state    *rolloutState
	started  time.Time // the business time at which the rollout began
	features *schema
	codec    *attributes.Codec
	arms     []*binding // nil where an arm is not scored
	amount   int        // the position of the policy's amount, or absent
	person   int        // the position of the policy's person, or absent
	required []int      // the positions of the features that it reads
	scores   []champion.Score
	text     []byte
}

func (r readTx) router(s *rolloutState, features *schema) (*router, error) {
	rt := &router{state: s, features: features, codec: features.codec(), amount: features.position(s.Policy.Amount),
		arms: make([]*binding, len(s.Arms)), scores: make([]champion.Score, len(s.Arms))}
	start, err := r.event(s.started)
	if err != nil {
		return nil, err
	}
	rt.started = s.notAfter(start.At, start.RecordedAt)
	rt.person = features.position(s.Policy.Person)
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
		if err != nil {
			return nil, err
		}
		rt.arms[i], rt.required = card, append(rt.required, card.positions...)
	}
	slices.Sort(rt.required)
	rt.required = slices.Compact(rt.required)
	return rt, nil
}

func (r readTx) currentRouter(rollout string) (*router, error) {
	s, features, err := r.rolloutAndSchema(rollout)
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

// incomingApplication is an application as a router takes it.
type incomingApplication struct {
	id     string
	date   time.Time
	values []scorecard.Value // by feature
	// policyDecline is the lender's own reason to decline it, or "".
	policyDecline string
}

// pendingDecision is an application with its decision, not yet stored.
type pendingDecision struct {
	applicant record.Applicant
	// policyDecline is the lender's own reason to decline it, or "".
	policyDecline string
	// personKey is "" unless the rollout recognises who made it.
	personKey string
	// row is zero once the application turns out to be on record already.
	row    record.Decision
	answer Decision
}

func (p *pendingDecision) policyDeclined() bool { return p.policyDecline != "" }

func (p *pendingDecision) isNew() bool { return p.row.Routed() }

// asRecord returns the application as the record will hold it.
func (p *pendingDecision) asRecord() *record.Application {
	return &record.Application{Applicant: p.applicant, Decisions: []record.Decision{p.row}}
}

// describe returns an application as it would be stored, without a decision.
func (rt *router) describe(id string, date time.Time, values []scorecard.Value) record.Applicant {
	rt.text = rt.codec.Append(rt.text[:0], values)
	return record.Applicant{At: date.UnixMicro(), Weight: 1, ID: id, Attributes: string(rt.text)}
}

// decide decides an application and stores nothing. A stopped rollout gives no
// verdict, as it can only repeat those on record.
func (rt *router) decide(a *incomingApplication) (p pendingDecision, err error) {
	p = pendingDecision{applicant: rt.describe(a.id, a.date, a.values), policyDecline: a.policyDecline, personKey: rt.personKey(a)}
	p.row = record.Decision{At: p.applicant.At, Source: record.SourceRollout, Routing: record.Routing{State: rt.state.seq}}
	if rt.state.Status == champion.Stopped {
		return p, nil
	}
	if !p.policyDeclined() {
		if p.row.Amount, err = rt.amountOf(a.values); err != nil {
			return p, err
		}
	}
	if err := rt.score(a); err != nil {
		return p, err
	}
	err = rt.route(a, &p)
	return p, err
}

// route draws an arm for an application that has been scored, and completes its decision.
func (rt *router) route(a *incomingApplication, p *pendingDecision) error {
	route, err := rt.state.Route(rt.state.secret, rt.drawKey(a), rt.scores)
	if err != nil {
		return err
	}
	verdict, reasons, flags := rt.explain(a, &route)
	p.row.Verdict = string(verdict)
	p.row.Routing = record.Routing{
		State: rt.state.seq, Arm: route.Arm, Control: route.Control,
		ArmProbability: route.ArmProbability, ApprovalProbability: route.ApprovalProbability,
		Score: rt.scores[route.Arm].Points, PBad: rt.scores[route.Arm].PBad, Reasons: rt.listText(reasons), Flags: rt.listText(flags),
		Scores: rt.scoresText(), ScoredBy: route.ScoredBy, ApprovedBy: route.ApprovedBy, Amount: p.row.Amount,
	}
	p.row.ReferredBy, p.row.ReferralProbability = route.ReferredBy, route.ReferralProbability
	p.answer = answerOf(&p.row, a.id, rt.state, reasons, flags)
	return nil
}

// amountOf returns nil unless the rollout weights profit by an amount.
func (rt *router) amountOf(values []scorecard.Value) (*float64, error) {
	if rt.amount == absent {
		return nil, nil
	}
	amount, given := values[rt.amount].Float()
	if !given || amount < 0 || amount > champion.MaxAmount {
		return nil, fault.Invalid("the amount %q is %q, and profit is weighted by it; give a number from 0 to %g",
			rt.state.Policy.Amount, values[rt.amount], float64(champion.MaxAmount))
	}
	return &amount, nil
}

func (rt *router) score(a *incomingApplication) error {
	for i, card := range rt.arms {
		if card == nil {
			continue
		}
		score := card.scoreUnder(&rt.state.Policy, a.values)
		if err := checkScore(a.id, score.Points); err != nil {
			return err
		}
		if a.policyDecline != "" {
			score.Ineligible, score.Flagged = true, false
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

func (rt *router) scoresText() record.JSON[[]float64] {
	b := rt.text[:0]
	for i, card := range rt.arms {
		b = append(b, ',')
		if card == nil {
			b = append(b, "null"...)
		} else {
			b = attributes.AppendNumber(b, rt.scores[i].Points)
		}
	}
	b[0], rt.text = '[', b
	return record.JSON[[]float64](append(b, ']'))
}

func (rt *router) listText(items []string) record.JSON[[]string] {
	if len(items) == 0 {
		return "[]"
	}
	b := rt.text[:0]
	for _, item := range items {
		b = attributes.AppendString(append(b, ','), item)
	}
	b[0], rt.text = '[', b
	return record.JSON[[]string](append(b, ']'))
}

// checkOpen refuses a new application once the rollout has stopped.
func (rt *router) checkOpen() error {
	if rt.state.Status == champion.Stopped {
		return fault.Conflict("rollout %s is stopped and takes no new application; start another", rt.state.name)
	}
	return nil
}
