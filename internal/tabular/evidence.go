package tabular

import (
	"cmp"
	"math"

	"github.com/scorebook/scorebook/scorecard"
)

// sighting counts the cells of one kind and remembers the first.
type sighting struct {
	count int
	line  int
	cell  string
}

func (s *sighting) add(line int, cell string) {
	s.count++
	if s.count == 1 {
		s.line, s.cell = line, cell
	}
}

// earliest returns whichever of two sightings came first, with both counts.
func earliest(a, b sighting) sighting {
	count := a.count + b.count
	if a.count == 0 || (b.count > 0 && b.line < a.line) {
		a = b
	}
	a.count = count
	return a
}

// columnEvidence is what the cells of one column show of its format.
type columnEvidence struct {
	Want
	missing                               int
	numbers, dates, words, missingNumbers sighting
	sheetErrors                           sighting // such as #REF!
	missingWords, matchedWords            Words    // the user's words for no value, and those that a cell was
	truth                                 truthEvidence

	point, comma           sighting // numbers that prove the decimal mark
	maybePoint, maybeComma sighting // 1.234 and 1,234
	percent, small         sighting // with a % sign; bare and within ±1, but not 0
	padded                 sighting // 007
	money, otherMoney      sighting // with the first currency symbol seen, and with another
	currency               rune
	grouped                bool
	positive, large, huge  int // bare numbers above 0, 1 and 2
	sum, lastNumber        float64
	lastNumberLine         int
	hundreds               bool // a bare whole number of three digits

	dayFirst, monthFirst sighting // dates that prove the order
	eitherOrder, dotted  sighting // 03/04/2025 and 03.04.2025
	dateForms            dateEvidence

	codes, shortestCode, longestCode int // whole numbers among categories
}

func (c *columnEvidence) observe(line int, cell string) {
	if c.missingWords != "" && c.observeMissingWord(cell) {
		return
	}
	if !c.truth.ruledOut {
		c.truth.observe(cell)
	} else if c.Known.Truth != "" {
		cell = c.Known.respellTruth(cell)
	}
	if c.Type == scorecard.Categorical || c.Type == scorecard.Date {
		c.observeForced(line, cell)
		return
	}
	if n, ok := scanPlain(cell); ok {
		c.observeNumber(line, cell, n)
	} else if IsMissing(cell) {
		c.missing++
	} else if n, ok := scanFormatted(cell); ok || isAccountingZero(cell) {
		c.observeNumber(line, cell, n)
		c.observeCurrency(line, cell, n.currency)
	} else {
		c.observeText(line, cell)
	}
}

func (c *columnEvidence) observeMissingWord(cell string) bool {
	word, matched := c.missingWords.match(cell)
	if !matched {
		return false
	}
	c.missing++
	if _, known := c.matchedWords.match(word); !known {
		c.matchedWords = c.matchedWords.With(word)
	}
	return true
}

// observeForced takes a cell of a column that must be categories or dates.
func (c *columnEvidence) observeForced(line int, cell string) {
	if IsMissing(cell) {
		if _, isCategory := c.Known.Categories.match(cell); !isCategory || cell == "" {
			c.missing++
		}
		return
	}
	if c.Type == scorecard.Date {
		c.observeDate(line, cell)
		return
	}
	c.words.add(line, cell)
	if code, whole := wholeCode(cell); whole {
		c.codes++
		if c.codes == 1 {
			c.shortestCode = len(code)
		}
		c.shortestCode, c.longestCode = min(c.shortestCode, len(code)), max(c.longestCode, len(code))
		if len(code) > 1 && code[0] == '0' {
			c.padded.add(line, cell)
		}
	}
}

// observeDate takes a cell that must be a date, and so may be a bare number.
func (c *columnEvidence) observeDate(line int, cell string) {
	seconds, isNumeric := numericDate(cell)
	switch {
	case !isNumeric:
		c.observeText(line, cell)
		return
	case c.dateForms.observeStated(line, cell, true):
	case isSpeltOut(cell):
	default:
		c.dateForms.observeGuess(line, cell, seconds)
	}
	c.dates.add(line, cell)
}

// isSpeltOut reports whether a number that [numericDate] reads is written as 20240131, which can be no other date.
func isSpeltOut(cell string) bool {
	digits, _ := wholeCode(cell)
	return len(digits) == len("20240131")
}

func (c *columnEvidence) observeNumber(line int, cell string, n number) {
	c.numbers.add(line, cell)
	c.sum, c.lastNumber, c.lastNumberLine = c.sum+n.value, n.value, line
	c.grouped = c.grouped || n.grouped
	switch {
	case n.decimal == '.':
		c.point.add(line, cell)
	case n.decimal == ',':
		c.comma.add(line, cell)
	case n.ambiguous == '.':
		c.maybePoint.add(line, cell)
	case n.ambiguous == ',':
		c.maybeComma.add(line, cell)
	case cell[0] == '0' && len(cell) > 1 && isDigit(cell[1]):
		c.padded.add(line, cell)
	case !c.hundreds:
		c.hundreds = 100 <= n.value && n.value < 999 // 999 is a common code for "unknown"
	}
	if n.percent {
		c.percent.add(line, cell)
		return
	}
	c.positive += oneIf(n.value > 0)
	c.large += oneIf(n.value > 1)
	c.huge += oneIf(n.value > 2)
	if size := math.Abs(n.value); size <= 1 && size != 0 {
		c.small.add(line, cell)
	}
}

// oneIf compiles without a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (c *columnEvidence) observeCurrency(line int, cell string, currency rune) {
	c.currency = cmp.Or(c.currency, currency)
	if currency == c.currency && currency != 0 {
		c.money.add(line, cell)
	} else if currency != 0 {
		c.otherMoney.add(line, cell)
	}
}

func (c *columnEvidence) observeText(line int, cell string) {
	if c.dateForms.observeStated(line, cell, c.Type == scorecard.Date) {
		c.dates.add(line, cell)
		return
	}
	d, ok := scanDate(cell)
	switch {
	case !ok && isMissingNumber(cell):
		c.missingNumbers.add(line, cell)
		return
	case !ok && c.Type == scorecard.Date:
		c.dateForms.observeUnread(line, cell)
		return
	case !ok:
		c.words.add(line, cell)
		return
	case d.shortYear:
		c.dateForms.observeGuess(line, cell, d.seconds)
	}
	c.dates.add(line, cell)
	switch {
	case d.order == DayFirst:
		c.dayFirst.add(line, cell)
	case d.order == MonthFirst:
		c.monthFirst.add(line, cell)
	case d.ambiguous && d.dotted:
		c.dotted.add(line, cell)
	case d.ambiguous:
		c.eitherOrder.add(line, cell)
	}
}
