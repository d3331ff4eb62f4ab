package tabular

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// Find returns the position of the named column, in any letter case. Failing
// that, it takes the one column that differs only in what separates its words,
// so "loan_amount" finds "Loan Amount".
func (t *Table) Find(name string) (int, bool) {
	if t.index == nil {
		t.index = newNameIndex(t.columns)
	}
	if i, found := t.index.byFold[scorecard.Fold(name)]; found {
		return i, true
	}
	if alike := t.index.byKey[nameKey(name)]; len(alike) == 1 {
		return alike[0], true
	}
	return -1, false
}

// nameIndex keeps a card of thousands of features from searching thousands of columns for each.
type nameIndex struct {
	byFold map[string]int
	byKey  map[string][]int
}

func newNameIndex(columns []string) *nameIndex {
	index := &nameIndex{map[string]int{}, map[string][]int{}}
	for i, column := range slices.Backward(columns) {
		key := nameKey(column)
		index.byFold[scorecard.Fold(column)], index.byKey[key] = i, append(index.byKey[key], i)
	}
	return index
}

// Column is [Table.Find] with an error that lists the columns and suggests the nearest.
func (t *Table) Column(name string) (int, error) {
	if i, found := t.Find(name); found {
		return i, nil
	}
	if why, leftOut := t.leftOut[nameKey(name)]; leftOut {
		return -1, fault.Invalid("%s: column %s cannot be read, as it %s", t.name, quote(name), why)
	}
	suggestion := ""
	if near := nearest(name, t.columns); near != "" {
		suggestion = " (did you mean " + quote(near) + "?)"
	}
	return -1, fault.Invalid("%s has no column %s%s; its columns are %s", t.name, quote(name), suggestion, listed(t.columns))
}

// nameKey drops what separates words. A hyphen before a digit may be a sign, and stays.
func nameKey(name string) string {
	runes := []rune(scorecard.Fold(norm.NFKC.String(name)))
	var key strings.Builder
	for i, r := range runes {
		joins := r == '-' && i > 0 && i+1 < len(runes) && !unicode.IsDigit(runes[i+1])
		if !joins && r != '_' && !unicode.IsSpace(r) {
			key.WriteRune(r)
		}
	}
	return key.String()
}

// LabelKey returns the form in which two labels are compared. 1, 1.0 and 1,0
// share a key, as do Bad and bad, and "Not taken up" and not-taken-up.
func LabelKey(label string) string {
	label = strings.TrimSpace(norm.NFKC.String(label))
	const exactDigits = 15 // longer codes that differ could share a float
	if n, ok := scanNumber(label); ok && !n.percent && n.ambiguous != ',' && math.Abs(n.value) < powersOfTen[exactDigits] {
		return scorecard.Number(n.value).String()
	}
	return nameKey(strings.TrimSuffix(label, "."))
}

// nearest returns the candidate that name most likely misspells, or "".
func nearest(name string, candidates []string) string {
	wanted := []rune(nameKey(name))
	best, least := "", min(len(wanted)/3+1, 4)+1
	for _, candidate := range candidates {
		key := []rune(nameKey(candidate))
		if max(len(key)-len(wanted), len(wanted)-len(key)) >= least || len(key) > 200 {
			continue
		}
		if distance := editDistance(wanted, key); distance < least && distance < len(wanted) {
			best, least = candidate, distance
		}
	}
	return best
}

// editDistance is Levenshtein's distance.
func editDistance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal, row[j+1] = row[j+1], min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
