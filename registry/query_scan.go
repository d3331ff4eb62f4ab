package registry

import (
	"cmp"
	"maps"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
)

// scannedQueries answers the named queries that read every application. A scan takes a fraction of the time of their SQL,
// which remains their definition: a test holds the two alike. Text is sorted by its bytes, on either engine.
var scannedQueries = map[string]func(*scannedQuery) (*Table, error){
	"approval-by-attribute": (*scannedQuery).approvalByAttribute,
	"decline-reasons":       (*scannedQuery).declineReasons,
	"overdue-outcomes":      (*scannedQuery).overdueOutcomes,
	"rates-by-month":        (*scannedQuery).ratesByMonth,
	"swap-sets":             (*scannedQuery).swapSets,
}

// scannedQuery is one of the [scannedQueries] in progress.
type scannedQuery struct {
	readTx
	parameters map[string]string
	// chosen takes the applications of the rollout that the parameters name, or else of any.
	chosen record.Scan
	states stateCache
}

func (r readTx) newScannedQuery(parameters map[string]string) (q *scannedQuery, err error) {
	q = &scannedQuery{readTx: r, parameters: parameters, chosen: record.Scan{Cut: record.Present, Rollout: record.AnyRollout}}
	if name := parameters["rollout"]; name != "" {
		s, err := r.rollout(name)
		if err != nil {
			return nil, err
		}
		q.chosen.Rollout = s.rollout
	}
	_, q.states, err = r.allStates()
	return q, err
}

// modelOf returns the version that a rollout's application drew.
func (q *scannedQuery) modelOf(row *record.Scanned) string {
	return q.states[row.State].Arms[row.Arm].Model
}

// loanCounts counts applications by what became of them.
type loanCounts struct {
	applications, approved, financed int64
	// open counts the financed ones without a result.
	open, good, bad int64
}

func countsOf(row *record.Scanned) loanCounts {
	c := loanCounts{applications: 1}
	outcome := Outcome(row.Outcome)
	if outcome == Good {
		c.good = 1
	}
	if outcome == Bad {
		c.bad = 1
	}
	if Verdict(row.Standing) != Approve {
		return c
	}
	c.approved = 1
	if outcome != NotTakenUp {
		c.financed = 1
		c.open = 1 - c.good - c.bad
	}
	return c
}

func (c *loanCounts) add(more loanCounts) {
	c.applications += more.applications
	c.approved += more.approved
	c.financed += more.financed
	c.open += more.open
	c.good += more.good
	c.bad += more.bad
}

// countsBy holds counts under each key.
type countsBy[Key comparable] map[Key]*loanCounts

func (all countsBy[Key]) add(key Key, more loanCounts) {
	counts := all[key]
	if counts == nil {
		counts = new(loanCounts)
		all[key] = counts
	}
	counts.add(more)
}

// countBy counts a scan's applications, other than superseded ones, under the key that keyOf
// gives, if it gives one. That runs on several cores. Its keys are kept, so they must not hold a row's text.
func countBy[Key comparable](r readTx, s record.Scan, keyOf func(b *scanBatch, row int) (Key, bool)) (countsBy[Key], error) {
	all := countsBy[Key]{}
	return all, r.scan(s, func(b *scanBatch) (func() error, error) {
		part := countsBy[Key]{}
		for i := range b.rows {
			if isSuperseded(&b.rows[i]) {
				continue
			}
			if key, counted := keyOf(b, i); counted {
				part.add(key, countsOf(&b.rows[i]))
			}
		}
		return func() error {
			for key, counts := range part {
				all.add(key, *counts)
			}
			return nil
		}, nil
	})
}

// share is NULL where the whole is 0.
func share(part, whole int64) any {
	if whole == 0 {
		return nil
	}
	return float64(part) / float64(whole)
}

func (q *scannedQuery) ratesByMonth() (*Table, error) {
	type monthOfModel struct {
		month champion.Month
		model string
	}
	counts, err := countBy(q.readTx, q.chosen, func(b *scanBatch, i int) (monthOfModel, bool) {
		row := &b.rows[i]
		return monthOfModel{champion.MonthOf(fromMicros(row.At)), q.modelOf(row)}, Verdict(row.Verdict) != PolicyDecline
	})
	t := &Table{Columns: []string{"month", "model", "applications", "approved", "approval_rate", "financed", "open", "bad", "bad_rate"}}
	order := func(a, b monthOfModel) int {
		return cmp.Or(cmp.Compare(a.month, b.month), cmp.Compare(a.model, b.model))
	}
	for _, key := range slices.SortedFunc(maps.Keys(counts), order) {
		c := counts[key]
		t.Rows = append(t.Rows, []any{
			key.month.String(), key.model, c.applications, c.approved, share(c.approved, c.applications),
			c.financed, c.open, c.bad, share(c.bad, c.financed),
		})
	}
	return t, err
}

func (q *scannedQuery) swapSets() (*Table, error) {
	type pattern struct {
		state                int64
		scoredBy, approvedBy champion.ArmSet
	}
	patterns, err := countBy(q.readTx, q.chosen, func(b *scanBatch, i int) (pattern, bool) {
		row := &b.rows[i]
		return pattern{row.State, row.ScoredBy, row.ApprovedBy}, true
	})
	sets := countsBy[[4]string]{} // by the first four columns
	for p, counts := range patterns {
		s := q.states[p.state]
		for position, arm := range s.Arms {
			approves := p.approvedBy.Has(position)
			if !p.scoredBy.Has(position) || approves == p.approvedBy.Has(s.Champion()) {
				continue
			}
			swap := "out"
			if approves {
				swap = "in"
			}
			sets.add([4]string{s.name, arm.Model, s.champion(), swap}, *counts)
		}
	}
	t := &Table{Columns: []string{"rollout", "model", "champion", "swap", "applications", "financed", "good", "bad"}}
	for _, key := range slices.SortedFunc(maps.Keys(sets), func(a, b [4]string) int { return slices.Compare(a[:], b[:]) }) {
		c := sets[key]
		t.Rows = append(t.Rows, []any{key[0], key[1], key[2], key[3], c.applications, c.financed, c.good, c.bad})
	}
	return t, err
}

func (q *scannedQuery) approvalByAttribute() (*Table, error) {
	features, err := q.currentSchema()
	if err != nil {
		return nil, err
	}
	position := features.position(q.parameters["attribute"])
	everything := q.chosen
	everything.Applicants = true
	if everything.Rollout == record.AnyRollout {
		everything.Rollout = 0
	}
	counts, err := countBy(q.readTx, everything, func(b *scanBatch, i int) (string, bool) {
		return attributes.Text(b.values(i)[position], features.features[position].format.Type), b.rows[i].Attributes != ""
	})
	t := &Table{Columns: []string{"value", "applications", "approved", "approval_rate", "bad", "bad_rate_of_reported"}}
	name := func(value string) string { return cmp.Or(value, "(missing)") }
	order := func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b].applications, counts[a].applications), cmp.Compare(name(a), name(b)))
	}
	for _, value := range slices.SortedFunc(maps.Keys(counts), order) {
		c := counts[value]
		t.Rows = append(t.Rows, []any{name(value), c.applications, c.approved, share(c.approved, c.applications), c.bad, share(c.bad, c.good+c.bad)})
	}
	return t, err
}
