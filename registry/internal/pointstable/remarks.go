package pointstable

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// remark is a setting as people write it, such as "Base points: 500" above the header.
// What it means can depend on the remarks around it.
type remark struct {
	line        int
	name, value string
}

var (
	// aside matches words in brackets, as in "Odds (good:bad): 50".
	aside       = lazy.Regexp(` \([^()\d]*\)`)
	clauseBreak = lazy.Regexp(`[();]|, `)
	ratioSign   = lazy.Regexp(` *(?::|/| to ) *`)
)

func hasDigit(text string) bool { return strings.ContainsFunc(text, unicode.IsDigit) }

// remarksIn finds the settings in a line. A name and its value may be in one cell or in two.
func remarksIn(row tabular.Row) (remarks []remark) {
	var phrases []string
	for _, cell := range row.Cells {
		for _, clause := range clauseBreak().Split(aside().ReplaceAllString(cell, ""), -1) {
			name, value := cutValue(strings.Trim(clause, "#*. "))
			phrases = append(phrases, strings.TrimSpace(name), strings.TrimSpace(value))
		}
	}
	phrases = slices.DeleteFunc(phrases, func(phrase string) bool { return phrase == "" })
	for i := 1; i < len(phrases); i++ {
		if settingNamed(phrases[i-1]) != "" && hasDigit(phrases[i]) && settingNamed(phrases[i]) == "" {
			remarks = append(remarks, remark{row.Line, phrases[i-1], phrases[i]})
		}
	}
	return remarks
}

// remarksUnder finds the settings whose names are in one line and whose values are right below.
func remarksUnder(names, values tabular.Row) (remarks []remark) {
	if values.Line != names.Line+1 || len(remarksIn(names))+len(remarksIn(values)) > 0 {
		return nil
	}
	for i, value := range values.Cells[:min(len(values.Cells), len(names.Cells))] {
		name := strings.TrimRight(aside().ReplaceAllString(names.Cells[i], ""), ": ")
		if settingNamed(name) != "" && strings.IndexFunc(value, unicode.IsDigit) == 0 {
			remarks = append(remarks, remark{values.Line, name, value})
		}
	}
	return remarks
}

// cutValue splits "PDO: 20", "PDO = 20" or "PDO 20". It leaves any other clause whole, such as 50:1.
func cutValue(clause string) (name, value string) {
	for at, r := range clause {
		separates := r == ':' || r == '=' || r == ' ' && at+1 < len(clause) && hasDigit(clause[at+1:at+2])
		if separates && settingNamed(clause[:at]) != "" {
			return clause[:at], clause[at+1:]
		}
		if at > longestName {
			break
		}
	}
	return clause, ""
}

// noteRemarksBeside collects the base points from a column of that name. If the next
// heading is a number, they were typed beside the header.
func (r *reader) noteRemarksBeside(row tabular.Row) {
	column := r.columns[baseColumn]
	if column < 0 {
		return
	}
	names := r.table.Columns()
	if len(r.drafts) == 0 {
		r.remarks = append(r.remarks, remarksIn(tabular.Row{Line: row.Line - 1, Cells: names[column:]})...)
	}
	if _, isNumber := r.notation().number(row.Cells[column]); isNumber {
		r.remarks = append(r.remarks, remark{row.Line, names[column], row.Cells[column]})
	} else {
		r.remarks = append(r.remarks, remarksIn(tabular.Row{Line: row.Line, Cells: row.Cells[column:]})...)
	}
}

// readRemarks applies the settings that stand above the header, below the rows and beside
// them. Were they skipped like a title, every score would lack its base.
func (r *reader) readRemarks() error {
	var above tabular.Row
	for _, row := range r.table.Skipped() {
		r.remarks = slices.Concat(r.remarks, remarksIn(row), remarksUnder(above, row))
		above = row
	}
	stated := map[string]bool{}
	for _, m := range r.remarks {
		stated[settingNamed(m.name)] = true
	}
	for _, m := range r.remarks {
		kind := settingNamed(m.name)
		value, isNumber := r.remarkValue(m)
		if !isNumber {
			return fault.Invalid("%s line %d: the %s is %.40q; write it as a number alone", r.table.Name(), m.line, kind, m.value)
		}
		if err := r.applyRemark(m, value, stated); err != nil {
			return err
		}
	}
	return nil
}

// applyRemark sets what a remark gives. Stated holds the kinds of all the table's remarks.
func (r *reader) applyRemark(m remark, value float64, stated map[string]bool) error {
	kind, besideScaling := settingNamed(m.name), stated[kindOdds] || stated[kindPDO] || stated[kindFactor]
	switch {
	// Beside the odds, a "base score" is the score at those odds and not points to add.
	case mayBeScalingScore(m.name) && besideScaling && !stated[kindScore]:
		kind = kindScore
	// Textbooks write a scaling as score = offset + factor * ln(odds). Either may only
	// repeat what the other settings say.
	case keyIn(m.name, "offset") && besideScaling:
		if stated[kindOdds] {
			return nil
		}
		if err := r.set(kindOdds, 1, m.line); err != nil {
			return err
		}
		kind = kindScore
	case kind == kindFactor && stated[kindPDO]:
		return nil
	case kind == kindFactor:
		kind, value = kindPDO, value*math.Ln2
	}
	return r.set(kind, value, m.line)
}

func (r *reader) set(kind string, value float64, line int) error {
	switch earlier := r.settings[kind]; {
	case earlier == 0:
		r.settings[kind], *r.setting(kind) = line, value
		r.warn("%s: took the %s, %s, from line %d", r.table.Name(), kind, number(value), line)
	case *r.setting(kind) != value:
		return fault.Invalid("%s: lines %d and %d give different values for the %s; keep one", r.table.Name(), line, earlier, kind)
	}
	return nil
}

// remarkValue reads a remark's number. Odds may be a ratio, and come out as goods to one bad.
func (r *reader) remarkValue(m remark) (float64, bool) {
	text := strings.TrimSuffix(m.value, "points")
	sides := ratioSign().Split(text, -1)
	if settingNamed(m.name) != kindOdds || len(sides) != 2 {
		value, isNumber := r.notation().number(text)
		if keyIn(m.name, "odds0") && 0 < value && value < 1 { // scorecardpy's are bads to one good
			value = 1 / value
		}
		return value, isNumber
	}
	first, _ := r.notation().number(sides[0])
	second, _ := r.notation().number(sides[1])
	// A scaling is stated where goods outnumber bads, so 1:19 and 19:1 mean the same.
	return max(first, second) / min(first, second), first > 0 && second > 0
}

// warnOfNoBase speaks up where a table gives no base points and yet seems to need them.
func (r *reader) warnOfNoBase(card *scorecard.Card) {
	if r.settings[kindBase] != 0 {
		return
	}
	const remedy = "add a row such as base,,500"
	for _, row := range r.table.Skipped() {
		if text := strings.Join(row.Cells, " "); hasDigit(text) && len(remarksIn(row)) == 0 {
			r.warn("%s gives no base points; if line %d, %.60q, has them, %s", r.table.Name(), row.Line, strings.TrimSpace(text), remedy)
			return
		}
	}
	best := r.result.Definition.Base
	for _, f := range r.result.Definition.Features {
		points := math.Inf(-1)
		for _, bin := range f.Bins {
			points = max(points, bin.Points)
		}
		best += points
	}
	if card.PBad(best) > 0.5 {
		r.warn("%s gives no base points, and even its best score, %.6g, has a p_bad of %.2f; check its scaling, or %s",
			r.table.Name(), best, card.PBad(best), remedy)
	}
}
