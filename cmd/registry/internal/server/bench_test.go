package server

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

const benchFeatures, benchArms, benchConnections = 20, 4, 64

// BenchmarkDecide sends single decisions over loopback, with the log on and the
// clients in the same process.
func BenchmarkDecide(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) { benchmarkDecide(b, testenv.SQLite(b)) })
	b.Run("postgres", func(b *testing.B) { benchmarkDecide(b, testenv.Postgres(b)) })
}

func benchmarkDecide(b *testing.B, database string) {
	r := open(b, database)
	applications := startWideRollout(b, r.Portfolio(""))
	token := must(r.CreateToken(b.Context(), admin, "load", registry.Decider, ""))(b)
	log := must(os.Create(filepath.Join(b.TempDir(), "log")))(b)
	defer log.Close()
	address, stop := New(r, Options{Logger: slog.New(slog.NewJSONHandler(log, nil))}).listen(b)

	var sent atomic.Int64
	var clients sync.WaitGroup
	latencies := make([]time.Duration, b.N)
	b.ReportAllocs()
	b.ResetTimer()
	for range benchConnections {
		conn := must(net.Dial("tcp", address))(b)
		clients.Go(func() {
			defer conn.Close()
			reader := bufio.NewReader(conn)
			for i := int(sent.Add(1)) - 1; i < b.N; i = int(sent.Add(1)) - 1 {
				body, start := fmt.Sprintf(`{"id":"A%09d","attributes":%s}`, i, applications[i%len(applications)]), time.Now()
				fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", decide, token, len(body), body)
				response, err := http.ReadResponse(reader, nil)
				if err != nil || response.StatusCode != http.StatusOK {
					b.Error(response, err)
					return
				}
				_, _ = io.Copy(io.Discard, response.Body)
				_ = response.Body.Close()
				latencies[i] = time.Since(start)
			}
		})
	}
	clients.Wait()
	b.StopTimer()
	check(b, stop())
	slices.Sort(latencies)
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "decisions/s")
	commits := must(r.Portfolio("").Summary(b.Context()))(b).Events
	b.ReportMetric(float64(b.N)/float64(commits), "decisions/commit")
	b.ReportMetric(latencies[b.N*99/100].Seconds()*1000, "p99-ms")
}

// startWideRollout returns its history's attributes, as JSON.
func startWideRollout(b *testing.B, p *registry.Portfolio) (applications []string) {
	random, names := rand.New(rand.NewPCG(1, 2)), make([]string, benchFeatures)
	for i := range names {
		names[i] = fmt.Sprintf("feature_%d", i)
	}
	csv := bytes.NewBufferString(strings.Join(names, ",") + ",outcome\n")
	for range 4000 {
		logOdds, fields := 2.5, make([]string, len(names))
		for i, name := range names {
			x := random.NormFloat64()
			logOdds, fields[i] = logOdds+0.4*x, fmt.Sprintf("%q:%.4f", name, x)
			fmt.Fprintf(csv, "%.4f,", x)
		}
		fmt.Fprintln(csv, random.Float64() < 1/(1+math.Exp(logOdds)))
		applications = append(applications, "{"+strings.Join(fields, ",")+"}")
	}
	must(p.Import(b.Context(), admin, registry.File{Name: "wide.csv", Reader: csv}, registry.ImportOptions{Outcome: "outcome", Bad: []string{"true"}}))(b)
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5)}
	for seed := range uint64(benchArms) {
		fit := must(p.Fit(b.Context(), admin, "pd", registry.FitOptions{Options: fitting.Options{Features: names, Holdout: 0.2, Seed: seed}}))(b)
		options.Arms = append(options.Arms, champion.Arm{Model: fit.Versions[0].Label()})
	}
	must(p.Rollout("spring").Start(b.Context(), admin, options))(b)
	return applications
}
