package scorecard_test

import (
	"database/sql"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"
	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/dev/cardtest"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/scorecard"
)

// inEachEngine runs a test in SQLite, and in PostgreSQL if one is given. It writes only temporary tables.
func inEachEngine(t *testing.T, test func(*testing.T, *sql.DB)) {
	for driver, address := range map[string]string{"sqlite": ":memory:", "pgx": os.Getenv("SCOREBOOK_TEST_POSTGRES")} {
		t.Run(driver, func(t *testing.T) {
			if address == "" {
				testenv.Skip(t, "SCOREBOOK_TEST_POSTGRES names no database")
			}
			db, err := sql.Open(driver, address)
			if err != nil {
				t.Fatal(err)
			}
			defer db.Close()
			db.SetMaxOpenConns(1)
			test(t, db)
		})
	}
}

// sqlScores returns the rows' scores, with NaN for NULL.
func sqlScores(t rapid.TB, db *sql.DB, card *scorecard.Card, rows [][]scorecard.Value, asText bool) (scores []float64) {
	t.Helper()
	for _, score := range evaluate[float64](t, db, card.SQL(), card, rows, asText) {
		if !score.Valid {
			score.V = math.NaN()
		}
		scores = append(scores, score.V)
	}
	return scores
}

// evaluate loads the rows into columns of their own type, or all of text with
// blanks for missing values, and returns the expression's value for each.
func evaluate[T any](t rapid.TB, db *sql.DB, expression string, card *scorecard.Card, rows [][]scorecard.Value, asText bool) []sql.Null[T] {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	columns, marks := []string{"row_number_ INTEGER"}, []string{"$1"}
	features := card.Inputs()
	for i, f := range features {
		kind := " TEXT"
		if f.Type == scorecard.Numeric && !asText {
			kind = " DOUBLE PRECISION"
		}
		columns, marks = append(columns, `"`+strings.ReplaceAll(f.Name, `"`, `""`)+`"`+kind), append(marks, "$"+strconv.Itoa(i+2))
	}
	tx, err := db.Begin()
	must(err)
	defer func() { must(tx.Rollback()) }()
	_, err = tx.Exec("CREATE TEMPORARY TABLE scored (" + strings.Join(columns, ", ") + ")")
	must(err)
	insert, err := tx.Prepare("INSERT INTO scored VALUES (" + strings.Join(marks, ", ") + ")")
	must(err)
	for n, values := range rows {
		cells := []any{n}
		for i, v := range values {
			if x, isNumber := v.Float(); asText || (features[i].Type == scorecard.Categorical && !v.IsMissing()) {
				cells = append(cells, v.String())
			} else {
				cells = append(cells, sql.NullFloat64{Float64: x, Valid: isNumber})
			}
		}
		_, err = insert.Exec(cells...)
		must(err)
	}
	results, err := tx.Query("SELECT " + expression + " FROM scored ORDER BY row_number_")
	must(err)
	defer results.Close()
	var values []sql.Null[T]
	for results.Next() {
		var value sql.Null[T]
		must(results.Scan(&value))
		values = append(values, value)
	}
	must(results.Err())
	return values
}

func wantScores(t rapid.TB, card *scorecard.Card, rows [][]scorecard.Value, scores []float64) {
	t.Helper()
	if len(scores) != len(rows) {
		t.Fatalf("%d scores for %d rows", len(scores), len(rows))
	}
	for i, values := range rows {
		if want := card.Score(card.Derive(nil, values)); scores[i] != want {
			t.Fatalf("%q scores %v in SQL and %v in Go", values, scores[i], want)
		}
	}
}

func wantReasons(t rapid.TB, db *sql.DB, card *scorecard.Card, rows [][]scorecard.Value, asText bool) {
	t.Helper()
	reasons := evaluate[string](t, db, card.ReasonsSQL(), card, rows, asText)
	for i, values := range rows {
		if want := strings.Join(card.Reasons(card.Derive(nil, values)), "; "); reasons[i].V != want {
			t.Fatalf("%q has the reasons %q in SQL and %q in Go", values, reasons[i].V, want)
		}
	}
}

func TestSQLScoresAndExplainsAsTheCardDoes(t *testing.T) {
	text := rapid.StringOfN(rapid.SampledFrom([]rune(`bB1 '"\;%$éÉßЖж年`)), 1, 6, -1)
	inEachEngine(t, func(t *testing.T, db *sql.DB) {
		rapid.Check(t, func(t *rapid.T) {
			card := cardtest.Card(t, text, hundredths)
			rows := make([][]scorecard.Value, 8)
			for _, f := range card.Definition().Features {
				for i := range rows {
					rows[i] = append(rows[i], cardtest.Value(t, f))
				}
			}
			asText := rapid.Bool().Draw(t, "as text")
			wantScores(t, card, rows, sqlScores(t, db, card, rows, asText))
			wantReasons(t, db, card, rows, asText)
		})
	})
}

func TestSQLOfAWideCard(t *testing.T) {
	card, rows := wideCard(t, 1200)
	inEachEngine(t, func(t *testing.T, db *sql.DB) {
		wantScores(t, card, rows[:3], sqlScores(t, db, card, rows[:3], true))
		wantReasons(t, db, card, rows[:3], true)
	})
}

