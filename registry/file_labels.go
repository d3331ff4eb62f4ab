package registry

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
)

// maxLabels bounds the distinct values of a column of labels. One with more is
// surely the wrong column.
const maxLabels = 1000

// meaning lists the labels that one option gives, such as those of bad loans, with what they stand for.
type meaning struct {
	field  fault.Field
	values []string
	means  string
}

// labelReader reads a column of labels, such as outcomes, and counts what it finds.
type labelReader struct {
	inputFile *inputFile
	column    int
	meanings  []meaning
	byKey     map[string]string
	seen      map[string]*seenLabel // by spelling
}

type seenLabel struct {
	text    string
	means   string
	missing bool
	rows    int
}

// labelKey is the form in which labels are compared. True and false match 1 and 0.
func labelKey(label string) string {
	switch key := tabular.LabelKey(label); key {
	case "true":
		return "1"
	case "false":
		return "0"
	default:
		return key
	}
}

func (s *inputFile) labels(column int, meanings ...meaning) (*labelReader, error) {
	l := &labelReader{inputFile: s, column: column, meanings: meanings, byKey: map[string]string{}, seen: map[string]*seenLabel{}}
	for _, m := range meanings {
		for _, value := range m.values {
			if other, taken := l.byKey[labelKey(value)]; taken && other != m.means {
				return nil, fault.Invalid("%s %q: that value already means %s; give each value one meaning", m.field, value, other)
			}
			l.byKey[labelKey(value)] = m.means
		}
	}
	return l, nil
}

// read returns what a row's label means, "" if no option lists it, and whether the
// cell is missing.
func (l *labelReader) read(row tabular.Row) (means string, missing bool, err error) {
	cell := row.Cells[l.column]
	label := l.seen[cell]
	if label == nil {
		if len(l.seen) == maxLabels {
			return "", false, l.inputFile.Invalid(row, l.column, "is one of over %d different labels; is this the right column?", maxLabels)
		}
		label = &seenLabel{text: strings.Clone(cell), means: l.byKey[labelKey(cell)]}
		label.missing = label.means == "" && tabular.IsMissing(cell)
		l.seen[label.text] = label
	}
	label.rows++
	return label.means, label.missing, nil
}

// checkMatched refuses a value of the options that no row read so far has.
func (l *labelReader) checkMatched() error {
	found := map[string]bool{}
	for cell := range l.seen {
		found[labelKey(cell)] = true
	}
	for _, m := range l.meanings {
		for _, value := range m.values {
			if !found[labelKey(value)] {
				return fault.Invalid("%s: %s %q matches nothing in column %q, which holds %s; name one of those", l.inputFile.Name(), m.field, value,
					l.inputFile.Columns()[l.column], cmp.Or(l.list(func(*seenLabel) bool { return true }), "no value"))
			}
		}
	}
	return nil
}

// unlisted returns the number of different labels read that no option lists.
func (l *labelReader) unlisted() int {
	keys := map[string]bool{}
	for cell, label := range l.seen {
		if isUnlisted(label) {
			keys[labelKey(cell)] = true
		}
	}
	return len(keys)
}

func isUnlisted(label *seenLabel) bool { return label.means == "" && !label.missing }

// resembles chooses the unlisted labels that contain one of the given words and do not
// deny it: "written off (fraud)" resembles "written off", and "not approved" does not resemble "approved".
func resembles(values []string) func(*seenLabel) bool {
	const shortest = 3 // a code such as 1 or B is part of too many labels
	return func(label *seenLabel) bool {
		return isUnlisted(label) && slices.ContainsFunc(values, func(value string) bool {
			key := labelKey(value)
			before, _, found := strings.Cut(labelKey(label.text), key)
			return found && len(key) >= shortest && strings.ContainsFunc(key, unicode.IsLetter) && !denial.MatchString(before)
		})
	}
}

var denial = regexp.MustCompile(`^(no|not|non|never|un|dis)$`)

// list names the commonest of the chosen labels with their counts.
func (l *labelReader) list(chosen func(*seenLabel) bool) string {
	const most = 10
	cells := slices.DeleteFunc(slices.Sorted(maps.Keys(l.seen)), func(cell string) bool { return !chosen(l.seen[cell]) })
	slices.SortStableFunc(cells, func(a, b string) int { return l.seen[b].rows - l.seen[a].rows })
	var parts []string
	for _, cell := range cells[:min(most, len(cells))] {
		parts = append(parts, fmt.Sprintf("%.300q (%s)", cell, plural.Of(l.seen[cell].rows, "row")))
	}
	if len(cells) > most {
		parts = append(parts, fmt.Sprintf("%d more", len(cells)-most))
	}
	return strings.Join(parts, ", ")
}
