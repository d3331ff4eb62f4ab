package registry_test

import (
	"compress/gzip"
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/migrations"
)

var writeFormat = flag.Bool("write-format", false, "add the newest format's registry to testdata")

func formatPath(format int) string { return fmt.Sprintf("testdata/format-%d.sqlite.gz", format) }

// TestWriteNewestFormat is the tool that adds a format's registry to testdata, and runs only with its flag.
func TestWriteNewestFormat(t *testing.T) {
	if !*writeFormat {
		t.Skip("this writes testdata, and runs only with -write-format")
	}
	writeNewestFormat(t)
}

// writeNewestFormat keeps the chain's head in the archive's comment. It never overwrites.
func writeNewestFormat(t *testing.T) {
	l, backup := newLender(t, testenv.SQLite(t)).withEverything(), testenv.SQLite(t)
	check(t, l.registry.Backup(t.Context(), backup))
	out := must(os.OpenFile(formatPath(migrations.Latest()), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644))(t)
	packed := must(gzip.NewWriterLevel(out, gzip.BestCompression))(t)
	packed.Comment = must(l.Checkpoint(t.Context()))(t)
	must(packed.Write(must(os.ReadFile(backup))(t)))(t)
	check(t, packed.Close())
	check(t, out.Close())
}