func TestSQLReasonsOfColumnsNamedLikeItsOwn(t *testing.T) {
	def := ladder(5, 6, 7, 8)
	for i, name := range []string{"reason", "bin", "shortfall", "place"} {
		def.Features[i].Name = name
	}
	rows := [][]scorecard.Value{numbers(1, 1, 1, 1), numbers(0, 0, 0, 1), make([]scorecard.Value, 4)}
	inEachEngine(t, func(t *testing.T, db *sql.DB) { wantReasons(t, db, mustCard(t, def), rows, false) })
}

const russian = "съешь же ещё этих мягких французских булок да выпей чаю"

func TestSQLOnText(t *testing.T) {
	def := definition()
	def.Features[1].Bins[1].Categories = []string{russian, "3", "İzmir"}
	card := mustCard(t, def)
	var rows [][]scorecard.Value
	for _, cells := range [][2]string{{" 25 ", strings.ToUpper(russian)}, {"NA", "n/a"}, {"2.4e1", "3.0"}, {"-9.0", "İZMİR"},
		{"12k", "Own"}, {"30", "home"}} {
		rows = append(rows, []scorecard.Value{scorecard.Category(cells[0]), scorecard.Category(cells[1])})
	}
	inEachEngine(t, func(t *testing.T, db *sql.DB) {
		if got := fmt.Sprint(sqlScores(t, db, card, rows, true)); got != "[600 571 575 582 NaN NaN]" {
			t.Errorf("got %s", got)
		}
		if reasons := evaluate[string](t, db, card.ReasonsSQL(), card, rows, true); reasons[4].Valid || reasons[5].Valid {
			t.Errorf("rows without a score have the reasons %v", reasons[4:])
		}
	})
}

// cardFor bins a file's columns on values that occur in them, so that many rows lie on an edge.
func cardFor(t *testing.T, path string) (*scorecard.Card, [][]scorecard.Value) {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(string(content))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	def, random, rows := definition(), rand.New(rand.NewPCG(3, 4)), make([][]scorecard.Value, len(records)-1)
	def.Features = nil
	for column, name := range records[0] {
		var edges []float64
		var names []string
		for i, record := range records[1:] {
			value := scorecard.Category(record[column])
			if x, err := strconv.ParseFloat(record[column], 64); err == nil {
				value = scorecard.Number(x)
				if i%500 == 0 {
					edges = append(edges, x)
				}
			} else if !value.IsMissing() && !slices.Contains(names, strings.ToUpper(record[column])) {
				names = append(names, strings.ToUpper(record[column]))
			}
			rows[i] = append(rows[i], value)
		}
		slices.Sort(edges)
		f := scorecard.Feature{Name: name, Type: scorecard.Numeric, Bins: append(rangeBins(slices.Compact(edges), random),
			scorecard.Bin{Kind: scorecard.SpecialBin, Code: new(-9.0), Points: -3.3}, scorecard.Bin{Kind: scorecard.SpecialBin,
				Code: new(-7.0), Points: 4.7})}
		if len(names) > 0 {
			f.Type, f.Bins = scorecard.Categorical, []scorecard.Bin{
				{Kind: scorecard.CategoryBin, Categories: names[1:], Points: 11.1}, {Kind: scorecard.OtherBin,
					Points: -2.2}, {Kind: scorecard.MissingBin, Points: 0.7},
			}
		}
		def.Features = append(def.Features, f)
	}
	return mustCard(t, def), rows
}

func TestSQLOnPublicData(t *testing.T) {
	for _, name := range []string{"hmeq.csv", "heloc.csv"} {
		t.Run(name, func(t *testing.T) {
			path := testenv.Reference(t, "data/"+name)
			card, rows := cardFor(t, path)
			inEachEngine(t, func(t *testing.T, db *sql.DB) { wantScores(t, card, rows, sqlScores(t, db, card, rows, false)) })
			t.Run("shell", func(t *testing.T) {
				wantScores(t, card, rows, shellScores(t, card, fmt.Sprintf(".import --csv %q t", path)))
			})
		})
	}
}

// The shell may be older than the library, with a parser that takes less nesting.
func TestSQLWithManyCapitalsInTheShell(t *testing.T) {
	def := definition()
	def.Features[1].Bins[1].Categories = []string{russian}
	scores := shellScores(t, mustCard(t, def), "CREATE TABLE t AS SELECT 30 AS age, '"+strings.ToUpper(russian)+"' AS home;")
	if !slices.Equal(scores, []float64{600}) {
		t.Errorf("got %v", scores)
	}
}

func TestSQLReasonsInTheShell(t *testing.T) {
	got := inShell(t, "CREATE TABLE t(age, home); INSERT INTO t VALUES (23, 'rent'), (30, 'own');", mustCard(t, definition()).ReasonsSQL())
	if got != "Short credit history; home\n"+scorecard.NoShortfall+"\n" {
		t.Errorf("got %q", got)
	}
}

func inShell(t *testing.T, load, expression string) string {
	testenv.Program(t, "sqlite3")
	shell := exec.Command("sqlite3", "-bail", "-batch", "-init", os.DevNull)
	shell.Stdin = strings.NewReader(load + "\nSELECT " + expression + " FROM t ORDER BY rowid;\n")
	output, err := shell.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return string(output)
}

func shellScores(t *testing.T, card *scorecard.Card, load string) []float64 {
	var scores []float64
	for _, line := range strings.Fields(inShell(t, load, card.SQL())) {
		score, err := strconv.ParseFloat(line, 64)
		if err != nil {
			t.Fatal(err)
		}
		scores = append(scores, score)
	}
	return scores
}
