// Package plural counts things in English.
package plural

import (
	"fmt"
	"strings"
)

// Of returns "1 loan" or "2 loans", for a noun whose plural is regular.
func Of[N int | int64](n N, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "s"), strings.HasSuffix(noun, "ch"):
		noun += "es"
	default:
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
