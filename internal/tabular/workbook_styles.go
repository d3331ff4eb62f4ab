package tabular

import (
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/lazy"
)

// numberStyle is what a cell's format says its number means.
type numberStyle struct {
	date        bool
	percent     bool // 0.3 is shown as 30%
	percentSign bool // 30 is shown as 30%, by a format such as 0"%"
	digits      int  // the width of a format such as 00000, which pads codes
}

func (w *workbook) loadStyles(part string) error {
	type numberFormat struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []numberFormat `xml:"numFmts>numFmt"`
		Cells   []numberFormat `xml:"cellXfs>xf"`
	}
	if err := decodePart(w, part, &styles); err != nil {
		return err
	}
	custom := map[int]numberStyle{}
	for _, f := range styles.Formats {
		custom[f.ID] = styleOf(f.Code)
	}
	for _, cell := range styles.Cells {
		style, isCustom := custom[cell.ID]
		if !isCustom {
			style = builtInStyle(cell.ID)
		}
		w.styles = append(w.styles, style)
	}
	return nil
}

// builtInStyle follows clause 18.8.30, with its East Asian and Thai formats.
func builtInStyle(id int) numberStyle {
	between := func(first, last int) bool { return first <= id && id <= last }
	return numberStyle{
		percent: between(9, 10) || between(67, 68),
		date:    between(14, 17) || id == 22 || between(27, 31) || between(34, 36) || between(50, 58) || between(71, 74) || id == 77 || id == 81,
	}
}

var (
	// formatLiterals matches what a format code shows without regard to the number.
	formatLiterals = lazy.Regexp(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
	// fractionOfSecond is the one place where a date's format has zeros.
	fractionOfSecond = lazy.Regexp(`s[.,]0+`)
	literalPercent   = lazy.Regexp(`" ?%"|\\%`)
)

// styleOf reads a format code. One that shows the number's digits is not a date,
// whatever letters follow them: programs write units without quotes, as in 0.00 USD.
func styleOf(code string) numberStyle {
	if len(code) < 40 && strings.Trim(code, "0") == "" {
		return numberStyle{digits: len(code)}
	}
	symbols := strings.ToLower(formatLiterals().ReplaceAllString(code, ""))
	positive, _, _ := strings.Cut(fractionOfSecond().ReplaceAllString(symbols, "s"), ";")
	showsDigits := strings.ContainsAny(positive, "0#?") || strings.Contains(positive, "general")
	return numberStyle{
		date:        !showsDigits && (strings.ContainsAny(symbols, "yd") || strings.Contains(symbols, "mmm")),
		percent:     strings.Contains(positive, "%"),
		percentSign: literalPercent().MatchString(code),
	}
}

// printNumber writes a stored number in full, in the form that its style shows.
func (w *workbook) printNumber(stored string, styleIndex int) string {
	var style numberStyle
	if 0 <= styleIndex && styleIndex < len(w.styles) {
		style = w.styles[styleIndex]
	}
	x, err := strconv.ParseFloat(stored, 64)
	const lastSerial, days1900To1904 = 2958466, 1462
	switch {
	case err != nil:
		return clean(stored)
	case style.date && 0 <= x && x < lastSerial:
		if w.date1904 {
			x += days1900To1904
		} else if x < 60 {
			x++ // Excel counts 29 February 1900, which never was
		}
		return printTime(time.Unix(serialSeconds(x), 0))
	case style.percent && hasDigit(stored):
		return printFloat(shift(x, 2), 64) + "%"
	case style.percentSign && hasDigit(stored):
		return printFloat(x, 64) + "%"
	case !allDigits(stored): // a long whole number keeps every digit
		stored = printFloat(x, 64)
	}
	if allDigits(stored) && len(stored) < style.digits {
		return strings.Repeat("0", style.digits-len(stored)) + stored
	}
	return stored
}
