package pointstable

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

func keyIn(label string, keys ...string) bool {
	return slices.Contains(keys, tabular.LabelKey(strings.Trim(label, "()<>")))
}

func isMissingLabel(label string) bool {
	return tabular.IsMissing(label) || nullTest().MatchString(label) ||
		keyIn(label, "missing", "missingvalue", "missingvalues", "blank", "empty", "ismissing", "isnull")
}

var nullTest = lazy.Regexp(`^(?:\w+ )?(?i:is (?:null|missing))$`)

// isMissingAmongRanges adds the words that would be categories in a categorical feature.
func isMissingAmongRanges(label string) bool {
	return isMissingLabel(label) ||
		keyIn(label, "miss", "unknown", "notknown", "noinformation", "noinfo", "nodata", "notprovided", "notgiven", "notavailable")
}

// isCatchAll reports whether a label stands for all values that no other bin takes.
// A bare "other" or "unknown" does not count here, since either may be a category.
func isCatchAll(label string) bool {
	return slices.Contains([]string{"(other)", "_other_", "_unknown_"}, scorecard.Fold(label)) ||
		keyIn(label, "else", "otherwise", "allother", "allothers", "anyother", "anythingelse", "everythingelse", "allelse", "*",
			"othervalues", "allothervalues", "anyothervalue", "othercategories", "allothercategories", "anyothercategory", "catchall")
}

// isWordForOther reports whether a label is a word that is a catch-all unless the feature has a plainer one.
func isWordForOther(label string) bool {
	return keyIn(label, "other", "others", "sonstige", "sonstiges", "andere", "autre", "autres", "otro", "otros", "outros", "altro", "overig", "其他")
}

func isBareSpecial(label string) bool {
	return keyIn(label, "special", "specials", "specialcodes", "specialvalues")
}

