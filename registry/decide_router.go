package registry

import (
	"cmp"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/scorecard"
)

// Decision is a rollout's answer to an application.
type Decision struct {
	ID string `json:"id"`
	// Model is the version drawn, whose score and p_bad these are.
	Model    string  `json:"model"`
	Decision Verdict `json:"decision"`
	Score    float64 `json:"score"`
	PBad     float64 `json:"p_bad"`
	// Reasons are given for a decline only.
	Reasons []string `json:"reasons"`
	Flags   []string `json:"flags"`
	// ArmProbability is the chance that this arm was drawn, and
	// ApprovalProbability the chance, before the draw, of an approval.
	ArmProbability      float64 `json:"arm_probability"`
	ApprovalProbability float64 `json:"approval_probability"`
}

const controlFlag = "control group: approved regardless of score"

// router decides applications under one state of a rollout. Deciding and
// replaying both use it.
type router struct {
	state    *rolloutState
	features *schema
	codec    *attributes.Codec
	arms     []*binding // nil where an arm is not scored
	amount   int        // the position of the policy's amount, or absent
	required []int      // the positions of the features that it reads
	scores   []champion.Score
	text     []byte
}

func (r readTx) router(s *rolloutState, features *schema) (*router, error) {
	rt := &router{state: s, features: features, codec: features.codec(), amount: features.position(s.Policy.Amount),
		arms: make([]*binding, len(s.Arms)), scores: make([]champion.Score, len(s.Arms))}
	if rt.amount != absent {
		rt.required = append(rt.required, rt.amount)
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

// pendingDecision is an application with its decision, not yet stored.
type pendingDecision struct {
	applicant record.Applicant
	// row is zero once the application turns out to be on record already.
	row    record.Decision
	answer Decision
}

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
func (rt *router) decide(id string, date time.Time, values []scorecard.Value) (pendingDecision, error) {
	p := pendingDecision{applicant: rt.describe(id, date, values)}
	p.row = record.Decision{At: p.applicant.At, Source: record.SourceRollout, Routing: record.Routing{State: rt.state.seq}}
	if rt.state.Status == champion.Stopped {
		return p, nil
	}
	amount, err := rt.amountOf(values)
	if err != nil {
		return p, err
	}
	if err := rt.score(id, values); err != nil {
		return p, err
	}
	route, err := rt.state.Route(rt.state.secret, id, rt.scores)
	if err != nil {
		return p, err
	}
	drawn := rt.arms[route.Arm]
	reasons, flags := drawn.Explain(drawn.values)
	p.row.Verdict = string(Decline)
	if route.Approve {
		p.row.Verdict, reasons = string(Approve), nil
	}
	if route.Control {
		flags = append(flags, controlFlag)
	}
	p.row.Routing = record.Routing{
		State: rt.state.seq, Arm: route.Arm, Control: route.Control,
		ArmProbability: route.ArmProbability, ApprovalProbability: route.ApprovalProbability,
		Score: rt.scores[route.Arm].Points, PBad: rt.scores[route.Arm].PBad, Reasons: rt.listText(reasons), Flags: rt.listText(flags),
		Scores: rt.scoresText(), ScoredBy: route.ScoredBy, ApprovedBy: route.ApprovedBy, Amount: amount,
	}
	p.answer = answerOf(&p.row, id, rt.state, reasons, flags)
	return p, nil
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

func (rt *router) score(id string, values []scorecard.Value) (err error) {
	for i, card := range rt.arms {
		if card != nil {
			points := card.Score(card.pick(values))
			rt.scores[i] = champion.Score{Points: points, PBad: card.PBad(points)}
			err = cmp.Or(err, checkScore(id, points))
		}
	}
	return err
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

func answerOf(d *record.Decision, id string, s *rolloutState, reasons, flags []string) Decision {
	return Decision{ID: id, Model: s.Arms[d.Arm].Model, Decision: Verdict(d.Verdict), Score: d.Score, PBad: d.PBad,
		Reasons: orEmpty(reasons), Flags: orEmpty(flags), ArmProbability: d.ArmProbability, ApprovalProbability: d.ApprovalProbability}
}

// storedAnswer returns a decision that a rollout made, as it was first given.
func (r readTx) storedAnswer(a *applicationRecord, states stateCache) (Decision, error) {
	d := a.first()
	s, err := states.get(r, d.State)
	if err != nil {
		return Decision{}, err
	}
	if d.Arm < 0 || d.Arm >= len(s.Arms) {
		return Decision{}, record.ErrDamaged
	}
	reasons, err := d.Reasons.Decode("decision")
	if err != nil {
		return Decision{}, err
	}
	flags, err := d.Flags.Decode("decision")
	return answerOf(d, a.ID, s, reasons, flags), err
}

// repeatedAnswer returns the stored decision on an application that is sent again, and
// refuses another application under the same id.
func (r readTx) repeatedAnswer(features *schema, sent *record.Applicant, stored *applicationRecord, states stateCache) (Decision, error) {
	if !stored.first().Routed() {
		return Decision{}, fault.Conflict("id %q belongs to an imported application; give a new application a new id", sent.ID)
	}
	feature, err := r.differingFeature(features, &stored.Applicant, sent.Attributes)
	if err != nil {
		return Decision{}, err
	}
	if feature != "" {
		return Decision{}, fault.Conflict("id %q was already decided with another %q; give a changed application a new id", sent.ID, feature)
	}
	return r.storedAnswer(stored, states)
}

// checkOpen refuses a new application once the rollout has stopped.
func (rt *router) checkOpen() error {
	if rt.state.Status == champion.Stopped {
		return fault.Conflict("rollout %s is stopped and takes no new application; start another", rt.state.name)
	}
	return nil
}
