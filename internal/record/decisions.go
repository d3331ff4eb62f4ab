package record

import (
	"database/sql"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/store"
)

// Where decisions and outcomes come from.
const (
	SourceImport      = "import"
	SourceRollout     = "rollout"
	SourceOverride    = "override"
	SourceReport      = "report"
	SourceDaysPastDue = "days-past-due"
	// SourceBureau is followed by the bureau's name.
	SourceBureau = "bureau:"
)

// Decision is an answer to an application. The first is imported or a rollout's,
// and any others are overrides, or say that it is superseded.
type Decision struct {
	Entry
	Applicant int64  `db:"applicant"`
	At        int64  `db:"at"`
	Source    string `db:"source"`
	Verdict   string `db:"verdict"`
	Routing   `db:",omitzero"`
	// These two are zero unless an arm of the rollout would have referred the application.
	ReferredBy          champion.ArmSet `db:"referred_by,format=2"`
	ReferralProbability float64         `db:"referral_probability,format=2"`
	// OverrideReason is set where an override has a reason of its own, besides its event's.
	OverrideReason string `db:"override_reason,format=2"`
	// ApplicantReasons are the reasons given to the applicant when an override declines them.
	ApplicantReasons JSON[[]string] `db:"applicant_reasons,format=2"`
}

// Routing is how a rollout decided, and zero for any other decision. The draw is not
// stored: it follows from the id, and would confirm a guess at an erased one.
type Routing struct {
	// State is the seq of the rollout's state in force, and Arm the position of the arm drawn.
	State               int64   `db:"state"`
	Arm                 int     `db:"arm"`
	Control             bool    `db:"control"`
	ArmProbability      float64 `db:"arm_probability"`
	ApprovalProbability float64 `db:"approval_probability"`
	// Score, PBad, Reasons and Flags are those of the arm drawn.
	Score   float64        `db:"score"`
	PBad    float64        `db:"p_bad"`
	Reasons JSON[[]string] `db:"reasons"`
	Flags   JSON[[]string] `db:"flags"`
	// Scores has one for each arm, and null where an arm did not score.
	Scores     JSON[[]float64] `db:"scores"`
	ScoredBy   champion.ArmSet `db:"scored_by"`
	ApprovedBy champion.ArmSet `db:"approved_by"`
	// RepeatApplicant is set where the rollout had decided the same person before.
	RepeatApplicant bool `db:"repeat_applicant,format=2"`
	// Amount is nil unless the rollout weights profit by one.
	Amount *float64 `db:"amount"`
	// Rules is the version of the rules by which it was made. Formats 1 and 2 stored none.
	Rules int `db:"rules,format=3"`
	// Supersedes is the applicant whose application this one amends, or 0.
	Supersedes int64 `db:"supersedes,format=3"`
	// Course is set on an amendment that kept an earlier draw.
	Course JSON[*Course] `db:"course,format=3"`
}

// Routed reports whether a rollout made the decision.
func (r *Routing) Routed() bool { return r.State != 0 }

var decisions = store.Declare[Decision]("decisions")

// AppendDecision adds a decision on an applicant.
func (w *Writer) AppendDecision(d Decision) { decisions.Append(w.tx, d) }

// Routed is a rollout's application as it stands now.
type Routed struct {
	// Decision is the rollout's. To save time its scores, reasons and flags are left empty.
	Decision
	// FormerDates are those that it had before its date was corrected.
	FormerDates []int64
	// Standing is the verdict after any overrides.
	Standing string
	// Outcome is the standing report on the loan, or empty, and OutcomeAt its date.
	Outcome   string
	OutcomeAt int64
	// Attributes includes any added since. It is empty unless it was asked for, and once erased.
	Attributes string
}

