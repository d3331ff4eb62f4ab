package record

import "strings"

// selected pairs an SQL expression with a pointer to the field that holds it. It serves
// the queries that do not read whole rows of a ledger, and the derived tables.
type selected struct {
	expression string
	field      any
}

// selection returns the list of the expressions, and the pointers in the same order.
func selection(pairs ...selected) (list string, fields []any) {
	expressions := make([]string, len(pairs))
	for i, pair := range pairs {
		expressions[i], fields = pair.expression, append(fields, pair.field)
	}
	return strings.Join(expressions, ", "), fields
}
