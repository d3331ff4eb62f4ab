package main

import (
	"fmt"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestTheAlertRulesPassTheirTests(t *testing.T) {
	t.Parallel()
	promtool := exec.Command(testenv.Program(t, "promtool"), "test", "rules", "../../contrib/alerts_test.yml")
	if output, err := promtool.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

// The rules' tests make up their series, so this holds those to what a server really gives.
func TestTheAlertRulesReadSeriesThatExist(t *testing.T) {
	t.Parallel()
	s := startServer(t, testenv.SQLite(t))
	s.await(t, "", "/readyz", "")
	var metrics string
	testenv.Eventually(t, "monitoring has run", func() bool {
		_, metrics = s.send("", "/metrics", "")
		return strings.Contains(metrics, "scorebook_monitor_breaches")
	})
	const decisions = `route="POST /v1/portfolios/{portfolio}/rollouts/{name}/decisions`
	wanted := append(regexp.MustCompile(`scorebook_\w+`).FindAllString(readFile(t, "../../contrib/alerts.yml"), -1),
		decisions+`",status="503"} 0`, decisions+`/batch",le="0.5"} 0`, `route="GET /readyz",status="200"}`)
	for _, series := range wanted {
		if !strings.Contains(metrics, series) {
			t.Errorf("/metrics lacks %s", series)
		}
	}
}

// A limit on the size of files stands in for the disk.
func TestReadinessFailsBeforeDecisionsDoOnANearlyFullDisk(t *testing.T) {
	t.Parallel()
	db := testenv.SQLite(t)
	token, s := prepareRollout(t, db), startServer(t, db)
	limitFiles := func(bytes string) {
		limit := exec.Command(testenv.Program(t, "prlimit"), "--pid", fmt.Sprint(s.cmd.Process.Pid), "--fsize="+bytes+":")
		if output, err := limit.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
	}
	s.await(t, "", "/readyz", "")
	limitFiles("2000000")
	for n := 0; ; n++ {
		ready, _ := s.send("", "/readyz", "")
		decided, _ := s.send(token, decisionsPath, numberedApplication(n))
		if decided == http.StatusOK && n < 1000 {
			continue
		}
		if decided != http.StatusServiceUnavailable || ready != http.StatusServiceUnavailable {
			t.Fatalf("decision %d got %d, just after /readyz gave %d", n, decided, ready)
		}
		break
	}
	s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "not available")
	limitFiles("unlimited")
	s.await(t, "", "/readyz", "")
	s.await(t, token, decisionsPath, numberedApplication(-1))
	s.stop(t)
	succeed(t, db, "", "audit", "verify")
}
