package main

import (
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	_ "modernc.org/sqlite"
)

// bareInserts times a plain loop over one prepared INSERT, into a table with no index, as durable as a
// registry. It cycles through rows made beforehand, so that neither parsing nor the garbage collector slows it.
func (b *bench) bareInserts(on engine, rows, perCommit int) usage {
	a, all := newApplicants(1), make([][]any, 4096)
	for row := range all {
		a.next()
		all[row] = append(make([]any, 0, numbers+2), id(row), a.bad)
		for _, x := range a.x {
			all[row] = append(all[row], x)
		}
	}
	bare := b.fresh("bare", b.builds[0], on)
	defer bare.remove()
	driver, address := "pgx", bare.address()
	if on == sqlite {
		driver = "sqlite"
		address = "file:" + address + "?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"
	}
	placeholders := make([]string, numbers+2)
	for i := range placeholders {
		placeholders[i] = "?"
		if on == postgres {
			placeholders[i] = "$" + strconv.Itoa(i+1)
		}
	}
	return timed(func() {
		db := must(sql.Open(driver, address))
		db.SetMaxOpenConns(1)
		must(db.Exec("CREATE TABLE loans (id TEXT, bad BOOLEAN, " + strings.Join(features(), " FLOAT8, ") + " FLOAT8)"))
		insert := must(db.Prepare("INSERT INTO loans VALUES (" + strings.Join(placeholders, ", ") + ")"))
		for start := 0; start < rows; start += perCommit {
			if perCommit > 1 {
				must(db.Exec("BEGIN"))
			}
			for row := start; row < start+perCommit; row++ {
				must(insert.Exec(all[row%len(all)]...))
			}
			if perCommit > 1 {
				must(db.Exec("COMMIT"))
			}
		}
		check(db.Close())
	})
}

var historyFlags = []string{"--id", "id", "--outcome", "bad", "--bad", "1", "--at", "2020-01-01"}

func (db database) importFile(file string) usage {
	return db.run(append([]string{"import", file}, historyFlags...)...)
}

// historyRows is the size of the development sample behind a rollout.
const historyRows = 20_000

// firstDay is when a rollout starts whose dates do not matter.
var firstDay = time.Date(2021, time.January, 1, 0, 0, 0, 0, time.UTC)

// startRollout gives an empty registry the rollout "live", of four 20-feature cards, which each build fits once.
func (db database) startRollout(at time.Time, flags ...string) {
	cards := db.database("cards", db.build, sqlite)
	if !db.fitted[db.build] {
		cards.remove()
		db.writeCSV(csvFile{name: "history.csv", rows: historyRows, outcomes: allOutcomes})
		cards.importFile("history.csv")
		for seed := range 4 {
			cards.run("fit", "pd", "--features", strings.Join(features(), ","), "--holdout", "0.5", "--seed", fmt.Sprint(seed))
		}
		db.fitted[db.build] = true
	}
	db.run("restore", cards.address())
	start := []string{"rollout", "start", "live", "--champion", "pd@1", "--challenger", "pd@2,pd@3,pd@4", "--gain", "1", "--loss", "5"}
	db.run(slices.Concat(start, flags, []string{"--at", at.Format(time.DateOnly)})...)
}

func (b *bench) writes() {
	b.heading("Writing files")
	defer b.removeFiles("writes")
	for _, on := range b.engines {
		b.importing(on)
		b.deciding(on)
	}
}

func (b *bench) importing(on engine) {
	ordered, random := fmt.Sprintf("`import`, %s", on), fmt.Sprintf("`import` with random ids, %s", on)
	if !b.wants(ordered) && !b.wants(random) {
		return
	}
	b.writeCSV(csvFile{name: "writes.csv", rows: b.rows, outcomes: allOutcomes})
	b.writeCSV(csvFile{name: "writes-random.csv", rows: b.rows, outcomes: allOutcomes, randomIDs: true})
	b.printPairs(on, ordered, random, func(of build, file string) usage {
		db := b.fresh("writes", of, on)
		defer db.remove()
		return db.importFile(file)
	})
}

// printPairs races each build on the file with ordered ids and on that with random ones, and prints a row for each file.
// It returns this build's time with ordered ids.
func (b *bench) printPairs(on engine, ordered, random string, write func(of build, file string) usage) usage {
	var contenders []func() usage
	for _, file := range []string{"writes.csv", "writes-random.csv"} {
		for _, of := range b.builds {
			contenders = append(contenders, func() usage { return write(of, file) })
		}
	}
	if on == sqlite {
		contenders = append(contenders, func() usage { return b.bareInserts(on, b.rows, b.rows) })
	}
	results, builds := b.race(contenders...), len(b.builds)
	var bare []string
	if on == sqlite {
		bare = append(bare, comparison(results[0], "bare inserts", results[2*builds]))
	}
	b.printRow(ordered, results[:builds], bare...)
	b.printRow(random, results[builds:2*builds], comparison(results[builds], "ordered ids", results[0]))
	return results[0]
}

// deciding also reports the outcomes of each file with ordered ids, as soon as it has been decided.
func (b *bench) deciding(on engine) {
	ordered, random := fmt.Sprintf("`decide` on a file, 4 arms, %s", on), fmt.Sprintf("`decide` with random ids, %s", on)
	if !b.wants(ordered) && !b.wants(random) && !b.wants(fmt.Sprintf("`outcomes`, %s", on)) {
		return
	}
	applications := csvFile{name: "writes.csv", first: historyRows, rows: b.rows}
	b.writeCSV(applications)
	b.writeCSV(csvFile{name: "writes-random.csv", first: historyRows, rows: b.rows, randomIDs: true})
	reports := map[build][]usage{}
	loans := 0
	decided := b.printPairs(on, ordered, random, func(of build, file string) usage {
		db := b.fresh("writes", of, on)
		defer db.remove()
		db.startRollout(firstDay)
		took := db.runIntoFile("writes-decided.csv", "decide", file, "--rollout", "live", "--at", "2021-01-15", "--format", "csv")
		if file == applications.name {
			loans = b.writeOutcomes("writes-outcomes.csv", applications, "writes-decided.csv")
			reported := db.run("outcomes", "writes-outcomes.csv", "--as-of", "2022-02-28")
			reported.note = thousands(loans) + " rows"
			reports[of] = append(reports[of], reported)
		}
		return took
	})
	var byBuild []usage
	for _, of := range b.builds {
		byBuild = append(byBuild, median(reports[of]))
	}
	asMany := usage{seconds: decided.seconds * float64(loans) / float64(b.rows)}
	b.printRow(fmt.Sprintf("`outcomes`, %s", on), byBuild, comparison(byBuild[0], "`decide`, for as many rows", asMany))
}
