// Package pointstable writes a card as a table of points for a spreadsheet, and
// reads one back, whether exported or typed by hand. docs/reference/files.md has the layout.
package pointstable

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// The values of the kind column for rows that are not bins. Bins have their [scorecard.BinKind].
const (
	kindBase     = "base"
	kindScore    = "scaling score"
	kindOdds     = "scaling odds"
	kindPDO      = "scaling pdo"
	kindLink     = "link"
	kindAuthored = "authored"
	kindCenter   = "center"
	kindSlope    = "slope"
	kindProduct  = "product"
)

// Write writes all of a card as CSV, so that [Read] gives a card with the same digest.
func Write(w io.Writer, card *scorecard.Card) error {
	rows, err := Rows(card)
	if err != nil {
		return err
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// Rows returns the cells that [Write] writes, from the header on. A workbook of the same text reads back alike.
func Rows(card *scorecard.Card) ([][]string, error) {
	def := card.Definition()
	if def.External != nil {
		return nil, fault.Invalid("an outside model has no points to put in a table; export it as json")
	}
	rows := [][]string{
		{"feature", "bin", "points", "kind", "unseen", "average_points", "reason", "bin_reason", "derived_as"},
		setting("(base)", "", number(def.Base), kindBase),
	}
	for _, f := range def.Features {
		rows = append(rows, featureRows(f)...)
	}
	rows = append(rows,
		setting("(scaling)", "score", number(def.Scaling.Score), kindScore),
		setting("(scaling)", "at odds", number(def.Scaling.Odds), kindOdds),
		setting("(scaling)", "to double the odds", number(def.Scaling.PDO), kindPDO),
		setting("(link)", string(def.Link), "", kindLink))
	if def.Authored {
		rows = append(rows, setting("(authored)", "yes", "", kindAuthored))
	}
	for _, optional := range []int{formulaColumn, binReasonColumn} {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[optional] != "" }) {
			for i := range rows {
				rows[i] = slices.Delete(rows[i], optional, optional+1)
			}
		}
	}
	return rows, nil
}

func setting(name, label, value, kind string) []string {
	return []string{name, label, value, kind, "", "", "", "", ""}
}

func featureRows(f scorecard.Feature) [][]string {
	var rows [][]string
	add := func(label string, points float64, kind, unseen, binReason string) {
		var average, reason, formula string
		if len(rows) == 0 {
			average = number(f.Average)
			reason = protect(f.Reason)
			formula = protect(f.Formula)
		}
		rows = append(rows, []string{protect(f.Name), label, number(points), kind, unseen, average, reason, protect(binReason), formula})
	}
	for _, bin := range f.Bins {
		for i, name := range bin.Categories {
			bin.Categories[i] = protect(name)
		}
		unseen := ""
		if bin.Unseen {
			unseen = "yes"
		}
		add(bin.Label(), bin.Points, string(bin.Kind), unseen, bin.Reason)
	}
	if f.Center != 0 {
		add("(center)", f.Center, kindCenter, "", "")
	}
	if f.Slope != 0 {
		add("(per unit)", f.Slope, kindSlope, "", "")
	}
	for _, product := range f.Products {
		add(protect(product.With), product.Points, kindProduct, "", "")
	}
	return rows
}

func number(x float64) string { return scorecard.Number(x).String() }

// protect puts text in quotes, with Go's escapes, if a spreadsheet or [Read] might
// change it: a formula (=1+1), text that would turn into a number or a date (01,
// 1-2), and invisible characters.
func protect(text string) string {
	first, _ := utf8.DecodeRuneInString(text)
	quoted := strconv.Quote(text)
	switch {
	case !norm.NFC.IsNormalString(quoted) || !norm.NFC.IsNormalString(text):
		return strconv.QuoteToASCII(text)
	case text == "" || (unicode.IsLetter(first) && len(quoted) == len(text)+2 && !strings.HasSuffix(text, " ") && !strings.Contains(text, "|")):
		return text
	}
	return quoted
}

// unprotect undoes protect, and the apostrophe with which people keep a formula as text.
func unprotect(cell string) (text string, quoted bool) {
	if strings.HasPrefix(cell, `"`) {
		if text, err := strconv.Unquote(cell); err == nil {
			return text, true
		}
	}
	if len(cell) > 1 && cell[0] == '\'' && strings.ContainsRune("=+-@", rune(cell[1])) {
		return cell[1:], false
	}
	return cell, false
}
