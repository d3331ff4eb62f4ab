package registry

import (
	"fmt"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// rolloutView is a rollout as it stands now, or as it was known at the end of a day.
type rolloutView struct {
	cut      record.Cut
	state    *rolloutState
	tally    champion.Tally
	evidence champion.Evidence
	// laterOutcomes counts the applications whose outcome has come or changed since.
	laterOutcomes int
}

// viewRollout weighs the evidence as it was known on a date. The zero date means the present.
func (r readTx) viewRollout(name string, date time.Time) (*rolloutView, error) {
	state, err := r.rollout(name)
	if err != nil {
		return nil, err
	}
	in, tally, err := r.reviewInputs(state, date)
	if err != nil {
		return nil, err
	}
	v := &rolloutView{cut: record.Present, state: state, tally: tally}
	if !date.IsZero() {
		v.cut = state.inEffectBy(in.Date.AddDate(0, 0, 1).Add(-time.Microsecond))
		if err := v.goBack(r); err != nil {
			return nil, err
		}
		reports, err := r.feed(state, v.cut)
		if err != nil {
			return nil, err
		}
		reports.fillReviewInputs(in)
	}
	result, err := champion.Review(v.state.State, in.With(v.tally))
	v.evidence = result.Evidence
	return v, err
}

// goBack recounts the tally under the view's cut, and takes the state then in force.
// An application may be dated before the state that routed it, as when history is
// replayed. Then the view takes that state, since it must have every arm that scored.
func (v *rolloutView) goBack(r readTx) error {
	rollout := v.state.rollout
	history, err := decodeStates(r.StatesOf(rollout))
	if err != nil {
		return err
	}
	states := stateCache{}
	for _, s := range history {
		states[s.seq] = s
	}
	inForce, err := r.rollouts(v.cut)
	if err != nil {
		return err
	}
	newest := history[0].seq
	for _, s := range inForce {
		if s.rollout == rollout {
			newest = s.seq
		}
	}
	watch := inOrder(func(row *record.Scanned) error {
		newest = max(newest, row.State)
		if row.Outcome != row.PresentOutcome {
			v.laterOutcomes++
		}
		return nil
	})
	counted, err := r.recountAt(record.Scan{Cut: v.cut, Rollout: rollout, Hindsight: true}, states, watch)
	if err != nil {
		return err
	}
	v.tally = *counted.of(rollout)
	v.state = states[newest]
	v.state.LastReview = time.Time{} // a review is never dated before the last one
	return nil
}

// leftOut warns of the outcomes that came after the view's date, if there are any.
func (v *rolloutView) leftOut() []string {
	if v.laterOutcomes == 0 {
		return nil
	}
	return []string{fmt.Sprintf("this leaves out %s reported after %s", plural.Of(v.laterOutcomes, "outcome"), dateText(v.evidence.Date))}
}
