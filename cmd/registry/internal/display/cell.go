package display

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/scorebook/scorebook/scorecard"
)

// Cell is one value of a table. People see it rounded, and CSV holds it in full.
type Cell struct {
	text     string
	shown    string // in place of text, for people
	number   float64
	isNumber bool
	// round shows the number to people.
	round func(float64) string
}

// Text returns a cell of text, which may be a user's.
func Text[T ~string](s T) Cell { return Cell{text: string(s)} }

// List returns a cell of items separated by semicolons.
func List(items []string) Cell { return Text(strings.Join(items, "; ")) }

// YesNo returns a cell of "yes" or "no".
func YesNo(b bool) Cell {
	if b {
		return Text("yes")
	}
	return Text("no")
}

// Date returns a cell of a day, or an empty one for the zero time.
func Date(t time.Time) Cell {
	if t.IsZero() {
		return Cell{}
	}
	return Text(t.UTC().Format(time.DateOnly))
}

// Time returns a cell of a time in UTC, or of its day if it is midnight.
func Time(t time.Time) Cell {
	return Text(strings.TrimSuffix(t.UTC().Format(time.DateTime), " 00:00:00"))
}

// Int returns a cell of a whole number.
func Int[T int | int64](n T) Cell { return Cell{text: strconv.FormatInt(int64(n), 10), isNumber: true} }

// Digest returns a cell of a hash, of which people see the start.
func Digest(hex string) Cell { return Cell{text: hex, shown: hex[:min(len(hex), 12)]} }

func rounded(round func(float64) string) func(float64) Cell {
	return func(x float64) Cell { return Cell{number: x, isNumber: true, round: round} }
}

func printf(format string, scale float64) func(float64) Cell {
	return rounded(func(x float64) string { return fmt.Sprintf(format, scale*x) })
}

// The usual roundings.
var (
	Whole   = printf("%.0f", 1)
	Two     = printf("%.2f", 1)
	Three   = printf("%.3f", 1)
	Four    = printf("%.4f", 1)
	Signed  = printf("%+.4f", 1)
	Percent = printf("%.1f%%", 100)
	Digits  = printf("%.5g", 1)
	// Short keeps up to six decimals, or six digits of a tiny number.
	Short = rounded(func(x float64) string {
		if math.Abs(x) < 1e-3 {
			return strconv.FormatFloat(x, 'g', 6, 64)
		}
		return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(x, 'f', 6, 64), "0"), ".")
	})
	// Points shows every decimal of a binned card's points, so that they add up as shown.
	Points = rounded(func(x float64) string {
		if math.Round(x*1e6)/1e6 == x && math.Round(x*100)/100 != x {
			return scorecard.Number(x).String()
		}
		return strconv.FormatFloat(x, 'f', 2, 64)
	})
)

// Noted is [Four] with a note in brackets, which only people see.
func Noted(x float64, note string) Cell {
	return rounded(func(x float64) string { return fmt.Sprintf("%.4f (%s)", x, Safe(note)) })(x)
}

// Maybe returns an empty cell for nil.
func Maybe(x *float64, cell func(float64) Cell) Cell {
	if x == nil {
		return Cell{isNumber: true, round: func(float64) string { return "-" }, number: math.NaN()}
	}
	return cell(*x)
}

// String returns the cell as a terminal shows it.
func (c Cell) String() string {
	switch {
	case !c.isNumber:
		return Safe(cmp.Or(c.shown, c.text))
	case c.round != nil:
		return c.round(c.number)
	}
	return c.csv()
}

// csv puts an apostrophe before text that a spreadsheet would run as a formula.
func (c Cell) csv() string {
	if c.isNumber && c.text == "" {
		return scorecard.Number(c.number).String()
	}
	if c.isNumber {
		return c.text
	}
	trimmed := strings.TrimLeft(c.text, " ")
	if trimmed == "" || !strings.ContainsRune("=+-@\t\r\n", rune(trimmed[0])) || isNegativeNumber(c.text) {
		return escape(c.text, "\t\n")
	}
	return "'" + escape(c.text, "\t\n")
}

func isNegativeNumber(s string) bool {
	_, err := strconv.ParseFloat(s, 64)
	return err == nil && s[0] == '-' && strings.Trim(s, "-.0123456789") == ""
}

// Safe escapes the characters that could move a terminal's cursor, forge a line or
// reorder what is shown.
func Safe(s string) string { return escape(s, "") }

func escape(s, allowed string) string {
	unsafe := func(r rune) bool {
		if ' ' <= r && r <= '~' {
			return false
		}
		return !strings.ContainsRune(allowed, r) && (r == utf8.RuneError || unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp))
	}
	if !strings.ContainsFunc(s, unsafe) {
		return s
	}
	var safe strings.Builder
	for _, r := range s {
		if unsafe(r) {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// columnsOf returns how many columns of a terminal s takes.
func columnsOf(s string) (n int) {
	for _, r := range s {
		switch {
		case r < utf8.RuneSelf:
			n++
		case width.LookupRune(r).Kind() == width.EastAsianWide, width.LookupRune(r).Kind() == width.EastAsianFullwidth:
			n += 2
		case !unicode.In(r, unicode.Mn, unicode.Cf):
			n++
		}
	}
	return n
}
