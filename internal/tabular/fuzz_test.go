package tabular

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// checkAnyFile holds for every input: it is refused as invalid, or its cells are
// clean, parse, and are counted rightly.
func checkAnyFile(t *testing.T, content string, options Options, wants ...Want) {
	r, err := read(t, content, options, wants...)
	if err != nil {
		if !errors.Is(err, fault.ErrInvalid) {
			t.Fatalf("not a refusal: %v", err)
		}
		return
	}
	if text := r.header + r.cells; !utf8.ValidString(text) || strings.Contains(text, "\x00") || r.Rows != len(r.rows) {
		t.Fatalf("%d rows: %q", r.Rows, text)
	}
	for i, want := range r.Missing {
		for _, row := range r.rows {
			if row[i] == "" {
				want--
			}
		}
		if want != 0 {
			t.Fatalf("column %d: counted %d missing in %q", i, r.Missing[i], r.values)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, seed := range []string{
		plain, "T\n,X1,X2\na;b;c\n1,5;\"x\ny\";03.04.2025\nTotal;1;\n", "a b\n1 2\n", "\xff\xfea\x00\n\x001\x00", "\xc4\xd0,a\n1,5%\n2,0.5\n",
		`[{"a":{"b":NaN}},{"c":"\u0000"}]`, gzipped(plain), "sep=|\na|b\n$1,200|None\n(5)|1/13/2025\n",
	} {
		f.Add(seed, uint8(0))
	}
	knowns := []Format{{}, {Type: scorecard.Date}, {Type: scorecard.Categorical, CodeDigits: 2}, {Type: scorecard.Numeric, Decimal: Comma, Percent: percentSigned}}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		checkAnyFile(t, content, Options{NoHeader: choice&4 != 0, Expect: []string{"a", "b"}[:choice>>3&1*2]}, Want{Known: knowns[choice&3]})
	})
}

func FuzzWorksheet(f *testing.F) {
	f.Add(`<row r="2"><c r="B2" t="inlineStr"><is><t>a_x000D_</t><rPh><t>b</t></rPh></is></c></row><row><c r="B3" s="1"><v>1.234</v></c><c t="s"><v>0</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) { checkAnyFile(t, sheetOf(rows), Options{}) })
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-12.5", "1,234", "($1.234,50)", "1e-3", "12,34,567", "１２%", "9007199254740993"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		n, ok := scanNumber(cell)
		if ok && (math.IsNaN(n.value) || math.IsInf(n.value, 0)) {
			t.Fatalf("%q is %v", cell, n.value)
		}
		want, err := strconv.ParseFloat(cell, 64)
		if err == nil && len(cell) < 100 && strings.Trim(cell, "0123456789.eE+-") == "" && (!ok || n.value != want) {
			t.Fatalf("%q is %v (%v), want %v", cell, n.value, ok, want)
		}
	})
}

func FuzzDate(f *testing.F) {
	for _, seed := range []string{"2025-03-31T13:30:00.5+05:30", "3/4/25 1:30 PM", "31MAR2025:13:30:00", "Mon, March 31st, 2025", "2025年3月31日"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		got, err := ParseDate(cell)
		if want, strictErr := time.Parse(time.RFC3339, cell); err == nil && strictErr == nil && got.Unix() != want.Unix() {
			t.Fatalf("%q is %v, want %v", cell, got, want)
		}
	})
}
