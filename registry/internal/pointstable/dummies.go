package pointstable

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// A card that was fitted on dummy variables names each bin after its feature, as in age:25-39 or grade_A,
// and joins the categories that it has merged with underscores. It often has no other column for the feature.

// hasOneLabelColumn reports whether each row's feature and bin share a cell.
func (r *reader) hasOneLabelColumn() bool {
	return r.columns[binColumn] < 0 && r.columns[lowerColumn] < 0
}

// nameAndLabel returns a row's feature, which may be empty, and its bin.
func (r *reader) nameAndLabel(row tabular.Row) (name, label string, err error) {
	cell := r.cell(row, featureColumn)
	if !r.hasOneLabelColumn() || cell == "" || settingNamed(cell) != "" {
		return cell, r.label(row), nil
	}
	if name, label = r.splitDummy(cell); name != "" && label != "" {
		return name, label, nil
	}
	return "", "", fault.Invalid("%w. Or, if line %d names a feature and its bin in one cell, write %.60q as in age:25-39, "+
		"or import the history first", r.errNoColumn(binColumn), row.Line, cell)
}

var (
	namedBin  = lazy.Regexp(`^([^:<>=]+?) *(?::|==?) *(.+)$`)
	condition = lazy.Regexp(`^(?:[-\d.,]+ *<=? *)?([\pL][^<>=]*?)[ _]*[<>]=? *[-\d.]`)
)

// splitDummy returns empty strings where it cannot tell the feature from the bin.
func (r *reader) splitDummy(cell string) (name, label string) {
	if match := namedBin().FindStringSubmatch(cell); match != nil {
		return match[1], match[2]
	}
	if match := condition().FindStringSubmatch(cell); match != nil {
		return match[1], cell
	}
	// Names have underscores too, so only the portfolio or a range can tell where one ends.
	var fallback int
	for at := min(len(cell)-2, maxNameBytes); at > 0; at-- {
		if cell[at] != '_' && cell[at] != ' ' {
			continue
		}
		if r.options.Known != nil && r.options.Known(cell[:at]).Format.Type != "" {
			return cell[:at], strings.TrimSpace(cell[at+1:])
		}
		rest := cell[at+1:]
		if _, isRange := r.notation().span(thousands().ReplaceAllString(rest, "$1")); fallback == 0 && (isRange || isMissingLabel(rest)) {
			fallback = at
		}
	}
	return cell[:fallback], cell[min(fallback+1, len(cell)):]
}

// maxNameBytes bounds the search for the end of a feature's name.
const maxNameBytes = 200

// withoutPrefix takes the feature's name off the front of its bins. An underscore or a space after the name may be
// part of a category, as in home_owner, so those count only before a range or a category that the portfolio has.
func (b *binner) withoutPrefix(feature string, rows []binRow) []binRow {
	rows = slices.Clone(rows)
	for i, row := range rows {
		hasPrefix := len(row.label) > len(feature)+1 && strings.EqualFold(row.label[:len(feature)], feature)
		if row.kind != "" || !hasPrefix || b.isKnown(row.label) {
			continue
		}
		after := strings.TrimLeft(row.label[len(feature):], " ")
		rest := strings.TrimSpace(strings.TrimPrefix(strings.TrimPrefix(after, ":"), "_"))
		isPlain := b.isKnown(rest) || isMissingLabel(rest) || b.isNumeric(rest) || underscoreRange().MatchString(rest) ||
			b.known.Format.Type == scorecard.Numeric
		switch separator := row.label[len(feature)]; {
		case rest == "":
		case strings.HasPrefix(after, ":"), separator == '_' && isPlain, separator == ' ' && b.isKnown(rest):
			rows[i].label = rest
			b.isDummies = true
		case separator == '_' && !b.warnedOfList && b.known.Categories == nil:
			b.warn("read %q as a category, name and all; if it is %q, write that, or import the history first", row.label, rest)
			b.warnedOfList = true
		}
	}
	return rows
}

// joinedCategories splits RENT_NONE_OWN where each part is one of the portfolio's categories.
func (b *binner) joinedCategories(item string) []string {
	words := strings.FieldsFunc(item, func(r rune) bool { return r == '_' })
	const mostWords = 100
	if len(words) < 2 || len(words) > mostWords || isCatchAll(item) {
		return []string{item}
	}
	if categories := b.knownCategoriesIn(words); categories != nil {
		return categories
	}
	if b.isDummies && !b.warnedOfList {
		b.warn("read %q as one category; if it is several, separate them with |, or import a history that has each", item)
		b.warnedOfList = true
	}
	return []string{item}
}

// knownCategoriesIn groups all of the words into categories, which may have underscores of their own. It returns nil if it cannot.
func (b *binner) knownCategoriesIn(words []string) []string {
	// from[i] groups words[i:], with the longest category first.
	from := make([][]string, len(words)+1)
	from[len(words)] = []string{}
	for i := len(words) - 1; i >= 0; i-- {
		for end := len(words); end > i && from[i] == nil; end-- {
			if category := strings.Join(words[i:end], "_"); from[end] != nil && b.isKnown(category) {
				from[i] = append([]string{category}, from[end]...)
			}
		}
	}
	return from[0]
}
