package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// pythonWithTrees returns a Python that has the example's libraries.
func pythonWithTrees(t *testing.T) string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import pandas, sklearn").Run() == nil {
			return python
		}
	}
	testenv.Skip(t, "no python3 has pandas and scikit-learn")
	return ""
}

func TestBoostedTreesAgainstACard(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "awk")
	example := exec.CommandContext(t.Context(), testenv.Program(t, "sh"), absolute(t, root+"/examples/boosted_trees.sh"))
	example.Dir, example.Env = t.TempDir(), append(os.Environ(), "REGISTRY_DB=", "OMP_NUM_THREADS=1", "PYTHON="+pythonWithTrees(t))
	output, err := example.CombinedOutput()
	if err != nil || !regexp.MustCompile(`(?s)trees@1 +challenger .*Swap sets.*Replayed 2227 decisions .*: 0 differences`).Match(output) {
		t.Fatalf("%v:\n%s", err, output)
	}
	if decisions := readFile(t, example.Dir+"/decisions.csv"); !regexp.MustCompile(`,trees@1,decline,.*Income`).MatchString(decisions) {
		t.Error("no decline has one of the trees' own reasons")
	}
	// The trees' columns are now the strongest in the portfolio, and a card must not lean on them.
	db := example.Dir + "/registry.db"
	if _, stderr, status := attempt(t, db, "", "fit", "again", "--at", "2025-02-01"); status != 0 {
		t.Fatal(stderr)
	}
	if card, _, _ := attempt(t, db, "", "model", "export", "again"); !strings.Contains(card, "Income") || strings.Contains(card, "trees_") {
		t.Errorf("the refitted card is %s", card)
	}
}
