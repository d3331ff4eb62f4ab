package registry

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// readTape returns a servicer's loans, and the reader's warnings or its refusal.
func readTape(t testing.TB, content string, o OutcomeOptions) (loans []servicedLoan, said string) {
	t.Helper()
	o.ID = "id"
	s, err := File{Name: "tape", Reader: strings.NewReader(content)}.openContext(t.Context(), o.ID, o.DaysPastDue)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	f, err := newServicerFile(s, o)
	var warnings []string
	if err == nil {
		loans, warnings, err = f.read(time.Date(2024, 12, 31, 0, 0, 0, 0, time.UTC))
	}
	if err != nil {
		return nil, fault.Spell(err, fault.Field.Flag)
	}
	return loans, strings.Join(warnings, "\n")
}

// rowsAsText gives "A: 0 30? 60x". After the days, ? marks unknown, ! suspect, c closed and x written off.
func rowsAsText(loans []servicedLoan) string {
	var text strings.Builder
	for _, loan := range loans {
		text.WriteString(" " + loan.id + ":")
		for _, row := range loan.rows {
			fmt.Fprintf(&text, " %g", row.days)
			for i, holds := range []bool{row.unknown, row.suspect, row.closed, row.writtenOff} {
				if holds {
					text.WriteByte("?!cx"[i])
				}
			}
		}
	}
	return strings.TrimSpace(text.String())
}

// monthly writes a tape in which loan A has the given cells in successive months.
func monthly(header string, cells ...string) string {
	text := "id|date|" + header + "\n"
	for i, cell := range cells {
		text += fmt.Sprintf("A|2024-%02d-28|%s\n", i+1, cell)
	}
	return text
}

func TestServicersRowsAsRead(t *testing.T) {
	type options = OutcomeOptions
	for name, c := range map[string]struct {
		content string
		options
		rows, said string
	}{
		"buckets": {content: monthly("dpd", "Current", "1-29", "30 to 59 days", "c. 60-89", "90+", "Late (31-120 days)", ">120", "<30", "2 months"),
			rows: "A: 0 1 30 60 90 31 121 0 60"},
		"buckets of months": {monthly("dpd", "0", "1", "2-3", "4+", "100 days"), options{ArrearsIn: "months"}, "A: 0 30 60 120 100", ""},
		"paid ahead":        {content: monthly("dpd", "-5", "35"), rows: "A: 0 35"},
		"codes of an ending": {monthly("dpd|code", "-1|", "0|", "-2|01"), options{ArrearsIn: "months", Closed: "code=1|6"},
			"A: 0 0 0?c", ""},
		"a code after arrears": {monthly("dpd", "1", "2", "-1"), options{ArrearsIn: "months"}, "A: 30 60 0?", ""},
		"months, untold":       {content: monthly("dpd", "0", "1", "2"), rows: "A: 0! 1! 2!", said: "--arrears-in months"},
		"months, by the name":  {content: monthly("cycles_behind", "14"), rows: "A: 14!", said: "--arrears-in months"},
		"a few days":           {content: monthly("dpd", "0", "5", "0", "3"), rows: "A: 0 5 0 3"},
		"told days":            {monthly("dpd", "0", "1", "2"), options{ArrearsIn: "days"}, "A: 0 1 2", ""},
		"negatives, untold":    {content: monthly("dpd", "0", "-30", "-95"), rows: "A: 0! 0! 0!", said: "--arrears-in negative-days"},
		"negatives, as days":   {monthly("dpd", "0", "-95"), options{ArrearsIn: "days"}, "A: 0 0!", "--arrears-in negative-days"},
		"negatives, told":      {monthly("dpd", "3", "-30", "-95"), options{ArrearsIn: "negative-days"}, "A: 0 30 95", ""},
		"negative months":      {content: monthly("dpd", "-1", "-2", "-3"), rows: "A: 0! 0! 0!", said: "falls by 1"},
		"days as negatives":    {monthly("dpd", "0", "95"), options{ArrearsIn: "negative-days"}, "", "is never negative"},
		"days as months":       {monthly("dpd", "0", "14", "44"), options{ArrearsIn: "months"}, "", "rises faster than the months pass"},
		"a code as months":     {monthly("dpd", "999"), options{ArrearsIn: "months"}, "", "--missing 999"},
		"unknown":              {monthly("dpd", "xx", "999.0", "", "40"), options{Missing: []string{"XX", "999", "blank"}}, "A: 0? 0? 0? 40", ""},
		"a blank":              {content: monthly("dpd", "0", ""), said: "--missing blank"},
		"a code on a closed row": {monthly("dpd|closed", "0|", "RA|yes"), options{Closed: "closed"},
			"", `"RA" is not a number of days`},
		"a write-off outranks": {monthly("dpd|closed|lost", "75||", "0|2024-02-11|1.200,50"), options{Closed: "closed", WrittenOff: []string{"lost>0"}},
			"A: 75 0x", ""},
		"either of two": {monthly("dpd|why", "RA|", "0|fraud", "0|"), options{WrittenOff: []string{"dpd=RA", "why=fraud"}}, "A: 0?x 0x 0", ""},
		"a date on every row": {monthly("dpd|lost_on", "0|2024-02-05", "0|2024-02-05"), options{WrittenOff: []string{"lost_on"}},
			"A: 0 0x", ""},
		"a date for never":   {monthly("dpd|lost_on", "0|9999-12-31"), options{WrittenOff: []string{"lost_on"}}, "A: 0", ""},
		"a code as closed":   {monthly("dpd|code", "0|03"), options{Closed: "code"}, "", "--closed 'code=03'"},
		"SAS days as closed": {monthly("dpd|closed", "0|23400"), options{Closed: "closed"}, "", "--date-format"},
		// As the tapes of car loans that are filed with the SEC.
		"an amount charged off": {monthly("dpd|zeroBalanceDate|chargedoffPrincipalAmount", "0||0.00", "0|02/2024|8123.40"),
			options{Closed: "zeroBalanceDate"}, "A: 0 0!c", "--written-off 'chargedoffPrincipalAmount>0'"},
		"a status":              {content: monthly("dpd|status", "0|Active", "0|Defaulted"), rows: "A: 0 0!", said: "'status=Defaulted'"},
		"no sign of a loss":     {content: monthly("dpd|plan|expected_loss|note", "0|default|12|not written off"), rows: "A: 0"},
		"a word that is new":    {monthly("dpd|why", "0|Repossessed"), options{WrittenOff: []string{"why=charged off"}}, "A: 0!", "a further --written-off"},
		"a test of ids":         {monthly("dpd", "0"), options{WrittenOff: []string{"id=A"}}, "", "is that of --id"},
		"dates by another name": {content: "id|seen|dpd\nA|2024-01-31|0\nA|2024-02-29|0\n", rows: "A: 0! 0!", said: `"seen" dates the rows`},
		"dates of the loans":    {content: "id|booked|dpd\nA|2024-01-31|0\nB|2024-02-29|0\n", rows: "A: 0 B: 0", said: `"booked" dates the rows`},
	} {
		c.DaysPastDue = "dpd"
		if strings.Contains(c.content, "cycles_behind") {
			c.DaysPastDue = "cycles_behind"
		}
		loans, said := readTape(t, c.content, c.options)
		if rows := rowsAsText(loans); rows != c.rows || !strings.Contains(said, c.said) || c.said == "" && said != "" {
			t.Errorf("%s: got %q and %q", name, rows, said)
		}
	}
}

