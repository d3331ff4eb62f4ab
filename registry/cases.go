package registry

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/scorecard"
)

// Verdict is the answer to an application.
type Verdict string

// The verdicts. Only imported history has a PolicyDecline.
const (
	Approve       Verdict = "approve"
	Decline       Verdict = "decline"
	PolicyDecline Verdict = "policy-decline"
)

// Outcome is how an approved application ended.
type Outcome string

// The outcomes.
const (
	Good       Outcome = "good"
	Bad        Outcome = "bad"
	NotTakenUp Outcome = "not-taken-up"
)

// Where decisions and outcomes come from.
const (
	sourceImport      = "import"
	sourceRollout     = "rollout"
	sourceOverride    = "override"
	sourceReport      = "report"
	sourceDaysPastDue = "days-past-due"
	sourceBureau      = "bureau:" // then its name
)

type applicantRow struct {
	Seq, Event, At int64
	Weight         float64
	ID, Attributes sql.NullString // NULL once erased
}

type decisionRow struct {
	Seq, Event, Applicant, At int64
	Source                    string
	Verdict                   Verdict
	// The rest is zero unless a rollout decided.
	State                  int64
	Route                  champion.Decision
	Score, PBad, Amount    float64
	Reasons, Flags, Scores string
}

const decisionColumns = `d.seq, d.event, d.applicant, d.at, d.source, d.verdict, coalesce(d.state, 0),
	coalesce(d.arm, 0), coalesce(d.control, 0), coalesce(d.arm_probability, 0),
	coalesce(d.approval_probability, 0), coalesce(d.scored_by, 0), coalesce(d.approved_by, 0), coalesce(d.score, 0),
	coalesce(d.p_bad, 0), coalesce(d.amount, 0), coalesce(d.reasons, ''), coalesce(d.flags, ''), coalesce(d.scores, '')`

// fields returns where to scan decisionColumns.
func (d *decisionRow) fields() []any {
	return []any{&d.Seq, &d.Event, &d.Applicant, &d.At, &d.Source, (*string)(&d.Verdict), &d.State,
		&d.Route.Arm, &d.Route.Control, &d.Route.ArmProbability,
		&d.Route.ApprovalProbability, (*int64)(&d.Route.ScoredBy), (*int64)(&d.Route.ApprovedBy), &d.Score,
		&d.PBad, &d.Amount, &d.Reasons, &d.Flags, &d.Scores}
}

// facts describes a rollout's application, given its standing verdict and outcome.
func (d *decisionRow) facts(standing Verdict, outcome Outcome, outcomeAt int64) champion.Facts {
	facts := champion.Facts{Date: fromMicros(d.At), Decision: d.Route, Amount: d.Amount, Loan: champion.Open}
	facts.Decision.Approve = d.Verdict == Approve
	switch {
	case standing != Approve:
		facts.Loan = champion.NoLoan
	case outcome == Good:
		facts.Loan = champion.Good
	case outcome == Bad:
		facts.Loan, facts.BadOn = champion.Bad, fromMicros(outcomeAt)
	case outcome == NotTakenUp:
		facts.Loan = champion.NotTakenUp
	}
	return facts
}

type outcomeRow struct {
	Seq, Event, Applicant, At int64
	Outcome                   Outcome
	Source                    string
}

func (o outcomeRow) fromBureau() bool { return strings.HasPrefix(o.Source, sourceBureau) }

// caseFile is everything on record about one application, oldest first.
type caseFile struct {
	applicantRow
	decisions []decisionRow // at least one
	outcomes  []outcomeRow
}

func (c *caseFile) date() time.Time { return fromMicros(c.At) }

func (c *caseFile) first() *decisionRow { return &c.decisions[0] }

func (c *caseFile) verdict() Verdict { return c.decisions[len(c.decisions)-1].Verdict }

// outcome returns the standing report on the lender's own loan, or a zero row.
func (c *caseFile) outcome() outcomeRow {
	for _, o := range slices.Backward(c.outcomes) {
		if !o.fromBureau() {
			return o
		}
	}
	return outcomeRow{}
}

func (c *caseFile) facts() champion.Facts {
	o := c.outcome()
	return c.first().facts(c.verdict(), o.Outcome, o.At)
}

// asOf returns the file as it stood after an event, no earlier than its first.
func (c *caseFile) asOf(event int64) *caseFile {
	then := *c
	for len(then.decisions) > 1 && then.decisions[len(then.decisions)-1].Event > event {
		then.decisions = then.decisions[:len(then.decisions)-1]
	}
	for len(then.outcomes) > 0 && then.outcomes[len(then.outcomes)-1].Event > event {
		then.outcomes = then.outcomes[:len(then.outcomes)-1]
	}
	return &then
}

// casesByID returns the files of those of the ids that the portfolio holds.
func (r reading) casesByID(ids []string) (map[string]*caseFile, error) {
	byID := make(map[string]*caseFile, len(ids))
	for chunk := range slices.Chunk(ids, chunkRows) {
		list, args := store.List(chunk)
		cases, err := r.cases("id IN ("+list+") AND portfolio = ?", append(args, r.Portfolio.Number))
		if err != nil {
			return nil, err
		}
		for _, c := range cases {
			byID[c.ID.String] = c
		}
	}
	return byID, nil
}

// casesBySeq returns up to chunkRows applicants' files.
func (r reading) casesBySeq(applicants []int64) (map[int64]*caseFile, error) {
	list, args := store.List(applicants)
	return r.cases("seq IN ("+list+")", args)
}

