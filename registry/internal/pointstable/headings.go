package pointstable

import (
	"slices"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
)

// headings lists each role's names, the preferred first.
var headings = [columnCount][]string{
	featureColumn: {"feature", "characteristic", "variable", "feature name", "characteristic name", "variable name",
		"predictor", "predictors", "features", "characteristics", "variables", "factor", "field", "name", "attribute"},
	binColumn: {"bin", "attribute", "range", "band", "bucket", "interval", "category", "binning", "level", "values", "value",
		"bins", "attributes", "bin label", "condition"},
	pointsColumn:    {"points", "score", "score points", "scorecard points", "partial score", "point", "pts"},
	kindColumn:      {"kind"},
	unseenColumn:    {"unseen"},
	averageColumn:   {"average_points", "mean points", "average"},
	reasonColumn:    {"reason", "reason text", "decline reason", "reason code"},
	binReasonColumn: {"bin_reason"},
	formulaColumn:   {"derived_as"},
	lowerColumn:     {"lower", "lower bound", "low", "min", "minimum", "min value", "from"},
	upperColumn:     {"upper", "upper bound", "high", "max", "maximum", "max value", "to"},
	baseColumn:      {"base points"},
}

// keyWords find a role in a heading that is not a usual one, such as "Score - Final" or VAR_NAME.
var keyWords = [columnCount][]string{
	pointsColumn: strings.Fields("points point pts score scores punkte punten puntos puntaje pontos pontuação punti " +
		"балл баллы 分数 得分 分值 评分"),
	lowerColumn: strings.Fields("lower min left start 下限"),
	upperColumn: strings.Fields("upper max right end 上限"),
	binColumn: strings.Fields("bin bins category categories attribute range ranges band bucket interval level levels class group " +
		"answer option criteria ausprägung klasse modalité classe rango categoría categoria faixa atributo " +
		"интервал 分箱 区间 取值"),
	featureColumn: strings.Fields("feature features variable variables var varname characteristic predictor parameter question dummy " +
		"merkmal caractéristique característica variável variabile признак переменная 变量 变量名 变量名称 特征 特征名"),
}

// statisticWords in a heading show that its column is about a role's values, and does not hold them.
var statisticWords = strings.Fields("id no num number nr index count rate share pct woe iv coef coefficient weight type total sum " +
	"base average avg mean diff difference good bad event dist distribution p z")

var camelBreak = lazy.Regexp(`(\p{Ll})(\p{Lu})`)

func wordsOf(heading string) []string {
	spaced := strings.ToLower(camelBreak().ReplaceAllString(heading, "$1 $2"))
	return strings.FieldsFunc(spaced, func(r rune) bool { return !unicode.IsLetter(r) })
}

func hasAny(words, wanted []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(wanted, word) })
}

// likelyRole returns the role that a heading's words suggest, or -1.
func likelyRole(heading string) int {
	if len(heading) > longestName {
		return -1
	}
	words := wordsOf(heading)
	if hasAny(words, statisticWords) || strings.Contains(heading, "%") {
		return -1
	}
	hasPoints := hasAny(words, keyWords[pointsColumn])
	hasLower := hasAny(words, keyWords[lowerColumn])
	hasUpper := hasAny(words, keyWords[upperColumn])
	switch {
	case hasPoints && (hasLower || hasUpper): // "Max score" is a statistic too
		return -1
	case hasPoints:
		return pointsColumn
	case hasLower:
		return lowerColumn
	case hasUpper:
		return upperColumn
	}
	// The last word tells "Variable group" from "Group variable".
	for _, word := range slices.Backward(words) {
		for _, role := range []int{binColumn, featureColumn} {
			if slices.Contains(keyWords[role], word) {
				return role
			}
		}
	}
	return -1
}

