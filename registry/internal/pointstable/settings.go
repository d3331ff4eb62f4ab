package pointstable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

func isBaseName(cell string) bool {
	return keyIn(cell, "base", "basepoints", "basepoint", "basescore", "baseline", "baselinescore", "intercept", "constant", "offset",
		"startingscore", "startingpoints", "initialscore")
}

func (r *reader) isBaseRow(name, label string) bool {
	if name == "" {
		return isBaseName(label) && r.current == nil
	}
	return isBaseName(name) && (tabular.IsMissing(label) || isBaseName(label) || isCatchAll(label))
}

// setting returns the number that a kind of row sets, or nil if it sets none.
func (r *reader) setting(kind string) *float64 {
	switch def := &r.result.Definition; kind {
	case kindBase:
		return &def.Base
	case kindScore:
		return &def.Scaling.Score
	case kindOdds:
		return &def.Scaling.Odds
	case kindPDO:
		return &def.Scaling.PDO
	}
	return nil
}

// readSetting reads a row that gives the base, the link or part of the scaling.
func (r *reader) readSetting(row tabular.Row, kind string) error {
	if line := r.settings[kind]; line != 0 {
		return r.refuse(row, featureColumn, fmt.Sprintf("line %d already gives the %s; keep one", line, kind))
	}
	r.settings[kind], r.current = row.Line, nil
	if kind == kindLink {
		r.result.Definition.Link = scorecard.Link(scorecard.Fold(r.cell(row, binColumn)))
		return nil
	}
	value, given := r.number(row, pointsColumn)
	if !given {
		return r.refuse(row, pointsColumn, "the "+kind+" has no number; give it one")
	}
	*r.setting(kind) = value
	return nil
}

// remark is a setting written outside the table, such as "Base points: 500".
type remark struct {
	line        int
	name, value string
	kind        string
}

// remarksIn finds the settings in a line. A name and its value may be in one cell or in two.
func remarksIn(row tabular.Row) (remarks []remark) {
	var words []string
	for _, cell := range row.Cells {
		name, value, _ := strings.Cut(strings.ReplaceAll(strings.TrimLeft(cell, "#* "), "=", ":"), ":")
		if space := strings.LastIndexByte(name, ' '); value == "" && space > 0 && settingNamed(name[:space]) != "" && strings.ContainsAny(name[space:], "0123456789") {
			name, value = name[:space], name[space:]
		}
		words = append(words, strings.TrimSpace(name), strings.TrimSpace(value))
	}
	words = slices.DeleteFunc(words, func(word string) bool { return word == "" })
	for i := 1; i < len(words); i++ {
		if kind := settingNamed(words[i-1]); kind != "" && strings.ContainsAny(words[i], "0123456789") {
			remarks = append(remarks, remark{row.Line, words[i-1], words[i], kind})
		}
	}
	return remarks
}

func settingNamed(name string) string {
	switch {
	case isBaseName(name):
		return kindBase
	case keyIn(name, "targetscore", "referencescore", "points0"):
		return kindScore
	case keyIn(name, "odds", "baseodds", "targetodds", "referenceodds"):
		return kindOdds
	case keyIn(name, "pdo", "pointstodoubletheodds", "pointstodoubleodds"):
		return kindPDO
	}
	return ""
}

// readMargins reads the settings in the lines above the header and below the rows.
// Were they skipped like a title, every score would lack its base.
func (r *reader) readMargins() error {
	var remarks []remark
	for _, row := range r.table.Skipped() {
		remarks = append(remarks, remarksIn(row)...)
	}
	states := func(kind string) bool {
		return slices.ContainsFunc(remarks, func(m remark) bool { return m.kind == kind })
	}
	// Beside the odds, a "base score" is the score at those odds and not points to add.
	baseScoreIsScaling := (states(kindOdds) || states(kindPDO)) && !states(kindScore)
	numbers := notation{tabular.Format{Type: scorecard.Numeric, Decimal: r.formats[r.columns[pointsColumn]].Decimal}}
	for _, m := range remarks {
		if baseScoreIsScaling && keyIn(m.name, "basescore") {
			m.kind = kindScore
		}
		value, isNumber := numbers.number(strings.NewReplacer(":1", "", " to 1", "", "points", "").Replace(m.value))
		earlier := r.settings[m.kind]
		switch {
		case !isNumber:
			return fault.Invalid("%s line %d: the %s is %.40q; write it as a number alone", r.table.Name(), m.line, m.kind, m.value)
		case earlier != 0 && *r.setting(m.kind) != value:
			return fault.Invalid("%s: lines %d and %d give different values for the %s; keep one", r.table.Name(), m.line, earlier, m.kind)
		}
		r.settings[m.kind], *r.setting(m.kind) = m.line, value
		r.result.Warnings = append(r.result.Warnings, fmt.Sprintf("%s: took the %s, %s, from line %d, outside the table", r.table.Name(), m.kind, number(value), m.line))
	}
	return nil
}
