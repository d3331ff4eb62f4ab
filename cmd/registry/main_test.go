package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts the test binary on the PATH as "registry", so that tests run the
// program as users do: as a process of its own.
func TestMain(m *testing.M) {
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0") // or under -race each process would linger a second
	testscript.Main(m, map[string]func(){"registry": main})
}

// stuckAfter ends a program that hangs, so that its test fails under its own name
// before go test's limit ends them all.
const stuckAfter = 3 * time.Minute

// process returns a command that runs the program on a registry.
func process(t testing.TB, db string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), stuckAfter)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "registry", append([]string{"--db", db}, args...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGQUIT) } // it prints its stacks
	return cmd
}

// attempt runs the program with the given standard input.
func attempt(t testing.TB, db, stdin string, args ...string) (stdout, stderr string, status int) {
	t.Helper()
	var out, errOut bytes.Buffer
	cmd := process(t, db, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &out, &errOut
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Error(err)
	}
	return out.String(), errOut.String(), cmd.ProcessState.ExitCode()
}

// succeed runs the program, which must exit with 0, and returns its output.
func succeed(t testing.TB, db, stdin string, args ...string) string {
	t.Helper()
	stdout, stderr, status := attempt(t, db, stdin, args...)
	if status != 0 {
		t.Fatalf("registry %s: exit %d\n%s%s", strings.Join(args, " "), status, stdout, stderr)
	}
	return stdout
}

// asJSON is succeed with --format json.
func asJSON[T any](t testing.TB, db, stdin string, args ...string) (result T) {
	t.Helper()
	if err := json.Unmarshal([]byte(succeed(t, db, stdin, append(args, "--format", "json")...)), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

// pipe runs another program, which must succeed, and returns its output.
func pipe(t testing.TB, stdin, program string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return out
}
