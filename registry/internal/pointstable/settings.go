package pointstable

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// kindFactor is the points for each unit of log-odds. Only a remark can give it.
const kindFactor = "scaling factor"

// longestName is above the length of any setting's name.
const longestName = 60

var baseName = regexp.MustCompile(`^((base|baseline|intercept|const|constant|offset)(points?|pts|score|value|term)?|` +
	`(basic|start|starting|initial)(points?|pts|score|value)|basispunkte|grundpunkte|基础分)$`)

func isBaseName(cell string) bool {
	return len(cell) <= longestName && baseName.MatchString(tabular.LabelKey(strings.Trim(aside.ReplaceAllString(cell, ""), "()")))
}

// settingNamed returns the kind of setting that people call by a name, or "".
func settingNamed(name string) string {
	switch {
	case isBaseName(name):
		return kindBase
	case keyIn(name, "targetscore", "targetpoints", "referencescore", "points0"):
		return kindScore
	case keyIn(name, "odds", "odds0", "baseodds", "targetodds", "referenceodds", "good/badodds"):
		return kindOdds
	case keyIn(name, "pdo", "pointstodoubletheodds", "pointstodoubleodds"):
		return kindPDO
	case keyIn(name, "factor"):
		return kindFactor
	}
	return ""
}

// settingOfRow returns the name of the setting that a row with no kind gives, or "" if it is a bin.
func (r *reader) settingOfRow(name, label string) string {
	switch {
	// Under a feature, a lone word such as "constant" may be a category.
	case name == "" && isBaseName(label) && (r.current == nil || strings.Contains(label, " ")):
		return label
	case settingNamed(name) == "" || r.byName[scorecard.Fold(name)] != nil:
		return ""
	case label == "", isBaseName(name) && (tabular.IsMissing(label) || isBaseName(label) || isCatchAll(label) || keyIn(label, "all", "any", "everyone")):
		return name
	}
	return ""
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
