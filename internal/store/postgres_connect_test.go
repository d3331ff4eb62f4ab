package store

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
)

func wantRefusal(t *testing.T, what string, err error, phrase string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), phrase) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("%s: got %v, want a refusal with %q and no password", what, err, phrase)
	}
}

func TestAnAddressIsUnderstoodOrRefusedForItsRealCause(t *testing.T) {
	t.Chdir(t.TempDir())
	noError(t, os.WriteFile("text.pem", []byte("no certificate"), 0o600))
	const url = "postgres://ana:hunter2@127.0.0.1/lending?"
	for address, phrase := range map[string]string{
		url + "sslmode=verify-full&sslrootcert=absent.pem":     "needs the file absent.pem",
		url + "sslmode=verify-full&sslrootcert=text.pem":       "unable to add CA",
		url + "sslmode=verify":                                 "sslmode is invalid",
		url + "connect_timeout=soon":                           "connect_timeout has a value",
		"host=127.0.0.1 password=hunter2 sslmode=verify":       "sslmode is invalid",
		"host=127.0.0.1 password='hunter2":                     "cannot be read",
		"host=127.0.0.1;database=lending;password=hunter2":     "cannot be read",
		"postgres://ana:x/hunter2@127.0.0.1/lending":           "cannot be read",
		"Server=127.0.0.1;Database=lending;Password=hunter2":   "a file's path or a postgres:// address",
		"postgres:/ana:hunter2@127.0.0.1/lending":              "a file's path or a postgres:// address",
		"postgresql+psycopg2://ana:hunter2@127.0.0.1/lending":  "a file's path or a postgres:// address",
		"jdbc:postgresql://127.0.0.1/lending?password=hunter2": "a file's path or a postgres:// address",
	} {
		_, err := Open(t.Context(), address, testSchema)
		wantRefusal(t, address, err, phrase)
	}
	for _, path := range []string{"year=2024.db", filepath.Join(".", "postgres.db"), "./host=a.db"} {
		openForTest(t, path)
		if _, err := os.Stat(path); err != nil {
			t.Error(err)
		}
	}
}

func TestTextIsStoredAsItWasHashedWhateverTheSettings(t *testing.T) {
	t.Parallel()
	ctx, cluster := t.Context(), testenv.NewCluster(t)
	cluster.Exec(t, "CREATE ROLE windows SUPERUSER LOGIN", "ALTER ROLE windows SET client_encoding = WIN1252",
		"ALTER ROLE windows SET extra_float_digits = -10", "ALTER ROLE windows SET bytea_output = escape",
		"CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0")
	host, port, _ := strings.Cut(testenv.Host(t, cluster.Address), ":")
	for id, address := range map[string]string{
		"José": cluster.As("windows", "postgres"),
		"Köln": cluster.Address + "?client_encoding=LATIN1",
		"Łódź": "host=" + host + " port=" + port + " user=windows password=hunter2 dbname=postgres",
	} {
		db := openForTest(t, address)
		writeEvent(t, db, func(tx *Tx) { testApplicants.Append(tx, testApplicant{ID: id, Weight: 1.0 / 3}) })
		if scalar[int](t, testenv.Connect(t, cluster.Address), "SELECT count(*) FROM applicants WHERE id = '"+id+"'") != 1 {
			t.Errorf("%s was stored as something else", id)
		}
		if breach := breachOf(t, db) + breachOf(t, openForTest(t, cluster.Address)); breach != "" {
			t.Errorf("with %s: %s", id, breach)
		}
	}
	latin, err := Open(ctx, cluster.As("postgres", "latin"), testSchema)
	noError(t, err)
	defer latin.Close()
	wantRefusal(t, "a LATIN1 database", latin.Init(ctx), "has the encoding LATIN1")
}

func TestAPoolerThatSharesConnectionsIsRefusedAtConnecting(t *testing.T) {
	t.Parallel()
	ctx, cluster := t.Context(), testenv.NewCluster(t)
	noError(t, recordEvent(ctx, openForTest(t, cluster.StartPgBouncer(t)), "in session mode"))
	for _, settings := range [][]string{
		{"pool_mode = transaction"},
		{"pool_mode = transaction", "default_pool_size = 1"},
		{"pool_mode = transaction", "server_round_robin = 1"},
		{"pool_mode = statement"},
	} {
		address := cluster.StartPgBouncer(t, settings...) + "?default_query_exec_mode=simple_protocol"
		// Two clients at once leave the pooler several connections to choose from.
		client := testenv.Connect(t, address)
		client.SetMaxOpenConns(2)
		slept := make(chan error)
		go func() {
			_, err := client.Exec("SELECT pg_sleep(0.2)")
			slept <- err
		}()
		execute(t, client, "SELECT pg_sleep(0.2)")
		noError(t, <-slept)

		_, err := Open(ctx, address, testSchema)
		wantRefusal(t, strings.Join(settings, ", "), err, "session mode")
		for range 2 {
			if scalar[string](t, client, "SHOW enable_seqscan") != "on" {
				t.Errorf("%s: a setting was left on a pooled connection", settings)
			}
		}
	}
}
