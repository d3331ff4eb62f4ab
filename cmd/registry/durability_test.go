package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// loanFile returns rows with the ids prefix0, prefix1, ..., which depend on their number alone.
func loanFile(prefix string, rows int) string {
	random, text := rand.New(rand.NewPCG(1, 1)), []byte("id,income,debt,bad\n")
	for i := range rows {
		income, debt, bad := random.IntN(100), random.IntN(100), 0
		if random.IntN(600) < 100+debt-income {
			bad = 1
		}
		text = fmt.Appendf(text, "%s%d,%d,%d,%d\n", prefix, i, income, debt, bad)
	}
	return string(text)
}

var importLoans = words("import - --id id --outcome bad --bad 1")

func startRollout(t *testing.T, db string) {
	t.Helper()
	succeed(t, db, loanFile("h", 1000), importLoans...)
	succeed(t, db, "", words("fit pd --features income")...)
	succeed(t, db, "", words("fit pd --features income,debt")...)
	succeed(t, db, "", words("rollout start r --champion pd@1 --challenger pd@2 --gain 1 --loss 5 --window 1 --at 2020-01-01")...)
}

func number(t *testing.T, db, query string) int {
	t.Helper()
	return asJSON[[]map[string]int](t, db, "", "sql", "SELECT ("+query+") AS n")[0]["n"]
}

func checkSound(t *testing.T, db string) {
	t.Helper()
	succeed(t, db, "", "audit", "verify")
	succeed(t, db, "", "audit", "replay")
}

func TestEightProcessesLoseAndDuplicateNothing(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, db string) {
		together := func(work func(p int)) {
			var group sync.WaitGroup
			for p := range 8 {
				group.Go(func() { work(p) })
			}
			group.Wait()
		}
		run := func(stdin string, args ...string) string {
			stdout, stderr, status := attempt(t, db, stdin, args...)
			if status != 0 {
				t.Errorf("%v: exit %d: %s", args, status, stderr)
			}
			return stdout
		}
		together(func(p int) { run(loanFile(fmt.Sprint("first", p, "-"), 50), importLoans...) }) // they also create the registry
		startRollout(t, db)
		var shared [8]string
		together(func(p int) {
			for round := range 3 {
				run(loanFile(fmt.Sprint("own", p, "-", round, "-"), 200), "decide", "-", "--rollout", "r")
				shared[p] += run(loanFile(fmt.Sprint("shared", round, "-"), 200), "decide", "-", "--rollout", "r", "--format", "csv")
			}
		})
		for p := range shared {
			if shared[p] != shared[0] {
				t.Errorf("processes 0 and %d got different answers", p)
			}
		}
		if got, want := number(t, db, "SELECT count(*) FROM decisions"), 8*50+1000+9*3*200; got != want {
			t.Errorf("%d decisions, want %d", got, want)
		}
		checkSound(t, db)
	})
}

