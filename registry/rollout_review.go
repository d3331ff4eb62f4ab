package registry

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// reviewInputs loads all that a review on a date reads. The zero date means
// today, or the day through which reports are complete if that is later.
func (r readTx) reviewInputs(s *rolloutState, date time.Time) (*record.ReviewInputs, champion.Tally, error) {
	t, err := r.Tally(s.rollout)
	if err != nil {
		return nil, t, err
	}
	in := &record.ReviewInputs{Date: date, Revision: champion.LatestRevision()}
	reports, err := r.feed(s, record.Present)
	if err != nil {
		return nil, t, err
	}
	reports.fillReviewInputs(in)
	if date.IsZero() {
		in.Date = later(time.Now(), in.Complete)
	}
	in.Date = day(in.Date)
	in.History, err = r.earlierBadAges(s, in.Date)
	return in, t, err
}

// importedBadAges counts, by age in months, the imported bad loans that had both their dates.
func (r readTx) importedBadAges(window int) ([]float64, error) {
	imports, err := r.Imports()
	if err != nil {
		return nil, err
	}
	counts := make([]float64, window+1)
	for _, row := range imports {
		ages, err := row.BadAges.Decode("import")
		if err != nil {
			return nil, err
		}
		for age, loans := range ages {
			if 0 <= age && age <= window {
				counts[age] += float64(loans)
			}
		}
	}
	return counts, nil
}

func (r readTx) evidence(s *rolloutState, date time.Time) (champion.Evidence, error) {
	in, t, err := r.reviewInputs(s, date)
	if err != nil {
		return champion.Evidence{}, err
	}
	result, err := champion.Review(s.State, in.With(t))
	return result.Evidence, err
}

// review applies a running rollout's policy on a date, and stores the result, with
// its evidence, as an event of its own. It returns the state then in force. The zero
// date leaves the rollout's clock at its last review or application.
func (w writeTx) review(s *rolloutState, date time.Time, noNewReport bool) (*rolloutState, champion.Result, error) {
	date = s.notAfterNow(date)
	in, t, err := w.reviewInputs(s, date)
	if err != nil {
		return nil, champion.Result{}, err
	}
	in.NoNewReport = noNewReport
	if date.IsZero() {
		date = s.lastActive(t, in.Date)
		in.Date = date
		if date.IsZero() {
			return s, champion.Result{}, nil
		}
	}
	if noNewReport {
		// Decisions are waiting, and such a review seldom changes anything.
		brief := in.With(t)
		brief.Brief = true
		if result, err := champion.Review(s.State, brief); err != nil || len(result.Changes) == 0 {
			return s, result, err
		}
	}
	result, err := champion.Review(s.State, in.With(t))
	if err != nil || len(result.Changes) == 0 && reflect.DeepEqual(result.Next, s.State) {
		return s, result, err
	}
	reasons := mapSlice(result.Changes, func(c champion.Change) string { return c.Reason })
	w.by.At = s.effectiveTime(t, date)
	w.by.Reason = strings.Join(reasons, "; ")
	w.movedFrom = time.Time{}
	s, err = w.storeState(s, transition{next: result.Next, kind: reviewKind(result.Changes),
		summary: "reviewed the evidence", review: in, evidence: &result.Evidence})
	return s, result, err
}

// reviewKind names a review's event after the gravest thing that it did.
func reviewKind(changes []champion.Change) record.Kind {
	did := func(kind champion.ChangeKind) bool {
		return slices.ContainsFunc(changes, func(c champion.Change) bool { return c.Kind == kind })
	}
	switch {
	case did(champion.AutoPromoted):
		return record.KindAutoPromote
	case did(champion.ArmSuspended):
		return record.KindSuspend
	case did(champion.WeightsMoved):
		return record.KindWeights
	}
	return record.KindReview
}

// reviewUnprompted is the review that new applications bring about: loans may have
// matured since the last report, and approval rates are known at once.
func (w writeTx) reviewUnprompted(s *rolloutState, date time.Time) (*rolloutState, error) {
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
