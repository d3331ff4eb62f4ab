package pointstable

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// listSeparator returns the first separator that any of a feature's rows uses, so
// that a feature listed with bars may have commas in its categories.
func listSeparator(rows []binRow, scorecardpy bool) string {
	if slices.ContainsFunc(rows, func(row binRow) bool { return row.kind == scorecard.CategoryBin }) {
		return "|"
	}
	for _, separator := range []string{"%,%", "|", ";"} {
		if scorecardpy || slices.ContainsFunc(rows, func(row binRow) bool { return strings.Contains(row.label, separator) }) {
			return separator
		}
	}
	return ","
}

var (
	pythonList = regexp.MustCompile(`^\[\s*('[^']*',?\s*)+\]$`)
	pythonItem = regexp.MustCompile(`'([^']*)'`)
	rangeLike  = regexp.MustCompile(`^[<>≤≥\[(]=? ?\pS?-?\d|^\pS?\d[\d.,]*k? ?(-|to) ?<?\pS?\d`)
)

func listItems(label, separator string) []string {
	if pythonList.MatchString(label) {
		var items []string
		for _, m := range pythonItem.FindAllStringSubmatch(label, -1) {
			items = append(items, fmt.Sprintf("%q", m[1]))
		}
		return items
	}
	if strings.HasPrefix(label, "{") && strings.HasSuffix(label, "}") {
		label = label[1 : len(label)-1]
	}
	return splitList(label, separator)
}

func (b *binner) readCategorical(rows []binRow, scorecardpy bool) error {
	separator := listSeparator(rows, scorecardpy)
	otherIsCategory := scorecardpy || slices.ContainsFunc(rows, func(row binRow) bool { return isCatchAll(row.label) })
	listedOn := map[string]int{}
	for _, row := range rows {
		items, listed := listItems(row.label, separator), ofKind(scorecard.CategoryBin)
		var bins []span
		for _, item := range items {
			name, quoted := unprotect(item)
			switch literal := quoted || row.kind == scorecard.CategoryBin; {
			case !literal && isMissingLabel(name):
				bins = append(bins, ofKind(scorecard.MissingBin))
			case !literal && (isCatchAll(name) || (!otherIsCategory && len(items) == 1 && keyIn(name, "other", "others"))):
				bins = append(bins, ofKind(scorecard.OtherBin))
			default:
				if line, seen := listedOn[scorecard.Fold(name)]; seen && line != row.line {
					return fmt.Errorf("overlap: category %q is on lines %d and %d; keep it in one bin", name, line, row.line)
				}
				if !literal {
					name = withoutPointZero.ReplaceAllString(name, "$1")
				}
				listedOn[scorecard.Fold(name)], listed.Categories = row.line, append(listed.Categories, name)
			}
		}
		if len(listed.Categories) > 0 {
			bins = slices.Insert(bins, 0, listed)
		}
		if len(bins) == 0 {
			return fmt.Errorf("line %d: %q lists no category; name one", row.line, row.label)
		}
		for _, bin := range bins {
			if err := b.add(row, bin); err != nil {
				return err
			}
		}
	}
	if at := slices.IndexFunc(rows, func(row binRow) bool { return row.kind == "" && rangeLike.MatchString(row.label) }); at >= 0 {
		b.warn("read %q (line %d) as a category; if it is a range of numbers, write it like [25, 40), without units", rows[at].label, rows[at].line)
	}
	b.addIfAbsent(scorecard.OtherBin, "other categories")
	return nil
}

// withoutPointZero matches a code as pandas prints it; the reader of applicants drops the .0 too.
var withoutPointZero = regexp.MustCompile(`^(-?\d+)\.0$`)
