package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// A report is a command that reads a whole book.
type report struct {
	// command has PAST in the place of a day before the last review.
	command string
	// pandas names the like work in reports.py, if there is any.
	pandas string
}

var reports = []report{
	{"fairness --rollout live", "fairness"},
	{"monitor live", "monitor"},
	{"rollout status live --estimate pd@2:score=560", "estimate"},
	{"rollout status live --as-of PAST", "status"},
	{"rollout status live --estimate pd@2:score=560 --as-of PAST", "estimate"},
	{"model diff pd@1 pd@2", "diff"},
	{"audit report live", "report"},
	{"query rates-by-month", "rates"},
	{"query swap-sets", "swaps"},
	{"query decline-reasons", "reasons"},
	{"query overdue-outcomes", "overdue"},
	{"query overrides", ""},
	{"query referrals", ""},
	{"audit replay", ""},
	{"audit verify", ""},
}

// wholeFit is the measure of the reports, since it too reads every application.
var wholeFit = report{command: "fit whole"}

func (r report) name() string {
	return "`" + strings.NewReplacer(" live", "", " pd@2:score=560", "", " pd@1 pd@2", "", " PAST", "", " whole", "").Replace(r.command) + "`"
}

func (k book) runReport(r report) usage {
	return k.run(strings.Fields(strings.ReplaceAll(r.command, "PAST", k.monthEnd(bookMonths*3/4)))...)
}

func (b *bench) reports() {
	b.heading(fmt.Sprintf("Reports on %s decisions", thousands(b.rows)))
	for _, on := range b.engines {
		for _, r := range reports {
			against := []reference{{"`fit`", func() usage { return usage{seconds: b.book(b.builds[0], on, b.rows).runReport(wholeFit).seconds} }}}
			if r.pandas != "" && on == b.engines[0] {
				against = append(against, reference{"pandas", func() usage { return b.inPandas(r.pandas, on) }})
			}
			work := fmt.Sprintf("%s, %s", r.name(), on)
			b.makeBooks(work, b.builds, on, b.rows)
			b.compare(work, func(of build) usage { return b.book(of, on, b.rows).runReport(r) }, against...)
		}
	}
}

// makeBooks comes before a row's race, whose patience it would otherwise use up.
func (b *bench) makeBooks(work string, builds []build, on engine, sizes ...int) {
	if !b.wants(work) {
		return
	}
	for _, of := range builds {
		for _, decisions := range sizes {
			b.book(of, on, decisions)
		}
	}
}

// inPandas does the like of a report from a CSV file of the book, with the same cards.
func (b *bench) inPandas(work string, on engine) usage {
	k := b.book(b.builds[0], on, b.rows)
	for version := 1; version <= 4; version++ {
		k.runIntoFile(fmt.Sprintf("pd@%d.json", version), "model", "export", fmt.Sprint("pd@", version), "--format", "json")
	}
	k.writeCSV(csvFile{name: "history.csv", rows: historyRows, outcomes: allOutcomes})
	took := b.script(b.python, "reports.py", work, bookForPandas, k.monthEnd(bookMonths-bookWindow))[0].usage
	took.note = ""
	return took
}

// growthOfReports sets each report on a large book against the same on the main one.
func (b *bench) growthOfReports() {
	large := b.growth * b.rows
	b.heading(fmt.Sprintf("Growth to %s decisions", thousands(large)))
	own := b.builds[0]
	for _, on := range b.engines {
		for _, r := range append(reports[:len(reports):len(reports)], wholeFit) {
			work := fmt.Sprintf("%s, %s", r.name(), on)
			b.makeBooks(work, b.builds[:1], on, b.rows, large)
			b.compareOwn(work, func() usage { return b.book(own, on, large).runReport(r) },
				reference{"on " + thousands(b.rows), func() usage { return b.book(own, on, b.rows).runReport(r) }})
		}
	}
}

// scale times the commands whose time should not grow with the book. Those that write do so on copies.
func (b *bench) scale() {
	few := b.rows / 10
	b.heading(fmt.Sprintf("Short commands with %s decisions stored", thousands(b.rows)))
	defer b.removeFiles("scale")
	copies := map[string]*scratchBook{}
	copyOf := func(of build, decisions int) *scratchBook {
		k := b.book(of, sqlite, decisions)
		if copies[k.name] == nil {
			copies[k.name] = k.copy()
		}
		return copies[k.name]
	}
	for _, row := range []struct {
		work string
		run  func(*scratchBook) usage
	}{
		{"One decision", (*scratchBook).decideOne},
		{"`audit decision`", func(s *scratchBook) usage { return s.run("audit", "decision", id(historyRows+s.decisions/2)) }},
		{"`rollout status`", func(s *scratchBook) usage { return s.run("rollout", "status", "live") }},
		{"`outcomes`, 1,000 rows", (*scratchBook).reportSome},
	} {
		b.makeBooks(row.work, b.builds, sqlite, b.rows)
		b.makeBooks(row.work, b.builds[:1], sqlite, few)
		b.compare(row.work, func(of build) usage { return row.run(copyOf(of, b.rows)) },
			reference{thousands(few) + " stored", func() usage { return row.run(copyOf(b.builds[0], few)) }})
	}
	for _, s := range copies {
		s.remove()
	}
}

// scratchBook is a copy of a book on SQLite.
type scratchBook struct {
	book
	// young has a line with the outcome of each loan that has not been reported.
	young         []string
	decided, sent int
}

func (k book) copy() *scratchBook {
	s := &scratchBook{book: k}
	s.database = k.fresh("scale"+strings.ToLower(thousands(k.decisions)), k.build, sqlite)
	k.measure(exec.Command("cp", k.address(), s.address()))
	k.measure(exec.Command("sync", s.address()))
	s.young = strings.Fields(string(must(os.ReadFile(k.path(k.file("young.csv"))))))[1:]
	return s
}

func (s *scratchBook) decideOne() usage {
	s.writeCSV(csvFile{name: "scale.csv", first: historyRows + s.decisions + s.decided, rows: 1})
	s.decided++
	return s.run("decide", "scale.csv", "--rollout", "live")
}

// reportSome sends other loans each time, from all the months that are still open.
func (s *scratchBook) reportSome() usage {
	const rows = 1000
	lines, step := []string{"id,outcome"}, max(len(s.young)/rows, 1)
	for i := s.sent % step; i < len(s.young) && len(lines) <= rows; i += step {
		lines = append(lines, s.young[i])
	}
	s.sent++
	check(os.WriteFile(s.path("scale.csv"), []byte(strings.Join(lines, "\n")), 0o600))
	return s.run("outcomes", "scale.csv", "--as-of", time.Now().UTC().Format(time.DateOnly))
}
