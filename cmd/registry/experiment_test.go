package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// experimenter types commands at one registry.
type experimenter struct {
	*testing.T
	address string
}

// expect returns a command's standard output, once it has the status and phrases given.
func (e experimenter) expect(status int, args []string, phrases ...string) string {
	e.Helper()
	var stdout, stderr strings.Builder
	got := run(e.Context(), append(args, "--db", e.address), strings.NewReader(""), &stdout, &stderr)
	printed := stdout.String() + stderr.String()
	if got != status {
		e.Fatalf("%q exits with %d, want %d:\n%s", args, got, status, printed)
	}
	for _, phrase := range phrases {
		if !strings.Contains(printed, phrase) {
			e.Errorf("%q does not print %q:\n%s", args, phrase, printed)
		}
	}
	return stdout.String()
}

func TestExperimentIsStoredShownAndQueried(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		e, words := experimenter{t, address}, strings.Fields
		e.expect(exitUsage, words("experiment run"))
		e.expect(0, words("experiment run --preset ehrhardt-1"), "Run 1.", "true slope")
		e.expect(0, words("import ../../examples/credit_data.csv --id id --outcome Status --bad bad"))
		ran := e.expect(0, words("experiment run trial --strategy parcelling --sweep 2 --mechanism mnar --features Income,Seniority,Amount "+
			"--acceptance 80%,50% --folds 3 --repeats 1 --format json"))
		e.expect(0, words("fit pd --features Income,Job"))
		e.expect(0, words("simulate --runs 2 --months 3 --applications 50"))

		if shown := e.expect(0, words("experiment show trial --format json")); shown != ran {
			t.Error("show prints another result than run did")
		}
		var stored, queried registry.Experiment
		rows := e.expect(0, []string{"sql", "--format", "json",
			"SELECT series, x, metric, value, low, high FROM v_run_metrics WHERE run = 2 AND series = 'oracle' AND metric = 'gini' ORDER BY x DESC"})
		if json.Unmarshal([]byte(ran), &stored) != nil || json.Unmarshal([]byte(rows), &queried.Figures) != nil ||
			!reflect.DeepEqual(queried.Figures, []fitting.Figure{stored.Figures[0], stored.Figures[2]}) {
			t.Errorf("SQL gives %s, which is not the result's figures", rows)
		}

		plot := filepath.Join(t.TempDir(), "brier.svg")
		e.expect(0, append(words("experiment show 2 --metric brier_diff --strategy parcelling:2 --plot"), plot),
			"Brier score (lower is better)", "the strongest feature", "95% interval", "control group")
		if svg, _ := os.ReadFile(plot); !strings.Contains(string(svg), ">parcelling:2<") || strings.Contains(string(svg), ">parcelling<") {
			t.Errorf("the plot should have parcelling:2 and not parcelling:\n%s", svg)
		}
		if table := e.expect(0, words("experiment show 2 --metric ks --format csv"), "series,x,metric,value,low,high\n"); strings.Count(table, "\n") != 1+5*2 {
			t.Errorf("want a row for 5 series at 2 rates:\n%s", table)
		}
		e.expect(0, words("experiment show 3"), "pd@1", "financed hold-out rows")
		e.expect(0, words("experiment show 4"), "regret")

		for command, phrase := range map[string]string{
			"show 5":                     "there is no run",
			"show 1 --metric gini":       "choose from p_good",
			"show 2 --strategy twins":    "is not in run 2",
			"show 3 --metric gini":       "are for experiments",
			"run --metric auc":           "give one of gini",
			"run --metric p_good":        "drop --metric",
			"run a/b":                    "cannot name an experiment",
			"run --hidden-feature shoes": "not a feature",
		} {
			e.expect(exitUsage, words("experiment "+command), phrase)
		}
		if runs := e.expect(0, words("experiment list --format csv"), "2,experiment,trial,4454"); strings.Count(runs, "\n") != 1+4 {
			t.Errorf("a refused command left a run:\n%s", runs)
		}
		e.expect(0, words("audit verify"))
	})
}
