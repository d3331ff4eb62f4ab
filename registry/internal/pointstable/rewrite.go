package pointstable

import (
	"regexp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/scorecard"
)

// People and programs add things to a range that are no part of it. Each is removed
// only if all of the feature's labels can then be read, since "1. Owner" and "36 months"
// may be categories.

var (
	// ordinal matches what keeps bins in order when they are sorted as text, as in "01.[18, 25)" or "b) 25-39".
	ordinal  = lazy.Regexp(`^(?:\d{1,2}[.):_ ]|[A-Za-z][.):_]) *`)
	timeUnit = lazy.Regexp(`(?i)([\d+]) ?(years?|yrs?|months?|mths?|weeks?|days?)\b(?: old)?`)
)

var (
	// These two match 12_16 and 1.0,2.5.
	underscoreRange = lazy.Regexp(`^(-?[\d.]+[kK]?)_(?:to_)?(-?[\d.]+[kK]?)$`)
	commaRange      = lazy.Regexp(`^(-?\d+\.\d+), ?(-?\d+\.\d+)$`)
	thousands       = lazy.Regexp(`(\d) ?[kK]\b`)
	// sharedThousands matches 20-40K, in which the K may serve both ends.
	sharedThousands = lazy.Regexp(`(^|[^\d.,])[1-9]\d{0,2}(\.\d+)? ?(-|–|to|~) ?<?\pS?[\d.]+ ?[kK]\b`)
)

// plainRanges returns the rows without their ordinals or their unit, if that makes ranges of them.
func (b *binner) plainRanges(rows []binRow) []binRow {
	if b.known.Format.Type == scorecard.Categorical || b.allNumeric(rows) {
		return rows
	}
	areRanges := func(rows []binRow) bool { return b.featureType(rows) == scorecard.Numeric && b.allNumeric(rows) }
	dashed := rows
	// Alone, 1.0,2.0 may be a list of codes, and 1_2 a category.
	if slices.ContainsFunc(rows, func(row binRow) bool { return b.isNumeric(row.label) }) {
		dashed = relabelled(dashed, commaRange(), "$1 to $2")
	}
	if b.isDummies || b.known.Format.Type == scorecard.Numeric {
		dashed = relabelled(dashed, underscoreRange(), "$1 to $2")
	}
	for _, plain := range [][]binRow{dashed, relabelled(rows, ordinal(), "")} {
		if areRanges(plain) {
			return plain
		}
		inFull := relabelled(plain, thousands(), "${1}e3")
		if areRanges(inFull) && !slices.ContainsFunc(plain, func(row binRow) bool { return sharedThousands().MatchString(row.label) }) {
			b.warn("read K in its bins as thousands, so the portfolio's values must be in full")
			return inFull
		}
	}
	unit, isSole := soleUnit(rows)
	if plain := relabelled(rows, timeUnit(), "$1"); isSole && b.known.Format.Type == scorecard.Numeric && b.allNumeric(plain) {
		b.warn("its bins are in %s, so the portfolio's values must be too", unit)
		return plain
	}
	return rows
}

var (
	equality = lazy.Regexp(`^([^<>!=]*?) *==? *([^<>=]+)$`)
	orWord   = lazy.Regexp(`(?i) or `)
)

// withoutEqualities turns conditions such as home = 'own' or home = 'rent' into lists of their values.
func (b *binner) withoutEqualities(feature string, rows []binRow) []binRow {
	rows = slices.Clone(rows)
	for i, row := range rows {
		if row.kind != "" || !strings.Contains(row.label, "=") || b.isKnown(row.label) {
			continue
		}
		conditions := orWord().Split(row.label, -1)
		var values []string
		for _, condition := range conditions {
			if m := equality().FindStringSubmatch(condition); m != nil && (m[1] == "" || scorecard.Fold(m[1]) == scorecard.Fold(feature)) {
				values = append(values, m[2])
			}
		}
		switch {
		case len(values) < len(conditions):
		case len(values) == 1 && values[0][0] != '\'':
			rows[i].label = values[0]
		default:
			rows[i].label = "in (" + strings.Join(values, ", ") + ")"
		}
	}
	return rows
}

func (b *binner) allNumeric(rows []binRow) bool {
	for _, row := range rows {
		for _, part := range numericParts(row.label) {
			if _, ok := b.numericBins(part); row.kind != "" || !ok && !isBareSpecial(part) {
				return false
			}
		}
	}
	return true
}

func relabelled(rows []binRow, pattern *regexp.Regexp, replacement string) []binRow {
	rows = slices.Clone(rows)
	for i, row := range rows {
		rows[i].label = pattern.ReplaceAllString(row.label, replacement)
	}
	return rows
}

// soleUnit returns the unit of time that the labels name, and false if they name none or several.
func soleUnit(rows []binRow) (unit string, isSole bool) {
	for _, row := range rows {
		for _, match := range timeUnit().FindAllStringSubmatch(strings.ToLower(row.label), -1) {
			if unit != "" && unit[0] != match[2][0] {
				return "", false
			}
			unit = match[2]
		}
	}
	return unit, unit != ""
}
