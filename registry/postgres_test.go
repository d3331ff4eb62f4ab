package registry_test

import (
	"database/sql"
	"fmt"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/queries"
	"github.com/scorebook/scorebook/registry"
)

// observer watches a registry in PostgreSQL that autovacuum leaves alone, so that
// the planner's statistics are those that the test or the registry made.
type observer struct {
	t       *testing.T
	db      *sql.DB
	address string // names its connections after the schema
}

func newObserver(t *testing.T) *observer {
	address := testenv.Postgres(t)
	o := &observer{t: t, db: testenv.Connect(t, address)}
	var schema string
	check(t, o.db.QueryRow("SELECT current_schema()").Scan(&schema))
	o.address = address + "&application_name=" + schema
	l := newLender(t, o.address)
	check(t, l.registry.Init(t.Context()))
	check(t, l.registry.Close())
	o.onEachTable("ALTER TABLE %I SET (autovacuum_enabled = off)")
	return o
}

func (o *observer) onEachTable(statement string) {
	must(o.db.Exec(`DO $$ DECLARE name text; BEGIN
		FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = current_schema() LOOP
			EXECUTE format('` + statement + `', name);
		END LOOP; END $$`))(o.t)
}

func (o *observer) number(query string) (n int) {
	o.t.Helper()
	check(o.t, o.db.QueryRow(query).Scan(&n))
	return n
}

// rowsRead returns how many rows and index entries the lender's work made
// PostgreSQL read. A connection's counts are complete only once it has ended.
func (o *observer) rowsRead(l *lender, work func()) int {
	soFar := func() int {
		check(o.t, l.registry.Close())
		for o.number("SELECT count(*) FROM pg_stat_activity WHERE application_name = current_schema()") > 0 {
			time.Sleep(5 * time.Millisecond)
		}
		fresh := newLender(o.t, o.address)
		l.registry, l.Portfolio = fresh.registry, fresh.Portfolio
		return o.number(`SELECT (SELECT sum(seq_tup_read) FROM pg_stat_user_tables WHERE schemaname = current_schema())
			+ (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE schemaname = current_schema())`)
	}
	before := soFar()
	work()
	return soFar() - before
}

// TestPostgresWorkIsLinearWhateverItsStatistics grows a registry by writes too small
// to renew the statistics. A plan that rescans a table reads more rows for each
// application the more there are.
func TestPostgresWorkIsLinearWhateverItsStatistics(t *testing.T) {
	t.Parallel()
	const batches, batch, mostRowsEach = 40, 100, 25
	for _, statistics := range []string{"none", "stale", "fresh"} {
		t.Run(statistics, func(t *testing.T) {
			o, ctx := newObserver(t), t.Context()
			l := newLender(t, o.address)
			must(l.Import(ctx, modeller, file(l.history(300, "2022-06-15")), historyOptions))(t)
			l.fit(modeller, "debt")
			l.fit(modeller, "income", "debt")
			l.start()
			if statistics == "stale" {
				o.onEachTable("ANALYZE %I")
			}
			var reports [batches][]registry.Report
			for i := range reports {
				var decisions []registry.Decision
				decisions, reports[i] = l.lend(batch, "2024-01-10")
				check(t, l.Override(ctx, on("2024-01-11"), firstDeclined(decisions), registry.Approve))
			}
			if statistics == "fresh" {
				o.onEachTable("ANALYZE %I")
			}
			linear := func(name string, work func()) {
				if each := o.rowsRead(l, work) / (batches * batch); each > mostRowsEach {
					t.Errorf("%s reads %d rows for each application", name, each)
				}
			}
			linear("outcomes", func() {
				for _, some := range reports {
					l.report("2024-02-29", some...)
				}
			})
			linear("verify", func() { equal(t, "verified", must(l.registry.Verify(ctx, registry.VerifyOptions{}))(t).OK, true) })
			linear("replay", func() { equal(t, "replayed", must(l.Replay(ctx))(t).OK, true) })
			linear("diff", func() { must(l.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{}))(t) })
			required := map[string]map[string]string{
				"applicant-history": {"id": "A01000"}, "approval-by-attribute": {"attribute": "housing"}, "model-lineage": {"model": "pd@2"},
			}
			for _, q := range queries.All() {
				linear(q.Name, func() { must(l.Query(ctx, q.Name, required[q.Name]))(t) })
			}
		})
	}
}

func TestABulkWriteRenewsPostgresStatistics(t *testing.T) {
	t.Parallel()
	o, copied := newObserver(t), newObserver(t)
	l := newLender(t, o.address)
	const believed = "SELECT reltuples::bigint FROM pg_class WHERE oid = 'applicants'::regclass"
	for _, step := range []struct{ rows, believed int }{{1200, 1200}, {900, 1200}, {3000, 5100}, {1000, 5100}} {
		must(l.Import(t.Context(), modeller, file(l.history(step.rows, "2022-06-15")), historyOptions))(t)
		equal(t, fmt.Sprint("the planner's count after ", step.rows, " more"), o.number(believed), step.believed)
	}
	must(l.registry.CopyTo(t.Context(), copied.address))(t)
	equal(t, "the planner's count in a copy", copied.number(believed), 6100)
}
