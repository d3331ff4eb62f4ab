package registry

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/queries"
)

// SQLLimits bounds a user's own SQL. A zero field means its default.
type SQLLimits struct {
	Rows int           // 1,000,000
	Time time.Duration // 30 seconds
}

var (
	maxRowsField = fault.Named("max-rows", "SQLLimits.Rows")
	timeoutField = fault.Named("timeout", "SQLLimits.Time")
)

// Query runs one of the named queries that [queries.All] lists.
func (p *Portfolio) Query(ctx context.Context, name string, parameters map[string]string) (*Table, error) {
	q, err := queries.Named(name)
	if err != nil {
		return nil, err
	}
	return view(ctx, p, func(r readTx) (*Table, error) {
		if _, _, err := q.Bind(p.name, "", parameters); err != nil {
			return nil, err
		}
		parameters, err := r.resolveParameters(parameters)
		if err != nil {
			return nil, err
		}
		if answer := scannedQueries[name]; answer != nil {
			scanned, err := r.newScannedQuery(parameters)
			if err != nil {
				return nil, err
			}
			return answer(scanned)
		}
		return r.runSQL(q, parameters)
	})
}

func (r readTx) runSQL(q queries.Query, parameters map[string]string) (*Table, error) {
	portfolio := r.Portfolio.Name
	rows, err := r.mostRowsOf(q, parameters)
	if err != nil {
		return nil, err
	}
	if rows == 0 {
		portfolio = "" // which gives the columns, and reads nothing
	}
	text, values, err := q.Bind(portfolio, dateText(time.Now()), parameters)
	if err != nil {
		return nil, err
	}
	// Where statistics are poor, a plan for few applications may read a whole table for each of them.
	result, err := r.RunQuery(text, values, rows <= 1)
	return (*Table)(result), err
}

// mostRowsOf bounds how many applications a query is about, where that is quick to tell.
func (r readTx) mostRowsOf(q queries.Query, parameters map[string]string) (int64, error) {
	switch {
	case parameters["id"] != "":
		return 1, nil
	case q.Name == "overrides":
		return r.CountLaterDecisions()
	case q.Name == "referrals":
		return r.CountUnsettled()
	}
	return math.MaxInt64, nil
}

// resolveParameters spells names as the record does, and refuses one that names
// nothing, since an empty answer to a misspelt question would mislead.
func (r readTx) resolveParameters(given map[string]string) (map[string]string, error) {
	resolved := maps.Clone(given)
	for name, value := range given {
		err := checkText("parameter "+name, value, maxText)
		if err == nil && value != "" {
			resolved[name], err = r.resolveParameter(name, value)
		}
		if err != nil {
			return nil, err
		}
	}
	return resolved, nil
}

func (r readTx) resolveParameter(name, value string) (string, error) {
	switch name {
	case "id":
		_, err := r.application(value)
		return strings.TrimSpace(value), err
	case "rollout":
		_, err := r.rollout(value)
		return value, err
	case "as_of":
		date, err := tabular.ParseLastDay(value)
		if err != nil {
			return "", fault.Invalid("as_of: %w", err)
		}
		return dateText(date), nil
	case "model":
		m, err := r.model(value)
		if err != nil {
			return "", err
		}
		return m.label(), nil
	case "attribute":
		s, err := r.currentSchema()
		if err != nil {
			return "", err
		}
		if s.position(value) == absent {
			return "", fault.NotFound("there is no attribute %q; the portfolio has %q", value, mapSlice(s.features, func(f feature) string { return f.name }))
		}
		return s.features[s.position(value)].name, nil
	}
	return value, nil
}

// SQL runs one SELECT of the user's own on the whole registry. It cannot write or
// attach, and fails rather than pass its limits.
func (r *Registry) SQL(ctx context.Context, query string, limits SQLLimits) (*Table, error) {
	limits.Rows, limits.Time = cmp.Or(limits.Rows, 1_000_000), cmp.Or(limits.Time, 30*time.Second)
	if limits.Rows < 0 || limits.Rows > math.MaxInt32-1 || limits.Time < 0 {
		return nil, fault.Invalid("%s and %s must be positive, and the rows below %d", maxRowsField, timeoutField, math.MaxInt32)
	}
	if err := cmp.Or(checkNotBlank("SQL", query), checkText("the SQL", query, 1<<20)); err != nil {
		return nil, err
	}
	bounded, cancel := context.WithTimeout(ctx, limits.Time)
	defer cancel()
	result, err := r.db.RunUsersQuery(bounded, query, limits.Rows+1)
	switch {
	case err != nil && errors.Is(bounded.Err(), context.DeadlineExceeded):
		return nil, fault.Invalid("the query ran for %s and was stopped; narrow it, or raise %s", limits.Time, timeoutField)
	case err != nil:
		return nil, err
	case len(result.Rows) > limits.Rows:
		return nil, fault.Invalid("the query has more than %d rows; add a LIMIT, or raise %s", limits.Rows, maxRowsField)
	}
	return (*Table)(result), nil
}
