package registry_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// The whole loop: import, fit, roll out, decide, learn, audit.
func Example() {
	ctx := context.Background()
	folder := orExit(os.MkdirTemp("", "example"))
	defer os.RemoveAll(folder)
	r := orExit(registry.Open(ctx, filepath.Join(folder, "registry.db")))
	defer r.Close()
	loans := r.Portfolio("consumer-loans")
	by := registry.By{Actor: "example", At: time.Date(2025, 1, 15, 0, 0, 0, 0, time.UTC)}

	history := orExit(os.Open("../examples/credit_data.csv"))
	defer history.Close()
	imported := orExit(loans.Import(ctx, by, registry.File{Name: history.Name(), Reader: history},
		registry.ImportOptions{ID: "id", Outcome: "Status", Bad: []string{"bad"}}))
	fmt.Println("imported", imported.Rows, "loans, of which", imported.Bad, "went bad")

	for _, features := range [][]string{{"Job", "Records"}, {"Job", "Records", "Seniority", "Income"}} {
		fit := orExit(loans.Fit(ctx, by, "pd", registry.FitOptions{Options: fitting.Options{Features: features, Holdout: 0.2}}))
		fmt.Println("fitted", fit.Versions[0].Label())
	}

	rollout := loans.Rollout("spring")
	orExit(rollout.Start(ctx, by, registry.RolloutOptions{
		Policy: champion.DefaultPolicy(1, 3), // a good loan earns 1, and a bad one loses 3
		Arms:   []champion.Arm{{Model: "pd@1"}, {Model: "pd@2"}},
	}))
	decisions := orExit(rollout.Decide(ctx, by, registry.Application{ID: "A-1", Attributes: map[string]scorecard.Value{
		"Job": scorecard.Category("fixed"), "Records": scorecard.Category("no"),
		"Seniority": scorecard.Number(12), "Income": scorecard.Number(180),
	}}))
	fmt.Println("decision:", decisions[0].Decision)

	by.At = by.At.AddDate(1, 0, 0)
	orExit(loans.ReportOutcomes(ctx, by, registry.ReportScope{}, registry.Report{ID: "A-1", Outcome: registry.Good}))
	status := orExit(rollout.Status(ctx, by.At))
	fmt.Println("matured:", status.Arms[0].Matured, "champion:", status.Champion)
	fmt.Println("verified:", orExit(r.Verify(ctx, registry.VerifyOptions{})).OK)

	// Output:
	// imported 4454 loans, of which 1254 went bad
	// fitted pd@1
	// fitted pd@2
	// decision: approve
	// matured: 1 champion: pd@1
	// verified: true
}

func orExit[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
