package main

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/migrations"
)

// documentedSQL returns the guide's scripts: the set-up, and the grants.
func documentedSQL(t *testing.T) (setUp, grants string) {
	blocks := regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllStringSubmatch(readFile(t, "../../docs/guides/operate.md"), -1)
	return blocks[0][1], blocks[1][1]
}

func documentedAddress(c *testenv.Cluster, role string) string {
	return c.As(role, "lending") + "?search_path=scorebook"
}

func TestTheDocumentedGrantsSuffice(t *testing.T) {
	t.Parallel()
	c := testenv.NewCluster(t)
	owner, writer, reader := documentedAddress(c, "scorebook"), documentedAddress(c, "scorebook_writer"), documentedAddress(c, "scorebook_reader")
	setUp, grants := documentedSQL(t)
	for _, derived := range record.Schema.Derived {
		if !strings.Contains(grants, derived) {
			t.Errorf("the grants leave out the derived table %s", derived)
		}
	}
	c.Psql(t, setUp)
	succeed(t, owner, "", "token", "create", "first", "--role", "reader")
	if _, stderr, _ := attempt(t, writer, "", "token", "list"); !strings.Contains(stderr, "grant USAGE") {
		t.Errorf("before the grants: %s", stderr)
	}
	c.Psql(t, grants)

	token, s := prepareRollout(t, writer), startServer(t, writer)
	const id = "SECRET-ID"
	s.await(t, token, decisionsPath, `{"id": "`+id+`", "attributes": {"income": 1}}`)
	c.Psql(t, "\\connect lending\nANALYZE scorebook.applicants")
	if !c.TablesHold(t, id) {
		t.Fatal("there is nothing to erase")
	}
	if _, stderr, _ := attempt(t, writer, "", "erase", id, "--reason", "asked"); !strings.Contains(stderr, "erase as the role that owns") {
		t.Errorf("an erasure by the writer: %s", stderr)
	}
	succeed(t, owner, "", "erase", id, "--reason", "asked")
	if c.TablesHold(t, id) {
		t.Error("the erased id is still in the files")
	}
	s.await(t, token, decisionsPath, numberedApplication(2))
	s.await(t, "", "/readyz", "")
	succeed(t, reader, "", "audit", "verify")
	succeed(t, reader, "", "sql", "SELECT count(*) FROM v_applications")

	for _, grant := range []string{"INSERT ON scorebook.decisions", "UPDATE ON scorebook.tally_cells"} {
		c.Psql(t, "\\connect lending\nREVOKE "+grant+" FROM scorebook_writer")
		s.expect(t, "", "/readyz", "", http.StatusServiceUnavailable, "")
		c.Psql(t, "\\connect lending\nGRANT "+grant+" TO scorebook_writer")
		s.await(t, "", "/readyz", "")
	}
}

func TestAnUpgradeKeepsGrantsAndUsersViews(t *testing.T) {
	t.Parallel()
	c := testenv.NewCluster(t)
	setUp, _ := documentedSQL(t)
	format1, err := migrations.Scripts(1, "postgres")
	if err != nil {
		t.Fatal(err)
	}
	c.Psql(t, strings.Join(slices.Concat([]string{setUp, "SET ROLE scorebook;"}, format1, []string{`
		CREATE TABLE scorebook_format (format BIGINT PRIMARY KEY);
		INSERT INTO scorebook_format VALUES (1);
		GRANT USAGE ON SCHEMA scorebook TO scorebook_writer, scorebook_reader;
		GRANT SELECT ON ALL TABLES IN SCHEMA scorebook TO scorebook_writer, scorebook_reader;
		GRANT INSERT ON ALL TABLES IN SCHEMA scorebook TO scorebook_writer;
		GRANT UPDATE ON tally_cells, tally_traffic, tally_months TO scorebook_writer;
		REVOKE SELECT ON run_metrics FROM scorebook_reader;
		RESET ROLE;
		CREATE VIEW public.dashboard AS SELECT id FROM scorebook.v_applications;`}), "\n"))
	writer, reader := documentedAddress(c, "scorebook_writer"), documentedAddress(c, "scorebook_reader")
	if _, stderr, _ := attempt(t, writer, "", "token", "list"); !strings.Contains(stderr, "owner must run the first command") {
		t.Errorf("an upgrade by the writer: %s", stderr)
	}
	succeed(t, documentedAddress(c, "scorebook"), "", "token", "list")

	prepareRollout(t, writer)
	succeed(t, reader, "", "sql", "SELECT count(*) FROM v_applications")
	for question, want := range map[string]int{
		"'scorebook_writer', 'void_events', 'DELETE'": 1, "'scorebook_writer', 'retractions', 'DELETE'": 0,
		"'scorebook_reader', 'retractions', 'INSERT'": 0, "'scorebook_reader', 'run_metrics', 'SELECT'": 0,
	} {
		if got := number(t, reader, "SELECT has_table_privilege("+question+")::int AS n"); got != want {
			t.Errorf("%s: got %d", question, got)
		}
	}
}

func TestAServerStopsWhileADecisionWaitsForTheLock(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		token, s := prepareRollout(t, address), startServer(t, address, "--timeout", "2s")
		lock := "BEGIN IMMEDIATE"
		if testenv.IsPostgres(address) {
			lock = "BEGIN; LOCK events IN SHARE MODE"
		}
		holder, err := testenv.Connect(t, address).Conn(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer holder.Close()
		if _, err := holder.ExecContext(t.Context(), lock); err != nil {
			t.Fatal(err)
		}
		s.expect(t, token, decisionsPath, numberedApplication(1), http.StatusServiceUnavailable, "ran out of time")
		s.stop(t)
	})
}

func TestRestoreRefusesAServedRegistryAndPrintsCommandsThatWork(t *testing.T) {
	t.Parallel()
	db, backup := testenv.SQLite(t), testenv.SQLite(t)
	token, s := prepareRollout(t, db), startServer(t, db)
	s.expect(t, token, decisionsPath, `{"id": "007", "attributes": {"income": 1}}`, http.StatusOK, "decision")
	succeed(t, db, "", "backup", backup)
	succeed(t, db, "", "erase", "007", "--reason", "asked")
	succeed(t, db, "", "token", "revoke", "origination")
	if _, stderr, status := attempt(t, db, "", "restore", backup); status != exitUsage || !strings.Contains(stderr, "is in use") {
		t.Errorf("a restore under a server ended with %d: %s", status, stderr)
	}
	s.kill()

	advice := succeed(t, db, "", "restore", backup)
	succeed(t, db, "", "audit", "decision", "007")
	for _, command := range regexp.MustCompile("`registry ([^`]+)`").FindAllStringSubmatch(advice, -1) {
		// The command names its registry itself, which overrides this one.
		succeed(t, testenv.SQLite(t), "", strings.Fields(strings.ReplaceAll(command[1], `"`, ""))...)
	}
	if _, _, status := attempt(t, db, "", "audit", "decision", "007"); status != exitUsage {
		t.Errorf("the erased applicant is still back after following this:\n%s", advice)
	}
	startServer(t, db).expect(t, token, "/v1/token", "", http.StatusUnauthorized, "revoked")
}
