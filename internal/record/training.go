package record

import (
	"database/sql/driver"
)

// The loaders in this file read millions of rows for a fit. Each selects only what a
// fit needs, and takes the rows that counted after an event.

// VerdictCode is a verdict in one byte.
type VerdictCode uint8

// The verdicts. A referral that nobody has settled is Declined, since it is not financed.
// [Reader.EachTrainingDecision] spells the same numbers in its SQL.
const (
	Approved VerdictCode = iota
	Declined
	PolicyDeclined
)

// OutcomeCode is an outcome in two bits.
type OutcomeCode uint8

// The outcomes. [Reader.EachTrainingOutcome] spells the same numbers in its SQL.
const (
	Unreported OutcomeCode = iota
	ReportedGood
	ReportedBad
	ReportedNotTakenUp
)

// ApplicantSpans returns the applicants that counted after an event.
func (r *Reader) ApplicantSpans(cut Cut) ([]Span, error) {
	return r.spansThatCounted(applicants.Table, cut)
}

// EachTrainingApplicant visits every applicant of a span, in order. Attributes
// includes those added up to the event cut, and is empty once erased.
func (r *Reader) EachTrainingApplicant(span Span, cut Cut, visit func(at int64, weight float64, attributes string) error) error {
	allAttributes, err := r.allAttributes(cut)
	if err != nil {
		return err
	}
	rows := int64(0)
	err = r.sql.Stream(func(cells []driver.Value) error {
		at, _ := cells[0].(int64)
		weight, _ := cells[1].(float64)
		attributes, _ := cells[2].(string)
		rows++
		return visit(at, weight, attributes)
	}, "SELECT at, weight, "+allAttributes+" FROM applicants t WHERE seq > ? AND seq <= ? ORDER BY seq", span.After, span.Last)
	if err == nil && rows != span.Len() {
		return ErrDamaged
	}
	return err
}

// TrainingDecision is what a fit needs of a decision.
type TrainingDecision struct {
	Applicant int64
	Verdict   VerdictCode
	// The rest is zero unless a rollout decided.
	State               int64
	ApprovalProbability float64
	Control             bool
}

// EachTrainingDecision visits decisions in order, but skips the commonest kind, an
// imported approval. Without withRouting it reads only the applicant and the verdict.
func (r *Reader) EachTrainingDecision(cut Cut, withRouting bool, visit func(*TrainingDecision) error) error {
	spans, err := r.spansThatCounted(decisions.Table, cut)
	if err != nil {
		return err
	}
	var d TrainingDecision
	var verdict int64
	pairs := []selected{
		{"applicant", &d.Applicant},
		{"CASE verdict WHEN 'approve' THEN 0 WHEN 'policy-decline' THEN 2 ELSE 1 END", &verdict},
	}
	if withRouting {
		pairs = append(pairs,
			selected{"coalesce(state, 0)", &d.State},
			selected{"coalesce(approval_probability, 0)", &d.ApprovalProbability},
			selected{"coalesce(control, 0)", &d.Control})
	}
	columns, fields := selection(pairs...)
	for _, span := range spans {
		err := r.sql.Each(fields, func() error {
			d.Verdict = VerdictCode(verdict)
			return visit(&d)
		}, "SELECT "+columns+" FROM decisions WHERE seq > ? AND seq <= ? AND (verdict <> 'approve' OR source <> 'import') ORDER BY seq",
			span.After, span.Last)
		if err != nil {
			return err
		}
	}
	return nil
}

// EachTrainingOutcome visits outcomes in order.
func (r *Reader) EachTrainingOutcome(cut Cut, visit func(applicant int64, outcome OutcomeCode, fromBureau bool) error) error {
	spans, err := r.spansThatCounted(outcomes.Table, cut)
	if err != nil {
		return err
	}
	// Each row comes packed into one integer, which halves the driver's work: the
	// applicant, then one bit for a bureau's report, then two for the OutcomeCode.
	const packed = `8 * applicant + CASE WHEN source <> 'import' AND source LIKE 'bureau:%' THEN 4 ELSE 0 END
		+ CASE outcome WHEN 'good' THEN 1 WHEN 'bad' THEN 2 WHEN 'not-taken-up' THEN 3 ELSE 0 END`
	for _, span := range spans {
		err := r.sql.Stream(func(cells []driver.Value) error {
			n, _ := cells[0].(int64)
			return visit(n>>3, OutcomeCode(n&3), n&4 != 0)
		}, "SELECT "+packed+" FROM outcomes WHERE seq > ? AND seq <= ? ORDER BY seq", span.After, span.Last)
		if err != nil {
			return err
		}
	}
	return nil
}
