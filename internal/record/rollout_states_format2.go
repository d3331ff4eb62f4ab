package record

// StateThatRouted takes the state that was in force under a cut by its date, and returns the one that really was.
//
// Formats 1 and 2 let a change be dated before applications that an earlier state had already routed.
// Such a change took effect only after the last of them. Later formats store that day.
func (r *Reader) StateThatRouted(dated StateRecord, cut Cut) (StateRecord, error) {
	change := dated.Event
	if change.Format > 2 || cut.Business >= change.RecordedAt {
		return dated, nil
	}
	lastDecision, err := r.sql.LastThrough(decisions.Table, change.Seq)
	if err != nil {
		return dated, err
	}
	// An application that is dated after the change was recorded, or whose date was corrected, proves nothing.
	var earlier int64
	err = r.sql.Get(&earlier, `SELECT coalesce(min(state), 0) FROM decisions
		WHERE seq BETWEEN ? AND ? AND at > ? AND at <= ? AND `+notVoid+`
		AND state IN (SELECT seq FROM rollout_states WHERE rollout = ? AND seq < ?)
		AND applicant NOT IN (SELECT applicant FROM redates)`,
		r.Portfolio.Seq(0), lastDecision, cut.Business, change.RecordedAt, dated.Rollout.Seq, dated.Row.Seq)
	if err != nil || earlier == 0 {
		return dated, err
	}
	states, err := r.StateAt(earlier)
	if err != nil {
		return dated, err
	}
	if len(states) == 0 {
		return dated, ErrDamaged
	}
	return states[0], nil
}
