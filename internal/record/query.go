package record

import (
	"context"
	"database/sql"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// Result holds the rows of a query whose columns are not known beforehand. Its column
// names are distinct, and its cells are those that [plainCell] gives.
type Result struct {
	Columns []string
	Rows    [][]any
}

// RunQuery runs one of package queries' statements. Unless it is about few
// applications, the engine is told to plan for joins of whole tables.
func (r *Reader) RunQuery(text string, values []string, aboutFewApplications bool) (*Result, error) {
	if !aboutFewApplications {
		if err := r.sql.PlanWholeTables(); err != nil {
			return nil, err
		}
	}
	args := make([]any, len(values))
	for i, value := range values {
		args[i] = value
	}
	result := new(Result)
	return result, r.sql.Rows(result.scan, text, args...)
}

// CountLaterDecisions counts the decisions, void or not, that follow an application's first.
func (r *Reader) CountLaterDecisions() (n int64, err error) {
	err = r.sql.Get(&n, "SELECT count(*) FROM decisions WHERE portfolio = ? AND "+laterDecisions, r.Portfolio.Number)
	return n, err
}

// CountUnsettled counts the referrals that still wait, from the running sums.
func (r *Reader) CountUnsettled() (n int64, err error) {
	err = r.sql.Get(&n, "SELECT CAST(coalesce(sum(unsettled), 0) AS BIGINT) FROM tally_traffic WHERE rollout BETWEEN ? AND ?",
		r.Portfolio.Seq(0), r.Portfolio.End())
	return n, err
}

// RunUsersQuery runs a user's own SELECT, which cannot write, and returns at most the given number of rows.
func (db DB) RunUsersQuery(ctx context.Context, query string, rows int) (*Result, error) {
	result := new(Result)
	return result, db.GuardedQuery(ctx, query, rows, result.scan)
}

// maxResultBytes bounds the memory that one result may take.
const maxResultBytes = 512 << 20

func (t *Result) scan(rows *sql.Rows) (err error) {
	if t.Columns, err = rows.Columns(); err != nil {
		return err
	}
	for i, name := range t.Columns {
		for n := 1; slices.Contains(t.Columns[:i], t.Columns[i]); n++ {
			t.Columns[i] = fmt.Sprintf("%s:%d", name, n)
		}
	}
	fields := make([]any, len(t.Columns))
	for size := 0; rows.Next(); {
		row := make([]any, len(fields))
		for i := range row {
			fields[i] = &row[i]
		}
		if err := rows.Scan(fields...); err != nil {
			return err
		}
		for i := range row {
			row[i] = plainCell(row[i])
			text, _ := row[i].(string)
			size += len(text) + 24
		}
		t.Rows = append(t.Rows, row)
		if size > maxResultBytes {
			return fault.Invalid("the result is over %d MB; narrow the query", maxResultBytes>>20)
		}
	}
	return nil
}

// plainCell returns nil, an int64, a finite float64, a bool or a string.
func plainCell(cell any) any {
	switch v := cell.(type) {
	case nil, int64, bool, string:
		return cell
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Sprint(v)
		}
		return cell
	case []byte:
		return hex.EncodeToString(v)
	case time.Time:
		return v.UTC().Format(time.RFC3339Nano)
	}
	return fmt.Sprint(cell)
}