// guessColumns gives the roles that a table cannot do without to headings with their words. Of several it takes
// only one that is called final or a label, as "Score - Final" is beside "Score - Preliminary".
func (r *reader) guessColumns() error {
	names := r.table.Columns()
	for _, role := range []int{pointsColumn, featureColumn, binColumn, lowerColumn, upperColumn} {
		hasEdges := r.columns[lowerColumn] >= 0 && r.columns[upperColumn] >= 0
		isNeeded := role == pointsColumn || role == featureColumn || r.columns[binColumn] < 0 && !hasEdges
		if r.columns[role] >= 0 || !isNeeded {
			continue
		}
		var likely, final []int
		for i, name := range names {
			if likelyRole(name) == role && !slices.Contains(r.columns[:], i) {
				likely = append(likely, i)
				if hasAny(wordsOf(name), []string{"final", "label"}) {
					final = append(final, i)
				}
			}
		}
		if len(final) == 1 {
			likely = final
		}
		switch len(likely) {
		case 0:
		case 1:
			r.columns[role] = likely[0]
			r.warn("%s: took column %q as the %s; --columns says so, or otherwise", r.table.Name(), names[likely[0]], headings[role][0])
		default:
			return fault.Invalid("%s: column %q or %q may hold the %s; name one, as in %s '%[4]s=%[3]s'",
				r.table.Name(), names[likely[0]], names[likely[1]], headings[role][0], columnsField)
		}
	}
	return nil
}

// Columns holds the names that a user has given to a table's columns. The zero value names none.
type Columns struct{ byRole [columnCount]string }

var columnsField = fault.Named("columns", "CardOptions.Columns")

// ParseColumns reads items such as "points=Final score".
func ParseColumns(items []string) (columns Columns, err error) {
	roles := map[string]int{"feature": featureColumn, "bin": binColumn, "points": pointsColumn,
		"lower": lowerColumn, "upper": upperColumn, "reason": reasonColumn, "average": averageColumn}
	for _, item := range items {
		key, name, _ := strings.Cut(item, "=")
		name = strings.TrimSpace(name)
		role, isRole := roles[tabular.LabelKey(key)]
		switch {
		case !isRole || name == "":
			return columns, fault.Invalid("%s takes ROLE=COLUMN, where the role is feature, bin, points, lower, upper, reason or average, "+
				"and not %.60q", columnsField, item)
		case columns.byRole[role] != "" || slices.Contains(columns.byRole[:], name):
			return columns, fault.Invalid("%s repeats the role or the column in %.60q; give each once", columnsField, item)
		}
		columns.byRole[role] = name
	}
	if (columns.byRole[lowerColumn] == "") != (columns.byRole[upperColumn] == "") {
		return columns, fault.Invalid("%s names one edge of the ranges; give both lower and upper", columnsField)
	}
	return columns, nil
}

// TableOptions returns those with which to open a points table.
func (c Columns) TableOptions() tabular.Options {
	expect := slices.Concat(slices.Concat(headings[:pointsColumn+1]...), c.byRole[:])
	options := tabular.Options{Expect: slices.DeleteFunc(expect, func(name string) bool { return name == "" }), KeepNotices: true}
	if c.byRole[featureColumn] == "" {
		options.Rearrange = c.rearrange
	}
	return options
}

// roleOf returns the role of a heading, whether the user named it, it is a usual one, or its words suggest it. Otherwise it returns -1.
func (c Columns) roleOf(heading string) int {
	if heading == "" || len(heading) > longestName || hasDigit(heading[:1]) {
		return -1
	}
	key := tabular.LabelKey(heading)
	if role := slices.IndexFunc(c.byRole[:], func(name string) bool { return name != "" && tabular.LabelKey(name) == key }); role >= 0 {
		return role
	}
	if role, isUsual := usualRoles[key]; isUsual {
		return role
	}
	return likelyRole(heading)
}

// usualRoles goes by [tabular.LabelKey]. A name that serves two roles, as attribute does, has the later.
var usualRoles = func() map[string]int {
	roles := map[string]int{}
	for role, names := range headings {
		for _, name := range names {
			roles[tabular.LabelKey(name)] = role
		}
	}
	return roles
}()
