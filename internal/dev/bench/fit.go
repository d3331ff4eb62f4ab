package main

import (
	"bufio"
	"cmp"
	"context"
	"embed"
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

//go:embed peers.py peers.R
var scripts embed.FS

// peer is another tool's fit.
type peer struct {
	name         string
	seconds      float64
	coefficients []float64
}

// peers runs a script with OpenBLAS free to choose its kernel and its threads.
func (b *bench) peers(program, script, kind, file string, columns int) (peers []peer) {
	check(os.WriteFile(b.path(script), must(scripts.ReadFile(script)), 0o600))
	var out strings.Builder
	cmd := exec.Command(program, b.path(script), kind, b.path(file), strconv.Itoa(columns), strconv.Itoa(b.repeats))
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") || strings.HasPrefix(v, "OMP_") })
	cmd.Stdout = &out
	measure(cmd)
	for line := range strings.Lines(out.String()) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		var figures []float64
		for _, field := range fields[1:] {
			figures = append(figures, must(strconv.ParseFloat(field, 64)))
		}
		peers = append(peers, peer{fields[0], figures[0], figures[1:]})
		log.Printf("%s: %s took %s", kind, fields[0], duration(figures[0]))
	}
	return peers
}

func fastest(peers []peer) peer {
	return slices.MinFunc(peers, func(a, b peer) int { return cmp.Compare(a.seconds, b.seconds) })
}

func (b *bench) writeColumns(file string, data *fitting.Dataset) {
	out := must(os.Create(b.path(file)))
	w, column := bufio.NewWriter(out), make([]float64, len(data.Labels))
	for _, c := range data.Columns {
		copy(column, c.Numbers)
		for row, code := range c.Codes {
			column[row] = float64(code)
		}
		check(binary.Write(w, binary.LittleEndian, column))
	}
	for row, l := range data.Labels {
		column[row] = map[fitting.Label]float64{fitting.Good: 1}[l]
	}
	check(binary.Write(w, binary.LittleEndian, column))
	check(w.Flush())
	check(out.Close())
}

func (b *bench) timeFit(data *fitting.Dataset, options fitting.Options) (result *fitting.Result, took float64) {
	took = b.repeated(func() float64 {
		return seconds(func() { result = must(fitting.Fit(context.Background(), data, options)) })
	})
	return result, took
}

func (b *bench) solvers() {
	b.solver("numeric", "Fit in memory, 20 numbers", numericData(b.rows, false), 2)
	b.solver("categorical", "Fit in memory, 9 features of 4 levels", categoricalData(b.rows), 5)
}

func (b *bench) solver(kind, work string, data *fitting.Dataset, target float64) {
	options := fitting.Options{Encoding: fitting.Raw}
	for _, c := range data.Columns {
		options.Features = append(options.Features, c.Name)
	}
	result, took := b.timeFit(data, options)
	b.writeColumns("columns", data)
	defer b.remove("columns")
	peers := append(b.peers(b.python, "peers.py", kind, "columns", len(data.Columns)), b.peers("Rscript", "peers.R", kind, "columns", len(data.Columns))...)
	difference, best := 0.0, fastest(peers)
	for i, ours := range comparableCoefficients(result.Models[0].Report.Coefficients, data) {
		difference = max(difference, math.Abs(ours/peers[0].coefficients[i]-1))
	}
	report(work, duration(took), best.name+" "+duration(best.seconds),
		fmt.Sprintf("%s as fast, within %.0e of %s", times(best.seconds/took), difference, peers[0].name),
		fmt.Sprintf("%g×, 1e-6", target), best.seconds/took >= target && difference <= 1e-6)
}

// comparableCoefficients measures each category against the first, as the peers do.
func comparableCoefficients(fitted []fitting.Coefficient, data *fitting.Dataset) []float64 {
	byTerm := map[string]float64{}
	for _, c := range fitted {
		byTerm[c.Term] = c.Estimate
	}
	coefficients := []float64{byTerm["(intercept)"]}
	for _, c := range data.Columns {
		if c.Type == scorecard.Numeric {
			coefficients = append(coefficients, byTerm[c.Name])
			continue
		}
		first := byTerm[c.Name+"="+c.Levels[0]]
		coefficients[0] += first
		for _, level := range c.Levels[1:] {
			coefficients = append(coefficients, byTerm[c.Name+"="+level]-first)
		}
	}
	return coefficients
}

const sixStrategies = "ignore,fuzzy,reclassification,augmentation,twins,parcelling"

func (b *bench) strategies() {
	data := numericData(b.rows, true)
	_, one := b.timeFit(data, fitting.Options{Holdout: 0.2})
	_, six := b.timeFit(data, fitting.Options{Holdout: 0.2, Strategies: strings.Split(sixStrategies, ",")})
	report("Six strategies in memory, default encoding", duration(six), "one strategy "+duration(one), times(six/one)+" the time", "at most 2.5×", six/one <= 2.5)
}

func (b *bench) scoring() {
	const different = 4096 // enough that branches cannot be learnt
	data := numericData(100_000, false)
	card := must(fitting.Fit(context.Background(), data, fitting.Options{Features: features()})).Models[0].Card
	applications := make([][]scorecard.Value, different)
	for row := range applications {
		for j := range numbers {
			applications[row] = append(applications[row], data.Columns[j].Value(row))
		}
	}
	var allocations int64
	nanoseconds := b.repeated(func() float64 {
		result := testing.Benchmark(func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				card.PBad(card.Score(applications[i%different]))
			}
		})
		allocations = max(allocations, result.AllocsPerOp())
		return float64(result.NsPerOp())
	})
	report("Score and p_bad, 20 features", fmt.Sprintf("%.0f ns", nanoseconds), "", fmt.Sprintf("%d allocations", allocations),
		"under 300 ns, none", nanoseconds < 300 && allocations == 0)
}

func features() (names []string) {
	for j := range numbers {
		names = append(names, name(j))
	}
	return names
}
