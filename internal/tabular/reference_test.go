package tabular

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/scorecard"
)

func referenceFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(testenv.Reference(t, "data/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestPublicDataSets(t *testing.T) {
	const taiwanLabel = "default payment next month"
	parsed := map[string]string{}
	for _, c := range []struct {
		file, column, label string
		rows, labelled      int
		categorical         int
	}{
		{"greene.csv", "CARDHLDR", "1", 13444, 10499, 0},
		{"auto-accepts.csv", "bad", "1", 5837, 1196, 1},
		{"auto-rejects.csv", "app_id", "1004", 4233, 1, 1},
		{"german.csv", "creditability", "bad", 1000, 300, 14},
		{"german-no-header.data", "c21", "2", 1000, 300, 13},
		{"german.parquet", "default", "yes", 1000, 300, 10},
		{"hmeq.csv", "BAD", "1", 5960, 1189, 2},
		{"taiwan.csv", "target", "1", 30000, 6636, 0},
		{"taiwan-two-headers.csv", taiwanLabel, "1", 30000, 6636, 0},
		{"taiwan-two-headers.xlsx", taiwanLabel, "1", 30000, 6636, 0},
		{"heloc.csv", "RiskPerformance", "Bad", 10459, 5459, 1},
		{"lendingclub.csv", "loan_status", "Charged Off", 39786, 5670, 7},
		{"bankloan-semicolon.csv", "defaut", "1", 700, 183, 1},
		{"bankloan-gbk.csv", "违约", "1", 700, 183, 0},
		{"probit-selection.csv", "ys", "true", 500, 426, 1},
	} {
		t.Run(c.file, func(t *testing.T) {
			r := mustRead(t, referenceFile(t, c.file), Options{NoHeader: strings.Contains(c.file, "no-header")})
			column, labelled, categorical := slices.Index(strings.Split(r.header, "|"), c.column), 0, 0
			for _, row := range r.rows {
				if LabelKey(row[column]) == LabelKey(c.label) {
					labelled++
				}
			}
			for _, format := range r.Formats {
				if format.Type == scorecard.Categorical {
					categorical++
				}
			}
			if r.Rows != c.rows || labelled != c.labelled || categorical != c.categorical {
				t.Errorf("%d rows, %d labelled, %d categorical columns", r.Rows, labelled, categorical)
			}
			parsed[c.file] = r.values
		})
	}
	for _, twin := range []string{"taiwan-two-headers.csv", "taiwan-two-headers.xlsx"} {
		if values, read := parsed[twin]; read && values != parsed["taiwan.csv"] {
			t.Errorf("%s has other values than taiwan.csv", twin)
		}
	}
}

func TestSASDataSetIsRefusedWithTheWayOut(t *testing.T) {
	_, err := read(t, referenceFile(t, "hmeq.sas7bdat"), Options{})
	wantRefusal(t, err, "sas7bdat", "PROC EXPORT", `encoding="latin1"`)
}
