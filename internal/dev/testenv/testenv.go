// Package testenv finds what some tests need beyond Go: PostgreSQL, other
// programs, and the reference data.
package testenv

import (
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // the drivers of Connect
	_ "modernc.org/sqlite"
)

// Skip skips a test for lack of a tool, or fails it if SCOREBOOK_NO_SKIP is set, as in CI.
func Skip(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("SCOREBOOK_NO_SKIP") != "" {
		t.Fatal("this test may not skip here: " + why)
	}
	t.Skip(why)
}

// Program returns the path of a program on the PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Skip(t, name+" is not on the PATH")
	}
	return path
}

// Reference returns the path of a file of the reference data, such as "data/greene.csv".
// CI may do without that data only by saying so, with SCOREBOOK_REFERENCE_DIR=none.
func Reference(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("SCOREBOOK_REFERENCE_DIR")
	switch folder {
	case "":
		Skip(t, "SCOREBOOK_REFERENCE_DIR does not name the folder of reference data")
	case "none":
		t.Skip("SCOREBOOK_REFERENCE_DIR is none")
	}
	return filepath.Join(folder, name)
}

// SQLite returns the address of a new registry in a file.
func SQLite(t testing.TB) string { return filepath.Join(t.TempDir(), "registry.db") }

// Postgres returns the address of a new registry in a schema of its own, in the
// database that SCOREBOOK_TEST_POSTGRES names.
func Postgres(t testing.TB) string {
	t.Helper()
	server := os.Getenv("SCOREBOOK_TEST_POSTGRES")
	if server == "" {
		Skip(t, "SCOREBOOK_TEST_POSTGRES does not name a database, such as postgres://postgres@127.0.0.1/postgres")
	}
	address, err := url.Parse(server)
	if err != nil {
		t.Fatal(err)
	}
	db, schema := Connect(t, server), "test_"+strings.ToLower(rand.Text())
	if _, err := db.Exec("CREATE SCHEMA " + schema); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if _, err := db.Exec("DROP SCHEMA " + schema + " CASCADE"); err != nil {
			t.Error(err)
		}
	})
	query := address.Query()
	query.Set("search_path", schema)
	address.RawQuery = query.Encode()
	return address.String()
}

// OnBothEngines runs a test with a new registry's address on each engine.
func OnBothEngines(t *testing.T, test func(t *testing.T, address string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, Postgres(t)) })
}

// IsPostgres reports which engine an address names.
func IsPostgres(address string) bool { return strings.HasPrefix(address, "postgres") }

// Connect opens a database past the registry, as anyone with access to it could.
func Connect(t testing.TB, address string) *sql.DB {
	t.Helper()
	driver, source := "sqlite", "file:"+address+"?_pragma=busy_timeout(60000)"
	if IsPostgres(address) {
		driver, source = "pgx", address
	}
	db, err := sql.Open(driver, source)
	if err != nil {
		t.Fatal(err)
	}
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { _ = db.Close() })
	return db
}
