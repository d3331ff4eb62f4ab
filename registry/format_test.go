package registry_test

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/migrations"
	"github.com/scorebook/scorebook/registry"
)

var writeFormat = flag.Bool("write-format", false, "add the newest format's registry to testdata")

func formatPath(format int) string { return fmt.Sprintf("testdata/format-%d.sqlite.gz", format) }

// TestEveryReleasedFormatOpensWhole reads registries that earlier builds wrote.
func TestEveryReleasedFormatOpensWhole(t *testing.T) {
	if *writeFormat {
		writeNewestFormat(t)
	}
	for format := 1; format <= 1; format++ {
		packed := must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(formatPath(format)))(t))))(t)
		path := testenv.SQLite(t)
		check(t, os.WriteFile(path, must(io.ReadAll(packed))(t), 0o600))
		l := newLender(t, path)
		equal(t, "its chain", must(l.registry.Verify(t.Context(), registry.VerifyOptions{Checkpoints: []string{packed.Comment}}))(t).OK, true)
		equal(t, "its applications", l.status("2024-03-31").Applications, 650)
		equal(t, "its champion", must(l.Model(t.Context(), "pd@champion"))(t).Label(), "pd@2")
		equal(t, "its training rows", must(l.Reproduce(t.Context(), "pd@2"))(t).SameData, true)
		l.applications(1650, "2024-01-01") // past the ids that it holds
		_, reports := l.lend(20, "2024-04-10")
		l.report("2024-05-31", reports...)
		l.sound()
	}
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
