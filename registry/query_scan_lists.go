package registry

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
)

func (q *scannedQuery) declineReasons() (*Table, error) {
	type givenReason struct{ model, reason string }
	type reasonCounts struct{ declines, first int64 }
	counts := map[givenReason]*reasonCounts{}
	withReasons := q.chosen
	withReasons.Whole = true
	var reasons []string
	err := q.scan(withReasons, inOrder(func(row *record.Scanned) (err error) {
		if Verdict(row.Verdict) != Decline || isSuperseded(row) {
			return nil
		}
		reasons, err = attributes.AppendStrings(reasons[:0], string(row.Reasons))
		for rank, reason := range reasons {
			c := counts[givenReason{q.modelOf(row), reason}]
			if c == nil {
				c = new(reasonCounts)
				counts[givenReason{q.modelOf(row), strings.Clone(reason)}] = c
			}
			c.declines++
			if rank == 0 {
				c.first++
			}
		}
		return err
	}))
	t := &Table{Columns: []string{"model", "reason", "declines", "as_main_reason"}}
	order := func(a, b givenReason) int {
		return cmp.Or(cmp.Compare(a.model, b.model), cmp.Compare(counts[b].declines, counts[a].declines), cmp.Compare(a.reason, b.reason))
	}
	for _, key := range slices.SortedFunc(maps.Keys(counts), order) {
		t.Rows = append(t.Rows, []any{key.model, key.reason, counts[key].declines, counts[key].first})
	}
	return t, err
}

func (q *scannedQuery) overdueOutcomes() (*Table, error) {
	today, err := time.Parse(time.DateOnly, cmp.Or(q.parameters["as_of"], dateText(time.Now())))
	if err != nil {
		return nil, err
	}
	rollouts, err := q.rollouts(record.Present)
	if err != nil {
		return nil, err
	}
	owesReports := map[int64]bool{} // a lender who reports only defaults owes none, except of a loan in doubt
	for _, s := range rollouts {
		owesReports[s.rollout] = !s.Policy.UnreportedGood
	}
	withIDs := q.chosen
	withIDs.Applicants = true
	t := &Table{Columns: []string{"id", "date", "rollout", "model", "window_months"}}
	// The list may be long, so a cell that many rows have is made once.
	cells := map[string]any{}
	shared := func(text string) any {
		if cells[text] == nil {
			cells[text] = text
		}
		return cells[text]
	}
	err = q.scan(withIDs, inOrder(func(row *record.Scanned) error {
		if countsOf(row).open == 0 {
			return nil
		}
		s, applied := q.states[row.State], fromMicros(row.At)
		monthsPast := int(champion.MonthOf(today)-champion.MonthOf(applied)) - s.Policy.Window
		isOwed := owesReports[s.rollout] || row.InDoubt
		if !isOwed || monthsPast < 0 || monthsPast == 0 && today.Day() < applied.Day() {
			return nil
		}
		var id any // NULL once erased
		if row.ID != "" {
			id = strings.Clone(row.ID)
		}
		t.Rows = append(t.Rows, []any{id, shared(dateText(applied)), shared(s.name), shared(q.modelOf(row)), int64(s.Policy.Window)})
		return nil
	}))
	slices.SortStableFunc(t.Rows, func(a, b []any) int { return cmp.Compare(a[1].(string), b[1].(string)) })
	return t, err
}
