package record

import (
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
)

// The tallies are running sums of each rollout's decisions and outcomes, so that its
// evidence never reads those. They lie outside the chain, and verification rebuilds them.

// tallyCell is a row of tally_cells, in the types that both drivers carry.
type tallyCell struct {
	month, scoredBy, approvedBy, approve, control, loan, badAge int64
	referredBy, refer, kind                                     int64
	q, r                                                        float64
	sums                                                        champion.Sums
}

func (c *tallyCell) keyColumns() []selected {
	return []selected{
		{"month", &c.month},
		{"scored_by", &c.scoredBy},
		{"approved_by", &c.approvedBy},
		{"approve", &c.approve},
		{"control", &c.control},
		{"q", &c.q},
		{"loan", &c.loan},
		{"bad_age", &c.badAge},
		{"referred_by", &c.referredBy},
		{"refer", &c.refer},
		{"r", &c.r},
		{"kind", &c.kind},
	}
}

func (c *tallyCell) columns() []selected {
	return append(c.keyColumns(),
		selected{"applications", &c.sums.Count},
		selected{"amount", &c.sums.Amount},
		selected{"amount_squared", &c.sums.AmountSquared})
}

func tallyCellOf(k champion.Key, sums champion.Sums) tallyCell {
	return tallyCell{month: int64(k.Month), scoredBy: int64(k.ScoredBy), approvedBy: int64(k.ApprovedBy), approve: bit(k.Approve),
		control: bit(k.Control), q: k.Q, loan: int64(k.Loan), badAge: int64(k.BadAge),
		referredBy: int64(k.ReferredBy), refer: bit(k.Refer), r: k.R, kind: int64(k.Kind), sums: sums}
}

func (c *tallyCell) key() champion.Key {
	return champion.Key{Month: champion.Month(c.month), ScoredBy: champion.ArmSet(c.scoredBy), ApprovedBy: champion.ArmSet(c.approvedBy),
		Approve: c.approve != 0, Control: c.control != 0, Q: c.q, Loan: champion.Loan(c.loan), BadAge: int(c.badAge),
		ReferredBy: champion.ArmSet(c.referredBy), Refer: c.refer != 0, R: c.r, Kind: champion.CellKind(c.kind)}
}

// trafficColumns ties the sums in a row of tally_traffic to their fields.
func trafficColumns(t *champion.Traffic) []selected {
	return []selected{
		{"drawn", &t.Drawn},
		{"approved", &t.Approved},
		{"control", &t.Control},
		{"bad", &t.Bad},
		{"expected", &t.Expected},
		{"repeats", &t.Repeats},
		{"policy_declined", &t.PolicyDeclined},
		{"referred", &t.Referred},
		{"unsettled", &t.Unsettled},
		{"amendments", &t.Amendments},
		{"unscored", &t.Unscored},
	}
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// Tally loads a rollout's running sums.
func (r *Reader) Tally(rollout int64) (champion.Tally, error) {
	t := champion.Tally{Cells: map[champion.Key]champion.Sums{}, Traffic: map[champion.ArmMonth]champion.Traffic{}, Latest: map[champion.Month]time.Time{}}
	var cell tallyCell
	columns, fields := selection(cell.columns()...)
	err := r.sql.Each(fields, func() error {
		t.Cells[cell.key()] = cell.sums
		return nil
	}, "SELECT "+columns+" FROM tally_cells WHERE rollout = ? AND applications <> 0", rollout)
	if err != nil {
		return t, err
	}
	var (
		month, latest int64
		arm           int
		traffic       champion.Traffic
	)
	columns, fields = selection(trafficColumns(&traffic)...)
	err = r.sql.Each(append([]any{&month, &arm}, fields...), func() error {
		t.Traffic[champion.ArmMonth{Month: champion.Month(month), Arm: arm}] = traffic
		return nil
	}, "SELECT month, arm, "+columns+" FROM tally_traffic WHERE rollout = ?", rollout)
	if err != nil {
		return t, err
	}
	err = r.sql.Each([]any{&month, &latest}, func() error {
		t.Latest[champion.Month(month)] = time.UnixMicro(latest).UTC()
		return nil
	}, "SELECT month, latest FROM tally_months WHERE rollout = ?", rollout)
	return t, err
}

// addToCell adds to a cell's sums. An emptied cell gets exact zeros, without rounding errors.
var addToCell = func() string {
	var cell tallyCell
	key, _ := selection(cell.keyColumns()...)
	columns, fields := selection(cell.columns()...)
	return "INSERT INTO tally_cells AS t (rollout, " + columns + ") VALUES (?" + strings.Repeat(", ?", len(fields)) + `)
		ON CONFLICT (rollout, ` + key + `) DO UPDATE SET
			applications = t.applications + excluded.applications,
			amount = CASE t.applications + excluded.applications WHEN 0 THEN 0 ELSE t.amount + excluded.amount END,
			amount_squared = CASE t.applications + excluded.applications WHEN 0 THEN 0 ELSE t.amount_squared + excluded.amount_squared END`
}()

var addToTraffic = func() string {
	var sums []string
	for _, c := range trafficColumns(new(champion.Traffic)) {
		sums = append(sums, c.expression+" = t."+c.expression+" + excluded."+c.expression)
	}
	columns, fields := selection(trafficColumns(new(champion.Traffic))...)
	return "INSERT INTO tally_traffic AS t (rollout, month, arm, " + columns + ") VALUES (?, ?, ?" + strings.Repeat(", ?", len(fields)) + `)
		ON CONFLICT (rollout, month, arm) DO UPDATE SET ` + strings.Join(sums, ", ")
}()

const raiseLatest = `INSERT INTO tally_months AS t (rollout, month, latest) VALUES (?, ?, ?)
	ON CONFLICT (rollout, month) DO UPDATE SET latest = excluded.latest WHERE excluded.latest > t.latest`

// AddToTally adds a change, whose counts may be negative, to a rollout's stored sums.
func (w *Writer) AddToTally(rollout int64, change *champion.Tally) error {
	var cell tallyCell
	_, fields := selection(cell.columns()...)
	args := append([]any{rollout}, fields...)
	for key, sums := range change.Cells {
		cell = tallyCellOf(key, sums)
		if err := w.tx.Exec(addToCell, args...); err != nil {
			return err
		}
	}
	for key, traffic := range change.Traffic {
		_, sums := selection(trafficColumns(&traffic)...)
		if err := w.tx.Exec(addToTraffic, append([]any{rollout, int64(key.Month), int64(key.Arm)}, sums...)...); err != nil {
			return err
		}
	}
	for month, latest := range change.Latest {
		if err := w.tx.Exec(raiseLatest, rollout, int64(month), latest.UnixMicro()); err != nil {
			return err
		}
	}
	return nil
}
