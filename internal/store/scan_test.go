package store

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// awkwardRows writes integers of every stored width, whole and fractional reals, NULLs, and texts
// from empty to several pages long. There are enough of them for a tree with interior pages.
func awkwardRows(t *testing.T, address string) *DB {
	t.Helper()
	db, err := Open(t.Context(), address, testSchema)
	noError(t, err)
	t.Cleanup(func() { noError(t, db.Close()) })
	random := rand.New(rand.NewPCG(1, 2))
	number := func() int64 { return int64(random.Uint64()) >> random.IntN(64) }
	writeEvent(t, db, func(tx *Tx) {
		for i := range 1500 {
			size := random.IntN(300)
			if i%25 == 0 {
				size = []int{8100, 16300, 30000}[random.IntN(3)] + random.IntN(120)
			}
			weight := []float64{0, 1, -3, 0.1, 1e18, math.MaxFloat64, float64(number())}[i%7]
			applicant := testApplicants.Append(tx, testApplicant{
				At: number(), Weight: weight, Generation: int64(i % 3), ID: fmt.Sprint("é", i), Attributes: strings.Repeat("x", size) + fmt.Sprint(i),
			})
			d := testDecision{Applicant: applicant, At: number(), Source: "import", Verdict: []string{"", "approve"}[i%2]}
			if i%3 == 0 {
				d.Routing = Routing{Arm: i % 5, Control: i%2 == 0, Score: weight, Amount: []*float64{nil, new(0.0), new(2.5)}[random.IntN(3)]}
			}
			testDecisions.Append(tx, d)
		}
	})
	return db
}

func scansAsQueried[Row any](t *testing.T, r *Reader, ledger Ledger[Row]) {
	t.Helper()
	scan, err := ledger.Scanner(r)
	noError(t, err)
	random := rand.New(rand.NewPCG(3, 4))
	spans := [][2]int64{{0, 1500}, {0, 0}, {1499, 9999}, {1500, 9999}}
	for range 40 {
		after := random.Int64N(1500)
		spans = append(spans, [2]int64{after, after + random.Int64N(60)})
	}
	for _, span := range spans {
		after, last := r.Portfolio.Seq(span[0]), r.Portfolio.Seq(span[1])
		want, err := ledger.Select(r, "WHERE t.seq > ? AND t.seq <= ? ORDER BY t.seq", after, last)
		noError(t, err)
		var got []Row
		noError(t, scan(after, last, func(row *Row) error {
			got = append(got, *row)
			return nil
		}))
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatalf("%s, rows %v:\n%.2000s", ledger.name, span, diff)
		}
	}
}

func TestAScanReadsWhatAQueryDoes(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		noError(t, awkwardRows(t, address).View(t.Context(), "default", func(r *Reader) error {
			scansAsQueried(t, r, testApplicants)
			scansAsQueried(t, r, testDecisions)
			if !r.session.local {
				return nil
			}
			tree, err := r.openTree(testDecisions.Table, []string{"seq", "amount"})
			if tree == nil {
				t.Error("the rows were not read from the pages")
			}
			return err
		}))
	})
}

// A column that is added later is in no row's record, so its default is on no page.
func TestAScanSeesTheDefaultOfAnAddedColumn(t *testing.T) {
	address := testenv.SQLite(t)
	db := awkwardRows(t, address)
	_, err := testenv.Connect(t, address).Exec("ALTER TABLE decisions ADD COLUMN plain TEXT; ALTER TABLE decisions ADD COLUMN novel TEXT DEFAULT 'x'")
	noError(t, err)
	for column, want := range map[string]RawCell{"plain": {}, "novel": {Kind: TextCell, Bytes: "x"}} {
		var got RawCell
		noError(t, db.View(t.Context(), "default", func(r *Reader) error {
			scan, err := r.ScanCells(testDecisions.Table, []string{"seq", column})
			noError(t, err)
			return scan(0, r.Portfolio.Seq(1), func(cells []RawCell) error {
				got = cells[1]
				return nil
			})
		}))
		if got != want {
			t.Errorf("%s is %+v, want %+v", column, got, want)
		}
	}
}

// A damaged page may give wrong rows, which verification finds. It must not hang the scan or make it panic.
func TestAScanSurvivesDamagedPages(t *testing.T) {
	noError(t, awkwardRows(t, testenv.SQLite(t)).View(t.Context(), "default", func(r *Reader) error {
		tree, err := r.openTree(testApplicants.Table, []string{"seq", "at", "weight", "attributes"})
		noError(t, err)
		sound, read := map[int64]string{}, tree.pages
		tree.pages = func(numbers ...int64) ([]string, error) {
			pages, err := read(numbers...)
			for i, page := range pages {
				sound[numbers[i]] = page
			}
			return pages, err
		}
		noError(t, tree.scan(0, r.Portfolio.Seq(150), func([]RawCell) error { return nil }))

		random, refused := rand.New(rand.NewPCG(5, 6)), 0
		tree.pages = func(numbers ...int64) (pages []string, err error) {
			for _, number := range numbers {
				page := []byte(sound[number])
				if len(page) == 0 {
					return nil, errDamagedPage
				}
				for range random.IntN(4) {
					page[random.IntN([]int{24, len(page)}[random.IntN(2)])] = byte(random.Uint32())
				}
				pages = append(pages, string(page))
			}
			return pages, nil
		}
		for range 3000 {
			if errors.Is(tree.scan(0, r.Portfolio.Seq(150), func([]RawCell) error { return nil }), errDamagedPage) {
				refused++
			}
		}
		if refused < 300 {
			t.Errorf("only %d of the damaged trees were refused", refused)
		}
		return nil
	}))
}

func TestParallelTasksMergeInOrder(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		db := awkwardRows(t, address)
		run := func(failAt int) (merged []int, err error) {
			err = db.View(t.Context(), "default", func(r *Reader) error {
				return db.InParallel(r, 200, func(own *Reader) (Worker, error) {
					return func(task int) (func() error, error) {
						if task == failAt {
							panic("planted")
						}
						_, err := own.Last(testDecisions.Table)
						return func() error {
							merged = append(merged, task)
							return nil
						}, err
					}, nil
				})
			})
			return merged, err
		}
		// There are more of these than connections, and none may wait for ever for a helper.
		results := make(chan bool)
		for range 10 {
			go func() {
				merged, err := run(-1)
				results <- err == nil && len(merged) == 200 && slices.IsSorted(merged)
			}()
		}
		for range 10 {
			if !<-results {
				t.Error("the tasks did not all merge in order")
			}
		}
		if merged, err := run(50); err == nil || len(merged) > 50 {
			t.Errorf("after a panic in task 50, %d tasks merged and the error is %v", len(merged), err)
		}
	})
}
