package tabular

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// numeral is a number's value, with what its spelling shows of the decimal mark.
type numeral struct {
	value     float64 // with an ambiguous mark read as the decimal mark
	decimal   byte    // '.' or ',' if the spelling proves which is the decimal mark
	ambiguous byte    // the mark in 1,234 or 1.234, which may also group thousands
}

// number is a cell read as a number. Go keeps a struct of up to four fields in
// registers, which is why this is two structs.
type number struct {
	numeral
	grouped  bool // it has thousands separators beyond doubt
	percent  bool
	currency rune // its symbol, if it has one
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// scanNumber reads any spelling of a finite number.
func scanNumber(cell string) (number, bool) {
	if n, ok := scanPlain(cell); ok {
		return n, true
	}
	return scanFormatted(cell)
}

// scanPlain reads digits with at most a minus sign and one mark. Up to 15 digits
// and their power of ten are both exact floats, so one division rounds correctly
// (Clinger, "How to read floating point numbers accurately", 1990).
func scanPlain(cell string) (number, bool) {
	if cell == "" {
		return number{}, false
	}
	signs := 0 // an integer, so that a column of mixed signs costs no mispredicted branches
	if cell[0] == '-' {
		signs = 1
	}
	var mantissa int64
	end := signs
	for ; end < len(cell) && isDigit(cell[end]); end++ {
		mantissa = mantissa*10 + int64(cell[end]-'0')
	}
	var n number
	whole, places := end-signs, 0
	if end < len(cell) {
		mark := cell[end]
		if mark != '.' && mark != ',' {
			return number{}, false
		}
		for end++; end < len(cell); end++ {
			if !isDigit(cell[end]) {
				return number{}, false
			}
			mantissa, places = mantissa*10+int64(cell[end]-'0'), places+1
		}
		switch {
		case places == 3 && 1 <= whole && whole <= 3 && cell[signs] != '0':
			n.ambiguous = mark
		case places > 0:
			n.decimal = mark
		case mark == ',':
			return number{}, false
		}
	}
	if whole+places >= len(powersOfTen) {
		var err error
		n.value, err = strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		return n, err == nil
	}
	n.value = float64(mantissa*int64(1-2*signs)) / powersOfTen[places]
	return n, whole+places > 0
}

// scanFormatted reads a number with a sign, currency, percent sign, exponent or
// thousands separators.
func scanFormatted(cell string) (number, bool) {
	const longest = 400
	if len(cell) > longest || !hasDigit(cell) {
		return number{}, false
	}
	if !isPlain(cell) {
		cell = unicodeMarks.Replace(width.Fold.String(clean(cell)))
	}
	body, negative, percent, ok := stripSigns(cell)
	if !ok {
		return number{}, false
	}
	n, ok := scanPlain(body)
	if !ok {
		if strings.ContainsAny(body, "eE") {
			n, ok = scanExponent(body)
		} else {
			n, ok = scanGrouped(body)
		}
	}
	if at := strings.IndexFunc(cell, isCurrencySymbol); at >= 0 {
		n.currency, _ = utf8.DecodeRuneInString(cell[at:])
	}
	// Nobody writes these with a decimal comma and three decimals.
	if n.ambiguous == ',' && strings.ContainsRune("$£¥₹", n.currency) {
		n.numeral, n.grouped = numeral{value: math.Round(n.value * 1000), decimal: '.'}, true
	}
	n.percent = percent
	if negative && n.value != 0 {
		n.value = -n.value
	}
	return n, ok
}

var unicodeMarks = strings.NewReplacer("−", "-", "–", "-", "’", "'")

// currencyCodes are the currencies written in letters. Symbols need no list.
var currencyCodes = []string{
	"US$", "R$", "A$", "C$", "HK$", "NZ$", "S$", "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "RMB", "INR", "CAD", "AUD", "元",
}

// stripSigns strips one sign, and one currency or percent sign, from around the digits.
func stripSigns(cell string) (body string, negative, percent, ok bool) {
	first, last := strings.IndexAny(cell, "0123456789.,"), strings.LastIndexAny(cell, "0123456789")
	if first < 0 || last < 0 {
		return "", false, false, false
	}
	before, after := cell[:first], cell[last+1:]
	signs := 0
	if strings.Contains(before, "(") && strings.Contains(after, ")") {
		before, after = strings.Replace(before, "(", "", 1), strings.Replace(after, ")", "", 1)
		negative, signs = true, 1
	}
	unit := before + after
	negative = negative || strings.Contains(unit, "-")
	signs += strings.Count(unit, "-") + strings.Count(before, "+")
	// A plus after the digits, as in 10+, makes a category and so stays in the unit.
	unit = strings.TrimSpace(strings.ReplaceAll(strings.ReplaceAll(before, "+", "")+after, "-", ""))
	// USD-100 is a reference, not a debt.
	reference := strings.HasSuffix(before, "-") && strings.ContainsFunc(before, unicode.IsLetter)
	ok = signs <= 1 && !reference && (unit == "" || unit == "%" || isCurrency(unit))
	return cell[first : last+1], negative, unit == "%", ok
}

func isCurrency(unit string) bool {
	if r, size := utf8.DecodeRuneInString(unit); size == len(unit) && isCurrencySymbol(r) {
		return true
	}
	return slices.Contains(currencyCodes, unit)
}

func isCurrencySymbol(r rune) bool { return unicode.Is(unicode.Sc, r) }

func scanExponent(body string) (number, bool) {
	at := strings.IndexAny(body, "eE")
	n, ok := scanPlain(body[:at])
	if !ok || strings.Contains(body, "_") {
		return number{}, false
	}
	value, err := strconv.ParseFloat(strings.Replace(body, ",", ".", 1), 64)
	return number{numeral: numeral{value: value, decimal: max(n.decimal, n.ambiguous)}}, err == nil
}

// scanGrouped reads 1,234,567.8, 1.234,5, 1 234,5, 1'234.5 and India's 12,34,567.
func scanGrouped(body string) (number, bool) {
	at := strings.IndexAny(body, ",. '")
	if at < 1 || at > 3 || body[0] == '0' {
		return number{}, false
	}
	separator := body[at]
	n := number{numeral: numeral{decimal: otherMark(separator)}, grouped: true}
	whole, fraction := body, "0"
	if last := strings.LastIndexAny(body, ",."); last > at && body[last] != separator {
		whole, fraction, n.decimal = body[:last], body[last+1:], body[last]
	}
	groups := strings.Split(whole, string(separator))
	for i, group := range groups[1:] {
		indian := separator == ',' && len(group) == 2 && at < 3 && i+2 < len(groups) && len(groups[1]) == 2
		if len(group) != 3 && !indian {
			return number{}, false
		}
	}
	digits := strings.Join(groups, "")
	if !allDigits(digits) || !allDigits(fraction) {
		return number{}, false
	}
	var err error
	n.value, err = strconv.ParseFloat(digits+"."+fraction, 64)
	return n, err == nil
}

// otherMark returns the decimal mark that goes with a thousands separator, or 0.
func otherMark(separator byte) byte {
	switch separator {
	case '.':
		return ','
	case ',':
		return '.'
	}
	return 0
}

// shift multiplies by a power of ten in decimal, so that 83.7 hundredths is the
// same float as 0.837.
func shift(x float64, places int) float64 {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent)                                            // FormatFloat wrote it
	shifted, _ := strconv.ParseFloat(mantissa+"e"+strconv.Itoa(power+places), 64) // an overflow is infinite, hence missing
	return shifted
}
