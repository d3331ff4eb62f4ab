package main

import (
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	_ "modernc.org/sqlite"
)

// bareInserts returns the rows a second of a plain loop over one prepared INSERT,
// into a table with no index, as durable as a registry. It cycles through rows made
// beforehand, so that neither parsing nor the garbage collector slows it.
func (b *bench) bareInserts(rows, perCommit int) float64 {
	a, all := newApplicants(1), make([][]any, 4096)
	for row := range all {
		a.next()
		all[row] = append(make([]any, 0, numbers+2), id(row), a.bad)
		for _, x := range a.x {
			all[row] = append(all[row], x)
		}
	}
	return float64(rows) / b.repeated(func() float64 {
		defer b.remove("bare.db")
		return seconds(func() {
			db := must(sql.Open("sqlite", "file:"+b.path("bare.db")+"?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"))
			db.SetMaxOpenConns(1)
			must(db.Exec("CREATE TABLE loans (id TEXT, bad INTEGER, " + strings.Join(features(), " REAL, ") + " REAL)"))
			insert := must(db.Prepare("INSERT INTO loans VALUES (?, ?" + strings.Repeat(", ?", numbers) + ")"))
			for start := 0; start < rows; start += perCommit {
				must(db.Exec("BEGIN"))
				for row := start; row < start+perCommit; row++ {
					must(insert.Exec(all[row%len(all)]...))
				}
				must(db.Exec("COMMIT"))
			}
			check(db.Close())
		})
	})
}

func (b *bench) bare() float64 {
	if b.bareRate == 0 {
		b.bareRate = b.bareInserts(b.rows, b.rows)
	}
	return b.bareRate
}

func (b *bench) importFile(db, file string) usage {
	b.remove(db)
	return b.registry(db, "import", file, "--id", "id", "--outcome", "bad", "--bad", "1", "--at", "2020-01-01")
}

func (b *bench) fitRaw(db string) usage {
	return b.registry(db, "fit", "raw", "--encoding", "raw", "--holdout", "0", "--features", strings.Join(features(), ","))
}

func (b *bench) importAndFit() {
	defer b.remove("loans")
	b.writeCSV("loans.csv", 0, b.rows, allOutcomes)
	imported := b.repeatedly(func() usage { return b.importFile("loans.db", "loans.csv") })
	ratio := float64(b.rows) / imported.seconds / b.bare()
	report("`import`, hashed and durable", fmt.Sprintf("%s, %.0f MB", rate(float64(b.rows)/imported.seconds), imported.megabytes),
		"bare inserts "+rate(b.bare()), times(ratio)+" the rate", "0.5×, under 200 MB", ratio >= 0.5 && imported.megabytes < 200)

	fit := b.repeatedly(func() usage { return b.fitRaw("loans.db") })
	best := fastest(b.peers(b.python, "peers.py", "csv", "loans.csv", numbers))
	startUp := b.repeatedly(func() usage { return measure(exec.Command(b.python, "-c", "import pandas, sklearn.linear_model")) })
	report("The whole `registry fit` process", duration(fit.seconds), best.name+" "+duration(best.seconds),
		fmt.Sprintf("%s as fast; %s counting Python's start-up", times(best.seconds/fit.seconds), times((best.seconds+startUp.seconds)/fit.seconds)), "2×", best.seconds/fit.seconds >= 2)

	b.writeCSV("loans-few.csv", 0, b.rows/4, allOutcomes)
	b.importFile("loans-few.db", "loans-few.csv")
	few := b.repeatedly(func() usage { return b.registry("loans-few.db", "audit", "verify") })
	all := b.repeatedly(func() usage { return b.registry("loans.db", "audit", "verify") })
	report("`audit verify`", fmt.Sprintf("%s, %.0f MB", duration(all.seconds), all.megabytes),
		fmt.Sprintf("import %s; a quarter of the rows %s, %.0f MB", duration(imported.seconds), duration(few.seconds), few.megabytes),
		times(imported.seconds/all.seconds)+" as fast as import", "1×, linear, flat memory",
		all.seconds <= imported.seconds && all.seconds <= 5*few.seconds && all.megabytes <= 1.5*few.megabytes)
}

// defaultFit compares the smooth fit with release 1's method, and the strategy anchored with the smooth fit alone.
func (b *bench) defaultFit() {
	defer b.remove("loans")
	b.writeCSV("loans.csv", 0, b.rows, financedOutcomes)
	b.importFile("loans.db", "loans.csv")
	fit := func(flags ...string) float64 {
		return b.repeatedly(func() usage { return b.registry("loans.db", append([]string{"fit", "pd"}, flags...)...) }).seconds
	}
	first, smooth, anchored := fit("--method", "1"), fit(), fit("--strategy", "anchored")
	report("`registry fit` with the defaults", duration(smooth), "`--method 1` "+duration(first), times(smooth/first)+" the time", "at most 2×", smooth <= 2*first)
	report("`registry fit --strategy anchored`", duration(anchored), "the defaults "+duration(smooth), times(anchored/smooth)+" the time", "at most 3×", anchored <= 3*smooth)
}

