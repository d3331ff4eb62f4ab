package record

import "database/sql"

// RunQuery hands the result of one of package queries' statements to scan. Unless it is
// about one application, the engine is told to plan for joins of whole tables.
func (r *Reader) RunQuery(text string, values []string, aboutOneApplication bool, scan func(*sql.Rows) error) error {
	if !aboutOneApplication {
		if err := r.sql.PlanWholeTables(); err != nil {
			return err
		}
	}
	args := make([]any, len(values))
	for i, value := range values {
		args[i] = value
	}
	return r.sql.Rows(scan, text, args...)
}
