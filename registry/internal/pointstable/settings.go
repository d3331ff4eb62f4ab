package pointstable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// kindFactor is the points for each unit of log-odds. Only a remark can give it.
const kindFactor = "scaling factor"

// longestName is above the length of any setting's name.
const longestName = 60

var baseName = lazy.Regexp(`^((model|scorecard|card)?(base|baseline|intercept|const|constant|offset)(points?|pts|score|value|term)?|` +
	`(basic|start|starting|initial)(points?|pts|score|value)|` +
	`[ck]onstante|(basis|grund)(punkte|punten|wert|score)|(points|score)debase|(puntos|pontos|puntaje|puntuación|pontuação)base|基础分)$`)

// mayBeScalingScore reports whether a name for the base also serves for the score at the base odds.
func mayBeScalingScore(name string) bool {
	return keyIn(name, "basescore", "modelbasescore", "scorecardbasescore", "cardbasescore", "basisscore", "scoredebase",
		"puntajebase", "puntuaciónbase", "pontuaçãobase")
}

func isBaseName(cell string) bool {
	return len(cell) <= longestName && baseName().MatchString(tabular.LabelKey(strings.Trim(aside().ReplaceAllString(cell, ""), "()")))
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

// takeLoneBase turns a feature such as "Intercept" into the base, if it has a single row that is
// no range, as in "Base points, All applicants, 500", and the portfolio has no such feature.
func (r *reader) takeLoneBase() error {
	at := slices.IndexFunc(r.drafts, func(d *draft) bool {
		if len(d.rows) != 1 || d.rows[0].kind != "" || !isBaseName(d.Name) || looksLikeRange(d.rows[0]) {
			return false
		}
		return r.options.Known == nil || r.options.Known(d.Name).Format.Type == ""
	})
	if at < 0 {
		return nil
	}
	row := r.drafts[at].rows[0]
	r.drafts = slices.Delete(r.drafts, at, at+1)
	return r.set(kindBase, r.saferHigher(row.points), row.line) // The base is mirrored later, so this undoes the row's mirroring.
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

// readSetting reads a row that gives the base, the link or part of the scaling, or that marks the card as authored.
func (r *reader) readSetting(row tabular.Row, kind string) error {
	if line := r.settings[kind]; line != 0 {
		return r.refuse(row, featureColumn, fmt.Sprintf("line %d already gives the %s; keep one", line, kind))
	}
	r.settings[kind], r.current = row.Line, nil
	if kind == kindLink {
		r.result.Definition.Link = scorecard.Link(scorecard.Fold(r.cell(row, binColumn)))
		return nil
	}
	if kind == kindAuthored {
		r.result.Definition.Authored = true
		return nil
	}
	value, given := r.number(row, pointsColumn)
	if !given {
		return r.refuse(row, pointsColumn, "the "+kind+" has no number; give it one")
	}
	*r.setting(kind) = value
	return nil
}
