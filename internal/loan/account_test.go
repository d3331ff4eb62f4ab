package loan

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
)

// The loans of these tests were applied for on 10 January 2024, and are bad at 90 days within six months.
var applied = time.Date(2024, 1, 10, 0, 0, 0, 0, time.UTC).UnixMicro()

// rowAt returns a servicer's row at the end of a month of age. The cell is the days past due, and then any of:
// c for closed, w for written off, u for unknown, s for suspect, x for a stray code, and t if the file marks its write-offs.
func rowAt(age int, cell string) Fact {
	month := monthOf(applied) + champion.Month(age)
	days, _ := strconv.Atoi(strings.TrimRight(cell, "cwusxt"))
	has := func(flag string) bool { return strings.Contains(cell, flag) }
	f := Fact{Write: &Write{At: lastDayOf(month), WriteOffsStated: has("t")}, Kind: Row, At: lastDayOf(month)}
	f.Arrears = Arrears{
		Month: month, Days: int32(days), BadDays: 90, Window: 6,
		Closed: has("c"), WrittenOff: has("w"), Unknown: has("u"), Suspect: has("s"),
	}
	f.StrayCode = has("x")
	if f.Closed {
		f.ClosedAt = f.At
	}
	return f
}

// rowsOf takes a cell for each month from February on. A dash is a month with no row.
func rowsOf(cells string) (rows []Fact) {
	for i, cell := range strings.Fields(cells) {
		if cell != "-" {
			rows = append(rows, rowAt(i+1, cell))
		}
	}
	return rows
}

// fold gives each fact a write of its own.
func fold(facts []Fact) Standing {
	h := History{Applied: applied}
	for i, f := range facts {
		w := *f.Write
		w.Event = int64(i + 1)
		f.Write = &w
		h.Facts = append(h.Facts, f)
	}
	return new(Account).Fold(&h, func(*Step) {})
}

func TestWhatAServicersRowsAddUpTo(t *testing.T) {
	const (
		goodAtEnd = "good on 2024-07-10 (days-past-due)"
		open      = "open"
	)
	for _, c := range []struct {
		cells, want string
		gap         Gap
	}{
		{"0 0 0 0 0", open, NoGap},
		{"0 0 0 0 0 89", goodAtEnd, NoGap},
		{"- - - - - - - 0", goodAtEnd, NoGap},
		{"0 30 60 90 0 0 0c", "bad on 2024-05-31 (days-past-due)", NoGap},
		{"0 0 0 0 30 60 90", goodAtEnd, NoGap},
		{"0 0 0 0 0 0 120", goodAtEnd, NoGap},

		{"0 0c", "good on 2024-03-31 (closed)", NoGap},
		{"0 0cu", "good on 2024-03-31 (closed)", NoGap},
		{"0 0 0 0 0 0c", goodAtEnd, NoGap},
		{"30 0 0c", "good on 2024-04-30 (closed)", NoGap},
		{"14 44 75 0c 0c 0c 0c", open, ClosedFromArrears},
		{"14 44 75 0c 0 0 0", open, ClosedFromArrears},
		{"0 20c", open, ClosedFromArrears},
		{"0u 0c", open, ClosedFromArrears},
		{"0cu", open, ClosedFromArrears},
		{"0 0cst", open, ClosedOnSuspectRow},
		{"14 44 75 0ct", "good on 2024-05-31 (closed)", NoGap},
		{"14 44 75 0wt", "bad on 2024-05-31 (written-off)", NoGap},
		{"0 0 0 0 30 60 0wt", goodAtEnd, NoGap},
		{"0 - - - - - 0wt", open, BadAfterUnseenEnd},

		{"30 60 0cxt", open, ClosedFromArrears},
		{"30 60 0xt 0xt 0xt 0xt 0xt", open, StrayCodeAfterArrears},
		{"0 0 0 30 60 60xt", open, StrayCodeAfterArrears},
		{"30 60 0xt 0cxt", open, ClosedFromArrears},
		{"30 60 0xt 0t", open, NoGap},
		{"0 0xt 0xt 0xt 30xt 60xt", goodAtEnd, NoGap},
		{"0 0cxt", "good on 2024-03-31 (closed)", NoGap},

		{"0 0 0 0 0 0u", open, NoGap},
		{"0s 1s 2s 3s 4s 5s 6s", open, NoGap},
		{"0 0 0 0 0 0u 0", goodAtEnd, NoGap},
		{"0 120s", "bad on 2024-03-31 (days-past-due)", NoGap},

		{"0 0 0 30 60 - 120", "bad on 2024-07-31 (days-past-due)", NoGap},
		{"0 - - - - - - 180", "bad on 2024-06-30 (days-past-due)", NoGap},
		{"0 0 0 30 60 60 120", "bad on 2024-07-31 (days-past-due)", NoGap},
		{"0 0 0 30 60 0 120", "bad on 2024-07-31 (days-past-due)", NoGap},
		{"0 0 0 30 60 60 90", goodAtEnd, NoGap},
		{"0 0 0 0 0 - 100 0", open, BadAfterUnseenEnd},
	} {
		if got := fold(rowsOf(c.cells)); got.String() != c.want || got.Gap != c.gap {
			t.Errorf("%s: got %s with gap %d, want %s with gap %d", c.cells, got, got.Gap, c.want, c.gap)
		}
	}
}

