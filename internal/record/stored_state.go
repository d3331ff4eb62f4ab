package record

import (
	"time"

	"github.com/scorebook/scorebook/champion"
)

// State is the stored form of [champion.State], which explains each field. A field
// that a later format adds is omitted when zero, and zero means what held before.
type State struct {
	Status     champion.Status `json:"status"`
	Policy     Policy          `json:"policy"`
	Arms       []Arm           `json:"arms"`
	Former     []int           `json:"former,omitempty"`
	LastReview time.Time       `json:"last_review,omitzero"`
	Prior      *Prior          `json:"prior,omitempty"`
	Replaces   Predecessor     `json:"replaces,omitzero"`
	ReplacedBy string          `json:"replaced_by,omitempty"`
}

// Predecessor is the stored form of [champion.Predecessor].
type Predecessor struct {
	Rollout string `json:"rollout"`
	Event   int64  `json:"event"`
}

// Policy is the stored form of [champion.Policy]. The two convert into each other only
// while they have the same fields, so the compiler refuses a setting that would not be stored.
type Policy struct {
	Gain             float64             `json:"gain"`
	Loss             float64             `json:"loss"`
	Amount           string              `json:"amount,omitempty"`
	Window           int                 `json:"window"`
	Horizon          int                 `json:"horizon,omitempty"`
	BadDays          int                 `json:"bad_days,omitempty"`
	Person           string              `json:"person,omitempty"`
	Floor            float64             `json:"floor"`
	WeightRule       champion.WeightRule `json:"weight_rule,omitempty"`
	MaxStep          float64             `json:"max_step"`
	Control          float64             `json:"control"`
	ControlMaxPBad   float64             `json:"control_max_p_bad,omitempty"`
	ReferBand        float64             `json:"refer_band,omitempty"`
	OnFlag           champion.FlagRule   `json:"on_flag,omitempty"`
	UnreportedGood   bool                `json:"unreported_good"`
	EarlyEvidence    bool                `json:"early_evidence"`
	AutoPromote      bool                `json:"auto_promote"`
	OverdueTolerance float64             `json:"overdue_tolerance"`
	MaxBadRate       float64             `json:"max_bad_rate,omitempty"`
	MinApprovalRate  float64             `json:"min_approval_rate,omitempty"`
	MaxApprovalRate  float64             `json:"max_approval_rate,omitempty"`
}

// Arm is the stored form of [champion.Arm].
type Arm struct {
	Model     string         `json:"model"`
	Role      champion.Role  `json:"role"`
	Cutoff    Cutoff         `json:"cutoff,omitzero"`
	Weight    float64        `json:"weight"`
	Held      bool           `json:"held,omitempty"`
	Cap       float64        `json:"cap,omitempty"`
	Anchor    float64        `json:"anchor"`
	OnResume  float64        `json:"on_resume,omitempty"`
	GuardFrom champion.Month `json:"guard_from,omitempty"`
}

// Cutoff is the stored form of [champion.Cutoff].
type Cutoff struct {
	MinScore     *float64 `json:"min_score,omitempty"`
	MaxPBad      *float64 `json:"max_p_bad,omitempty"`
	ApprovalRate float64  `json:"approval_rate,omitempty"`
}

// StateOf returns the stored form of a state.
func StateOf(s champion.State) State {
	stored := State{Prior: priorOf(s.Prior), Status: s.Status, Policy: Policy(s.Policy), Former: s.Former, LastReview: s.LastReview,
		Replaces: Predecessor(s.Replaces), ReplacedBy: s.ReplacedBy}
	for _, a := range s.Arms {
		stored.Arms = append(stored.Arms, Arm{Model: a.Model, Role: a.Role, Cutoff: Cutoff(a.Cutoff), Weight: a.Weight,
			Held: a.Held, Cap: a.Cap, Anchor: a.Anchor, OnResume: a.OnResume, GuardFrom: a.GuardFrom})
	}
	return stored
}

// Live returns the state as package champion works on it.
func (s State) Live() champion.State {
	live := champion.State{Prior: s.Prior.live(), Status: s.Status, Policy: champion.Policy(s.Policy), Former: s.Former,
		LastReview: s.LastReview, Replaces: champion.Predecessor(s.Replaces), ReplacedBy: s.ReplacedBy}
	for _, a := range s.Arms {
		live.Arms = append(live.Arms, champion.Arm{Model: a.Model, Role: a.Role, Cutoff: champion.Cutoff(a.Cutoff), Weight: a.Weight,
			Held: a.Held, Cap: a.Cap, Anchor: a.Anchor, OnResume: a.OnResume, GuardFrom: a.GuardFrom})
	}
	return live
}

// ReviewInputs is what a review read besides the tally and the state before it, kept so
// that it can be replayed. [champion.Inputs] explains each field.
type ReviewInputs struct {
	Date        time.Time `json:"date"`
	Complete    time.Time `json:"reports_complete,omitzero"`
	History     []float64 `json:"history"`
	NoNewReport bool      `json:"no_new_report,omitempty"`
	ReportLag   int       `json:"report_lag,omitempty"`
	MaturityLag int       `json:"maturity_lag,omitempty"`
	TakeUpKnown bool      `json:"take_up_known,omitempty"`
	Revision    int       `json:"revision,omitempty"`
}

// With returns the inputs of a review of a tally.
func (in *ReviewInputs) With(t champion.Tally) champion.Inputs {
	return champion.Inputs{Tally: t, Date: in.Date, Complete: in.Complete, History: in.History, NoNewReport: in.NoNewReport,
		ReportLag: in.ReportLag, MaturityLag: in.MaturityLag, TakeUpKnown: in.TakeUpKnown, Revision: in.Revision}
}
