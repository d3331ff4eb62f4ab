package tabular

import (
	"math"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// The values of Format.Decimal and Format.DateOrder.
const (
	Point      = "point"
	Comma      = "comma"
	DayFirst   = "dmy"
	MonthFirst = "mdy"
)

// The values of Format.Percent. When it is empty, 83.7% and 83.7 are both 83.7.
const (
	percentSigned   = "signed"   // written 83.7%, which is 83.7; a bare 0.837 is in doubt
	percentFraction = "fraction" // written 0.837, so 83.7% is 0.837
	percentUnclear  = "unclear"  // bare numbers either side of 1, so 83.7% is in doubt
)

// Format says how a column's cells are read. It holds no cell's value, so it may
// outlive an erasure.
type Format struct {
	// Type is empty for a column that has shown no value yet.
	Type scorecard.Type `json:"type,omitempty"`
	// Decimal decides 1,234 and 1.234. Any other number shows its own mark.
	Decimal string `json:"decimal,omitempty"`
	// Thousands records that the column has been seen with thousands separators.
	Thousands bool `json:"thousands,omitempty"`
	// Percent says how a percentage compares with the column's bare numbers.
	Percent string `json:"percent,omitempty"`
	// DateOrder decides 03/04/2025. Any other date shows its own order.
	DateOrder string `json:"date_order,omitempty"`
	// DateFormat is set for dates that the usual rules would misread, as [Options] writes it.
	DateFormat string `json:"date_format,omitempty"`
	// CodeDigits is set for categories that are all whole numbers: the width to
	// which they are padded with zeros, or 1 if they are not. With 2, a 7 that
	// lost its zero in a spreadsheet is still the category 07.
	CodeDigits int `json:"code_digits,omitempty"`
	// Truth is set for a column of true and false, to the words that it uses for
	// them, such as "yes/no" or "1/0". Any other spelling is read as those.
	Truth string `json:"truth,omitempty"`
	// Missing holds the user's own words for no value.
	Missing Words `json:"missing,omitempty"`
	// Categories holds the usual marks for no value that are real categories here, as NA is among regions.
	Categories Words `json:"categories,omitempty"`
}

// Percentages returns the format of numbers that are written with a % sign, in
// which 30% is 30.
func Percentages() Format { return Format{Type: scorecard.Numeric, Percent: percentSigned} }

// FormatOfRanges returns the format of a number that is known only by a card's bins.
// Where the edges are fractions, 95% is 0.95. Where they are a little above 1, it is in doubt.
func FormatOfRanges(bins []scorecard.Bin) Format {
	largest, fractional := 0.0, false
	for _, bin := range bins {
		if bin.Kind == scorecard.RangeBin && bin.To != nil {
			largest, fractional = max(largest, math.Abs(*bin.To)), fractional || *bin.To != math.Trunc(*bin.To)
		}
	}
	switch {
	case fractional && largest <= 1:
		return Format{Type: scorecard.Numeric, Percent: percentFraction}
	case largest > 0 && largest <= 2:
		return Format{Type: scorecard.Numeric, Percent: percentUnclear}
	}
	return Format{Type: scorecard.Numeric}
}

// Parse reads one cell. A date becomes a number of Unix seconds. A format with no
// type takes the type of the cell. Parse cannot fail on a cell of the column that
// [Table.Survey] gave the format for.
func (f Format) Parse(cell string) (scorecard.Value, error) {
	if f.Missing != "" {
		if _, missing := f.Missing.match(clean(cell)); missing {
			return scorecard.Value{}, nil
		}
	}
	if f.Type == scorecard.Numeric {
		if n, ok := scanPlain(cell); ok && n.ambiguous == 0 && f.Percent != percentSigned {
			return scorecard.Number(n.value), nil
		} else if ok {
			return f.number(cell, n)
		}
	}
	cell = clean(cell)
	if IsMissing(cell) {
		if _, isCategory := f.Categories.match(cell); isCategory && f.Type == scorecard.Categorical {
			return scorecard.Category(cell), nil
		}
		return scorecard.Value{}, nil
	}
	if f.Truth != "" {
		cell = f.respellTruth(cell)
	}
	switch f.Type {
	case scorecard.Categorical:
		return scorecard.Category(f.category(cell)), nil
	case scorecard.Date:
		return f.date(cell)
	case scorecard.Numeric:
	}
	if n, ok := scanNumber(cell); ok {
		return f.number(cell, n)
	}
	switch {
	case f.Type == "":
		if _, ok := scanDate(cell); ok {
			return f.date(cell)
		}
		return scorecard.Category(cell), nil
	case isMissingNumber(cell):
		return scorecard.Value{}, nil
	case isAccountingZero(cell):
		return scorecard.Number(0), nil
	}
	return scorecard.Value{}, fault.Invalid("%s is not a number", quote(cell))
}

// isAccountingZero recognises "$ -", as which Excel's accounting format writes zero.
func isAccountingZero(cell string) bool {
	return strings.Count(cell, "-") == 1 && isCurrency(strings.Trim(cell, "- "))
}

func markName(mark byte) string {
	switch mark {
	case '.':
		return Point
	case ',':
		return Comma
	}
	return ""
}

func (f *Format) number(cell string, n number) (scorecard.Value, error) {
	x := n.value
	if n.ambiguous != 0 && f.Decimal != markName(n.ambiguous) {
		if f.Decimal == "" {
			return scorecard.Value{}, fault.Invalid("%s; write it without a thousands separator, or with another count of decimals", twoNumbers(cell))
		}
		x = math.Round(x * 1000)
	}
	switch {
	case n.percent && f.Percent == percentFraction:
		x = shift(x, -2)
	case n.percent && f.Percent == percentUnclear:
		return scorecard.Value{}, fault.Invalid("%s is a percentage, and the imported numbers of this column may be "+
			"fractions or percentages; write it as they were, without the %% sign", quote(cell))
	case !n.percent && x != 0 && math.Abs(x) <= 1 && f.Percent == percentSigned:
		return scorecard.Value{}, fault.Invalid("%s is in a column of percentages and may mean %s%% or %s%%; write it with its %% sign",
			quote(cell), scorecard.Number(x), scorecard.Number(shift(x, 2)))
	}
	return scorecard.Number(x), nil
}

func twoNumbers(cell string) string {
	n, _ := scanNumber(cell)
	return quote(cell) + " may be " + scorecard.Number(math.Round(n.value*1000)).String() + " or " + scorecard.Number(n.value).String()
}

func (f *Format) date(cell string) (scorecard.Value, error) {
	seconds, result := dateFormat(f.DateFormat).read(cell)
	if result == fits {
		return scorecard.Number(float64(seconds)), nil
	}
	d, ok := scanDate(cell)
	if !ok {
		d.seconds, ok = numericDate(cell)
	}
	switch {
	case result == noSuchDay:
		return scorecard.Value{}, fault.Invalid("%s is no date if written %s", quote(cell), f.DateFormat)
	case !ok && isMissingNumber(cell):
		return scorecard.Value{}, nil
	case !ok:
		return scorecard.Value{}, fault.Invalid("%s is not a date such as 2025-03-31", quote(cell))
	case d.ambiguous && f.DateOrder == MonthFirst:
		d.seconds = d.swapped
	case d.ambiguous && f.DateOrder == "" && !d.dotted:
		return scorecard.Value{}, fault.Invalid("%s; write it year first, as 2025-03-31", twoDates(cell, d))
	}
	return scorecard.Number(float64(d.seconds)), nil
}

// category gives a code one spelling, whichever program saved it.
func (f *Format) category(cell string) string {
	code, whole := wholeCode(cell)
	if !whole {
		if short := strings.TrimSuffix(cell, "0"); typedNumber(short) == cell {
			return short
		}
		return cell
	}
	if f.CodeDigits == 0 || len(code) == f.CodeDigits || code[0] == '-' {
		return code
	}
	code = strings.TrimLeft(code, "0")
	return strings.Repeat("0", max(f.CodeDigits-len(code), 0)) + code
}

// wholeCode returns a whole number without the .0 that floats add. 1.000 may be a
// thousand, so it is not one.
func wholeCode(cell string) (string, bool) {
	code := cell
	for _, zeros := range [...]string{".0", ",0", ".00", ",00"} {
		if trimmed, cut := strings.CutSuffix(cell, zeros); cut {
			code = trimmed
		}
	}
	return code, allDigits(strings.TrimPrefix(code, "-"))
}
