package tabular

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/scorecard"
)

var (
	numeric = Format{Type: scorecard.Numeric}
	dated   = Format{Type: scorecard.Date}
)

func TestNumberSpellings(t *testing.T) {
	for cell, want := range map[string]float64{
		"12": 12, " +12 ": 12, ".5": 0.5, "-.5": -0.5, "5.": 5, "0.125": 0.125, "0,125": 0.125, "1234.567": 1234.567, "12,5": 12.5,
		"1,234.5": 1234.5, "1.234,5": 1234.5, "1,234,567": 1234567, "1.234.567": 1234567, "1\u00a0234,5": 1234.5,
		"1'234.50": 1234.5, "12,34,567": 1234567, "$1,200.00": 1200, "-$5": -5, "$-5": -5, "($1,200.50)": -1200.5, "$ (5)": -5,
		"5-": -5, "−5": -5, "12,5 €": 12.5, "EUR 12": 12, "R$ 1.200,00": 1200, "$ -": 0, "13.5%": 13.5, "13,5 %": 13.5,
		"1e3": 1000, "1.5E-02": 0.015, "1,5E+03": 1500, "１２.５": 12.5, "0.30000000000000004": 0.30000000000000004,
	} {
		if value, err := numeric.Parse(cell); value != scorecard.Number(want) {
			t.Errorf("%q is %v (%v), want %v", cell, value, err, want)
		}
	}
	for _, cell := range []string{
		"12k", "10+", "1-2", "1.2.3", "1,23,4", "12 34", "0x10", "1_000", "1e", "1e999", "--5", "(-5)", "(5", "$5%", "5,",
		"36 months", "USD-100", "2025-01-31", "unknown", "none", "1,234", "1.234",
	} {
		if value, err := numeric.Parse(cell); err == nil {
			t.Errorf("%q is read as %v", cell, value)
		}
	}
}

func TestPlainDecimalsAreExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cell := rapid.StringMatching(`-?[0-9]{1,12}(\.[0-9]{1,12})?`).Draw(t, "cell")
		want, _ := strconv.ParseFloat(cell, 64)
		for mark, spelt := range map[string]string{Point: cell, Comma: strings.Replace(cell, ".", ",", 1)} {
			if got, err := (Format{Type: scorecard.Numeric, Decimal: mark}).Parse(spelt); got != scorecard.Number(want) {
				t.Fatalf("%q is %v (%v)", spelt, got, err)
			}
		}
	})
}

func TestDateSpellings(t *testing.T) {
	for want, cells := range map[string][]string{
		"2025-03-31T00:00:00Z": {
			"2025-03-31", "2025/3/31", "2025.03.31", "31/03/2025", "3/31/2025", "31.03.25", "31-Mar-25", "31MAR2025", "31 March 2025",
			"Mar 31, 2025", "Monday, March 31st, 2025", "2025-Mar-31", "2025年3月31日", "20250331", "45747", "1743379200", "1743379200000",
			"3/31/2025 12:00 AM",
		},
		"2025-03-31T13:30:00Z": {
			"2025-03-31T13:30:00Z", "2025-03-31 13:30", "2025-03-31 13:30:00.123456+00", "2025-03-31T19:00:00+05:30", "45747,5625",
			"2025-03-31T09:30:00-0400", "3/31/2025 1:30:00 PM", "31MAR2025:13:30:00", "Mon, 31 Mar 2025 13:30:00 GMT", "2025-03-31 13:30:00 +0000 UTC",
		},
		"2025-03-01T00:00:00Z": {"2025-03", "Mar-2025", "03/2025", "202503", "01.03.2025"},
		"1970-04-04T00:00:00Z": {"4/4/70"},
	} {
		for _, cell := range cells {
			value, err := dated.Parse(cell)
			if seconds, _ := value.Float(); time.Unix(int64(seconds), 0).UTC().Format(time.RFC3339) != want {
				t.Errorf("%q is %v (%v), want %s", cell, value, err, want)
			}
		}
	}
	for _, cell := range []string{
		"2025-02-29", "31/31/2025", "03/04/2025", "Dec-11", "2025", "12", "1.2.3", "10:30", "2025-03-31 25:00", "2025-03-31 10:00 CST", "2025-03/31", "soon",
	} {
		if value, err := dated.Parse(cell); err == nil {
			t.Errorf("%q is read as %v", cell, value)
		}
	}
}

func TestParseDate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := time.Unix(rapid.Int64Range(-2e9, 4e9).Draw(t, "seconds"), 0)
		zone := time.FixedZone("", 900*rapid.IntRange(-48, 56).Draw(t, "quarter hours"))
		layout := rapid.SampledFrom([]string{time.RFC3339, time.RFC1123Z, "Jan 2, 2006 3:04:05 PM -07:00"}).Draw(t, "layout")
		if got, err := ParseDate(want.In(zone).Format(layout)); !got.Equal(want) {
			t.Fatalf("%s is %v (%v)", want.In(zone).Format(layout), got, err)
		}
	})
	_, err := ParseDate("03/04/2025")
	wantRefusal(t, err, "3 April 2025 or 4 March 2025")
	_, err = ParseDate("45747")
	wantRefusal(t, err, "not a date")
}

func TestMissingMarks(t *testing.T) {
	for want, cells := range map[bool][]string{
		true:  {"", "  ", "NA", "n/a", "NULL", "NaN", "?", ".", "-", "#DIV/0!", "#N/A", `\N`, "NaT"},
		false: {"none", "None", "unknown", "missing", "0", "no", "nil", "Nat", "N"},
	} {
		for _, cell := range cells {
			if IsMissing(cell) != want {
				t.Errorf("IsMissing(%q) is not %v", cell, want)
			}
		}
	}
}

func TestLabelKey(t *testing.T) {
	groups := [][]string{
		{"1", "1.0", "1,0", " 01", "1.000"}, {"0", "-0.0"}, {"-1"}, {"10"}, {"Bad", "bad", "BAD.", "ｂａｄ"}, {"A"}, {"A-"}, {"A+"},
		{"Not taken up", "not-taken-up", "NOT_TAKEN_UP"}, {"1-30"}, {"130"}, {"12345678901234567"}, {"12345678901234568"},
	}
	owner := map[string]int{}
	for i, group := range groups {
		for _, label := range group {
			if earlier, seen := owner[LabelKey(label)]; (seen && earlier != i) || LabelKey(label) != LabelKey(group[0]) {
				t.Errorf("%q has the key %q", label, LabelKey(label))
			}
			owner[LabelKey(label)] = i
		}
	}
}
