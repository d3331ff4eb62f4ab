package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// words splits a command line at spaces, outside double quotes.
func words(line string) []string {
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma = ' '
	fields, _ := reader.Read()
	return fields
}

const greeneFlags = "--decision CARDHLDR --financed 1 --outcome DEFAULT --bad 1 --drop EXP_INC,SPENDING,LOGSPEND"

func importReference(t *testing.T, db, name, flags string) registry.ImportSummary {
	t.Helper()
	return asJSON[registry.ImportSummary](t, db, "", append([]string{"import", testenv.Reference(t, "data/"+name)}, words(flags)...)...)
}

func TestPublicFilesImportWithTheirCounts(t *testing.T) {
	t.Parallel()
	const twoHeaders = `--id ID --outcome "default payment next month" --bad 1`
	for name, c := range map[string]struct{ flags, counts string }{
		"greene.csv":              {greeneFlags, "13444 10499 996"},
		"auto-accepts.csv":        {"--id app_id --outcome bad --bad 1 --weight weight", "5837 5837 1196"},
		"auto-rejects.csv":        {"--id app_id --not-financed", "4233 0 0"},
		"german.csv":              {"--outcome creditability --bad bad", "1000 1000 300"},
		"german-no-header.data":   {"--no-header --outcome c21 --bad 2", "1000 1000 300"},
		"german.parquet":          {"--outcome default --bad yes", "1000 1000 300"},
		"hmeq.csv":                {"--outcome BAD --bad 1", "5960 5960 1189"},
		"taiwan.csv":              {"--id ID --outcome target --bad 1", "30000 30000 6636"},
		"taiwan-two-headers.csv":  {twoHeaders, "30000 30000 6636"},
		"taiwan-two-headers.xlsx": {twoHeaders, "30000 30000 6636"},
		"heloc.csv":               {"--outcome RiskPerformance --bad Bad --special=-9,-8,-7", "10459 10459 5459"},
		"lendingclub.csv":         {`--outcome loan_status --bad "Charged Off"`, "39786 39786 5670"},
		"bankloan-semicolon.csv":  {"--outcome defaut --bad 1", "700 700 183"},
		"bankloan-gbk.csv":        {"--outcome 违约 --bad 1", "700 700 183"},
		"probit-selection.csv":    {"--decision ys --financed TRUE --outcome yo --bad 0", "500 426 202"},
	} {
		s := importReference(t, testenv.SQLite(t), name, c.flags)
		if got := fmt.Sprint(s.Rows, s.Financed, s.Bad); got != c.counts {
			t.Errorf("%s: got %s, want %s", name, got, c.counts)
		}
	}
}

func TestTheAutoPairFitsWithoutItsLeaks(t *testing.T) {
	t.Parallel()
	db := testenv.SQLite(t)
	importReference(t, db, "auto-accepts.csv", "--id app_id --outcome bad --bad 1 --weight weight")
	importReference(t, db, "auto-rejects.csv", "--id app_id --not-financed")
	for _, v := range asJSON[[]registry.FittedVersion](t, db, "", "fit", "auto", "--strategy", "ignore,reweighting") {
		if terms := fmt.Sprint(v.Coefficients); strings.Contains(terms, "loan_") || !strings.Contains(terms, "bureau_score") {
			t.Errorf("%s: %s", v.Strategy, terms)
		}
	}
}

func TestCoefficientsMatchR(t *testing.T) {
	t.Parallel()
	var r struct {
		Features     []string
		Selection    []string           `json:"selection_features"`
		StdErrors    map[string]float64 `json:"ignore_std_errors"`
		Coefficients map[string]map[string]float64
	}
	if err := json.Unmarshal([]byte(readFile(t, root+"/fitting/testdata/greene.json")), &r); err != nil {
		t.Fatal(err)
	}
	db := testenv.SQLite(t)
	importReference(t, db, "greene.csv", greeneFlags)
	r.Coefficients["twins"] = r.Coefficients["ignore"]
	for strategy, want := range r.Coefficients {
		fit := asJSON[[]registry.FittedVersion](t, db, "", words(fmt.Sprintf("fit g --encoding raw --holdout 0 --features %s --selection-features %s --strategy %s",
			strings.Join(r.Features, ","), strings.Join(r.Selection, ","), strategy))...)[0]
		tolerance, worst := 1e-6, 0.0
		if strategy == "bivariate-probit" {
			tolerance = 1e-3
		}
		for _, c := range fit.Coefficients {
			worst = max(worst, math.Abs(c.Estimate/want[c.Term]-1))
			if strategy == "ignore" {
				worst = max(worst, math.Abs(c.StdError/r.StdErrors[c.Term]-1))
			}
		}
		t.Logf("%s: %.1e", strategy, worst)
		if !(worst <= tolerance) || len(fit.Coefficients) != len(want) {
			t.Errorf("%s is off by %g: %v", strategy, worst, fit.Coefficients)
		}
	}
}

