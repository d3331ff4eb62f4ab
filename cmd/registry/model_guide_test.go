package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestTheGuideToDevelopingACardRuns(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	testenv.Program(t, "awk")
	if err := os.CopyFS(filepath.Join(folder, "examples"), os.DirFS(root+"/examples")); err != nil {
		t.Fatal(err)
	}
	runPage(t, folder, "guides/develop.md")
	for file, phrase := range map[string]string{
		"pd-2.html":  "Against the champion, old@1",
		"pd-2.xlsx":  "xl/worksheets/sheet10.xml",
		"rows.csv":   "pti_value,pti_bin,pti_points",
		"points.csv": "base_points,pti_points,loan_to_price_points",
	} {
		if !strings.Contains(readFile(t, filepath.Join(folder, file)), phrase) {
			t.Errorf("%s lacks %q", file, phrase)
		}
	}
}
