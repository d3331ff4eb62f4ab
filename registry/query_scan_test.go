package registry_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/registry"
)

// withEveryTurn plays two rollouts in which applications are referred, settled, overridden, declined by
// policy, redated, erased and given further attributes, and in which outcomes are late, corrected and retracted.
func (l *lender) withEveryTurn() {
	t, ctx := l.t, l.t.Context()
	t.Helper()
	live := l.withModels().start(func(o *registry.RolloutOptions) {
		o.Policy.ReferBand = 8
		o.Policy.Control = 0.05
	})
	january, reports := l.lend(500, "2024-01-31")
	var settled []registry.Override
	for i, d := range january {
		if d.Decision == registry.Refer && i%3 > 0 || d.Decision == registry.Decline && i%20 == 0 {
			settled = append(settled, registry.Override{ID: d.ID, Decision: registry.Approve})
		}
	}
	must(l.OverrideAll(ctx, on("2024-02-01"), settled...))(t)
	check(t, l.Override(ctx, on("2024-02-02"), reports[0].ID, registry.Decline))
	barred := l.applications(3, "2024-02-03")
	barred[0].PolicyDecline = "sanctions"
	must(live.Decide(ctx, on("2024-02-03"), barred...))(t)
	l.report("2024-02-29", reports[40:]...)
	l.report("2024-02-29", registry.Report{ID: reports[1].ID, Outcome: registry.NotTakenUp}, registry.Report{ID: reports[2].ID, Outcome: registry.OpenLoan})
	l.retract(l.report("2024-02-29", reports[3:9]...).Event)
	must(l.Approve(ctx, on("2024-03-01"), "pd@2"))(t)
	must(live.Promote(ctx, on("2024-03-05"), "pd@2", true))(t)
	march, _ := l.lend(200, "2024-03-10")
	must(l.Redate(ctx, mender, registry.Redating{IDs: []string{march[0].ID, march[1].ID, march[2].ID}, Date: date("2024-02-09")}))(t)
	l.amendSome(march[20:50], "2024-03-10")
	must(l.Erase(ctx, on("2024-03-11"), reports[10].ID, reports[50].ID))(t)
	added := fmt.Sprintf("id,bureau\nA00001,700\n%s,700\n%s,640.5\n", march[3].ID, january[7].ID)
	must(l.Import(ctx, modeller, file(added), registry.ImportOptions{ID: "id", AddColumns: true}))(t)

	other := registry.RolloutOptions{Arms: arms("pd@1", "pd@2"), Policy: l.status("2024-03-12").Policy}
	other.Policy.UnreportedGood = true
	must(l.Rollout("other").Start(ctx, on("2024-03-12"), other))(t)
	must(l.Rollout("other").Decide(ctx, on("2024-03-12"), l.applications(80, "2024-03-12")...))(t)
}

func TestScannedQueriesGiveWhatTheirSQLDoes(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withEveryTurn()
		questions := []struct {
			name       string
			parameters map[string]string
		}{
			{"rates-by-month", nil}, {"rates-by-month", map[string]string{"rollout": "other"}},
			{"swap-sets", nil}, {"swap-sets", map[string]string{"rollout": "live"}},
			{"decline-reasons", nil}, {"decline-reasons", map[string]string{"rollout": "other"}},
			{"overdue-outcomes", nil}, {"overdue-outcomes", map[string]string{"as_of": "2024-03-01"}},
			{"overdue-outcomes", map[string]string{"as_of": "2024-04-09"}}, {"overdue-outcomes", map[string]string{"as_of": "2024-04-10"}},
			{"approval-by-attribute", map[string]string{"attribute": "housing"}},
			{"approval-by-attribute", map[string]string{"attribute": "bureau"}},
			{"approval-by-attribute", map[string]string{"attribute": "debt", "rollout": "live"}},
		}
		for _, q := range questions {
			got := must(l.Query(t.Context(), q.name, q.parameters))(t)
			want := must(l.QueryBySQL(t.Context(), q.name, q.parameters))(t)
			if diff := cmp.Diff(want, got); diff != "" || len(want.Rows) == 0 {
				t.Errorf("%s %v has %d rows by SQL, and the scan differs by:\n%s", q.name, q.parameters, len(want.Rows), diff)
			}
		}
	})
}

func TestTheIndexedQueriesListWhatThePlainViewsDo(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withEveryTurn()
		for name, plain := range map[string]string{
			"overrides": "SELECT id FROM v_decisions WHERE source = 'override'",
			"referrals": "SELECT id FROM v_applications WHERE decision = 'refer'",
		} {
			got := column(must(l.Query(t.Context(), name, nil))(t), "id")
			want := column(must(l.registry.SQL(t.Context(), plain, registry.SQLLimits{}))(t), "id")
			slices.Sort(got)
			slices.Sort(want)
			if len(want) < 5 || !slices.Equal(got, want) {
				t.Errorf("%s lists %v, want %v", name, got, want)
			}
		}
	})
}
