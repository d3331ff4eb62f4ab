package migrations

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
)

// released has the start of the SHA-256 of each format's SQL. Add to it, and never change it.
var released = map[string][]string{
	"sqlite":   {"3351d35bf776e7ff", "837120df707e6756", "8c794632a9a99d3f"},
	"postgres": {"2da606196d081c27", "f9c0702aa29093b1", "3bde4278453d9882"},
}

func TestReleasedMigrationsAreNeverEdited(t *testing.T) {
	for engine, digests := range released {
		if len(digests) != Latest() {
			t.Errorf("%s: %d formats are listed, of %d", engine, len(digests), Latest())
		}
		for i, want := range digests {
			scripts, err := Scripts(i+1, engine)
			if got := fmt.Sprintf("%.8x", sha256.Sum256([]byte(strings.Join(scripts, "\n")))); err != nil || got != want {
				t.Errorf("format %d on %s has the digest %s; put the change in a new migration (%v)", i+1, engine, got, err)
			}
		}
	}
}
