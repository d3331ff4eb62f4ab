package tabular

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// clean returns a cell as callers get it: valid composed UTF-8, trimmed, without
// NUL or byte-order marks, and with ordinary spaces for no-break ones.
func clean(cell string) string {
	if !isPlain(cell) {
		cell = norm.NFC.String(strings.Map(visible, strings.ToValidUTF8(cell, "\ufffd")))
	}
	return strings.TrimSpace(cell)
}

func visible(r rune) rune {
	switch r {
	case 0, '\ufeff', '\u200b':
		return -1
	case '\u00a0', '\u202f', '\u2009':
		return ' '
	}
	return r
}

// isPlain reports whether s is ASCII without NUL.
func isPlain(s string) bool {
	for i := range len(s) {
		if s[i]-1 >= utf8.RuneSelf-1 {
			return false
		}
	}
	return true
}

// IsMissing reports whether a cell is blank or one of the marks that programs
// write for no value, such as NA, NULL, ? and #DIV/0!. Words that may be real
// categories, such as none and unknown, are not missing.
func IsMissing(cell string) bool {
	cell = strings.TrimSpace(cell)
	var lower [len("#getting_data")]byte
	if len(cell) > len(lower) {
		return false
	}
	for i := range len(cell) {
		lower[i] = cell[i]
		if 'A' <= cell[i] && cell[i] <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	switch string(lower[:len(cell)]) {
	case "", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "(null)", "[null]", `\n`, "?", ".", "-", "--", "–", "—",
		"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!", "#getting_data",
		"#nv", "#wert!", "#zahl!", "#valeur!", "#nombre!", "#n/d", "#¡div/0!", "#¡valor!",
		"#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#python!", "#error!", "#bezug!", "#nom?", "#¡ref!", "#¿nombre?":
		return true
	}
	return cell == "NaT"
}

// isMissingNumber reports whether a cell means no value among numbers or dates, though it
// would be a category among words: Python's None, and the infinities.
func isMissingNumber(cell string) bool {
	switch cell {
	case "None", "missing", "Missing", "MISSING":
		return true
	}
	cell = strings.TrimLeft(cell, "+-")
	return strings.EqualFold(cell, "inf") || strings.EqualFold(cell, "infinity")
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func hasDigit(s string) bool { return strings.ContainsFunc(s, unicode.IsDigit) }

// allDigits reports whether s is one or more ASCII digits.
func allDigits(s string) bool {
	for i := range len(s) {
		if !isDigit(s[i]) {
			return false
		}
	}
	return s != ""
}

// isValue reports whether a cell is a number or a date, which a name is not.
func isValue(cell string) bool {
	if _, ok := scanNumber(cell); ok {
		return true
	}
	_, ok := scanDate(cell)
	return ok
}

// typedNumber spells a number that its file stores as one, so that no decimal
// convention can misread it: 1.234 becomes 1.2340.
func typedNumber(text string) string {
	if n, ok := scanPlain(text); ok && n.ambiguous != 0 {
		return text + "0"
	}
	return text
}
