package registry

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// The values of [OutcomeOptions].ArrearsIn.
const (
	arrearsInDays         = "days"
	arrearsInMonths       = "months"
	arrearsInNegativeDays = "negative-days"
)

// daysInMonth is what a month or an instalment in arrears counts as.
const daysInMonth = 30

// arrearsColumn reads how late each row of a servicer's file is.
type arrearsColumn struct {
	file    *inputFile
	column  int
	unit    string // empty if the caller did not say
	missing tabular.Words
	// blankIsMissing is set by the word "blank", since a list cannot hold an empty word.
	blankIsMissing bool

	// These belong to one pass over the file.
	cells map[string]arrearsCell
	// codes are the cells that are no arrears and that no option explains.
	codes []*strayCode
	// statesUnit says that some cell names its own unit.
	statesUnit bool
}

// arrearsCell is what one spelling means.
type arrearsCell struct {
	amount float32 // in the column's unit
	kind   arrearsKind
}

type arrearsKind uint8

const (
	arrearsGiven   arrearsKind = iota
	arrearsUnknown             // one of OutcomeOptions.Missing
	arrearsBlank
	arrearsCode
)

type strayCode struct {
	cell       string
	line, rows int
}

func newArrearsColumn(s *inputFile, o OutcomeOptions) *arrearsColumn {
	a := &arrearsColumn{file: s, unit: strings.ToLower(o.ArrearsIn), missing: tabular.Words("").With(o.Missing...)}
	a.blankIsMissing = slices.Contains(a.missing.List(), "blank")
	a.column = s.assignColumn(outcomesDaysPastDue, o.DaysPastDue, scorecard.Numeric)
	if a.column != absent {
		s.wants[a.column].Codes = true
	}
	return a
}

func (a *arrearsColumn) name() string { return a.file.Columns()[a.column] }

func (a *arrearsColumn) begin() {
	a.cells = map[string]arrearsCell{}
	a.codes = nil
}

// read gives a row its arrears, in the column's unit. With isExplained, the cell need not hold any.
func (a *arrearsColumn) read(row tabular.Row, into *servicerRow, isExplained bool) {
	text := row.Cells[a.column]
	cell, known := a.cells[text]
	if !known {
		cell = a.parse(text)
		if mostRemembered := 10_000; len(a.cells) < mostRemembered {
			a.cells[strings.Clone(text)] = cell
		}
	}
	switch {
	case cell.kind == arrearsGiven:
		into.days = cell.amount
	case cell.kind == arrearsUnknown, isExplained, cell.kind == arrearsBlank && into.closed:
		into.unknown = true
	default:
		a.noteCode(text, row.Line)
	}
}

func (a *arrearsColumn) parse(cell string) arrearsCell {
	if cell != "" && a.missing.Blank(scorecard.Category(cell)).IsMissing() || cell == "" && a.blankIsMissing {
		return arrearsCell{kind: arrearsUnknown}
	}
	value, err := a.file.survey.Formats[a.column].Parse(cell)
	amount, isNumber := value.Float()
	switch {
	case err == nil && isNumber:
		return arrearsCell{amount: float32(amount)}
	case err == nil:
		return arrearsCell{kind: arrearsBlank}
	}
	lowerEnd, unit, isBucket := parseBucket(cell)
	switch {
	case !isBucket:
		return arrearsCell{kind: arrearsCode}
	case unit == arrearsInMonths && a.unit != arrearsInMonths:
		lowerEnd *= daysInMonth
	case unit == arrearsInDays && a.unit == arrearsInMonths:
		lowerEnd /= daysInMonth
	}
	if a.unit == arrearsInNegativeDays {
		lowerEnd = -lowerEnd
	}
	a.statesUnit = a.statesUnit || unit != ""
	return arrearsCell{amount: lowerEnd}
}

