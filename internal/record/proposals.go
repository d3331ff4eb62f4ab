package record

import "github.com/scorebook/scorebook/internal/store"

// Proposal is a change that waits for a second person, or the end of such a wait.
// The newest row for a rollout stands.
type Proposal struct {
	Entry
	// Rollout is a name, since the change may be the rollout's start. It is empty for the portfolio's rules.
	Rollout string `db:"rollout"`
	// Change is empty in a row that ends the wait. An approval writes that row under the event that makes the change.
	Change JSON[ProposedChange] `db:"change,omitzero"`
}

// ProposedChange holds either a rollout's next state or a portfolio's next rules.
type ProposedChange struct {
	// Kind and Summary are for the event that makes the change. Read the kind with [ProposedChange.EventKind].
	Kind    Kind   `json:"kind"`
	Summary string `json:"summary"`

	// From is the seq of the state that Next was made from, or 0 for a start.
	From int64  `json:"from,omitempty"`
	Next *State `json:"next,omitempty"`
	// Seed is that of a start, if it has one.
	Seed *uint64 `json:"seed,omitempty"`
	// NeedsEvidence marks a promotion that was not forced, whose evidence must still hold at approval.
	NeedsEvidence bool `json:"needs_evidence,omitempty"`

	Rules *Rules `json:"rules,omitempty"`
}

// Rules is the stored form of a portfolio's rules.
type Rules struct {
	FourEyes  string   `json:"four_eyes"`
	Protected []string `json:"protected"`
}

var proposals = store.Declare[Proposal]("proposals")

// AppendProposal begins, replaces or ends a wait.
func (w *Writer) AppendProposal(p Proposal) { proposals.Append(w.tx, p) }

// Proposals returns every row, oldest first.
func (r *Reader) Proposals() ([]store.Stamped[Proposal], error) {
	return proposals.SelectStamped(r.sql, "WHERE t.portfolio = ? ORDER BY t.seq", r.Portfolio.Number)
}

// OpenProposals returns the changes that nobody has approved, rejected or replaced, oldest first.
func (r *Reader) OpenProposals() ([]store.Stamped[Proposal], error) {
	return proposals.SelectStamped(r.sql, `WHERE t.change IS NOT NULL
		AND t.seq IN (SELECT max(seq) FROM proposals WHERE portfolio = ? GROUP BY rollout) ORDER BY t.seq`, r.Portfolio.Number)
}

// StatesAfter returns a rollout's states after the one with a seq, oldest first.
func (r *Reader) StatesAfter(rollout, seq int64) ([]StateRecord, error) {
	return r.states("t.rollout = ? AND t.seq > ?", rollout, seq)
}
