package attributes

import (
	"math"
	"strings"
)

// A decision's scores and reasons are JSON arrays without spaces, whose elements are written as attributes are.

// AppendNumbers appends the numbers of an array, with NaN for a null. It appends none if that cannot be read.
func AppendNumbers(to []float64, array string) []float64 {
	numbers := to
	for rest := array; len(rest) > 2; {
		rest = rest[1:] // the bracket or the comma
		x, length, ok := math.NaN(), len("null"), strings.HasPrefix(rest, "null")
		if !ok {
			x, length, ok = decodeNumber(rest)
		}
		if !ok {
			return to
		}
		numbers = append(numbers, x)
		rest = rest[length:]
	}
	return numbers
}

// AppendStrings appends the strings of an array. They may share its memory.
func AppendStrings(to []string, array string) ([]string, error) {
	for rest := array; len(rest) > 2; {
		s, length, ok := decodeString(rest[1:]) // after the bracket or the comma
		if !ok {
			return to, errDamaged
		}
		to = append(to, s)
		rest = rest[1+length:]
	}
	return to, nil
}