// splitList cuts a cell at a separator, except inside an item in quotes.
func splitList(cell, separator string) []string {
	var items []string
	for more := true; more; {
		cell = strings.TrimSpace(cell)
		quoted := ""
		if strings.HasPrefix(cell, `"`) {
			quoted, _ = strconv.QuotedPrefix(cell) // empty if the quote is not closed
		}
		var item string
		item, cell, more = strings.Cut(cell[len(quoted):], separator)
		item = strings.TrimSpace(quoted + item)
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

// span is a range as it was written.
type span struct {
	scorecard.Bin
	// counting marks a label such as 18-24 or 3, which does not say whether it includes
	// its ends. It is taken to, and a next bin that starts at 25 or 4 leaves no gap.
	counting bool
	// mayCount marks a code that is only taken for one by its look, as -1 and 99 are.
	mayCount bool
}

var (
	symbols = strings.NewReplacer("≤", "<=", "≥", ">=", "=<", "<=", "=>", ">=", "–", "-", "—", "-", "−", "-", "∞", "inf", "…", "...")

	interval   = lazy.Regexp(`^([\[(\]])(.+)([\])\[])$`)
	between    = lazy.Regexp(`^(.+?)(<=?)[^<>]*(<=?)(.+)$`)
	comparison = lazy.Regexp(`^(?:[\pL_][^<>=]*|\.\.\. *)?([<>]=?)(.+)$`)
	lowerBound = lazy.Regexp(`^([^<>]+)<(=?) *(?:[\pL_][\pL\d_ ]*|\.\.\.)$`)
	opening    = lazy.Regexp(`^(?:from|(?:\w+ )?between) `)
	joiner     = lazy.Regexp(`\bto\b|\band\b|&|\.\.\.?|-|~`)
	special    = lazy.Regexp(`^(?i:special(?: code| value)?s?|code)\b[ :=]*`)

	prefixes = map[string]string{
		"under ": "<", "below ": "<", "less than ": "<", "up to ": "<=", "at most ": "<=",
		"over ": ">", "above ": ">", "more than ": ">", "greater than ": ">", "at least ": ">=",
	}
	suffixes = map[string]string{
		"+": ">=", " or more": ">=", " and over": ">=", " or over": ">=", " and above": ">=", " or above": ">=", " and up": ">=",
		" or less": "<=", " or fewer": "<=", " and under": "<=", " or under": "<=", " and below": "<=", " or below": "<=",
	}
)

// notation reads the numbers and ranges in labels.
type notation struct{ format tabular.Format }

func (n notation) number(text string) (float64, bool) {
	text = strings.TrimSpace(text)
	if strings.HasPrefix(text, "(") || strings.HasSuffix(text, "-") { // in a label, (5) and 5- are broken ranges and not negative numbers
		return 0, false
	}
	value, err := n.format.Parse(text)
	x, isNumber := value.Float()
	return x, err == nil && isNumber
}

// edge returns nil for the infinity that belongs on that side.
func (n notation) edge(text string, upper bool) (*float64, bool) {
	open := []string{"", "-inf", "-infinity", "low", "min"}
	if upper {
		open = []string{"", "inf", "+inf", "infinity", "+infinity", "high", "max"}
	}
	if slices.Contains(open, strings.TrimSpace(text)) {
		return nil, true
	}
	x, ok := n.number(text)
	return &x, ok
}

func (n notation) bounds(from, to string, excludesFrom, includesTo bool) (span, bool) {
	low, lowRead := n.edge(from, false)
	high, highRead := n.edge(to, true)
	return span{Bin: scorecard.Bin{
		Kind: scorecard.RangeBin, From: low, To: high, ExcludesFrom: low != nil && excludesFrom, IncludesTo: high != nil && includesTo,
	}}, lowRead && highRead
}

// span reads any spelling of a range. A single number is not one.
func (n notation) span(label string) (span, bool) {
	const longest = 200
	text := strings.TrimSpace(symbols.Replace(strings.ToLower(label)))
	if _, single := n.number(text); single || len(text) > longest || !strings.ContainsAny(text, "0123456789") && !strings.Contains(text, "inf") {
		return span{}, false
	}
	if m := interval().FindStringSubmatch(text); m != nil {
		for _, separator := range []string{";", ", ", ",", " to ", "..", " - ", "~", "-"} {
			if from, to, found := strings.Cut(m[2], separator); found && !strings.Contains(to, separator) {
				return n.bounds(from, to, m[1] != "[", m[3] == "]")
			}
		}
		return span{}, false
	}
	if s, ok := n.twoEnded(text); ok {
		return s, true
	}
	if m := between().FindStringSubmatch(text); m != nil {
		return n.bounds(m[1], m[4], m[2] == "<", m[3] == "<=")
	}
	relation, edge := cutRelation(text)
	if relation == "" || strings.TrimSpace(edge) == "" {
		return span{}, false
	}
	if relation[0] == '<' {
		return n.bounds("", edge, false, relation == "<=")
	}
	return n.bounds(edge, "", relation == ">", false)
}

// cutRelation splits "age >= 40", "40 <= age", "at least 40" or "40+" into ">=" and the edge.
func cutRelation(text string) (relation, edge string) {
	text = strings.TrimSpace(text)
	if m := comparison().FindStringSubmatch(text); m != nil {
		return m[1], m[2]
	}
	if m := lowerBound().FindStringSubmatch(text); m != nil {
		return ">" + m[2], m[1]
	}
	for prefix, relation := range prefixes {
		if edge, found := strings.CutPrefix(text, prefix); found {
			return relation, edge
		}
	}
	for suffix, relation := range suffixes {
		if edge, found := strings.CutSuffix(text, suffix); found {
			return relation, edge
		}
	}
	return "", text
}

// twoEnded reads "25 to <40", ">25 and <=40" and "18-24". An end without a sign is included.
func (n notation) twoEnded(text string) (span, bool) {
	for _, at := range joiner().FindAllStringIndex(text, -1) {
		left, right := strings.TrimSpace(text[:at[0]]), text[at[1]:]
		left, excludesFrom := strings.CutSuffix(opening().ReplaceAllString(left, ""), "<") // SAS writes 25<-40
		lower, from := cutRelation(left)
		upper, to := cutRelation(right)
		if strings.HasPrefix(lower, "<") || strings.HasPrefix(upper, ">") || strings.TrimSpace(from) == "" || strings.TrimSpace(to) == "" {
			continue
		}
		if s, ok := n.bounds(from, to, excludesFrom || lower == ">", upper != "<"); ok {
			s.counting = lower == "" && upper == ""
			return s, true
		}
	}
	return span{}, false
}
