package fitting

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"
)

func TestStrategiesMatchROnGreene(t *testing.T) {
	matchR(t, greene(t), "testdata/greene.json")
}

// This comparison needs nothing from outside the project. testdata/credit_data.sh made R's side.
func TestStrategiesMatchROnTheExampleLoans(t *testing.T) {
	file, err := os.Open("../examples/credit_data.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	loans := table{names: records[0], cells: map[string][]string{}}
	for _, record := range records[1:] {
		for i, name := range loans.names {
			loans.cells[name] = append(loans.cells[name], record[i])
		}
	}
	data := loans.dataset("Status", "bad", "id")
	ages, seniorities := parseColumn("", loans.cells["Age"]).Numbers, parseColumn("", loans.cells["Seniority"]).Numbers
	for row := range data.Labels {
		if id := row + 1; ages[row]+2*seniorities[row]+float64(id*37%41) < 52 {
			data.Labels[row] = Unknown
		}
	}
	matchR(t, data, "testdata/credit_data.json")
}

// matchR compares each deterministic strategy with what testdata/strategies.R gave on the same data.
func matchR(t *testing.T, data *Dataset, path string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var r struct {
		Features     []string
		Selection    []string           `json:"selection_features"`
		StdErrors    map[string]float64 `json:"ignore_std_errors"`
		Rho          float64            `json:"bivariate_probit_rho"`
		LogLik       float64            `json:"bivariate_probit_loglik"`
		Coefficients map[string]map[string]float64
	}
	if err := json.Unmarshal(text, &r); err != nil {
		t.Fatal(err)
	}
	for command, want := range r.Coefficients {
		t.Run(command, func(t *testing.T) {
			strategy, flags, _ := strings.Cut(command, " ")
			o := map[string]Options{
				"--threshold 0.85":           {Threshold: 0.85},
				"--threshold 0.85 --iterate": {Threshold: 0.85, Iterate: true, Draws: 5},
				"--prudence 2":               {Prudence: []float64{2}},
			}[flags]
			o.Features, o.SelectionFeatures = r.Features, r.Selection
			report, tolerance := fitRaw(t, data, strategy, o), 1e-6
			if strategy == "bivariate-probit" {
				tolerance = 1e-3
				wantNear(t, "rho", report.Diagnostics["rho"], r.Rho, 1e-4)
				wantNear(t, "log-likelihood", report.Diagnostics["log_likelihood"], r.LogLik, 1e-5)
			}
			if len(report.Coefficients) != len(want) {
				t.Fatalf("got %v, want %v", report.Coefficients, want)
			}
			for _, c := range report.Coefficients {
				wantNear(t, c.Term, c.Estimate, want[c.Term], tolerance*math.Abs(want[c.Term]))
				if strategy == "ignore" || strategy == "fuzzy" {
					wantNear(t, "error of "+c.Term, c.StdError, r.StdErrors[c.Term], 1e-6*r.StdErrors[c.Term])
				}
			}
		})
	}
}
