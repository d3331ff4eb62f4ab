package registry

import (
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/internal/plural"
)

// repeatedIDs gathers the rows whose id is taken, so that one run names them all.
// Its zero value is empty.
type repeatedIDs struct {
	first  error
	others []string
	count  int
}

// add takes a row and the refusal that it would get alone. Differs names what the row has otherwise, such as "outcome".
func (r *repeatedIDs) add(line int, id, differs string, refusal error) {
	const mostListed = 50
	r.count++
	switch {
	case r.first == nil:
		r.first = refusal
	case len(r.others) < mostListed:
		r.others = append(r.others, fmt.Sprintf("%.80q (line %d, another %s)", id, line, differs))
	}
}

// err returns the first refusal, with a list of the other rows, or nil.
func (r *repeatedIDs) err() error {
	if r.count <= 1 {
		return r.first
	}
	list := strings.Join(r.others, ", ")
	if unlisted := r.count - 1 - len(r.others); unlisted > 0 {
		list += fmt.Sprintf(" and %d more", unlisted)
	}
	return fmt.Errorf("%w. So too for %s: %s", r.first, plural.Of(r.count-1, "other row"), list)
}
