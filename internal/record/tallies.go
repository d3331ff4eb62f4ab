package record

import (
	"slices"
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
	t := champion.Tally{Cells: map[champion.Key]champion.Sums{}, Traffic: map[champion.ArmMonth]champion.Traffic{},
		Latest: map[champion.Month]time.Time{}}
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

// An upsert adds rows to a table of sums. Its statement takes several at once, since a
// commit of decisions touches a dozen, and each statement costs more than a row does.
type upsert struct {
	width int
	// statements has the text for each number of rows, from 1.
	statements [8]string
}

func newUpsert(table, columns, onConflict string) *upsert {
	u := &upsert{width: strings.Count(columns, ",") + 1}
	row := "(?" + strings.Repeat(", ?", u.width-1) + ")"
	for i := range u.statements {
		rows := row + strings.Repeat(", "+row, i)
		u.statements[i] = "INSERT INTO " + table + " AS t (" + columns + ") VALUES " + rows + " ON CONFLICT " + onConflict
	}
	return u
}

// run takes the rows laid end to end.
func (u *upsert) run(w *Writer, cells []any) error {
	for rows := range slices.Chunk(cells, u.width*len(u.statements)) {
		if err := w.tx.Exec(u.statements[len(rows)/u.width-1], rows...); err != nil {
			return err
		}
	}
	return nil
}

// addToCells gives an emptied cell exact zeros, without rounding errors.
var addToCells = func() *upsert {
	var cell tallyCell
	key, _ := selection(cell.keyColumns()...)
	columns, _ := selection(cell.columns()...)
	return newUpsert("tally_cells", "rollout, "+columns, "(rollout, "+key+`) DO UPDATE SET
		applications = t.applications + excluded.applications,
		amount = CASE t.applications + excluded.applications WHEN 0 THEN 0 ELSE t.amount + excluded.amount END,
		amount_squared = CASE t.applications + excluded.applications WHEN 0 THEN 0 ELSE t.amount_squared + excluded.amount_squared END`)
}()

var addToTraffic = func() *upsert {
	var sums []string
	for _, c := range trafficColumns(new(champion.Traffic)) {
		sums = append(sums, c.expression+" = t."+c.expression+" + excluded."+c.expression)
	}
	columns, _ := selection(trafficColumns(new(champion.Traffic))...)
	return newUpsert("tally_traffic", "rollout, month, arm, "+columns, "(rollout, month, arm) DO UPDATE SET "+strings.Join(sums, ", "))
}()

var raiseLatest = newUpsert("tally_months", "rollout, month, latest",
	"(rollout, month) DO UPDATE SET latest = excluded.latest WHERE excluded.latest > t.latest")

// appendValues appends the values of the fields, which the driver takes more quickly than their addresses.
func appendValues(cells []any, fields []any) []any {
	for _, field := range fields {
		switch field := field.(type) {
		case *int64:
			cells = append(cells, *field)
		case *float64:
			cells = append(cells, *field)
		default:
			cells = append(cells, field)
		}
	}
	return cells
}

// AddToTally adds a change, whose counts may be negative, to a rollout's stored sums.
func (w *Writer) AddToTally(rollout int64, change *champion.Tally) error {
	var cells, traffics, months []any
	var cell tallyCell
	fields := fieldsOf(cell.columns())
	for key, sums := range change.Cells {
		cell = tallyCellOf(key, sums)
		cells = appendValues(append(cells, rollout), fields)
	}
	var traffic champion.Traffic
	fields = fieldsOf(trafficColumns(&traffic))
	for key := range change.Traffic {
		traffic = change.Traffic[key]
		traffics = appendValues(append(traffics, rollout, int64(key.Month), int64(key.Arm)), fields)
	}
	for month, latest := range change.Latest {
		months = append(months, rollout, int64(month), latest.UnixMicro())
	}
	if err := addToCells.run(w, cells); err != nil {
		return err
	}
	if err := addToTraffic.run(w, traffics); err != nil {
		return err
	}
	return raiseLatest.run(w, months)
}

func fieldsOf(columns []selected) []any {
	fields := make([]any, len(columns))
	for i, c := range columns {
		fields[i] = c.field
	}
	return fields
}
