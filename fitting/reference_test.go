package fitting

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestStrategiesMatchROnGreene(t *testing.T) {
	text, err := os.ReadFile(testenv.Reference(t, "reference/greene.json"))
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
	data := greene(t)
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
