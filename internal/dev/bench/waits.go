package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"time"
)

const (
	// probeEvery is the usual pause between one live decision and the next.
	probeEvery = 10 * time.Millisecond
	// probeLimit ends the live decisions if a command has still not ended.
	probeLimit = 30 * time.Minute
)

// prober sends live decisions to a server, one after another.
type prober struct {
	address, token string
	next           int // the next unused id
	pause          time.Duration
}

// during returns the longest that a decision took while a job ran, and the job's own time.
func (p *prober) during(job func()) (longest, took float64) {
	conn := must(net.Dial("tcp", p.address))
	defer conn.Close()
	check(conn.SetDeadline(time.Now().Add(probeLimit)))
	done, failure := make(chan struct{}), make(chan error, 1)
	go func() {
		answers := bufio.NewReader(conn)
		for {
			request := decisionRequests(p.address, p.token, p.next, 1)[0]
			p.next++
			start := time.Now()
			if err := exchange(conn, answers, request); err != nil {
				failure <- err
				return
			}
			longest = max(longest, time.Since(start).Seconds())
			select {
			case <-done:
				failure <- nil
				return
			case <-time.After(p.pause):
			}
		}
	}()
	took = timed(job).seconds
	close(done)
	check(<-failure)
	return longest, took
}

// waitingServer is one build's registry, with a server that is deciding.
type waitingServer struct {
	database
	prober
	// output is that of the last command.
	output []byte
}

// waits runs each long command beside a server that is deciding. The commands
// build on each other, so each runs once, and -match does not apply.
func (b *bench) waits() {
	b.heading("The longest wait of a live decision")
	for _, on := range b.engines {
		b.waitsOn(on)
	}
}

func (b *bench) waitsOn(on engine) {
	defer b.removeFiles("waits")
	stored, fileRows := b.rows, b.rows/2
	importing := append([]string{"import", "waits.csv"}, historyFlags...)
	b.writeCSV(csvFile{name: "waits.csv", first: historyRows, rows: stored, outcomes: allOutcomes})
	var servers []*waitingServer
	for _, of := range b.builds {
		db := b.fresh("waits", of, on)
		defer db.remove()
		db.startRollout(firstDay)
		db.run(importing...)
		address, token, stop := db.startServer()
		defer stop()
		servers = append(servers, &waitingServer{database: db, prober: prober{address, token, 100 * b.rows, probeEvery}})
	}
	// during runs, on each build in turn, the command that argsFor gives.
	during := func(name string, argsFor func(*waitingServer) []string) {
		var waits []usage
		for _, s := range servers {
			args := argsFor(s)
			var output bytes.Buffer
			longest, took := s.during(func() { s.runInto(&output, args...) })
			s.output = output.Bytes()
			waits = append(waits, usage{seconds: longest, note: "in " + duration(took)})
		}
		b.printRow(fmt.Sprintf("During %s, %s", name, on), waits)
	}
	run := func(name string, args ...string) { during(name, func(*waitingServer) []string { return args }) }
	retractLast := func(s *waitingServer) []string {
		var summary struct{ Event int64 }
		check(json.Unmarshal(s.output, &summary))
		return []string{"retract", fmt.Sprint(summary.Event), "--reason", "benchmark"}
	}

	b.writeCSV(csvFile{name: "waits.csv", first: historyRows + stored, rows: fileRows, outcomes: allOutcomes})
	run("`import --dry-run`", append(importing, "--dry-run")...)
	run("`import`", append(importing, "--format", "json")...)
	during("`retract` of the import", retractLast)
	// While nobody else writes, a file with random ids shares each commit among more rows. So rare decisions wait longest.
	b.writeCSV(csvFile{name: "waits.csv", first: historyRows + stored, rows: fileRows, outcomes: allOutcomes, randomIDs: true})
	pause := func(d time.Duration) {
		for _, s := range servers {
			s.pause = d
		}
	}
	pause(time.Second)
	run("`import` with random ids, at one decision a second", importing...)
	pause(probeEvery)
	check(os.WriteFile(b.path("waits.csv"), ratiosFile(historyRows, fileRows), 0o600))
	run("`import --add-columns`", "import", "waits.csv", "--id", "id", "--add-columns")

	applications := csvFile{name: "waits.csv", first: historyRows + stored + fileRows, rows: fileRows}
	b.writeCSV(applications)
	run("`decide`", "decide", "waits.csv", "--rollout", "live", "--at", "2021-01-15", "--format", "csv")
	during("`outcomes`", func(s *waitingServer) []string {
		check(os.WriteFile(b.path("waits-decided.csv"), s.output, 0o600))
		b.writeOutcomes("waits-outcomes.csv", applications, "waits-decided.csv")
		return []string{"outcomes", "waits-outcomes.csv", "--as-of", "2022-02-28", "--format", "json"}
	})
	during("`retract` of the outcomes", retractLast)
	run("`audit report`", "audit", "report", "live")
	run("`audit replay`", "audit", "replay")
	run("`audit verify`", "audit", "verify")

	run("`fit`", "fit", "pd")
	run("`model evaluate`", "model", "evaluate", "pd@1", "pd@5")
	run("`rollout add` at an approval rate", "rollout", "add", "live", "pd@4:approve=70%")
	during("`backup`", func(*waitingServer) []string {
		b.removeFiles("waits-backup")
		return []string{"backup", "waits-backup.db"}
	})
	run("`erase` of one person", "erase", id(historyRows+stored/2), "--reason", "benchmark")
	check(os.WriteFile(b.path("waits.csv"), ratiosFile(historyRows, fileRows/5), 0o600))
	run("`erase --file` of "+thousands(fileRows/5), "erase", "--file", "waits.csv", "--reason", "benchmark")
}

// ratiosFile gives applications on record one more number.
func ratiosFile(first, rows int) []byte {
	text := []byte("id,ratio\n")
	for row := first; row < first+rows; row++ {
		text = fmt.Appendf(text, "%s,0.%03d\n", id(row), row%997)
	}
	return text
}
