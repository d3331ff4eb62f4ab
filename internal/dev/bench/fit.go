package main

import (
	"bufio"
	"cmp"
	"context"
	"embed"
	"encoding/binary"
	"fmt"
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

//go:embed peers.py peers.R reports.py
var scripts embed.FS

// peer is another tool's run, whose note is the tool's name.
type peer struct {
	usage
	coefficients []float64
}

// script runs one of the scripts with OpenBLAS free to choose its kernel and its threads. It returns what that printed.
func (b *bench) script(program, script string, args ...string) (peers []peer) {
	check(os.WriteFile(b.path(script), must(scripts.ReadFile(script)), 0o600))
	var out strings.Builder
	cmd := exec.Command(program, append([]string{script}, args...)...)
	cmd.Dir = b.folder
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") || strings.HasPrefix(v, "OMP_") })
	cmd.Env = append(cmd.Env, "BENCH_BY_CPU="+strconv.FormatBool(b.byCPU))
	cmd.Stdout = &out
	megabytes := b.measure(cmd).megabytes
	for line := range strings.Lines(out.String()) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		var figures []float64
		for _, field := range fields[1:] {
			figures = append(figures, must(strconv.ParseFloat(field, 64)))
		}
		peers = append(peers, peer{usage{figures[0], megabytes, fields[0]}, figures[1:]})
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

func fitInMemory(data *fitting.Dataset, options fitting.Options) (result *fitting.Result, took usage) {
	took = timed(func() { result = must(fitting.Fit(context.Background(), data, options)) })
	return result, took
}

// inMemory times this clone's packages, so no other build can take part.
func (b *bench) inMemory() {
	b.heading("In memory")
	b.solver("numeric", "Fit in memory, 20 numbers", numericData)
	b.solver("categorical", "Fit in memory, 9 features of 4 levels", func(rows int, _ bool) *fitting.Dataset { return categoricalData(rows) })
	b.strategies()
	b.scoring()
}

func (b *bench) solver(kind, work string, makeData func(rows int, rejects bool) *fitting.Dataset) {
	if !b.wants(work) {
		return
	}
	data, options := makeData(b.rows, false), fitting.Options{Encoding: fitting.Raw}
	for _, c := range data.Columns {
		options.Features = append(options.Features, c.Name)
	}
	b.writeColumns("columns", data)
	defer b.removeFiles("columns")
	var ours []float64
	fit := func() usage {
		result, took := fitInMemory(data, options)
		ours = comparableCoefficients(result.Models[0].Report.Coefficients, data)
		return took
	}
	b.compareOwn(work, fit, reference{"the fastest peer", func() usage {
		args := []string{kind, "columns", strconv.Itoa(len(data.Columns))}
		peers := append(b.script(b.python, "peers.py", args...), b.script("Rscript", "peers.R", args...)...)
		difference := 0.0
		for i, coefficient := range ours {
			difference = max(difference, math.Abs(coefficient/peers[0].coefficients[i]-1))
		}
		best := fastest(peers)
		return usage{seconds: best.seconds, note: fmt.Sprintf("%s; ours are within %.0e of %s", best.note, difference, peers[0].note)}
	}})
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
	const work = "Six strategies in memory, default encoding"
	if !b.wants(work) {
		return
	}
	data := numericData(b.rows, true)
	fit := func(strategies ...string) func() usage {
		return func() usage {
			_, took := fitInMemory(data, fitting.Options{Holdout: 0.2, Strategies: strategies})
			return took
		}
	}
	b.compareOwn(work, fit(strings.Split(sixStrategies, ",")...), reference{"one strategy", fit()})
}

func (b *bench) scoring() {
	const work = "Score and p_bad, 20 features"
	const different = 4096 // enough that branches cannot be learnt
	if !b.wants(work) {
		return
	}
	data := numericData(100_000, false)
	card := must(fitting.Fit(context.Background(), data, fitting.Options{Features: features()})).Models[0].Card
	applications := make([][]scorecard.Value, different)
	for row := range applications {
		for j := range numbers {
			applications[row] = append(applications[row], data.Columns[j].Value(row))
		}
	}
	b.compareOwn(work, func() usage {
		result := testing.Benchmark(func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				card.PBad(card.Score(applications[i%different]))
			}
		})
		return usage{seconds: float64(result.NsPerOp()) / 1e9, note: fmt.Sprintf("%d allocations", result.AllocsPerOp())}
	})
}

// wholeFits times the process, from its start to the durable version.
func (b *bench) wholeFits() {
	b.heading("The whole `fit` process")
	for _, on := range b.engines {
		raw := []string{"fit", "raw", "--encoding", "raw", "--holdout", "0", "--features", strings.Join(features(), ",")}
		b.withLoans(on, allOutcomes, func(run func(...string) func(build) usage) {
			b.compare(fmt.Sprintf("`fit --encoding raw`, %s", on), run(raw...), reference{"pandas", func() usage {
				return fastest(b.script(b.python, "peers.py", "csv", "loans.csv", strconv.Itoa(numbers))).usage
			}})
			b.compare(fmt.Sprintf("`audit verify` of the import, %s", on), run("audit", "verify"))
		})
		b.withLoans(on, financedOutcomes, func(run func(...string) func(build) usage) {
			own := func(name string, args ...string) reference {
				return reference{name, func() usage { return run(args...)(b.builds[0]) }}
			}
			b.compare(fmt.Sprintf("`fit` with the defaults, %s", on), run("fit", "pd"), own("`--method 1`", "fit", "pd", "--method", "1"))
			b.compare(fmt.Sprintf("`fit --strategy anchored`, %s", on), run("fit", "pd", "--strategy", "anchored"), own("the defaults", "fit", "pd"))
		})
	}
}

// withLoans gives work a way to run commands on a registry of the file loans.csv. Each build's is made when it is first needed.
func (b *bench) withLoans(on engine, outcomes outcomeColumn, work func(run func(args ...string) func(build) usage)) {
	defer b.removeFiles("loans.csv")
	imported := map[build]database{}
	work(func(args ...string) func(build) usage {
		return func(of build) usage {
			if len(imported) == 0 {
				b.writeCSV(csvFile{name: "loans.csv", rows: b.rows, outcomes: outcomes})
				for _, each := range b.builds {
					imported[each] = b.fresh("loans", each, on)
					imported[each].importFile("loans.csv")
				}
			}
			return imported[of].run(args...)
		}
	})
	for _, db := range imported {
		db.remove()
	}
}