func TestAFileSentAgainWithTheRightFlagsOutranksItsSuspectRows(t *testing.T) {
	got := fold(slices.Concat(rowsOf("0s 0s 1s 0s 0s 0s"), rowsOf("0 0 30 0 0 0")))
	if got.Outcome != Good {
		t.Errorf("got %s", got)
	}
}

func TestTheOrderOfAServicersFilesNeverMatters(t *testing.T) {
	random := rand.New(rand.NewPCG(20, 1))
	cells := strings.Fields("0 0 0 0 0 0 0 0 30 30 60 60 90 120 180 0c 0c 0ct 20c 0cu 0cs 0u 2s 0wt 0cxt")
	seen := map[string]bool{}
	for range 5000 {
		rows := make([]Fact, 1+random.IntN(7))
		var story []string
		for i := range rows {
			age, cell := 1+random.IntN(9), cells[random.IntN(len(cells))]
			rows[i] = rowAt(age, cell)
			story = append(story, fmt.Sprint(age, ":", cell))
		}
		want := fold(rows)
		seen[fmt.Sprint(want.Outcome, want.Source, want.Gap)] = true
		random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		// Two rows of one date may both be bad, and then either is its source.
		if got := fold(rows); got.Outcome != want.Outcome || got.At != want.At || got.Gap != want.Gap {
			t.Fatalf("%v gives %s (gap %d), and in another order %s (gap %d)", story, want, want.Gap, got, got.Gap)
		}
	}
	if len(seen) < 7 {
		t.Errorf("the rows gave only %v", seen)
	}
}

func report(outcome Outcome, dated, sent string) Fact {
	parse := func(day string) int64 {
		parsed, _ := time.Parse(time.DateOnly, "2024-"+day)
		return parsed.UnixMicro()
	}
	f := Fact{Write: &Write{At: parse(sent)}, Kind: Report, Outcome: outcome, At: parse(sent), Dated: dated != ""}
	if f.Dated {
		f.At = parse(dated)
	}
	return f
}

