package registry_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/queries"
	"github.com/scorebook/scorebook/registry"
)

func column(table *registry.Table, name string) (values []string) {
	for _, row := range table.Rows {
		values = append(values, fmt.Sprint(row[slices.Index(table.Columns, name)]))
	}
	return values
}

func sum(table *registry.Table, name string) (total int64) {
	for _, row := range table.Rows {
		total += row[slices.Index(table.Columns, name)].(int64)
	}
	return total
}

func namesOf(all []queries.Query) (names []string) {
	for _, q := range all {
		names = append(names, q.Name)
	}
	return names
}

func TestNamedQueriesAgreeWithTheLibrary(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, unasked := t.Context(), queries.All()
		l.withPromotion()
		ask := func(name string, parameters map[string]string) *registry.Table {
			t.Helper()
			unasked = slices.DeleteFunc(unasked, func(q queries.Query) bool { return q.Name == name })
			return must(l.Query(ctx, name, parameters))(t)
		}
		status := l.status("2024-12-31")
		overridden := column(ask("overrides", nil), "id")
		equal(t, "overrides", len(overridden), 1)
		equal(t, "history", fmt.Sprint(column(ask("applicant-history", map[string]string{"id": overridden[0]}), "what")), "[decline approve]")
		equal(t, "lineage", fmt.Sprint(column(ask("model-lineage", map[string]string{"model": "pd@champion"}), "step")), "[data fit role approve alias role]")
		equal(t, "promotions", fmt.Sprint(column(ask("promotions", nil), "new_champion")), "[pd@2]")
		equal(t, "weights", strings.Join(column(ask("weight-history", map[string]string{"rollout": "live"}), "weight")[:2], " "), "0.7 0.3")
		rates := ask("rates-by-month", nil)
		equal(t, "applications", sum(rates, "applications"), status.Applications)
		equal(t, "bad", sum(rates, "bad"), status.Arms[0].Bad+status.Arms[1].Bad)
		equal(t, "declines", sum(ask("decline-reasons", nil), "as_main_reason"), status.Applications-status.Arms[0].Approved-status.Arms[1].Approved)
		byHousing := ask("approval-by-attribute", map[string]string{"attribute": "HOUSING", "rollout": "live"})
		equal(t, "housing", fmt.Sprint(len(byHousing.Rows), sum(byHousing, "applications")), "2 649")
		equal(t, "swaps", sum(ask("swap-sets", nil), "applications"), status.Arms[0].SwapIn.Applications+status.Arms[0].SwapOut.Applications)
		equal(t, "overdue", int64(len(ask("overdue-outcomes", nil).Rows)), status.Overdue)
		equal(t, "referrals", int64(len(ask("referrals", nil).Rows)), status.Unsettled)
		// Those for auditors are tested with their views.
		equal(t, "queries without a test", fmt.Sprint(namesOf(unasked)), "[back-dated settings-in-force sign-offs unapproved-use]")

		for phrase, parameters := range map[string]map[string]string{
			"needs attribute=": nil, `no parameter "x"`: {"x": "1"},
		} {
			l.refuses(registry.ErrInvalid, phrase, func() error { return errorOf(l.Query(ctx, "approval-by-attribute", parameters)) })
		}
		l.refuses(registry.ErrNotFound, "no attribute", func() error {
			return errorOf(l.Query(ctx, "approval-by-attribute", map[string]string{"attribute": "'; DROP TABLE events; --"}))
		})
	})
}

func TestOwnSQLOnlyReadsAndIsBounded(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, elsewhere := t.Context(), filepath.Join(t.TempDir(), "other.db")
		l.withModels()
		run := func(query string, limits registry.SQLLimits) func() error {
			return func() error { return errorOf(l.registry.SQL(ctx, query, limits)) }
		}
		for _, query := range []string{
			"DELETE FROM tally_months", "INSERT INTO portfolios VALUES (5, 'x')", "DROP VIEW v_runs", "CREATE TEMP TABLE t (x INT)",
			"SELECT 1; DROP VIEW v_runs", "ATTACH '" + elsewhere + "' AS other", "VACUUM INTO '" + elsewhere + "'", "PRAGMA user_version = 7",
			"WITH gone AS (DELETE FROM tally_months RETURNING 1) SELECT * FROM gone", "SELECT 1) LIMIT 1) SELECT (1", "SELECT nothing FROM nowhere", " ", "-- nothing",
		} {
			l.refuses(registry.ErrInvalid, "", run(query, registry.SQLLimits{}))
		}
		if _, err := os.Stat(elsewhere); err == nil {
			t.Error("the SQL made a file")
		}
		const endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
		l.refuses(registry.ErrInvalid, "SQLLimits.Rows", run(endless, registry.SQLLimits{Rows: 100}))
		l.refuses(registry.ErrInvalid, "SQLLimits.Time", run(endless+" WHERE i = 1", registry.SQLLimits{Time: 100 * time.Millisecond}))

		table := must(l.registry.SQL(ctx, "SELECT model, version AS n, 'why?' AS n, NULL AS nil FROM v_models ORDER BY 2 DESC; -- newest first", registry.SQLLimits{}))(t)
		equal(t, "JSON", string(must(json.Marshal(table))(t)), `[{"model":"pd@2","n":2,"n:1":"why?","nil":null},{"model":"pd@1","n":1,"n:1":"why?","nil":null}]`)
		equal(t, "attributes", l.scalar("SELECT count(*) FROM v_attributes"), "4000")
		equal(t, "runs", l.scalar("SELECT count(*) FROM v_runs"), "2")
	})
}

func TestLogFilters(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withPromotion()
		march := registry.Period{From: date("2024-03-01"), To: date("2024-03-05")}
		for want, filter := range map[string]registry.LogFilter{
			"import fit fit": {Actor: "Modeller"},
			"rollout.start rollout.weights rollout.promote":       {Kind: "rollout"},
			"fit fit rollout.start model.approve rollout.promote": {Subject: "pd"},
			"model.approve rollout.promote":                       {Period: march},
			"":                                                    {Period: march, Clock: registry.Recorded},
			"erase token.create":                                  {Limit: 2},
			"fit rollout.start":                                   {Before: 5, Limit: 2},
			"rollout.promote":                                     {Search: "PROMOTED"},
			"rollout.start":                                       {Search: "70%, "},
		} {
			var kinds []string
			for _, e := range must(l.Log(t.Context(), filter))(t) {
				kinds = append(kinds, e.Kind)
			}
			equal(t, fmt.Sprintf("%+v", filter), strings.Join(kinds, " "), want)
		}
	})
}

func TestViewsHaveTheirDocumentedColumns(t *testing.T) {
	documented := regexp.MustCompile("(?m)^\\| `(v_\\w+)` \\|.*\\| (.*) \\|$").FindAllStringSubmatch(string(must(os.ReadFile("../docs/reference/sql.md"))(t)), -1)
	onBothEngines(t, func(t *testing.T, l *lender) {
		views := l.withEverything().intruder().list("SELECT name FROM sqlite_schema WHERE type = 'view'",
			"SELECT viewname FROM pg_views WHERE schemaname = current_schema()")
		equal(t, "views documented", len(documented), len(views))
		for _, view := range documented {
			table := must(l.registry.SQL(t.Context(), "SELECT * FROM "+view[1]+" LIMIT 1", registry.SQLLimits{}))(t)
			equal(t, view[1], strings.Join(table.Columns, ", "), "portfolio, "+strings.ReplaceAll(view[2], "`", ""))
			equal(t, view[1]+" rows", len(table.Rows), 1)
		}
	})
}
