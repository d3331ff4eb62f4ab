package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// bookMortgages approves Fannie Mae's 177 mortgages of 2007 under a window of so many months.
func bookMortgages(t *testing.T, window int) (db string) {
	t.Helper()
	db = testenv.SQLite(t)
	succeed(t, db, "feature,bin,points\nbase,,600\nc13,<680,0\nc13,>=680,40\nc13,missing,0\n", "model", "import", "fico", "-")
	succeed(t, db, "", words(fmt.Sprintf(
		"rollout start r --champion fico@1:score=1 --gain 1 --loss 5 --bad-days 90 --window %d --seed 1 --at 2006-01-01", window))...)
	acquisition := testenv.Reference(t, "data/fannie-mae-acquisition.txt")
	succeed(t, db, "", append([]string{"decide", acquisition}, words("--rollout r --no-header --id c1 --date c7")...)...)
	return db
}

func countOutcome(t *testing.T, db, outcome string) string {
	t.Helper()
	csv := succeed(t, db, "", "sql", "SELECT COUNT(*) AS n FROM v_applications WHERE outcome = '"+outcome+"'", "--format", "csv")
	return strings.TrimSpace(strings.TrimPrefix(csv, "n"))
}

func TestFannieMaesFilesUnedited(t *testing.T) {
	t.Parallel()
	performance := testenv.Reference(t, "data/fannie-mae-performance.txt")
	const columns = "--no-header --id c1 --date c2 --date-order mdy --days-past-due c11 --as-of 2017-12"
	wantBad := func(t *testing.T, db, bad string) {
		t.Helper()
		if got := countOutcome(t, db, "bad"); got != bad {
			t.Errorf("%s bad loans, want %s", got, bad)
		}
		status := asJSON[struct{ Arms []struct{ Bad float64 } }](t, db, "", "rollout", "status", "r")
		if got := fmt.Sprint(status.Arms[0].Bad); got != bad {
			t.Errorf("the status has %s bad loans, want %s", got, bad)
		}
		// The card's p_bad was made up, so monitoring may well find a breach.
		if stdout, stderr, exit := attempt(t, db, "", "monitor", "r"); exit > 1 || !strings.Contains(stdout, "fico@1") {
			t.Errorf("monitor ended with %d:\n%s%s", exit, stdout, stderr)
		}
		succeed(t, db, "", "audit", "replay")
	}

	t.Run("on the command line", func(t *testing.T) {
		db := bookMortgages(t, 24)
		outcomes := append([]string{"outcomes", performance}, words(columns)...)
		_, warnings, _ := attempt(t, db, "", outcomes...)
		if good := countOutcome(t, db, "good"); good != "0" || !strings.Contains(warnings, "--arrears-in months") {
			t.Errorf("untold, %s loans are good, and it says: %s", good, warnings)
		}
		succeed(t, db, "", append(outcomes, words("--arrears-in months --closed c13=01|06 --written-off c13=03|09")...)...)
		wantBad(t, db, "6")
	})

	t.Run("over HTTP", func(t *testing.T) {
		db := bookMortgages(t, 60)
		token := asJSON[struct{ Token string }](t, db, "", "token", "create", "servicer", "--role", "decider").Token
		query := url.Values{"no_header": {"true"}, "id": {"c1"}, "date": {"c2"}, "date_order": {"mdy"}, "days_past_due": {"c11"},
			"as_of": {"2017-12"}, "arrears_in": {"months"}, "closed": {"c13=01|06"}, "written_off": {"c13=03|09"}}
		server := startServer(t, db)
		server.expect(t, token, "/v1/portfolios/default/outcomes/file?"+query.Encode(), readFile(t, performance), http.StatusOK, `"bad":26`)
		server.stop(t)
		wantBad(t, db, "26")
	})
}