func (r reading) caseOf(id string) (*caseFile, error) {
	id = strings.TrimSpace(id)
	if err := checkID(id); err != nil {
		return nil, err
	}
	cases, err := r.casesByID([]string{id})
	if err == nil && cases[id] == nil {
		err = unknownApplication(id)
	}
	return cases[id], err
}

func unknownApplication(id string) error {
	return fault.NotFound("there is no application %q in this portfolio; check the id, whose case and leading zeros count", id)
}

func (r reading) cases(where string, args []any) (map[int64]*caseFile, error) {
	cases := map[int64]*caseFile{}
	var seqs []int64
	var a applicantRow
	err := r.Each([]any{&a.Seq, &a.Event, &a.At, &a.Weight, &a.ID, &a.Attributes}, func() error {
		cases[a.Seq], seqs = &caseFile{applicantRow: a}, append(seqs, a.Seq)
		return nil
	}, "SELECT seq, event, at, weight, id, attributes FROM applicants WHERE "+where, args...)
	if err != nil || len(cases) == 0 {
		return cases, err
	}
	list, args := store.List(seqs)
	var d decisionRow
	err = r.Each(d.fields(), func() error {
		cases[d.Applicant].decisions = append(cases[d.Applicant].decisions, d)
		return nil
	}, "SELECT "+decisionColumns+" FROM decisions d WHERE applicant IN ("+list+") ORDER BY applicant, seq", args...)
	if err != nil {
		return nil, err
	}
	for seq, c := range cases {
		if len(c.decisions) == 0 {
			return nil, fmt.Errorf("applicant %d has no decision; run `registry audit verify`", store.Ordinal(seq))
		}
	}
	var o outcomeRow
	err = r.Each([]any{&o.Seq, &o.Event, &o.Applicant, &o.At, (*string)(&o.Outcome), &o.Source}, func() error {
		cases[o.Applicant].outcomes = append(cases[o.Applicant].outcomes, o)
		return nil
	}, "SELECT seq, event, applicant, at, outcome, source FROM outcomes WHERE applicant IN ("+list+") ORDER BY applicant, seq", args...)
	return cases, err
}

// routed is a rollout's application as it stands now.
type routed struct {
	decisionRow
	facts      champion.Facts
	attributes sql.NullString // if asked for, and not erased
}

// eachRouted visits, in order, the applications that one rollout decided, or with
// 0 that any did. Visit must not read the database.
func (r reading) eachRouted(rollout int64, withAttributes bool, visit func(*routed) error) error {
	attributes := "NULL"
	if withAttributes {
		attributes = "(SELECT attributes FROM applicants WHERE seq = d.applicant)"
	}
	var (
		row       routed
		standing  string
		outcome   sql.NullString
		outcomeAt sql.NullInt64
	)
	route := &row.Route
	return r.Each([]any{&row.Event, &row.At, (*string)(&row.Verdict), &row.State, &route.Arm, &route.Control, &route.ApprovalProbability,
		(*int64)(&route.ScoredBy), (*int64)(&route.ApprovedBy), &row.Amount, &standing, &outcome, &outcomeAt, &row.attributes,
	}, func() error {
		row.facts = row.decisionRow.facts(Verdict(standing), Outcome(outcome.String), outcomeAt.Int64)
		return visit(&row)
	}, `SELECT d.event, d.at, d.verdict, d.state, d.arm, d.control, d.approval_probability, d.scored_by, d.approved_by, coalesce(d.amount, 0),
			(SELECT verdict `+standingDecision+`), (SELECT outcome `+standingOutcome+`), (SELECT at `+standingOutcome+`), `+attributes+`
		FROM decisions d
		WHERE d.seq BETWEEN ? AND ? AND d.state IS NOT NULL
			AND CAST(? AS BIGINT) IN (0, (SELECT rollout FROM rollout_states WHERE seq = d.state))
		ORDER BY d.seq`, r.Portfolio.Seq(0), r.Portfolio.End(), rollout)
}

// The newest rows about the applicant of a decision d. They are looked up and not
// joined, and sorted by "seq + 0", so that only the index by applicant can serve:
// PostgreSQL, misled by stale statistics, would otherwise read a whole table for each.
const (
	standingDecision = "FROM decisions WHERE applicant = d.applicant ORDER BY seq + 0 DESC LIMIT 1"
	standingOutcome  = "FROM outcomes WHERE applicant = d.applicant AND source NOT LIKE 'bureau:%' ORDER BY seq + 0 DESC LIMIT 1"
)

// How many applicants [reading.eachApplicant] visits.
const (
	latestApplicants = 100_000
	allApplicants    = 1 << 39
)

// eachApplicant visits the latest applicants that a card could have met: those
// neither erased nor declined by policy. Visit must not read the database.
func (r reading) eachApplicant(s *schema, latest int64, visit func(*applicantRow, []scorecard.Value) error) error {
	last, err := r.Last(store.Applicants)
	if err != nil {
		return err
	}
	var a applicantRow
	codec, values := s.codec(), make([]scorecard.Value, len(s.features))
	// The count stays a lookup, where NOT EXISTS would become a join: see standingDecision.
	return r.Each([]any{&a.Seq, &a.Event, &a.At, &a.Weight, &a.ID, &a.Attributes}, func() error {
		if err := codec.Decode(a.Attributes.String, values); err != nil {
			return err
		}
		return visit(&a, values)
	}, `SELECT seq, event, at, weight, id, attributes FROM applicants a WHERE seq > ? AND seq <= ? AND attributes IS NOT NULL
		AND (SELECT count(*) FROM decisions WHERE applicant = a.seq AND verdict = 'policy-decline') = 0 ORDER BY seq`,
		max(last-latest, r.Portfolio.Seq(0)), last)
}
