package registry_test

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/migrations"
	"github.com/scorebook/scorebook/registry"
)

// verifyInPython runs the verifier that shares no code with the registry.
func verifyInPython(t *testing.T, path, checkpoint string) (status int, output string) {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "python3"), "-I", "-S", "../contrib/verify.py", path, checkpoint)
	text, _ := cmd.CombinedOutput()
	return cmd.ProcessState.ExitCode(), string(text)
}

func acceptedInPython(t *testing.T, what, path, checkpoint string) {
	t.Helper()
	if status, output := verifyInPython(t, path, checkpoint); status != 0 || !strings.HasPrefix(output, "Verified") {
		t.Errorf("%s: status %d, %s", what, status, output)
	}
}

func TestThePythonVerifierAcceptsEveryFormat(t *testing.T) {
	t.Parallel()
	for format := 1; format <= migrations.Latest(); format++ {
		if _, err := os.Stat(formatPath(format)); err != nil && format == migrations.Latest() {
			continue // it is not released yet, and the next test covers it
		}
		path := testenv.SQLite(t)
		checkpoint := storedRegistry(t, format, path)
		acceptedInPython(t, fmt.Sprint("format ", format), path, checkpoint)
		l := newLender(t, path)
		must(l.Note(t.Context(), modeller, "pd@1", "after the upgrade, José"))(t)
		acceptedInPython(t, fmt.Sprint("format ", format, ", upgraded"), path, checkpoint)
	}
}

func TestThePythonVerifierCatchesTampering(t *testing.T) {
	t.Parallel()
	ctx, l := t.Context(), newLender(t, testenv.SQLite(t)).withEverything()
	// These have added attributes and a person, whose digests are kept in another way than an applicant's.
	must(l.Erase(ctx, on("2024-03-13"), "A00001", l.scalar("SELECT id FROM applicants WHERE seq = (SELECT min(applicant) FROM persons)")))(t)
	checkpoint := must(l.Checkpoint(ctx))(t)
	acceptedInPython(t, "the newest format", l.address, checkpoint)

	must(l.registry.CreateToken(ctx, on("2024-03-13"), "other", registry.Reader, "cards"))(t)
	acceptedInPython(t, "a second portfolio", l.address, must(l.registry.Portfolio("cards").Checkpoint(ctx))(t))

	in := l.intruder().dropGuards()
	caught := func(statement, phrase string, tables ...string) {
		t.Helper()
		for _, table := range tables {
			in.exec(fmt.Sprintf("CREATE TEMP TABLE saved_%s AS SELECT * FROM %[1]s", table))
		}
		in.exec(statement)
		if status, output := verifyInPython(t, l.address, checkpoint); status != 1 || !strings.Contains(output, phrase) {
			t.Errorf("%s: status %d, %s", statement, status, output)
		}
		for _, table := range tables {
			in.exec(fmt.Sprintf("DELETE FROM %s; INSERT INTO %[1]s SELECT * FROM saved_%[1]s; DROP TABLE saved_%[1]s", table))
		}
	}
	for _, c := range []struct{ table, change, phrase string }{
		{"events", "SET actor = 'someone else' WHERE seq = 2", "event 2 was changed"},
		{"events", "SET asked_at = 1 WHERE seq = 2", "event 2 was changed"},
		{"decisions", "SET verdict = 'approve' WHERE seq = 1", "decisions row 1 was changed"},
		{"decisions", "SET repeat_applicant = 0 WHERE seq = 3", "decisions row 3 was changed"},
		{"applicants", "SET attributes = '{}' WHERE seq = 5", "applicants row 5 was changed"},
		{"applicants", "SET id = NULL, attributes = NULL, salt = NULL WHERE seq = 5", "applicants row 5 was changed"},
		{"applicants", "SET id = 'back' WHERE seq = 2", "filled in again"},
		{"persons", "SET person = 'another' WHERE seq = 2", "persons row 2 was changed"},
	} {
		caught("UPDATE "+c.table+" "+c.change, c.phrase, c.table)
	}
	caught("DELETE FROM outcomes WHERE seq = 7", "row 7 should be", "outcomes")
	caught("INSERT INTO settings SELECT max(seq) + 1, 0, 1, 'x', 'y', 0 FROM settings WHERE portfolio = 0", "belongs to no event", "settings")
	caught("DELETE FROM events WHERE seq = (SELECT max(seq) FROM events WHERE portfolio = 0)", "before the checkpoint's", "events")

	forged := []byte(checkpoint)
	slices.Reverse(forged[len(forged)-64:])
	if status, output := verifyInPython(t, l.address, string(forged)); status != 1 || !strings.Contains(output, "checkpoint's hash") {
		t.Errorf("a chain that was rebuilt: status %d, %s", status, output)
	}
	if status, output := verifyInPython(t, l.address, ""); status != 2 {
		t.Errorf("no checkpoint: status %d, %s", status, output)
	}

	// A forger who knows the format changes a row and seals it again. Only the manifest shows that.
	const reseal = `import sqlite3, struct, sys; sys.path.insert(0, "../contrib"); from verify import H
db = sqlite3.connect(sys.argv[1])
db.execute("UPDATE outcomes SET outcome = 'forged' WHERE seq = 7")
row = db.execute("SELECT seq, portfolio, event, applicant, at, outcome, source FROM outcomes WHERE seq = 7").fetchone()
db.execute("UPDATE outcomes SET seal = ? WHERE seq = 7", struct.unpack(">q", H("outcomes", *row)[:8]))
db.commit()`
	check(t, exec.Command("python3", "-B", "-S", "-c", reseal, l.address).Run())
	caught("SELECT 1", "sealed again")
	problems := must(l.registry.Verify(ctx, registry.VerifyOptions{}))(t).Problems
	equal(t, "the registry's own verdict", strings.Contains(fmt.Sprint(problems), "sealed again"), true)
}
