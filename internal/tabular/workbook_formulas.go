package tabular

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
)

// A cell holds a formula and the result that it last gave, and the reader uses that
// result. Libraries that write workbooks calculate nothing: they store no result,
// or 0, or keep an old one, and mark the workbook to be calculated when it opens.

// calculation is a workbook's calcPr element.
type calculation struct {
	OnLoad    string `xml:"fullCalcOnLoad,attr"`
	Completed string `xml:"calcCompleted,attr"`
	Mode      string `xml:"calcMode,attr"`
	OnSave    string `xml:"calcOnSave,attr"`
}

// isPending reports whether the stored results may be out of date.
func (c calculation) isPending() bool {
	isFalse := func(attribute string) bool { return attribute != "" && !isTrue(attribute) }
	return isTrue(c.OnLoad) || isFalse(c.Completed) || (c.Mode == "manual" && isFalse(c.OnSave))
}

type formulaCell struct {
	column          int
	formula, result string
	givesText       bool // so an empty result is a result
}

// storedNumber is a cell that holds a number and no formula.
type storedNumber struct {
	column int
	text   string
}

var summaryFormula = lazy.Regexp(`(?i)^\+?(?:ROUND\()?(SUM\(|SUBTOTAL\(\d+[,;] ?|AVERAGE\(|MEDIAN\(|MIN\(|MAX\(|COUNTA?\()([$A-Z\d]+:[$A-Z\d]+)\)(?:, ?-?\d+\))?$`)

// summarizesColumn reports whether the formula sums other rows of its own column,
// which makes its row a total whatever its label. An average or the like counts
// only directly below a total, because one may also stand in for a missing value.
func (f formulaCell) summarizesColumn(line int, belowTotal bool) bool {
	match := summaryFormula().FindStringSubmatch(f.formula)
	if match == nil {
		return false
	}
	r, ok := parseRange(match[2])
	isSum := strings.HasPrefix(strings.ToUpper(match[1]), "SU")
	return ok && r.left == f.column && r.right == f.column && (r.bottom < line || r.top > line) && (isSum || (belowTotal && line > 1))
}

// doubtfulFormula is a cell whose stored result is not to be used.
type doubtfulFormula struct {
	line    int
	problem string
}

// formulaColumn is what the formulas of one column have shown.
type formulaColumn struct {
	wrong doubtfulFormula // the last with no result, or with one that its row contradicts
	// Of the formulas that could not be checked:
	lastPlaceholder int  // the line of the last that gives 0 or nothing
	realResult      bool // whether any gives something else
}

// formulaEvidence goes by raw position.
type formulaEvidence map[int]formulaColumn

func (e formulaEvidence) observe(line int, f formulaCell, uncalculated bool, numbers []storedNumber) {
	column := e[f.column]
	switch {
	case f.result == "" && !f.givesText:
		column.wrong = doubtfulFormula{line, "the formula has no stored result"}
	case !uncalculated:
		return
	default:
		expected, checkable := evaluate(f.formula, line, numbers)
		stored, _ := strconv.ParseFloat(f.result, 64) // text counts as 0, and arithmetic gives none
		switch {
		case checkable && math.Abs(stored-expected) > 1e-6*math.Abs(expected)+1e-12:
			column.wrong = doubtfulFormula{line, "the formula gives " + strconv.FormatFloat(expected, 'g', 10, 64) + " but its stored result is " + quote(f.result)}
		case checkable:
		case f.result == "" || f.result == "0":
			column.lastPlaceholder = line
		default:
			column.realResult = true
		}
	}
	e[f.column] = column
}

// doubtful returns the last formula of each column that must not be read.
func (e formulaEvidence) doubtful() map[int]doubtfulFormula {
	found := map[int]doubtfulFormula{}
	for position, column := range e {
		if column.lastPlaceholder > column.wrong.line && !column.realResult {
			found[position] = doubtfulFormula{column.lastPlaceholder, "the formulas have never been calculated, and each has a stored result of 0 or nothing"}
		} else if column.wrong.line > 0 {
			found[position] = column.wrong
		}
	}
	return found
}

// anyUnchecked reports whether a result is read that may be out of date.
func (e formulaEvidence) anyUnchecked() bool {
	for _, column := range e {
		if column.realResult {
			return true
		}
	}
	return false
}

// checkFormulas refuses a doubtful formula in a column that the caller uses. One
// in a title does no harm.
func (t *Table) checkFormulas() error {
	for column, position := range t.layout.keep {
		if f, found := t.layout.formulas[position]; found && f.line >= t.layout.firstLine-1 && !t.ignored[column] {
			return t.CellError(f.line, column, errors.New(f.problem+
				"; open the workbook in a spreadsheet, recalculate all of it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it"))
		}
	}
	return nil
}

// evaluate computes a formula of the commonest kind, such as B2/(C2+1): the four
// operations on constants and on numbers in its own row. It reports false for any other.
func evaluate(formula string, line int, numbers []storedNumber) (float64, bool) {
	const longest = 200 // which also bounds the depth of brackets
	if len(formula) > longest {
		return 0, false
	}
	a := arithmetic{rest: strings.NewReplacer(" ", "", "$", "").Replace(formula), line: line, numbers: numbers}
	x := a.sum()
	return x, a.rest == "" && !math.IsNaN(x) && !math.IsInf(x, 0)
}

// arithmetic is a recursive-descent parser. What it cannot read is NaN.
type arithmetic struct {
	rest    string
	line    int
	numbers []storedNumber
}

func (a *arithmetic) take(symbol string) (found bool) {
	a.rest, found = strings.CutPrefix(a.rest, symbol)
	return found
}

func (a *arithmetic) sum() float64 {
	for x := a.product(); ; {
		switch {
		case a.take("+"):
			x += a.product()
		case a.take("-"):
			x -= a.product()
		default:
			return x
		}
	}
}

func (a *arithmetic) product() float64 {
	for x := a.operand(); ; {
		switch {
		case a.take("*"):
			x *= a.operand()
		case a.take("/"):
			x /= a.operand()
		default:
			return x
		}
	}
}

func (a *arithmetic) operand() float64 {
	if a.take("-") {
		return -a.operand()
	}
	if a.take("(") {
		x := a.sum()
		if a.take(")") {
			return x
		}
		return math.NaN()
	}
	end := strings.IndexAny(a.rest+")", "+-*/()")
	word := a.rest[:end]
	a.rest = a.rest[end:]
	if word != "" && isLetter(word[0]) {
		i, found := slices.BinarySearchFunc(a.numbers, columnIndex(word), func(n storedNumber, column int) int { return n.column - column })
		if !found || rowNumber(word) != a.line {
			return math.NaN()
		}
		word = a.numbers[i].text
	}
	x, err := strconv.ParseFloat(word, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}