// One simulated book is written in days and in months, as a history and as its last month alone, under a name that says days.
func TestMonthsAreToldFromDays(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		var inDays, inMonths [2]string
		for loan := range 200 {
			missed, dueDay := 0, 1+random.IntN(28)
			for month := 1; month <= 8; month++ {
				switch chance := random.Float64(); {
				case missed == 0 && chance < 0.05, missed > 0 && chance < 0.6:
					missed++
				case chance < 0.9:
					missed = 0
				}
				start := fmt.Sprintf("L%d|2024-%02d-28|", loan, month)
				for part := range 1 + month/8 {
					inDays[part] += fmt.Sprintln(start + fmt.Sprint(max(0, 30*missed-dueDay)))
					inMonths[part] += fmt.Sprintln(start + fmt.Sprint(missed))
				}
			}
		}
		for part := range inDays {
			for content, wantDoubt := range map[string]bool{inDays[part]: false, inMonths[part]: true} {
				loans, said := readTape(t, "id|date|dpd\n"+content, OutcomeOptions{DaysPastDue: "dpd"})
				if loans[0].rows[0].suspect != wantDoubt {
					t.Errorf("seed %d, part %d: want doubt %v, and got %q", seed, part, wantDoubt, said)
				}
			}
		}
	}
}

func BenchmarkReadServicerFile(b *testing.B) {
	var text strings.Builder
	text.WriteString("id|date|dpd|closed_on|status|balance\n")
	for loan := range 200_000 {
		fmt.Fprintf(&text, "L%d|2024-06-30|%d||active|%d.50\n", loan, loan%97/90*loan%120, loan)
	}
	for b.Loop() {
		readTape(b, text.String(), OutcomeOptions{DaysPastDue: "dpd", Closed: "closed_on"})
	}
}