var (
	// bucketWords are those around a bucket's numbers that say nothing more, as in "Late (31-120 days)".
	bucketWords = regexp.MustCompile(`\b(late|overdue|past due|delinquent|in arrears|behind|down)\b|[()\[\]_]`)
	bucketUnit  = regexp.MustCompile(`(days?|dpd|d)\b|\bdpd|(months?|mths?|cycles?|payments?|instal+ments?)\b`)
	// bucketOrder matches what keeps buckets in order when they are sorted as text, as in "c. 60-89".
	bucketOrder = regexp.MustCompile(`^(?:[a-z]|\d\d?)[.:] +|^[a-z]\.`)
	bucketRange = regexp.MustCompile(`^(<=?|>=?|under|less than|up to|over|more than)? *(\d{1,4}) *` +
		`(?:(?:-|–|to|~|\.\.) *<? *(\d{1,4})|(\+|plus|or more|and over))?$`)
)

// parseBucket returns the lower end of a bucket such as 60-89, 90+ or Current, and the unit that it names, if any.
func parseBucket(cell string) (lowerEnd float32, unit string, ok bool) {
	switch tabular.LabelKey(cell) {
	case "current", "uptodate", "ontime", "notdue", "noarrears":
		return 0, "", true
	}
	text := bucketOrder.ReplaceAllString(strings.NewReplacer("≥", ">=", "≤", "<=").Replace(strings.ToLower(cell)), "")
	text = bucketWords.ReplaceAllString(text, " ")
	if named := bucketUnit.FindStringSubmatch(text); named != nil {
		unit = arrearsInDays
		if named[2] != "" {
			unit = arrearsInMonths
		}
	}
	match := bucketRange.FindStringSubmatch(strings.TrimSpace(bucketUnit.ReplaceAllString(text, " ")))
	if match == nil {
		return 0, "", false
	}
	low, _ := strconv.Atoi(match[2])
	if high, err := strconv.Atoi(match[3]); err == nil && high < low {
		return 0, "", false
	}
	switch match[1] {
	case "<", "<=", "under", "less than", "up to":
		low = 0
	case ">", "over", "more than":
		low++
	}
	return float32(low), unit, true
}

func (a *arrearsColumn) noteCode(cell string, line int) {
	const mostListed = 20
	at := slices.IndexFunc(a.codes, func(code *strayCode) bool { return code.cell == cell })
	switch {
	case at >= 0:
		a.codes[at].rows++
	case len(a.codes) < mostListed:
		a.codes = append(a.codes, &strayCode{strings.Clone(cell), line, 1})
	}
}

// refuseCodes ends a pass. It names every code that the options have yet to explain.
func (a *arrearsColumn) refuseCodes() error {
	if len(a.codes) == 0 {
		return nil
	}
	first, last := a.codes[0].cell, a.codes[len(a.codes)-1].cell
	problem := fmt.Sprintf("%.60q is not a number of days", first)
	var others []string
	for _, code := range a.codes[1:] {
		others = append(others, fmt.Sprintf("%.60q (%s, from line %d)", code.cell, plural.Of(code.rows, "row"), code.line))
	}
	if len(others) > 0 {
		problem += ", nor is " + strings.Join(others, " or ")
	}
	word := cmp.Or(first, "blank")
	if len(a.codes) == 1 && tabular.IsMissing(first) {
		return a.file.CellError(a.codes[0].line, a.column, fault.Invalid(
			"%s; write 0 for a loan that is up to date, or pass %s %s if its arrears are unknown", problem, outcomesMissing, word))
	}
	condition := fmt.Sprintf("'%s=%.60s'", a.name(), cmp.Or(last, "missing"))
	return a.file.CellError(a.codes[0].line, a.column, fault.Invalid(
		"%s; say what each code means, as in %s %.60s if the arrears are unknown, %s %s if the loan was lost, or %s %s if it was repaid",
		problem, outcomesMissing, word, outcomesWrittenOff, condition, outcomesClosed, condition))
}
