package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestAuditReportFindsWhatIsNamed(t *testing.T) {
	db, file := testenv.SQLite(t), filepath.Join(t.TempDir(), "report.html")
	succeed(t, db, "feature,bin,points\nbase,,520\nage,<25,0\nage,>=25,30\n", "model", "import", "pd", "-")
	for _, name := range []string{"spring", "pd"} {
		succeed(t, db, "", "rollout", "start", name, "--champion", "pd@1", "--gain", "1", "--loss", "5")
	}
	for _, test := range []struct {
		args, want string
		refused    bool
	}{
		{"pd@1", "<title>Report on model pd@1", false},
		{"spring", "<title>Report on rollout spring", false},
		{"--model pd", "<title>Report on model pd@1", false},
		{"--rollout pd", "<title>Report on rollout pd", false},
		{"pd", "say which with --model pd or --rollout pd", true},
		{"autumn", `there is no model or rollout "autumn"`, true},
		{"--rollout autumn", "there is no rollout autumn", true},
		{"spring --model pd", "name one model or one rollout", true},
		{"", "name one model or one rollout", true},
	} {
		stdout, stderr, status := attempt(t, db, "", strings.Fields("audit report "+test.args)...)
		if (status != 0) != test.refused || (stdout == "") != test.refused || !strings.Contains(stdout+stderr, test.want) {
			t.Errorf("%q: exit %d, want %q in %.200s%s", test.args, status, test.want, stdout, stderr)
		}
	}
	stdout := succeed(t, db, "", "audit", "report", "spring", "--output", file)
	if saved, err := os.ReadFile(file); stdout != "" || !strings.HasSuffix(string(saved), "</html>\n") {
		t.Errorf("--output printed %.80q and saved %d bytes (%v)", stdout, len(saved), err)
	}
}
