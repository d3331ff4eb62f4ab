package registry_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// Release 1 wrote this registry. It approved an application exactly at break-even, cited a
// feature at its best, and did not add up the two features that share the wording "Debts".
func TestOldDecisionsReplayAsTheyWereGiven(t *testing.T) {
	packed := must(gzip.NewReader(bytes.NewReader(must(os.ReadFile("testdata/format-1-ties-and-reasons.sqlite.gz"))(t))))(t)
	path := testenv.SQLite(t)
	check(t, os.WriteFile(path, must(io.ReadAll(packed))(t), 0o600))
	l := newLender(t, path)
	oldAndNew := func(rollout, id string, x, y, z float64) string {
		attributes := map[string]scorecard.Value{"x": scorecard.Number(x), "y": scorecard.Number(y), "z": scorecard.Number(z)}
		return told(must(l.Rollout(rollout).Decide(t.Context(), registry.By{Actor: "origination"},
			registry.Application{ID: id, Attributes: attributes}, registry.Application{ID: "new-" + id, Attributes: attributes}))(t)...)
	}
	equal(t, "the tie", oldAndNew("tie", "tie", 0, 1, 1), "tie approve []\nnew-tie decline [\"Debts\"]")
	equal(t, "the best", oldAndNew("strict", "best", 1, 1, 1), `best decline ["Age"]`+"\n"+`new-best decline ["`+scorecard.NoShortfall+`"]`)
	equal(t, "the shared wording", oldAndNew("strict", "shared", 1, 0, 0), `shared decline ["Age" "Debts"]`+"\n"+`new-shared decline ["Age"]`)
	equal(t, "decisions replayed", must(l.Replay(t.Context()))(t).Decisions, 7)
	l.sound()
}