func TestReportsBesideAServicersRows(t *testing.T) {
	for name, c := range map[string]struct {
		facts []Fact
		want  Outcome
	}{
		"a servicer's good does not correct a reported bad": {[]Fact{report(Bad, "", "03-01"), rowAt(6, "0")}, Bad},
		"a servicer's bad corrects a reported good":         {[]Fact{report(Good, "", "03-01"), rowAt(4, "90")}, Bad},
		"a reported good outlasts the arrears before a closing": {
			[]Fact{rowAt(3, "0c"), report(Good, "", "05-01"), rowAt(2, "60")}, Good},
		"an old closing does not undo a reopening": {[]Fact{rowAt(2, "0c"), report(Open, "", "04-05"), rowAt(2, "0c")}, Open},
		"a reopened loan is judged by its later rows": {
			[]Fact{rowAt(2, "0c"), report(Open, "", "04-05"), rowAt(3, "0"), rowAt(6, "0")}, Good},
		"a reopening does not clear the arrears before a closing": {
			[]Fact{rowAt(1, "60"), rowAt(2, "0c"), report(Open, "", "04-05"), rowAt(3, "0c")}, Open},
		"an outcome dated after its correction is new": {
			[]Fact{report(Bad, "", "03-01"), report(Good, "", "03-05"), report(Bad, "03-06", "03-31")}, Bad},
		"one dated on the day of its correction is old": {
			[]Fact{report(Bad, "", "03-01"), report(Good, "", "03-05"), report(Bad, "03-05", "03-31")}, Good},
		"a decline wipes the slate": {[]Fact{report(Bad, "", "03-01"), {Write: &Write{}, Kind: Declined}}, Unreported},
	} {
		if got := fold(c.facts); got.Outcome != c.want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestEachOutcomeHasItsOwnWordAndAnUnknownWordIsAnError(t *testing.T) {
	for o := Unreported; o.IsKnown(); o++ {
		if parsed, err := ParseOutcome(o.String()); parsed != o || err != nil {
			t.Errorf("%d is read back as %d: %v", o, parsed, err)
		}
	}
	if _, err := ParseOutcome("sold"); err == nil {
		t.Error("an unknown word was read")
	}
}

func TestNearMisses(t *testing.T) {
	for _, same := range [][2]string{{"LOAN-0017", "loan17"}, {"0042", "42.0"}, {"É 7", "é7"}} {
		if BareID(same[0]) != BareID(same[1]) {
			t.Errorf("%q differ", same)
		}
	}
	if BareID("A100") == BareID("A10") {
		t.Error("zeros that end a number were dropped")
	}
	for ids, want := range map[[2]string]Slip{
		{"A123", "A124"}: OtherDigits, {"A123", "A132"}: OtherDigits, {"A123", "A1233"}: OtherShape, {"A103", "A1O3"}: OtherShape,
		{"A123", "123"}: OtherShape, {"A123", "A123"}: NoSlip, {"A123", "A321"}: NoSlip, {"A123", "A1"}: NoSlip,
	} {
		if got := SlipBetween(ids[0], ids[1]); got != want {
			t.Errorf("%q: got %d, want %d", ids, got, want)
		}
	}
}

func TestAnOldReportOfOpenDoesNotHideAClosingFromArrears(t *testing.T) {
	facts := append(rowsOf("75 0c"), report(Open, "2024-01-31", "2024-04-05"))
	if got := fold(facts); got.Gap != ClosedFromArrears {
		t.Errorf("got %+v", got)
	}
}

func TestADoubtedFileOfSeveralMonthsMakesNoLoanGoodInAnyOfThem(t *testing.T) {
	facts := rowsOf("0 0 0 30 60 0 0")
	for _, doubted := range facts[5:] {
		doubted.Write.DoubtedMonth = facts[6].Month
	}
	if got := fold(facts); got.Outcome != Unreported {
		t.Errorf("got %v", got)
	}
}

func TestFormat2sGoodLoanStaysGoodThoughItsFileListedItAsLate(t *testing.T) {
	end := windowEnd(applied, 6)
	w := &Write{At: end}
	facts := []Fact{ListedFact(w, monthOf(end), true), OutcomeFact(w, Standing{Outcome: Good, At: end, Source: FromArrears}, applied, 6)}
	if got := fold(facts); got.Outcome != Good {
		t.Errorf("got %v", got)
	}
}