func TestExportedSQLScoresAsScoreDoes(t *testing.T) {
	t.Parallel()
	shell := testenv.Program(t, "sqlite3")
	for name, flags := range map[string]string{"hmeq.csv": "--outcome BAD --bad 1", "heloc.csv": "--outcome RiskPerformance --bad Bad --special=-9,-8,-7"} {
		db, path := testenv.SQLite(t), testenv.Reference(t, "data/"+name)
		importReference(t, db, name, flags)
		for _, encoding := range []string{"woe", "dummy", "raw"} {
			succeed(t, db, "", "fit", "m", "--encoding", encoding)
			script := fmt.Sprintf(".import --csv %q t\n.mode json\nSELECT %s AS score FROM t;", path, succeed(t, db, "", "model", "export", "m", "--as", "sql"))
			var bySQL []registry.Scored
			if err := json.Unmarshal(pipe(t, script, shell, ":memory:"), &bySQL); err != nil {
				t.Fatal(err)
			}
			if !slices.EqualFunc(asJSON[[]registry.Scored](t, db, "", "score", "m", path), bySQL, func(a, b registry.Scored) bool { return math.Abs(a.Score-b.Score) < 1e-9 }) {
				t.Errorf("%s, %s: the SQL's scores differ", name, encoding)
			}
		}
	}
}

func TestWeightLeavesAPoorChampionAndATimidChallenger(t *testing.T) {
	t.Parallel()
	db, lines := testenv.SQLite(t), slices.Collect(strings.Lines(readFile(t, testenv.Reference(t, "data/taiwan.csv"))))
	header, history, rest := lines[0], lines[1:6001], lines[6001:]
	succeed(t, db, header+strings.Join(history, ""), words("import - --id ID --outcome target --bad 1")...)
	succeed(t, db, "", words("fit poor --features AGE,EDUCATION")...)
	succeed(t, db, "", words("fit good")...)
	succeed(t, db, "", words("rollout start r --champion poor --challenger good --challenger good:approve=2% --weights 0.6,0.1,0.3 "+
		"--gain 1 --loss 3 --window 3 --seed 1 --at 2023-01-01")...)
	due := map[int]string{}
	for month, applications := range slices.Collect(slices.Chunk(rest, 2000)) {
		date := time.Date(2023, time.Month(1+month), 15, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		for i, d := range asJSON[[]registry.Decision](t, db, header+strings.Join(applications, ""), words("decide - --rollout r --id ID --at "+date)...) {
			if d.Decision == registry.Approve {
				due[month+3] += d.ID + "," + map[bool]string{true: "bad", false: "good"}[strings.HasSuffix(strings.TrimSpace(applications[i]), ",1")] + "\n"
			}
		}
		succeed(t, db, "id,outcome\n"+due[month], "outcomes", "-", "--as-of", date)
	}
	arms := asJSON[registry.Status](t, db, "", words("rollout status r --as-of 2023-12-31")...).Arms
	t.Logf("weights %g, %g and %g; lift %v", arms[0].Weight, arms[1].Weight, arms[2].Weight, arms[1].Lift)
	if arms[0].Weight > 0.06 || arms[2].Weight > 0.06 || !arms[1].Promotable || arms[2].Promotable {
		t.Errorf("%+v", arms)
	}
	succeed(t, db, "", "audit", "verify")
	succeed(t, db, "", "audit", "replay")
}
