package record

import (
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
	// InDoubt is as [Outcome.IsInDoubt] says of that report.
	InDoubt bool
	// Attributes includes any added since. It is empty unless it was asked for, and once erased.
	Attributes string
}

// LastEventOfFormat returns the seq of the newest event in a format or an earlier one, or 0.
func (r *Reader) LastEventOfFormat(format int64) (int64, error) {
	event, err := store.Events.Find(r.sql, "WHERE t.seq BETWEEN ? AND ? AND t.format <= ? ORDER BY t.seq DESC",
		r.Portfolio.Seq(0), r.Portfolio.End(), format)
	if event == nil {
		return 0, err
	}
	return event.Seq, err
}