// EachRouted visits, in order, the applications that one rollout decided, or with
// 0 that any did. Visit must not read the database, nor keep its argument.
func (r *Reader) EachRouted(rollout int64, withAttributes bool, visit func(*Routed) error) error {
	corrected, err := r.CorrectedDates(Present)
	if err != nil {
		return err
	}
	attributesColumn := "NULL"
	if withAttributes {
		allAttributes, err := r.allAttributes(Present)
		if err != nil {
			return err
		}
		attributesColumn = "(SELECT " + allAttributes + " FROM applicants t WHERE t.seq = d.applicant)"
	}
	var (
		row                 Routed
		outcome, attributes sql.NullString
		outcomeAt           sql.NullInt64
	)
	columns, fields := selection(
		selected{"d.event", &row.Event},
		selected{"d.applicant", &row.Applicant},
		selected{"d.at", &row.At},
		selected{"d.verdict", &row.Verdict},
		selected{"d.state", &row.State},
		selected{"d.arm", &row.Arm},
		selected{"d.control", &row.Control},
		selected{"d.approval_probability", &row.ApprovalProbability},
		selected{"d.scored_by", (*int64)(&row.ScoredBy)},
		selected{"d.approved_by", (*int64)(&row.ApprovedBy)},
		selected{"coalesce(d.referred_by, 0)", (*int64)(&row.ReferredBy)},
		selected{"coalesce(d.referral_probability, 0)", &row.ReferralProbability},
		selected{"coalesce(d.repeat_applicant, 0)", &row.RepeatApplicant},
		selected{"d.amount", &row.Amount},
		selected{"(SELECT verdict " + standingDecision + ")", &row.Standing},
		selected{"(SELECT outcome " + standingOutcome + ")", &outcome},
		selected{"(SELECT at " + standingOutcome + ")", &outcomeAt},
		selected{attributesColumn, &attributes},
	)
	return r.sql.Each(fields, func() error {
		row.Outcome, row.OutcomeAt, row.Attributes = outcome.String, outcomeAt.Int64, attributes.String
		row.FormerDates = nil
		for _, at := range corrected[row.Applicant] {
			row.FormerDates, row.At = append(row.FormerDates, row.At), at
		}
		return visit(&row)
	}, "SELECT "+columns+` FROM decisions d
		WHERE d.seq BETWEEN ? AND ? AND d.state IS NOT NULL AND `+notVoid+`
			AND CAST(? AS BIGINT) IN (0, (SELECT rollout FROM rollout_states WHERE seq = d.state))
		ORDER BY d.seq`, r.Portfolio.Seq(0), r.Portfolio.End(), rollout)
}

// The newest rows about the applicant of a decision d. Each is looked up and not
// joined, and sorted by "seq + 0", so that only the index by applicant can serve.
// Otherwise stale statistics can lead PostgreSQL to read a whole table for each.
const (
	standingDecision = "FROM decisions WHERE applicant = d.applicant AND " + notVoid + " ORDER BY seq + 0 DESC LIMIT 1"
	standingOutcome  = "FROM outcomes WHERE applicant = d.applicant AND source NOT LIKE 'bureau:%' AND " + notVoid + " ORDER BY seq + 0 DESC LIMIT 1"
)

// LastEventOfFormat returns the seq of the newest event in a format or an earlier one, or 0.
// It tells by which release's rules a decision was made.
func (r *Reader) LastEventOfFormat(format int64) (int64, error) {
	event, err := store.Events.Find(r.sql, "WHERE t.seq BETWEEN ? AND ? AND t.format <= ? ORDER BY t.seq DESC", r.Portfolio.Seq(0), r.Portfolio.End(), format)
	if event == nil {
		return 0, err
	}
	return event.Seq, err
}

// NextRouted returns the applicants of up to [MaxLookup] decisions by rollouts, void or
// not, that follow the decision with a seq and precede an event. It also returns the seq to go on from.
func (r *Reader) NextRouted(after, beforeEvent int64) (applicants []int64, last int64, err error) {
	end, err := r.sql.LastThrough(decisions.Table, beforeEvent-1)
	if err != nil {
		return nil, after, err
	}
	var applicant int64
	err = r.sql.Each([]any{&last, &applicant}, func() error {
		applicants = append(applicants, applicant)
		return nil
	}, "SELECT seq, applicant FROM decisions WHERE seq > ? AND seq <= ? AND state IS NOT NULL ORDER BY seq LIMIT ?", after, end, MaxLookup)
	if len(applicants) < MaxLookup {
		last = end
	}
	return applicants, last, err
}
