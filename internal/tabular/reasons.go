package tabular

import "strings"

// SplitReasons returns the reasons in a cell that separates them by | or ;.
func SplitReasons(cell string) (reasons []string) {
	for _, reason := range strings.FieldsFunc(cell, func(r rune) bool { return r == '|' || r == ';' }) {
		if strings.TrimSpace(reason) != "" {
			reasons = append(reasons, strings.TrimSpace(reason))
		}
	}
	return reasons
}
