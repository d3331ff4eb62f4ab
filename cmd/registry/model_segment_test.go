package main

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// Of LendingClub's five-year loans 22.9% went bad, against 14.3% of all.
func TestACardForFiveYearLoansIsRecalibratedOnThem(t *testing.T) {
	t.Parallel()
	loans := testenv.Reference(t, "data/lendingclub.csv")
	db := testenv.SQLite(t)
	succeed(t, db, "", "import", loans, "--outcome", "loan_status", "--bad", "Charged Off")
	succeed(t, db, "", "fit", "long", "--where", "term=60 months")
	succeed(t, db, "", "model", "recalibrate", "long")
	var results []registry.ModelEvaluation
	if err := json.Unmarshal([]byte(succeed(t, db, "", "model", "evaluate", "long@2", "--format", "json")), &results); err != nil {
		t.Fatal(err)
	}
	if r := results[0]; r.Rows != 10690 || math.Abs(r.Predicted-2443.0/10690) > 0.001 {
		t.Errorf("it predicts %.3f on %d loans", r.Predicted, r.Rows)
	}
}
