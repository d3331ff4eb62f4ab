package registry

import (
	"context"
	"database/sql/driver"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// Period chooses applications by the day of their business date. Both ends are
// included, and a zero one is open.
type Period struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

func (p Period) holds(t time.Time) bool {
	return (p.From.IsZero() || !t.Before(day(p.From))) && (p.To.IsZero() || !day(t).After(p.To))
}

func (p Period) validate() error {
	if !p.To.IsZero() && p.To.Before(p.From) {
		return fault.Invalid("--from %s is after --to %s; swap them", dateText(p.From), dateText(p.To))
	}
	return nil
}

// Sample says which rows a run saw. The record only grows, so the same rows can
// be chosen again at any later time, less those erased.
type Sample struct {
	Period
	// Event is the last audit event that the run saw, and AsOf its business time.
	Event int64     `json:"through_event"`
	AsOf  time.Time `json:"as_of"`
	Rows  int       `json:"rows"`
	// LeftOut counts the applications of the period that cannot be learnt from.
	LeftOut Exclusions `json:"left_out"`
}

// Exclusions counts applications by why they are not in a [Sample].
type Exclusions struct {
	PolicyDeclined int `json:"policy_declined"`
	NotTakenUp     int `json:"not_taken_up"`
	// TooYoung were decided by a rollout, and their window has not ended, or reports
	// are not complete through its end.
	TooYoung int `json:"too_young"`
	// HeldBack belong to a rollout's month in which too many loans are overdue.
	HeldBack int `json:"held_back"`
	// Unreported were financed and have no outcome.
	Unreported int `json:"unreported"`
	Erased     int `json:"erased"`
}

// String lists the counts that are not zero, as in "12 too young, 3 erased".
func (e Exclusions) String() string {
	var parts []string
	for i, n := range []int{e.PolicyDeclined, e.NotTakenUp, e.TooYoung, e.HeldBack, e.Unreported, e.Erased} {
		if n > 0 {
			parts = append(parts, fmt.Sprint(n, " ", []string{"declined by policy", "not taken up", "too young", "in months with overdue reports", "without an outcome", "erased"}[i]))
		}
	}
	return strings.Join(parts, ", ")
}

// fate is the standing record of one applicant, kept small as there are millions.
type fate struct {
	verdict         verdictCode
	outcome, bureau outcomeCode
}

// The codes are also spelt out in the loader's SQL.
type (
	verdictCode uint8
	outcomeCode uint8
)

const (
	approved verdictCode = iota
	declined
	policyDeclined
)

const (
	unreported outcomeCode = iota
	reportedGood
	reportedBad
	reportedNotTakenUp
)

var labelOf = [...]fitting.Label{reportedGood: fitting.Good, reportedBad: fitting.Bad, reportedNotTakenUp: fitting.Unknown}

// routing is how a rollout decided an applicant.
type routing struct {
	state    int64
	approval float64 // NaN unless its decision stands
	control  bool
}

// loader reads a portfolio's applicants, as they stood after one event, into
// columns. Slices go by the applicant's place in the portfolio.
type loader struct {
	sample   Sample
	through  int64 // the event's seq
	schema   *schema
	rollouts map[int64]*maturity // by state

	fates    []fate
	routings []routing // nil if no rollout had started
	columns  *columnLoader
}

// maturity says when a rollout's applications may be learnt from.
type maturity struct {
	policy   champion.Policy
	complete time.Time
}

// dataset loads the rows that a sample's period, event and date choose, and fills
// in its counts. Event 0 means the newest.
func (p *Portfolio) dataset(ctx context.Context, sample *Sample) (*fitting.Dataset, error) {
	if err := sample.validate(); err != nil {
		return nil, err
	}
	l := &loader{sample: *sample}
	if err := p.read(ctx, l.begin); err != nil {
		return nil, err
	}
	// Rows up to an event never change, so the readers need no common snapshot.
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	group.Go(func() error { return p.read(ctx, l.loadFates) })
	const rowsPerTask = 32768
	for start := 0; start < len(l.fates); start += rowsPerTask {
		group.Go(func() error {
			return p.read(ctx, func(r reading) error { return l.columns.load(r, start, min(start+rowsPerTask, len(l.fates))) })
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	data := l.assemble()
	*sample = l.sample
	return data, nil
}

func (l *loader) begin(r reading) (err error) {
	if l.through = r.Portfolio.Seq(l.sample.Event); l.sample.Event == 0 {
		if l.through, err = r.Last(store.Events); err != nil {
			return err
		}
		l.sample.Event = store.Ordinal(l.through)
	}
	if l.schema, err = r.schema(l.through); err != nil {
		return err
	}
	last, err := r.LastThrough(store.Applicants, l.through)
	if err != nil {
		return err
	}
	rows := int(store.Ordinal(last))
	if l.rollouts, err = r.maturities(l.through); err != nil {
		return err
	}
	if len(l.rollouts) > 0 {
		l.routings = slices.Repeat([]routing{{approval: math.NaN()}}, rows)
	}
	l.fates = make([]fate, rows)
	l.columns = newColumnLoader(l.schema, rows)
	return nil
}

// maturities returns each rollout's policy after an event, by each of its states.
func (r reading) maturities(through int64) (map[int64]*maturity, error) {
	states, err := r.states("s.event <= ?", through)
	if err != nil {
		return nil, err
	}
	byState, byRollout := map[int64]*maturity{}, map[int64]*maturity{}
	for _, s := range slices.Backward(states) {
		if byRollout[s.rollout] == nil {
			complete, err := r.reportsComplete(s.name, through)
			if err != nil {
				return nil, err
			}
			byRollout[s.rollout] = &maturity{s.Policy, complete}
		}
		byState[s.seq] = byRollout[s.rollout]
	}
	return byState, nil
}

// row returns an applicant's place, and false for one that the record lacks.
func (l *loader) row(applicant int64) (int, bool) {
	row := int(store.Ordinal(applicant)) - 1
	return row, 0 <= row && row < len(l.fates)
}

func (l *loader) loadFates(r reading) error {
	err := l.loadOutcomes(r)
	// Only an approved application has an outcome, so a file of loans needs no more.
	if err != nil || l.routings == nil && !slices.ContainsFunc(l.fates, func(f fate) bool { return f.outcome == unreported }) {
		return err
	}
	return l.loadDecisions(r)
}

// loadDecisions skips the commonest row, an imported approval, which the zero fate stands for.
func (l *loader) loadDecisions(r reading) error {
	last, err := r.LastThrough(store.Decisions, l.through)
	if err != nil {
		return err
	}
	var (
		applicant, verdict int64
		decided            routing
	)
	columns, fields := "applicant, CASE verdict WHEN 'approve' THEN 0 WHEN 'decline' THEN 1 ELSE 2 END", []any{&applicant, &verdict}
	if l.routings != nil {
		columns += ", coalesce(state, 0), coalesce(approval_probability, 0), coalesce(control, 0)"
		fields = append(fields, &decided.state, &decided.approval, &decided.control)
	}
	return r.Each(fields, func() error {
		row, known := l.row(applicant)
		if !known {
			return errDamagedRecord
		}
		if l.fates[row].verdict = verdictCode(verdict); decided.state != 0 {
			l.routings[row] = decided
		} else if l.routings != nil {
			l.routings[row].approval, l.routings[row].control = math.NaN(), false
		}
		return nil
	}, "SELECT "+columns+` FROM decisions WHERE seq BETWEEN ? AND ? AND (verdict <> 'approve' OR source <> 'import') ORDER BY seq`,
		r.Portfolio.Seq(0), last)
}

// loadOutcomes packs each row into one integer, which halves the driver's work: the
// applicant, then a bit for a bureau's report, then two for the outcomeCode.
func (l *loader) loadOutcomes(r reading) error {
	last, err := r.LastThrough(store.Outcomes, l.through)
	if err != nil {
		return err
	}
	return r.Stream(func(cells []driver.Value) error {
		packed, _ := cells[0].(int64)
		row, known := l.row(packed >> 3)
		switch {
		case !known:
			return errDamagedRecord
		case packed&4 != 0:
			l.fates[row].bureau = outcomeCode(packed & 3)
		default:
			l.fates[row].outcome = outcomeCode(packed & 3)
		}
		return nil
	}, `SELECT 8 * applicant + CASE WHEN source <> 'import' AND source LIKE 'bureau:%' THEN 4 ELSE 0 END
			+ CASE outcome WHEN 'good' THEN 1 WHEN 'bad' THEN 2 ELSE 3 END
		FROM outcomes WHERE seq BETWEEN ? AND ? ORDER BY seq`, r.Portfolio.Seq(0), last)
}
