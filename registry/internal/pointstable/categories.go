package pointstable

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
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
	// enclosedList matches [a, b], {a, b}, (a, b), R's c(a, b), and SQL's home IN (a, b).
	enclosedList = lazy.Regexp(`^(?i:c|(?:[\pL_][\pL\d_]* +)?in *)?(?:\[([^\[\]]*)\]|\{([^{}]*)\}|\(([^()]*)\))$`)
	// quotedList matches items in quotes, which Python may print without commas.
	quotedList = lazy.Regexp(`^[\[({]?\s*(?:(?:'[^']*'|"[^"]*"|nan|None)\s*,?\s*)+[\])}]?$`)
	quotedItem = lazy.Regexp(`'[^']*'|"[^"]*"|nan|None`)
	codeList   = lazy.Regexp(`^\[[\d., -]+\]$`)
	rangeLike  = lazy.Regexp(`[<>≤≥]=? ?\pS?-?\d|^[\[(] ?\pS?-?\d|^\pS?\d[\d.,]*k? ?(-|to) ?<?\pS?\d|` +
		`^\d[\d.,]* \pL{1,3} \d|^\d\d?-[A-Z][a-z]{2}$`) // The last is what a spreadsheet makes of 1-2.
	// pythonTypes matches the names of types that pandas and numpy print around an array or its items.
	pythonTypes = lazy.Regexp(`^<\w+Array>\s+|\s+(?:Length: |Categories \()(?s:.*)|np\.\w+\(('[^']*'|"[^"]*"|[^()]*)\)`)
	conjunction = lazy.Regexp(`(?i) or | and | \+ |[/&\n]`)
	// negation matches a row for all but some categories, such as not in (own, rent) or <> 'own'.
	negation = lazy.Regexp(`^(?:[\pL_][\pL\d_]* *?)??(?i:\bnot in *([\[({].*)|(?:<>|!=) *(.+))$`)
)

func looksLikeRange(row binRow) bool { return row.kind == "" && rangeLike().MatchString(row.label) }

// isKnown reports whether some of the portfolio's applicants have a category.
func (b *binner) isKnown(category string) bool { return b.known.Categories[scorecard.Fold(category)] }

// items returns what a row lists. The portfolio's categories tell "radio, tv", which is
// one of them, from "own or mortgage", which is two.
func (b *binner) items(row binRow, separator string, scorecardpy bool) []string {
	switch {
	// An export has written its own lists, and a category there may look like any of the others.
	case row.kind == scorecard.CategoryBin || scorecardpy:
		return splitList(row.label, separator)
	case row.kind == "" && b.isKnown(row.label):
		return []string{row.label}
	}
	var items []string
	for _, item := range listItems(row.label, separator) {
		items = append(items, b.alternatives(item)...)
	}
	return items
}

// alternatives splits "own or mortgage" or "other/missing", unless the whole may be one category.
func (b *binner) alternatives(item string) []string {
	if b.isKnown(item) || isMissingLabel(item) || strings.HasPrefix(item, `"`) {
		return []string{item}
	}
	if rest, found := strings.CutSuffix(item, " or missing"); found {
		return append(b.alternatives(rest), "missing")
	}
	parts, isList := conjunction().Split(item, -1), false
	if len(parts) == 1 {
		return b.joinedCategories(item)
	}
	for i, part := range parts {
		parts[i] = strings.TrimSpace(part)
		switch {
		case parts[i] == "":
			return []string{item}
		case b.isKnown(parts[i]) || isMissingLabel(parts[i]):
			isList = true
		case isOther(parts[i]) && b.otherIsUnrivalled:
			parts[i], isList = "(other)", true
		}
	}
	if isList {
		return parts
	}
	if !b.warnedOfList {
		b.warn("read %q as one category; if it is several, separate them with |, or import the history first", item)
	}
	b.warnedOfList = true
	return []string{item}
}