// killedAfter runs the program for at most a time. It returns the output, and
// whether the program got to the end of it.
func killedAfter(t *testing.T, limit time.Duration, db, stdin string, args ...string) (stdout []byte, finished bool) {
	var out, stderr bytes.Buffer
	cmd := process(t, db, append(args, "--format", "json")...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &out, &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	timer := time.AfterFunc(limit, func() { _ = cmd.Process.Kill() })
	if err := cmd.Wait(); timer.Stop() && err != nil {
		t.Fatalf("%v: %v: %s", args, err, &stderr)
	}
	return out.Bytes(), cmd.ProcessState.Success()
}

// TestAcknowledgedWritesSurviveKills kills SCOREBOOK_KILLS writers (default 25),
// each at a random point of its usual running time.
func TestAcknowledgedWritesSurviveKills(t *testing.T) {
	t.Parallel()
	wanted, _ := strconv.Atoi(cmp.Or(os.Getenv("SCOREBOOK_KILLS"), "25"))
	const rows = 2500
	db, random := testenv.SQLite(t), rand.New(rand.NewPCG(5, 5))
	startRollout(t, db)
	var unreported []registry.Decision
	usual, kills, committed := map[string]time.Duration{}, 0, 0
	for round := 0; kills < wanted; round++ {
		prefix, day := fmt.Sprint("k", round, "-"), time.Date(2020, 1, 1+7*round, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		stdin, args, table, adds := loanFile(prefix, rows), importLoans, "applicants", rows
		switch round % 5 {
		case 1:
			args = words("decide - --rollout r --at " + day)
		case 2:
			stdin, args, table, adds = "id,outcome\n", words("outcomes - --as-of "+day), "outcomes", 0
			for i, d := range unreported {
				if d.Decision == registry.Approve {
					stdin, adds = stdin+d.ID+[]string{",bad\n", ",good\n"}[min(i%9, 1)], adds+1
				}
			}
			unreported = nil
		case 3:
			args, table, adds = words("fit pd --strategy ignore --to 2020-02-01 --features debt"), "model_versions", 1
			if round == 3 {
				succeed(t, db, loanFile("old", 500), append(importLoans, "--at", "2019-01-01")...)
			}
		case 4:
			args, table, adds = words(fmt.Sprint("erase h", round, " --reason request")), "erasures", 1
		}
		before, limit, start := number(t, db, "SELECT count(*) FROM "+table), time.Minute, time.Now()
		if round >= 5 {
			limit = time.Duration(random.Float64() * 1.3 * float64(usual[args[0]]))
		}
		out, finished := killedAfter(t, limit, db, stdin, args...)
		if finished {
			usual[args[0]] = time.Since(start)
		} else {
			kills++
		}
		added := number(t, db, "SELECT count(*) FROM "+table) - before
		if acknowledged := len(out) > 0; added != adds && (added != 0 || acknowledged) {
			t.Fatalf("round %d, %v: %d of %d rows stored; acknowledged: %v", round, args, added, adds, acknowledged)
		}
		if added > 0 && !finished {
			committed++
		}
		if args[0] == "decide" && json.Unmarshal(out, &unreported) == nil {
			if again := asJSON[[]registry.Decision](t, db, stdin, args...); !reflect.DeepEqual(again, unreported) {
				t.Fatalf("round %d: the stored decisions are not those answered", round)
			}
		}
	}
	t.Logf("%d kills, %d of them after the commit", kills, committed)
	checkSound(t, db)
}

// TestAFullDiskLosesNothing stands in for one with a limit on the size of files,
// unless SCOREBOOK_SMALL_DISK names a folder on a file system of a few megabytes.
func TestAFullDiskLosesNothing(t *testing.T) {
	t.Parallel()
	shell, db, limit := testenv.Program(t, "sh"), testenv.SQLite(t), "ulimit -f 4000 && "
	release := func() {}
	if disk := os.Getenv("SCOREBOOK_SMALL_DISK"); disk != "" {
		ballast := filepath.Join(disk, "ballast")
		db, limit, release = filepath.Join(disk, "registry.db"), "", func() { _ = os.Remove(ballast) }
		if err := os.WriteFile(ballast, make([]byte, 2<<20), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	startRollout(t, db)
	acknowledged, failures := 0, 0
	for round := 0; failures < 3; round++ {
		cmd := exec.Command(shell, "-c", limit+`exec registry decide - --rollout r --db "$0"`, db)
		cmd.Stdin = strings.NewReader(loanFile(fmt.Sprint("f", round, "-"), 1000))
		switch out, _ := cmd.Output(); {
		case cmd.ProcessState.Success() && round < 200:
			acknowledged += 1000
		case cmd.ProcessState.ExitCode() == exitFailure && len(out) == 0:
			failures++
		default:
			t.Fatalf("round %d: %v, with %d bytes of output", round, cmd.ProcessState, len(out))
		}
	}
	release()
	if stored := number(t, db, "SELECT count(*) FROM decisions WHERE source = 'rollout'"); stored != acknowledged || stored == 0 {
		t.Errorf("%d decisions stored, and %d acknowledged", stored, acknowledged)
	}
	succeed(t, db, loanFile("after", 10), "decide", "-", "--rollout", "r")
	checkSound(t, db)
}

func TestAKilledCommandLeavesNoQueryRunningOnPostgres(t *testing.T) {
	t.Parallel()
	db := testenv.Postgres(t)
	succeed(t, db, loanFile("h", 100), importLoans...)
	server, name := testenv.Connect(t, db), fmt.Sprint("killed", os.Getpid())
	awaitSleepers := func(want int) {
		t.Helper()
		for got, deadline := -1, time.Now().Add(maxWait); got != want; time.Sleep(10 * time.Millisecond) {
			err := server.QueryRow("SELECT count(*) FROM pg_stat_activity WHERE application_name = $1 AND wait_event = 'PgSleep'", name).Scan(&got)
			if err != nil || time.Now().After(deadline) {
				t.Fatalf("%d queries are running, want %d (%v)", got, want, err)
			}
		}
	}
	cmd := process(t, db+"&application_name="+name, "sql", "SELECT pg_sleep(90)", "--timeout", "2m")
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	awaitSleepers(1)
	_, _ = cmd.Process.Kill(), cmd.Wait()
	awaitSleepers(0)
}