func (b *bench) large() {
	defer b.remove("loans")
	var fits [2]usage
	for i, rows := range []int{b.rows, 10 * b.rows} {
		b.writeCSV("loans.csv", 0, rows, allOutcomes)
		b.importFile("loans.db", "loans.csv")
		fits[i] = b.repeatedly(func() usage { return b.registry("loans.db", "fit", "pd") })
	}
	ratio := fits[1].seconds / fits[0].seconds
	report("`registry fit` on ten times the rows, default encoding", fmt.Sprintf("%s, %.0f MB", duration(fits[1].seconds), fits[1].megabytes),
		"the main data "+duration(fits[0].seconds), times(ratio)+" the time", "linear, under 4 GB", ratio <= 12.5 && fits[1].megabytes < 4000)
}

// historyRows is the size of the development sample behind a rollout.
const historyRows = 20_000

// startRollout makes a registry with the rollout "live", of four 20-feature cards.
func (b *bench) startRollout(db string) {
	b.writeCSV("history.csv", 0, historyRows, allOutcomes)
	b.importFile(db, "history.csv")
	for seed := range 4 {
		b.registry(db, "fit", "pd", "--features", strings.Join(features(), ","), "--holdout", "0.5", "--seed", fmt.Sprint(seed))
	}
	b.registry(db, "rollout", "start", "live", "--champion", "pd@1", "--challenger", "pd@2,pd@3,pd@4", "--gain", "1", "--loss", "5", "--at", "2021-01-01")
}

func (b *bench) decideFile() {
	defer b.remove("decide")
	b.writeCSV("decide.csv", historyRows, b.rows, noOutcomes)
	decided := b.repeatedly(func() usage {
		b.startRollout("decide.db")
		return b.registry("decide.db", "decide", "decide.csv", "--rollout", "live", "--format", "csv")
	})
	ratio := float64(b.rows) / decided.seconds / b.bare()
	report("`decide` on a file, 4 arms", fmt.Sprintf("%s, %.0f MB", rate(float64(b.rows)/decided.seconds), decided.megabytes),
		"bare inserts "+rate(b.bare()), times(ratio)+" the rate", "0.33×", ratio >= 1.0/3)
}

// scaleMonths is the life of the rollouts that scale compares.
const scaleMonths = 20

func (b *bench) scale() {
	few, many := b.operations(b.rows/5), b.operations(2*b.rows)
	for i, work := range []string{"One decision", "`audit decision`", "`rollout status`", "`outcomes`, 1,000 rows"} {
		report(fmt.Sprintf("%s, %dk decisions stored", work, 2*b.rows/1000), duration(many[i]), fmt.Sprintf("%dk stored %s", b.rows/5000, duration(few[i])),
			times(many[i]/few[i])+" the time", "at most 2×", many[i] <= 2*few[i])
	}
}

// operations fills a rollout month by month, with the outcomes of those that
// mature, and times four commands on it.
func (b *bench) operations(decisions int) []float64 {
	const db, repeats = "scale.db", 9
	defer b.remove("scale")
	b.startRollout(db)
	month := func(n int) string {
		return time.Date(2021, time.Month(1+n), 15, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	}
	next, approved := historyRows, make([][]string, scaleMonths)
	for m := range scaleMonths {
		b.writeCSV("scale.csv", next, decisions/scaleMonths, noOutcomes)
		next += decisions / scaleMonths
		approved[m] = approvedIn(must(b.command(db, "decide", "scale.csv", "--rollout", "live", "--at", month(m), "--format", "csv").Output()))
		if m >= 12 {
			b.reportOutcomes(db, approved[m-12], month(m))
		}
	}
	now, young := month(scaleMonths-1), approved[scaleMonths-12:]
	timings := make([][]float64, 4)
	for r := range repeats {
		b.writeCSV("scale.csv", next+r, 1, noOutcomes)
		var spread []string // over all the months still open
		for _, ids := range young {
			for i := 0; i < 1000/len(young)+1 && i*repeats+r < len(ids); i++ {
				spread = append(spread, ids[i*max(len(ids)/100/repeats, 1)*repeats+r])
			}
		}
		for i, u := range []usage{
			b.registry(db, "decide", "scale.csv", "--rollout", "live", "--at", now), b.registry(db, "audit", "decision", approved[r][0]),
			b.registry(db, "rollout", "status", "live", "--as-of", now), b.reportOutcomes(db, spread[:min(1000, len(spread))], now),
		} {
			timings[i] = append(timings[i], u.seconds)
		}
	}
	return []float64{median(timings[0]), median(timings[1]), median(timings[2]), median(timings[3])}
}

func (b *bench) reportOutcomes(db string, ids []string, asOf string) usage {
	check(os.WriteFile(b.path("scale-outcomes.csv"), outcomesFile(ids), 0o600))
	return b.registry(db, "outcomes", "scale-outcomes.csv", "--as-of", asOf)
}
