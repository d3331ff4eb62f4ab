package main

import (
	"bufio"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"time"
)

// A book is a registry whose rollout has decided applications evenly over two years, up to the end of last month.
// Its window is six months. The loans that have matured were reported in two files, but one in 200 never was.
type book struct {
	database
	decisions int
	start     time.Time
}

const (
	bookMonths, bookWindow = 24, 6
	// mostPerFile bounds the files from which a book is made.
	mostPerFile   = 1_000_000
	neverReported = 200
)

// monthEnd returns the last day of the book's nth month, counted from 1.
func (k book) monthEnd(n int) string { return k.start.AddDate(0, n, -1).Format(time.DateOnly) }

func (k book) dateOf(n int) time.Time {
	days := int(k.start.AddDate(0, bookMonths, 0).Sub(k.start).Hours() / 24)
	return k.start.AddDate(0, 0, (n-historyRows)*days/k.decisions)
}

// file returns the name of one of the files that are kept with the book.
func (k book) file(suffix string) string { return fmt.Sprintf("%s_%s_%s", k.name, k.engine, suffix) }

// book returns a build's book of so many decisions, which it makes unless an earlier part or run has.
func (b *bench) book(of build, on engine, decisions int) book {
	k := book{database: b.database("book"+strings.ToLower(thousands(decisions)), of, on), decisions: decisions}
	if started, err := os.ReadFile(b.path(k.file("made"))); err == nil {
		k.start = must(time.Parse(time.DateOnly, string(started)))
		return k
	}
	began := time.Now().UTC()
	k.start = time.Date(began.Year(), began.Month()-bookMonths, 1, 0, 0, 0, 0, time.UTC)
	k.database = b.fresh("book"+strings.ToLower(thousands(decisions)), of, on)
	b.books = append(b.books, k.database)
	k.startRollout(k.start, "--window", fmt.Sprint(bookWindow))
	k.run("portfolio", "set", "--protected", "sex,age")
	k.lend()
	if on == postgres {
		b.onServer("VACUUM ANALYZE") // which the server would otherwise begin in the middle of a timing
	}
	check(os.WriteFile(b.path(k.file("made")), []byte(k.start.Format(time.DateOnly)), 0o600))
	log.Printf("made %s on %s in %s", k.name, on, time.Since(began).Round(time.Second))
	return k
}

// lend decides the book's applications, and then reports their loans. It leaves the outcomes of the young
// loans in a file, and for the main data on SQLite it leaves the whole book in another, for pandas.
func (k book) lend() {
	defer k.removeFiles("lending")
	var files []csvFile
	for first := 0; first < k.decisions; first += mostPerFile {
		f := csvFile{name: "lending.csv", first: historyRows + first, rows: min(mostPerFile, k.decisions-first), dateOf: k.dateOf}
		k.writeCSV(f)
		k.runIntoFile(fmt.Sprint("lending-", f.first), "decide", f.name, "--rollout", "live", "--date", "date", "--format", "csv")
		files = append(files, f)
	}
	const early, late = "lending-early.csv", "lending-late.csv"
	names := []string{early, late, k.file("young.csv"), "lending-unread.csv"}
	if k.decisions == k.rows && k.build == k.builds[0] {
		names[3] = bookForPandas
	}
	k.writeFiles(names, func(w []*bufio.Writer) {
		for _, reports := range w[:3] {
			writeLine(reports, []byte("id,outcome"))
		}
		writeLine(w[3], []byte(strings.Join(slices.Concat(files[0].header(), []string{"model,approved,reasons,outcome"}), ",")))
		for _, f := range files {
			k.eachDecided(f, fmt.Sprint("lending-", f.first), func(n int, a *applicants, line []byte, d decided) {
				report := k.reportOf(n)
				var outcome string
				if d.approved && n%neverReported > 0 {
					writeLine(w[report], []byte(d.id+","+a.outcome()))
					if report < 2 {
						outcome = a.outcome()
					}
				}
				if names[3] == bookForPandas {
					writeLine(w[3], fmt.Appendf(line, ",%s,%t,%q,%s", d.model, d.approved, d.reasons, outcome))
				}
			})
		}
	})
	for i, month := range []int{bookMonths / 2, bookMonths} {
		k.run("outcomes", names[i], "--as-of", k.monthEnd(month), "--at", k.monthEnd(month))
	}
}

const bookForPandas = "book.csv"

// reportOf returns 0 for a loan that has matured halfway through the book, 1 for one that has by its end, and 2 for a young one.
func (k book) reportOf(n int) int {
	for report, month := range []int{bookMonths / 2, bookMonths} {
		if k.dateOf(n).Before(k.start.AddDate(0, month-bookWindow, 0)) {
			return report
		}
	}
	return 2
}

// writeFiles is writeFile for several at once.
func (b *bench) writeFiles(names []string, fill func([]*bufio.Writer), open ...*bufio.Writer) {
	if len(open) == len(names) {
		fill(open)
		return
	}
	b.writeFile(names[len(open)], func(w *bufio.Writer) { b.writeFiles(names, fill, append(open, w)...) })
}
