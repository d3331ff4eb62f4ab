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
	state    *rolloutState
	tally    champion.Tally
	evidence champion.Evidence
	// known is nil for the present. Otherwise cut ends with the day.
	known *record.KnownBy
	cut   record.Cut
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
	v := &rolloutView{state: state, tally: tally, cut: record.Present}
	if !date.IsZero() {
		v.cut = state.inEffectBy(in.Date.AddDate(0, 0, 1).Add(-time.Microsecond))
		if err := v.rewind(r); err != nil {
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

// rewind counts the tally again from what was known, and takes the state then in force.
// An application may be dated before the state that routed it, as when history is
// replayed. Then the view takes that state, since it must have every arm that scored.
func (v *rolloutView) rewind(r readTx) (err error) {
	if v.known, err = r.KnownBy(v.cut); err != nil {
		return err
	}
	history, err := decodeStates(r.StatesOf(v.state.rollout))
	if err != nil {
		return err
	}
	inForce, bySeq := history[0], stateCache{}
	for _, s := range history {
		bySeq[s.seq] = s
		if v.cut.Holds(s.stamp.At.UnixMicro()) {
			inForce = s
		}
	}
	v.tally = champion.Tally{}
	err = v.each(r, false, func(row *record.Routed) error {
		s := bySeq[row.State]
		if s == nil || row.Arm < 0 || row.Arm >= len(s.Arms) {
			return record.ErrDamaged
		}
		if s.seq > inForce.seq {
			inForce = s
		}
		v.tally.Add(s.State, factsOf(row))
		return nil
	})
	inForce.LastReview = time.Time{} // a review is never dated before the last one
	v.state = inForce
	return err
}

// each visits the applications that the rollout had decided, as they then stood.
func (v *rolloutView) each(r readTx, withAttributes bool, visit func(*record.Routed) error) error {
	v.laterOutcomes = 0
	return r.EachRouted(v.state.rollout, withAttributes, func(row *record.Routed) error {
		if v.known != nil && !v.cut.Holds(row.At) {
			return nil
		}
		if v.known != nil {
			present := row.Outcome
			v.known.Rewind(row)
			v.laterOutcomes += int(bit(row.Outcome != present))
		}
		return visit(row)
	})
}

// leftOut warns of the outcomes that came after the view's date, if there are any.
func (v *rolloutView) leftOut() []string {
	if v.laterOutcomes == 0 {
		return nil
	}
	return []string{fmt.Sprintf("this leaves out %s reported after %s", plural.Of(v.laterOutcomes, "outcome"), dateText(v.evidence.Date))}
}
