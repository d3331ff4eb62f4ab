package fault

import (
	"errors"
	"fmt"
	"testing"
)

func TestEachFrontEndSpellsAFieldItsOwnWay(t *testing.T) {
	inner := Invalid("%q is not a date; mend %s", "Reporting.AsOf --as-of", Named("as-of", "Reporting.AsOf"))
	err := fmt.Errorf("reading: %w", Conflict("line 3: %w", inner))
	const start = `reading: line 3: "Reporting.AsOf --as-of" is not a date; mend `
	for got, want := range map[string]string{
		err.Error():            start + "Reporting.AsOf",
		Spell(err, Field.Flag): start + "--as-of",
		Spell(err, Field.JSON): start + "`as_of`",
	} {
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	if !errors.Is(err, ErrConflict) || !OfRequest(err) || OfRequest(errors.New("disk full")) {
		t.Error("the kind did not survive wrapping")
	}
}
