// Command bench times Scorebook beside the tools that it replaces, and beside an earlier release, on data
// that it makes itself. It prints the figures of docs/evidence/performance.md, each row as soon as it is measured.
// Run it on Linux, from a clone, on a quiet machine:
//
//	go run ./internal/dev/bench -only reports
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
	folder, python string
	// builds has this clone's, and then any earlier release.
	builds  []build
	engines []engine
	// postgres is the address of the database in which each registry on that engine has a schema.
	postgres string
	// match chooses rows by their work.
	match *regexp.Regexp

	rows, growth, repeats int
	// patience is the time after which a run is not repeated.
	patience time.Duration
	// byCPU counts the processor's time in place of the clock's.
	byCPU bool
	// keep leaves the books in the folder, and in the database, for later runs.
	keep  bool
	books []database
	// fitted has the builds whose cards are ready.
	fitted map[build]bool
}

// build is a binary of the command.
type build struct{ name, binary string }

type part struct {
	name string
	run  func(*bench)
}

var parts = []part{
	{"reports", (*bench).reports}, {"growth", (*bench).growthOfReports}, {"writes", (*bench).writes}, {"http", (*bench).serve},
	{"fit", (*bench).wholeFits}, {"memory", (*bench).inMemory}, {"scale", (*bench).scale}, {"waits", (*bench).waits},
}

func main() {
	log.SetFlags(0)
	b := &bench{fitted: map[build]bool{}}
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	only := flag.String("only", strings.Join(names, ","), "the parts to run")
	match := flag.String("match", "", "run only the rows whose work matches this regular expression")
	binary := flag.String("binary", "", "time the commands of this build (default this clone's)")
	release := flag.String("release", "", "also time the commands of this earlier release, turn and turn about")
	engines := flag.String("engines", "", "sqlite, postgres or both, with a comma (default sqlite, and postgres if -postgres is given)")
	flag.StringVar(&b.postgres, "postgres", "", "the address of a PostgreSQL database on this machine, in which to make schemas named bench_*")
	flag.StringVar(&b.folder, "dir", "", "a folder on the disk to measure, where the large registries stay for later runs (default a temporary one)")
	flag.IntVar(&b.rows, "rows", 1_000_000, "the rows of the main data set")
	flag.IntVar(&b.growth, "growth", 10, "how many times as large the larger registry of the part growth is")
	flag.IntVar(&b.repeats, "repeats", 3, "how often to repeat each timing, of which the median counts")
	flag.DurationVar(&b.patience, "patience", 10*time.Second, "stop repeating a timing once it has taken this long in all")
	flag.BoolVar(&b.byCPU, "cpu", false, "count the commands' processor time, which varies less on a busy machine")
	flag.StringVar(&b.python, "python", "/usr/bin/python3", "a Python with scikit-learn, statsmodels and pandas")
	flag.Parse()
	err := caught(func() {
		defer b.prepare(*binary, *release, *engines, *match)()
		b.run(strings.Split(*only, ","))
	})
	if err != nil {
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

// caught returns the error that check met during work.
func caught(work func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			f, expected := cause.(failure)
			if !expected {
				panic(cause)
			}
			err = f
		}
	}()
	work()
	return nil
}

// prepare returns the function that cleans up.
func (b *bench) prepare(binary, release, engines, match string) func() {
	if b.rows < 10_000 || b.repeats < 1 || b.growth < 2 {
		check(errors.New("-rows must be at least 10000, -repeats at least 1, and -growth at least 2"))
	}
	b.match = must(regexp.Compile(match))
	b.chooseEngines(engines)
	b.keep = b.folder != ""
	if !b.keep {
		b.folder = must(os.MkdirTemp("", "scorebook-bench-*"))
	}
	b.folder = must(filepath.Abs(b.folder))
	check(os.MkdirAll(b.folder, 0o700))
	if binary == "" {
		binary = b.path("registry")
		b.measure(exec.Command("go", "build", "-o", binary, "github.com/scorebook/scorebook/cmd/registry"))
	}
	b.builds = []build{{"current", must(filepath.Abs(binary))}}
	if release != "" {
		b.builds = append(b.builds, build{"release", must(filepath.Abs(release))})
	}
	return b.cleanUp
}

func (b *bench) run(only []string) {
	var chosen []part
	for _, name := range only {
		i := slices.IndexFunc(parts, func(p part) bool { return p.name == name })
		if i < 0 {
			check(fmt.Errorf("-only: there is no part %q", name))
		}
		chosen = append(chosen, parts[i])
	}
	cpu := regexp.MustCompile(`model name\s*: (.*)|$`).FindSubmatch(must(os.ReadFile("/proc/cpuinfo")))
	fmt.Printf("%s, %d cores, %s, %d rows, median of up to %d\n", cpu[1], runtime.NumCPU(), runtime.Version(), b.rows, b.repeats)
	for _, p := range chosen {
		start := time.Now()
		p.run(b)
		log.Printf("the part %s took %s", p.name, time.Since(start).Round(time.Second))
	}
}

func (b *bench) path(name string) string { return filepath.Join(b.folder, name) }
