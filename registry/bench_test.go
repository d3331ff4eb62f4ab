package registry_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// These benchmarks are for profiling. internal/dev/bench compares with other tools.

const benchRows = 200_000

// wideFile returns rows of 20 numbers and an outcome.
func wideFile(prefix string, rows int) []byte {
	random, text := rand.New(rand.NewPCG(1, 1)), []byte("id,bad")
	for j := range 20 {
		text = fmt.Appendf(text, ",x%d", j+1)
	}
	for i := range rows {
		risk, numbers := -3+3*random.NormFloat64(), []byte{}
		for range 20 {
			x := random.NormFloat64()
			risk, numbers = risk+x/2, fmt.Appendf(numbers, ",%.4f", x)
		}
		text = fmt.Appendf(text, "\n%s%09d,%t%s", prefix, i, risk > 0, numbers)
	}
	return text
}

func importWide(b *testing.B, text []byte) (*registry.Registry, *registry.Portfolio) {
	r := orExit(registry.Open(b.Context(), testenv.SQLite(b)))
	b.Cleanup(func() { _ = r.Close() })
	orExit(r.Portfolio("").Import(b.Context(), modeller, registry.File{Reader: bytes.NewReader(text)},
		registry.ImportOptions{ID: "id", Outcome: "bad", Bad: []string{"true"}}))
	return r, r.Portfolio("")
}

func BenchmarkImport(b *testing.B) {
	for text := wideFile("A", benchRows); b.Loop(); {
		importWide(b, text)
	}
}

func BenchmarkFit(b *testing.B) {
	for _, p := importWide(b, wideFile("A", benchRows)); b.Loop(); {
		orExit(p.Fit(b.Context(), modeller, "pd", registry.FitOptions{Options: fitting.Options{Encoding: fitting.Raw}}))
	}
}

func BenchmarkVerify(b *testing.B) {
	for r, _ := importWide(b, wideFile("A", benchRows)); b.Loop(); {
		orExit(r.Verify(b.Context(), registry.VerifyOptions{}))
	}
}

func BenchmarkDecideFile(b *testing.B) {
	_, p := importWide(b, wideFile("A", 20_000))
	for seed := range uint64(4) {
		orExit(p.Fit(b.Context(), modeller, "pd", registry.FitOptions{Options: fitting.Options{Holdout: 0.5, Seed: seed}}))
	}
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@1", "pd@2", "pd@3", "pd@4")}
	orExit(p.Rollout("live").Start(b.Context(), modeller, options))
	text := wideFile("B", benchRows)
	for i := 0; b.Loop(); i++ {
		fresh := registry.File{Reader: bytes.NewReader(bytes.ReplaceAll(text, []byte("\nB"), fmt.Append(nil, "\nB", i)))}
		orExit(p.Rollout("live").DecideFile(b.Context(), modeller, fresh, registry.DecideOptions{}, func(registry.Decision) error { return nil }))
	}
}

// BenchmarkReports profiles the reports on the rollout "live" of the registry that SCOREBOOK_BENCH_DB names,
// such as one that internal/dev/bench has left in its -dir.
func BenchmarkReports(b *testing.B) {
	address := os.Getenv("SCOREBOOK_BENCH_DB")
	if address == "" {
		b.Skip("SCOREBOOK_BENCH_DB names no registry")
	}
	ctx := b.Context()
	r := orExit(registry.Open(ctx, address))
	defer r.Close()
	p := r.Portfolio("")
	live := p.Rollout("live")
	for name, report := range map[string]func(){
		"monitor":  func() { orExit(live.Monitor(ctx, registry.MonitorOptions{})) },
		"fairness": func() { orExit(live.Fairness(ctx, registry.FairnessOptions{})) },
		"diff":     func() { orExit(p.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{})) },
		"estimate": func() { orExit(live.Estimate(ctx, champion.Arm{Model: "pd@2"}, time.Time{})) },
		"rates":    func() { orExit(p.Query(ctx, "rates-by-month", nil)) },
		"reasons":  func() { orExit(p.Query(ctx, "decline-reasons", nil)) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				report()
			}
		})
	}
}