// listItems returns the categories that a label lists. Those that are certainly
// text, and not a word such as missing, are in quotes.
func listItems(label, separator string) []string {
	label = pythonTypes().ReplaceAllString(label, "$1")
	if isMissingLabel(label) || isCatchAll(label) {
		return []string{label}
	}
	enclosed := enclosedList().FindStringSubmatch(label)
	switch {
	case codeList().MatchString(label):
		return strings.Fields(strings.ReplaceAll(enclosed[1], ",", " "))
	case enclosed != nil && !quotedList().MatchString(label):
		label = enclosed[1] + enclosed[2] + enclosed[3]
	}
	if !quotedList().MatchString(label) || (!strings.ContainsAny(label[:1], `'[({`) && enclosed == nil) {
		return splitList(label, separator)
	}
	items := quotedItem().FindAllString(label, -1)
	for i, item := range items {
		items[i] = "missing"
		if item != "nan" && item != "None" {
			items[i] = strconv.Quote(item[1 : len(item)-1])
		}
	}
	return items
}

func (b *binner) readCategorical(rows []binRow, scorecardpy bool) error {
	separator := listSeparator(rows, scorecardpy)
	otherIsCategory := scorecardpy || slices.ContainsFunc(rows, func(row binRow) bool { return isCatchAll(row.label) || b.negated(row) != "" })
	b.otherIsUnrivalled = countOthers(rows) <= 1
	listedOn := map[string]int{}
	for _, row := range rows {
		if b.negated(row) != "" {
			continue
		}
		items, listed := b.items(row, separator, scorecardpy), ofKind(scorecard.CategoryBin)
		var bins []span
		for _, item := range items {
			name, quoted := unprotect(item)
			switch literal := quoted || row.kind == scorecard.CategoryBin; {
			case !literal && isMissingLabel(name):
				bins = append(bins, ofKind(scorecard.MissingBin))
			case !literal && (isCatchAll(name) || (!otherIsCategory && len(items) == 1 && isWordForOther(name))):
				bins = append(bins, ofKind(scorecard.OtherBin))
			default:
				if line, seen := listedOn[scorecard.Fold(name)]; seen && line != row.line {
					return fmt.Errorf("overlap: category %q is on lines %d and %d; keep it in one bin", name, line, row.line)
				}
				if !literal {
					name = withoutPointZero().ReplaceAllString(name, "$1")
				}
				listedOn[scorecard.Fold(name)], listed.Categories = row.line, append(listed.Categories, name)
				continue
			}
			// The applicants may have the very word, "other" or "missing", as a category.
			if row.kind == "" && b.isKnown(name) {
				listed.Categories = append(listed.Categories, name)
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
	if err := b.addNegations(rows, listedOn); err != nil {
		return err
	}
	if at := slices.IndexFunc(rows, looksLikeRange); at >= 0 && b.known.Format.Type != scorecard.Categorical && !scorecardpy {
		b.warn("read %q (line %d) as a category; if it is a range of numbers, write it like [25, 40), without units", rows[at].label, rows[at].line)
	}
	b.addIfAbsent(scorecard.OtherBin, "other categories")
	return nil
}

// countOthers returns how many rows have a word for other categories, alone or beside another.
func countOthers(rows []binRow) (count int) {
	for _, row := range rows {
		if slices.ContainsFunc(conjunction().Split(row.label, -1), func(part string) bool { return isOther(strings.TrimSpace(part)) }) {
			count++
		}
	}
	return count
}

// negated returns the list that a row such as "not in (own, rent)" leaves out, or "".
func (b *binner) negated(row binRow) string {
	match := negation().FindStringSubmatch(row.label)
	if match == nil || row.kind != "" || b.isKnown(row.label) {
		return ""
	}
	return match[1] + match[2]
}

// addNegations makes a catch-all of a row that leaves out only categories with rows of their own.
func (b *binner) addNegations(rows []binRow, listedOn map[string]int) error {
	for _, row := range rows {
		list := b.negated(row)
		if list == "" {
			continue
		}
		for _, item := range listItems(list, ",") {
			if name, _ := unprotect(item); listedOn[scorecard.Fold(name)] == 0 {
				return fmt.Errorf("line %d: %q leaves out %q, which no other row takes; give it a row", row.line, row.label, name)
			}
		}
		if err := b.add(row, ofKind(scorecard.OtherBin)); err != nil {
			return err
		}
	}
	return nil
}

// withoutPointZero matches a code as pandas prints it, such as 2.0, or numpy, as 2. Applicants' files lose the .0 too.
var withoutPointZero = lazy.Regexp(`^(-?\d+)\.0?$`)
