package registry

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/store"
)

// reviewInputs is what a review reads besides the tally, stored for its replay.
type reviewInputs struct {
	Date        time.Time `json:"date"`
	Complete    time.Time `json:"reports_complete,omitzero"`
	History     []float64 `json:"history"`
	NoNewReport bool      `json:"no_new_report,omitempty"`
}

func (in *reviewInputs) run(s champion.State, t champion.Tally) (champion.Result, error) {
	return champion.Review(s, champion.Inputs{Tally: t, Date: in.Date, Complete: in.Complete, History: in.History, NoNewReport: in.NoNewReport})
}

func completeSetting(rollout string) string { return "reports-complete/" + rollout }

// reportsComplete returns the day through which a rollout's outcomes had been
// reported after an event, or the zero time.
func (r reading) reportsComplete(rollout string, through int64) (time.Time, error) {
	value, err := r.setting(completeSetting(rollout), through)
	if err != nil || value == "" {
		return time.Time{}, err
	}
	return time.Parse(time.DateOnly, value)
}

// advanceReports notes that a rollout's reports are complete through a later day.
func (w writing) advanceReports(rollout string, asOf time.Time) error {
	complete, err := w.reportsComplete(rollout, w.Portfolio.End())
	if day(asOf).After(complete) {
		w.tx.Append(store.Settings, completeSetting(rollout), dateText(asOf))
	}
	return err
}

// reviewMaterial loads all that a review on a date reads. The zero date means
// today, or the day through which reports are complete if that is later.
func (r reading) reviewMaterial(s *rolloutState, date time.Time) (*reviewInputs, champion.Tally, error) {
	t, err := r.tally(s.rollout)
	if err != nil {
		return nil, t, err
	}
	in := &reviewInputs{Date: date}
	if in.Complete, err = r.reportsComplete(s.name, r.Portfolio.End()); err != nil {
		return nil, t, err
	}
	if date.IsZero() {
		in.Date = later(time.Now(), in.Complete)
	}
	in.Date = day(in.Date)
	in.History, err = r.history(s.Policy.Window)
	return in, t, err
}

func (r reading) evidence(s *rolloutState, date time.Time) (champion.Evidence, error) {
	in, t, err := r.reviewMaterial(s, date)
	if err != nil {
		return champion.Evidence{}, err
	}
	result, err := in.run(s.State, t)
	return result.Evidence, err
}

// review applies a running rollout's policy on a date, and stores the result, with
// its evidence, as an event of its own. It returns the state then in force. The zero
// date leaves the rollout's clock at its last review or application.
func (w writing) review(s *rolloutState, date time.Time, noNewReport bool) (*rolloutState, champion.Result, error) {
	in, t, err := w.reviewMaterial(s, date)
	if err != nil {
		return nil, champion.Result{}, err
	}
	if in.NoNewReport = noNewReport; date.IsZero() {
		date = later(s.LastReview, latestApplication(t, in.Date))
		if in.Date = date; date.IsZero() {
			return s, champion.Result{}, nil
		}
	}
	result, err := in.run(s.State, t)
	if err != nil || len(result.Changes) == 0 && (noNewReport || reflect.DeepEqual(result.Next, s.State)) {
		return s, result, err
	}
	reasons := mapSlice(result.Changes, func(c champion.Change) string { return c.Reason })
	// New weights cannot have been in force for applications already decided.
	latest := latestApplication(t, later(in.Date, time.Now()))
	w.by.At, w.by.Reason = later(later(date, latest), s.earliestChange(t)), strings.Join(reasons, "; ")
	s, err = w.storeState(s, transition{result.Next, reviewKind(result.Changes),
		"reviewed the evidence; weights " + describeWeights(result.Next), in, &result.Evidence})
	return s, result, err
}

// reviewKind names a review's event after the gravest thing that it did.
func reviewKind(changes []champion.Change) string {
	did := func(kind champion.ChangeKind, name string) string {
		if slices.ContainsFunc(changes, func(c champion.Change) bool { return c.Kind == kind }) {
			return name
		}
		return ""
	}
	return cmp.Or(did(champion.AutoPromoted, "auto-promote"), did(champion.ArmSuspended, "suspend"), did(champion.WeightsMoved, "weights"), "review")
}

// reviewUnprompted is the review that new applications bring about: loans may have
// matured since the last report, and approval rates are known at once.
func (w writing) reviewUnprompted(s *rolloutState, date time.Time) (*rolloutState, error) {
	if s.Status != champion.Running || s.LastReview.IsZero() && !guardsApprovals(s.Policy) {
		return s, nil
	}
	if date.After(w.by.At) {
		date = w.by.At // one mistyped application must not age every loan
	}
	s, _, err := w.review(s, date, true)
	return s, err
}

func guardsApprovals(p champion.Policy) bool { return p.MinApprovalRate > 0 || p.MaxApprovalRate > 0 }
