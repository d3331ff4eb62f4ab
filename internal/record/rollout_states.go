package record

import "github.com/scorebook/scorebook/internal/store"

// RolloutState is a rollout as it stood after one change. The newest row for a rollout is in force.
type RolloutState struct {
	Entry
	Rollout int64 `db:"rollout"`
	// Status and Unreported repeat two parts of State, for SQL.
	Status     string      `db:"status"`
	Unreported string      `db:"unreported"`
	State      JSON[State] `db:"state"`
	// Review is empty unless a review made the state.
	Review JSON[*ReviewInputs] `db:"review,omitzero"`
	// Evidence is a result, as JSON: what the change rested on, if anything. It is
	// bulky, so queries leave it empty and [Reader.Evidence] reads it.
	Evidence string `db:"evidence,omitzero"`
}

// Weight is one arm of a state, stored apart from it for SQL.
type Weight struct {
	Entry
	State   int64   `db:"state"`
	Arm     int     `db:"arm"`
	Version int64   `db:"version"`
	Role    string  `db:"role"`
	Weight  float64 `db:"weight"`
	Cutoff  string  `db:"cutoff"`
}

var (
	rolloutStates = store.Declare[RolloutState]("rollout_states")
	weights       = store.Declare[Weight]("weights")

	statesWithoutEvidence = rolloutStates.Without("evidence")
)

// AppendState puts a rollout's new state in force, and returns its seq.
func (w *Writer) AppendState(s RolloutState) int64 { return rolloutStates.Append(w.tx, s) }

// AppendWeight adds an arm to a state.
func (w *Writer) AppendWeight(arm Weight) { weights.Append(w.tx, arm) }

// StateRecord is a state with its event and its rollout.
type StateRecord struct {
	store.Stamped[RolloutState]
	Rollout Rollout
}

// StatesInForce returns each rollout's state under a cut, oldest first.
func (r *Reader) StatesInForce(cut Cut) ([]StateRecord, error) {
	counts, args := cut.counts("s.event")
	return r.states(`t.seq IN (SELECT (SELECT s.seq FROM rollout_states s
		WHERE s.rollout = rollouts.seq AND `+counts+` ORDER BY s.seq DESC LIMIT 1) FROM rollouts)`, args...)
}

// StateInForce returns the named rollout's newest state, or none.
func (r *Reader) StateInForce(name string) ([]StateRecord, error) {
	return r.states(`t.seq = (SELECT max(seq) FROM rollout_states
		WHERE rollout = (SELECT seq FROM rollouts WHERE portfolio = ? AND name = ?))`, r.Portfolio.Number, name)
}

// StateAt returns the state with a seq, or none.
func (r *Reader) StateAt(seq int64) ([]StateRecord, error) { return r.states("t.seq = ?", seq) }

// StatesOf returns all of a rollout's states, oldest first.
func (r *Reader) StatesOf(rollout int64) ([]StateRecord, error) {
	return r.states("t.rollout = ?", rollout)
}

// States returns the states of all rollouts under a cut, oldest first.
func (r *Reader) States(cut Cut) ([]StateRecord, error) {
	counts, args := cut.counts("t.event")
	return r.states(counts, args...)
}

func (r *Reader) states(condition string, args ...any) ([]StateRecord, error) {
	rows, err := statesWithoutEvidence.SelectStamped(r.sql, "WHERE t.portfolio = ? AND "+condition+" ORDER BY t.seq",
		append([]any{r.Portfolio.Number}, args...)...)
	if err != nil {
		return nil, err
	}
	states, bySeq := make([]StateRecord, len(rows)), map[int64]*Rollout{}
	for i, row := range rows {
		seq := row.Row.Rollout
		if bySeq[seq] == nil {
			if bySeq[seq], err = rollouts.Find(r.sql, "WHERE t.seq = ?", seq); err != nil {
				return nil, err
			}
		}
		if bySeq[seq] == nil {
			return nil, ErrDamaged
		}
		states[i] = StateRecord{row, *bySeq[seq]}
	}
	return states, nil
}

// Evidence returns the JSON of what a state rested on, or "null".
func (r *Reader) Evidence(state int64) (text string, err error) {
	err = r.sql.Get(&text, "SELECT coalesce(evidence, 'null') FROM rollout_states WHERE seq = ?", state)
	return text, err
}
