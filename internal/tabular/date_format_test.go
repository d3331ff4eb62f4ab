package tabular

import (
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// What is a plausible date depends on the day, so the tests keep to one.
func TestMain(m *testing.M) {
	now = func() time.Time { return time.Date(2026, 6, 15, 0, 0, 0, 0, time.UTC) }
	os.Exit(m.Run())
}

// readDates reads cells, which are separated by bars, as a column of business dates. It returns the days and the notes, or the refusal.
func readDates(t *testing.T, cells string, options Options) (days, said string) {
	t.Helper()
	options.Delimiter = "tab"
	content := "id\twhen\nA\t" + strings.ReplaceAll(cells, "|", "\nA\t")
	r, err := read(t, content, options, Want{Skip: true}, Want{Type: scorecard.Date, BusinessDates: true})
	if err != nil {
		return "", fault.Spell(err, fault.Field.Flag)
	}
	var all []string
	for _, row := range r.rows {
		seconds, _ := strconv.ParseInt(row[1], 10, 64)
		all = append(all, time.Unix(seconds, 0).UTC().Format(time.DateOnly))
	}
	return strings.Join(all, " "), r.notes
}

func TestDatesInAStatedFormat(t *testing.T) {
	for _, c := range []struct{ format, cells, days, said string }{
		{"MMYYYY", "052024|62024|122024.0", "2024-05-01 2024-06-01 2024-12-01", ""},
		{"mm/yyyy", "3/2019|11-2019", "2019-03-01 2019-11-01", ""},
		{"MON-YY", "Nov-21|DEC21|March 22", "2021-11-01 2021-12-01 2022-03-01", ""},
		{"YY-MON", "21-Nov", "2021-11-01", ""},
		{"YYMMDD", "930705|50705|105", "1993-07-05 2005-07-05 2000-01-05", ""},
		{"DDMMYYYY", "31032019|1042019", "2019-03-31 2019-04-01", ""},
		{"YY-MM-DD", "23-02-28 10:30|2023-03-01", "2023-02-28 2023-03-01", ""},
		{"excel", "12022", "1932-11-29", ""},
		{"sas", "22600|1956528000", "2021-11-16 2021-12-31", ""},
		{"unix", "1706659200|1706659200000", "2024-01-31 2024-01-31", ""},
		{"MMYYYY", "132024", "", `"132024" is no date if written MMYYYY`},
		{"MM/DD/YYYY", "13/04/2025", "", "no date if written"},
		{"YY-MM-DD", "23-02-28|45747", "", `"45747" is not written YY-MM-DD`},
		{"YYYY", "2024", "", "is not a form of date"},
		{"YYYY-MM-DD hh", "2024", "", "is not a form of date"},
	} {
		days, said := readDates(t, c.cells, Options{DateFormat: c.format})
		if days != c.days || !strings.Contains(said, c.said) || c.said == "" && said != "" {
			t.Errorf("%s, %s: got %q and %q", c.format, c.cells, days, said)
		}
	}
}

func TestUnusualDatesAreNeverMisreadInSilence(t *testing.T) {
	for _, c := range []struct{ cells, days, said string }{
		{"052024|062024", "2024-05-01 2024-06-01", "read dates as MMYYYY"},
		{"92022|102022", "2022-09-01 2022-10-01", "read dates as MMYYYY"},
		{"3/2019|11/2019", "2019-03-01 2019-11-01", "read dates as MM/YYYY"},
		{"Nov-21", "2021-11-01", "read dates as MON-YY"},
		{"930705", "1993-07-05", "read dates as YYMMDD"},
		{"31032019|01042019", "2019-03-31 2019-04-01", "read dates as DDMMYYYY"},
		{"01032019", "", "--date-format DDMMYYYY if it is 1 March 2019, or --date-format MMDDYYYY"},
		{"21-Nov", "", "--date-format"},
		{"12022|32022|52022", "", "--date-format MMYYYY if it is 1 January 2022"},
		{"32022|42022", "", "--date-format MMYYYY"},
		{"42022", "2015-01-18", "--date-format excel, or give MMYYYY"},
		{"1706659200", "2024-01-31", "--date-format unix, or give sas"},
		{"22600|22645", "", "--date-format sas if it is 16 November 2021"},
		{"1956528000", "", "--date-format sas"},
		{"23-01-17|23-02-28", "", "--date-format YY-MM-DD"},
		{"23/01/17|23/02/25", "", "--date-format YY-MM-DD"},
		{"24-06-15", "2015-06-24", "--date-format DD-MM-YY, or give YY-MM-DD"},
		{"210301", "", "--date-format YYMMDD"},
		{"200301|200401", "2003-01-01 2004-01-01", "--date-format YYYYMM, or give YYMMDD"},
		{"13/02/65", "", "would be 13 February 2065"},
		// These raise no doubt.
		{"45747|45800", "2025-03-31 2025-05-23", ""},
		{"202402|202403", "2024-02-01 2024-03-01", ""},
		{"20240131", "2024-01-31", ""},
		{"15/06/24", "2024-06-15", ""},
		{"15-06-24|21-07-24", "2024-06-15 2024-07-21", ""},
		{"31/01/29|28/02/29", "2029-01-31 2029-02-28", ""},
	} {
		days, said := readDates(t, c.cells, Options{})
		if days != c.days || !strings.Contains(said, c.said) || c.said == "" && said != "" {
			t.Errorf("%s: got %q and %q", c.cells, days, said)
		}
	}
}

// Package time writes the dates. Told the format, the reader gets each right; untold, it is right or it names the flag.
func TestRandomDatesInEachFormat(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for format, layout := range map[string]string{
		"MMYYYY": "012006", "YYMMDD": "060102", "DDMMYY": "020106", "MMDDYY": "010206", "DDMMYYYY": "02012006", "MMDDYYYY": "01022006",
		"YY-MM-DD": "06-01-02", "MON-YY": "Jan-06", "MM/YYYY": "1/2006", "DDMONYYYY": "02Jan2006", "YYYYMM": "200601",
	} {
		for range 15 {
			start := time.Date(2005+random.IntN(20), time.January, 1, 0, 0, 0, 0, time.UTC)
			losesZeros := random.IntN(2) == 0
			var cells, want []string
			for range 1 + random.IntN(8) {
				cell := start.AddDate(0, 0, random.IntN(400)).Format(layout)
				date, _ := time.Parse(layout, cell)
				if losesZeros && allDigits(cell) {
					cell = strings.TrimLeft(cell, "0")
				}
				cells = append(cells, cell)
				want = append(want, date.Format(time.DateOnly))
			}
			column, days := strings.Join(cells, "|"), strings.Join(want, " ")
			if got, said := readDates(t, column, Options{DateFormat: format}); got != days || said != "" {
				t.Errorf("told %s, %s gives %q and %q", format, column, got, said)
			}
			if got, said := readDates(t, column, Options{}); got != days && !strings.Contains(said, "--date-format") {
				t.Errorf("untold, %s in %s gives %q and %q", column, format, got, said)
			}
		}
	}
}

func TestAFeatureKeepsTheFormatOfItsDates(t *testing.T) {
	first := mustRead(t, "id,opened\nA,23-02-28\n", Options{DateFormat: "YY-MM-DD"})
	later := mustRead(t, "id,opened\nB,23-02-28\n", Options{}, Want{}, Want{Known: first.Formats[1]})
	if want := "1677542400"; first.rows[0][1] != want || later.rows[0][1] != want {
		t.Errorf("got %s and %s", first.values, later.values)
	}
}
