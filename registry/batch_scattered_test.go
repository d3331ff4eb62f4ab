package registry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// The ids are long, so that a few thousand make an index of which each part changes many pages.
func TestScatteredIDsAreIndexedBySortingOnlyWhereNoDecisionCanWait(t *testing.T) {
	t.Parallel()
	const rows = 12_000
	for name, c := range map[string]struct{ scattered, hasRollout, sorts bool }{
		"ordered":               {},
		"scattered":             {scattered: true, sorts: true},
		"beside a live rollout": {scattered: true, hasRollout: true},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLender(t, testenv.SQLite(t)).withModels()
			if c.hasRollout {
				l.start()
			}
			l.registry.SetPartRows(200)
			var text strings.Builder
			text.WriteString(featureHeader + ",outcome\n")
			for i := range rows {
				if c.scattered {
					i = l.random.Int()
				}
				fmt.Fprintf(&text, "Z%019d%s,2022-07-01,1,0.5,rent,1,good\n", i, strings.Repeat("x", 200))
			}
			outsider := testenv.Connect(t, l.address)
			ask := func(query string) (answer string) {
				if err := outsider.QueryRow(query).Scan(&answer); err != nil {
					t.Fatal(err)
				}
				return answer
			}
			before := ask("PRAGMA schema_version")
			for _, want := range []int{rows, 0} {
				summary, err := l.Import(t.Context(), modeller, file(text.String()), historyOptions)
				if err != nil || summary.Added != want {
					t.Fatalf("the import gives %+v (%v), want %d added", summary, err, want)
				}
			}
			if sorted := ask("PRAGMA schema_version") != before; sorted != c.sorts {
				t.Errorf("the index was made again: %t", sorted)
			}
			found := ask("SELECT count(*) FROM applicants INDEXED BY applicants_by_id WHERE portfolio = 0 AND id >= 'Z'")
			if check := ask("PRAGMA integrity_check"); found != fmt.Sprint(rows) || check != "ok" {
				t.Errorf("the index has %s of the ids, and the integrity check says %s", found, check)
			}
		})
	}
}
