package registry

import (
	"cmp"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/internal/store"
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

func (r reading) router(s *rolloutState, features *schema) (*router, error) {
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

func (r reading) currentRouter(rollout string) (*router, error) {
	s, features, err := r.rolloutAndSchema(rollout)
	if err != nil {
		return nil, err
	}
	return r.router(s, features)
}

func (r reading) rolloutAndSchema(name string) (*rolloutState, *schema, error) {
	s, err := r.rollout(name)
	if err != nil {
		return nil, nil, err
	}
	features, err := r.currentSchema()
	return s, features, err
}

// ruling is an application with its decision, not yet stored.
type ruling struct {
	line       int // in a file
	attributes string
	row        decisionRow
	answer     Decision
}

// rule decides an application and stores nothing. A stopped rollout gives no
// decision, as it can only repeat those on record.
func (rt *router) rule(id string, date time.Time, values []scorecard.Value) (ruling, error) {
	rt.text = rt.codec.Append(rt.text[:0], values)
	r := ruling{attributes: string(rt.text), answer: Decision{ID: id},
		row: decisionRow{At: date.UnixMicro(), Source: sourceRollout, State: rt.state.seq, Verdict: Approve}}
	if rt.state.Status == champion.Stopped {
		return r, nil
	}
	var err error
	if r.row.Amount, err = rt.amountOf(values); err != nil {
		return r, err
	}
	if err := rt.score(id, values); err != nil {
		return r, err
	}
	if r.row.Route, err = rt.state.Route(rt.state.secret, id, rt.scores); err != nil {
		return r, err
	}
	drawn := r.row.Route.Arm
	reasons, flags := rt.arms[drawn].Explain(rt.arms[drawn].values)
	if r.row.Route.Approve {
		reasons = nil
	} else {
		r.row.Verdict = Decline
	}
	if r.row.Route.Control {
		flags = append(flags, controlFlag)
	}
	r.row.Score, r.row.PBad = rt.scores[drawn].Points, rt.scores[drawn].PBad
	r.row.Scores, r.row.Reasons, r.row.Flags = rt.scoresText(), rt.listText(reasons), rt.listText(flags)
	r.answer = r.row.answer(id, rt.state, reasons, flags)
	return r, nil
}

func (rt *router) amountOf(values []scorecard.Value) (float64, error) {
	if rt.amount == absent {
		return 0, nil
	}
	amount, given := values[rt.amount].Float()
	if !given || amount < 0 || amount > champion.MaxAmount {
		return 0, fault.Invalid("the amount %q is %q, and profit is weighted by it; give a number from 0 to %g",
			rt.state.Policy.Amount, values[rt.amount], float64(champion.MaxAmount))
	}
	return amount, nil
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

func (rt *router) scoresText() string {
	b := rt.text[:0]
	for i, card := range rt.arms {
		if b = append(b, ','); card == nil {
			b = append(b, "null"...)
		} else {
			b = attributes.AppendNumber(b, rt.scores[i].Points)
		}
	}
	b[0], rt.text = '[', b
	return string(append(b, ']'))
}

func (rt *router) listText(items []string) string {
	if len(items) == 0 {
		return "[]"
	}
	b := rt.text[:0]
	for _, item := range items {
		b = attributes.AppendString(append(b, ','), item)
	}
	b[0], rt.text = '[', b
	return string(append(b, ']'))
}

func (d *decisionRow) answer(id string, s *rolloutState, reasons, flags []string) Decision {
	return Decision{id, s.Arms[d.Route.Arm].Model, d.Verdict, d.Score, d.PBad, orEmpty(reasons), orEmpty(flags),
		d.Route.ArmProbability, d.Route.ApprovalProbability}
}

// storedAnswer returns a decision that a rollout made, as it was first given.
func (r reading) storedAnswer(c *caseFile, states stateCache) (Decision, error) {
	d := c.first()
	s, err := states.get(r, d.State)
	if err != nil || d.Route.Arm < 0 || d.Route.Arm >= len(s.Arms) {
		return Decision{}, cmp.Or(err, errDamagedRecord)
	}
	var reasons, flags []string
	err = cmp.Or(unmarshalStored("decision", d.Reasons, &reasons), unmarshalStored("decision", d.Flags, &flags))
	return d.answer(c.ID.String, s, reasons, flags), err
}

// docket stores one event's decisions.
type docket struct {
	writing
	*router
	states          stateCache
	tally           champion.Tally
	added, approved int
}

func (w writing) docket(rt *router) *docket {
	return &docket{writing: w, router: rt, states: stateCache{rt.state.seq: rt.state}}
}

// resolve decides which rulings are new. One whose id is among cases gets the
// stored answer, if it is the same application. It returns the new ones' files,
// and changes neither cases nor the database, so a refusal leaves no trace.
func (d *docket) resolve(rulings []ruling, cases map[string]*caseFile) (fresh map[string]*caseFile, refused *ruling, err error) {
	fresh = map[string]*caseFile{}
	for i := range rulings {
		r := &rulings[i]
		stored := cmp.Or(cases[r.answer.ID], fresh[r.answer.ID])
		if stored != nil {
			if r.answer, err = d.repeat(r, stored); err != nil {
				return nil, r, err
			}
			r.row = decisionRow{}
			continue
		}
		if err := d.checkOpen(); err != nil {
			return nil, r, err
		}
		fresh[r.answer.ID] = &caseFile{decisions: []decisionRow{r.row}, applicantRow: applicantRow{Event: d.tx.Event(),
			ID: sql.NullString{String: r.answer.ID, Valid: true}, Attributes: sql.NullString{String: r.attributes, Valid: true}}}
	}
	return fresh, nil, nil
}

func (d *docket) checkOpen() error {
	if d.state.Status == champion.Stopped {
		return fault.Conflict("rollout %s is stopped and takes no new application; start another", d.state.name)
	}
	return nil
}

func (d *docket) repeat(r *ruling, stored *caseFile) (Decision, error) {
	if stored.first().State == 0 {
		return r.answer, fault.Conflict("id %q belongs to an imported application; give a new application a new id", r.answer.ID)
	}
	feature, err := d.features.difference(&stored.applicantRow, r.attributes)
	if err != nil || feature != "" {
		return r.answer, cmp.Or(err, fault.Conflict("id %q was already decided with another %q; give a changed application a new id", r.answer.ID, feature))
	}
	return d.storedAnswer(stored, d.states)
}

// add appends the rulings that resolve left new.
func (d *docket) add(rulings []ruling) error {
	for i := range rulings {
		r, row, route := &rulings[i], &rulings[i].row, &rulings[i].row.Route
		if row.State == 0 {
			continue
		}
		var amount any
		if d.amount != absent {
			amount = row.Amount
		}
		applicant := d.tx.AppendApplicant(row.At, 1, r.answer.ID, r.attributes)
		d.tx.Append(store.Decisions, applicant, row.At, sourceRollout, string(row.Verdict), row.State, int64(route.Arm),
			bit(route.Control), route.ArmProbability, route.ApprovalProbability, row.Score, row.PBad, row.Reasons, row.Flags, row.Scores,
			int64(route.ScoredBy), int64(route.ApprovedBy), amount)
		d.tally.Add(d.state.State, row.facts(row.Verdict, "", 0))
		d.added++
		d.approved += int(bit(route.Approve))
	}
	return d.tx.Err()
}

// close records the event, unless nothing was new.
func (d *docket) close() error {
	if !d.tx.Pending() {
		return d.tx.Err()
	}
	if err := d.addTallies(tallies{d.state.rollout: &d.tally}); err != nil {
		return err
	}
	return d.record("decide", d.state.name, fmt.Sprintf("decided %s: %d approved, %d declined",
		plural.Of(d.added, "application"), d.approved, d.added-d.approved))
}

func idsOf(rulings []ruling) []string {
	return mapSlice(rulings, func(r ruling) string { return r.answer.ID })
}
