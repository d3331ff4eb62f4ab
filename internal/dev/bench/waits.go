package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"strings"
	"time"
)

const (
	// longestWait is the most that a decision may wait for any other command, in seconds.
	longestWait = 0.5
	// probeEvery is the pause between one live decision and the next.
	probeEvery = 10 * time.Millisecond
	// probeLimit ends the live decisions if a command has still not ended.
	probeLimit = 30 * time.Minute
)

// prober sends live decisions to a server, one after another.
type prober struct {
	address, token string
	next           int // the next unused id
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
			case <-time.After(probeEvery):
			}
		}
	}()
	took = seconds(job)
	close(done)
	check(<-failure)
	return longest, took
}

// waits runs each long command beside a server that is deciding, on a registry that holds
// at least twice the main data's rows.
func (b *bench) waits() {
	db, engine := cmp.Or(b.postgres, "waits.db"), "SQLite"
	if b.postgres != "" {
		engine = "PostgreSQL"
	}
	defer b.remove("waits")
	b.startRollout(db)
	stored, fileRows := 2*b.rows, b.rows/2
	importing := func(more ...string) []string {
		return append([]string{"import", "waits.csv", "--id", "id", "--outcome", "bad", "--bad", "1", "--at", "2020-01-01"}, more...)
	}
	b.writeCSV("waits.csv", historyRows, stored, allOutcomes)
	b.registry(db, importing()...)
	address, token, stop := b.startServer(db)
	defer stop()
	live := prober{address: address, token: token, next: 100 * b.rows}
	run := func(name string, args ...string) (output []byte) {
		longest, took := live.during(func() {
			cmd := b.command(db, args...)
			var stdout strings.Builder
			cmd.Stdout = &stdout
			measure(cmd)
			output = []byte(stdout.String())
		})
		report(fmt.Sprintf("Longest wait on %s during %s", engine, name), duration(longest), "the command "+duration(took), "", "0.5 s", longest <= longestWait)
		return output
	}
	eventOf := func(output []byte) string {
		var summary struct{ Event int64 }
		check(json.Unmarshal(output, &summary))
		return fmt.Sprint(summary.Event)
	}

	b.writeCSV("waits.csv", historyRows+stored, fileRows, allOutcomes)
	run("`import --dry-run`", importing("--dry-run")...)
	imported := eventOf(run("`import`", importing("--format", "json")...))
	check(os.WriteFile(b.path("waits.csv"), ratiosFile(historyRows, fileRows), 0o600))
	run("`import --add-columns`", "import", "waits.csv", "--id", "id", "--add-columns")
	run("`retract` of the import", "retract", imported, "--reason", "benchmark")

	b.writeCSV("waits.csv", historyRows+stored+fileRows, fileRows, noOutcomes)
	decisions := run("`decide`", "decide", "waits.csv", "--rollout", "live", "--at", "2021-01-15", "--format", "csv")
	check(os.WriteFile(b.path("waits.csv"), outcomesFile(approvedIn(decisions)), 0o600))
	reported := eventOf(run("`outcomes`", "outcomes", "waits.csv", "--as-of", "2022-02-28", "--format", "json"))
	run("`audit verify`", "audit", "verify")
	run("`retract` of the outcomes", "retract", reported, "--reason", "benchmark")

	run("`fit`", "fit", "pd")
	run("`model evaluate`", "model", "evaluate", "pd@1", "pd@5")
	run("`rollout add` at an approval rate", "rollout", "add", "live", "pd@4:approve=70%")
	run("`backup`", "backup", "waits-backup.db")
	b.remove("waits-backup")
	run("`erase` of one person", "erase", id(historyRows+stored/2), "--reason", "benchmark")
	check(os.WriteFile(b.path("waits.csv"), ratiosFile(historyRows, fileRows/5), 0o600))
	run(fmt.Sprintf("`erase --file` of %dk", fileRows/5000), "erase", "--file", "waits.csv", "--reason", "benchmark")
}

// ratiosFile gives applications on record one more number.
func ratiosFile(first, rows int) []byte {
	text := []byte("id,ratio\n")
	for row := first; row < first+rows; row++ {
		text = fmt.Appendf(text, "%s,0.%03d\n", id(row), row%997)
	}
	return text
}

// approvedIn returns the ids that `decide --format csv` approved.
func approvedIn(decisions []byte) (ids []string) {
	for line := range strings.Lines(string(decisions)) {
		if fields := strings.SplitN(line, ",", 4); fields[2] == "approve" {
			ids = append(ids, fields[0])
		}
	}
	return ids
}

// outcomesFile reports one loan in fourteen as bad.
func outcomesFile(ids []string) []byte {
	text := []byte("id,outcome\n")
	for i, id := range ids {
		text = append(append(text, id...), map[bool]string{true: ",bad\n", false: ",good\n"}[i%14 == 0]...)
	}
	return text
}
