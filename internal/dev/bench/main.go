// Command bench times Scorebook beside the tools that it replaces, on data that it
// makes itself, and prints the table of docs/evidence/performance.md. Run it on Linux, from
// a clone, on a quiet machine:
//
//	go run ./internal/dev/bench
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// bench is one run of the benchmark.
type bench struct {
	// binary, if set, is timed in place of this clone's, and postgres is a database for the waits.
	folder, python, binary, postgres string
	rows, repeats                    int
	// bareRate is the rows a second of a plain insert loop, once measured.
	bareRate float64
}

type part struct {
	name string
	run  func(*bench)
}

var parts = []part{
	{"solver", (*bench).solvers}, {"strategies", (*bench).strategies}, {"score", (*bench).scoring},
	{"import", (*bench).importAndFit}, {"fit", (*bench).defaultFit}, {"decide", (*bench).decideFile}, {"http", (*bench).serve},
	{"scale", (*bench).scale}, {"waits", (*bench).waits}, {"large", (*bench).large},
}

func main() {
	log.SetFlags(0)
	b := new(bench)
	only := flag.String("only", "solver,strategies,score,import,fit,decide,http,scale,waits", "the parts to run; add large for ten times the rows")
	parent := flag.String("dir", "", "where to put the data, on the disk to measure (default the temporary folder)")
	flag.IntVar(&b.rows, "rows", 1_000_000, "the rows of the main data set")
	flag.IntVar(&b.repeats, "repeats", 3, "how often to repeat each timing, of which the median counts")
	flag.StringVar(&b.python, "python", "/usr/bin/python3", "a Python with scikit-learn, statsmodels and pandas")
	flag.StringVar(&b.binary, "binary", "", "time the commands of this build, such as an earlier release (default this clone's)")
	flag.StringVar(&b.postgres, "postgres", "", "the address of an empty PostgreSQL database on this machine, to measure the waits there")
	flag.Parse()
	if err := b.run(*parent, strings.Split(*only, ",")); err != nil {
		log.Fatal("bench: ", err)
	}
}

// failure carries an error up from check, so that the data is removed on the way out.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (b *bench) run(parent string, only []string) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			f, expected := cause.(failure)
			if !expected {
				panic(cause)
			}
			err = f
		}
	}()
	if b.rows < 10_000 || b.repeats < 1 {
		return errors.New("-rows must be at least 10000, and -repeats at least 1")
	}
	b.folder = must(os.MkdirTemp(parent, "scorebook-bench-*"))
	defer os.RemoveAll(b.folder)
	if b.binary == "" {
		b.binary = b.path("registry")
		measure(exec.Command("go", "build", "-o", b.binary, "github.com/scorebook/scorebook/cmd/registry"))
	}
	b.binary = must(filepath.Abs(b.binary))
	cpu := regexp.MustCompile(`model name\s*: (.*)|$`).FindSubmatch(must(os.ReadFile("/proc/cpuinfo")))
	fmt.Printf("%s, %d cores, %s, %d rows, median of %d\n\n", cpu[1], runtime.NumCPU(), runtime.Version(), b.rows, b.repeats)
	fmt.Println("| work | Scorebook | against | result | target | met |\n| --- | --- | --- | --- | --- | --- |")
	for _, name := range only {
		i := slices.IndexFunc(parts, func(p part) bool { return p.name == name })
		if i < 0 {
			return fmt.Errorf("-only: there is no part %q", name)
		}
		parts[i].run(b)
	}
	return nil
}

func (b *bench) path(name string) string { return filepath.Join(b.folder, name) }

func report(work, ours, theirs, result, target string, met bool) {
	fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", work, ours, theirs, result, target, map[bool]string{true: "yes", false: "**no**"}[met])
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// repeated returns the median of a measurement.
func (b *bench) repeated(measurement func() float64) float64 {
	values := make([]float64, b.repeats)
	for i := range values {
		values[i] = measurement()
	}
	return median(values)
}

func seconds(work func()) float64 {
	runtime.GC()
	start := time.Now()
	work()
	return time.Since(start).Seconds()
}

func duration(s float64) string {
	if s < 0.1 {
		return fmt.Sprintf("%.1f ms", 1000*s)
	}
	return fmt.Sprintf("%.2f s", s)
}

func rate(perSecond float64) string { return fmt.Sprintf("%.1fk/s", perSecond/1000) }

func times(ratio float64) string { return fmt.Sprintf("%.2f×", ratio) }
