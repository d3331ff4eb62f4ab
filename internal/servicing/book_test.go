package servicing

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// newBook returns n approvals in each of the months given.
func newBook(n int, months ...int) *Book {
	book := &Book{Window: 12}
	for _, month := range months {
		book.Loans = append(book.Loans, slices.Repeat([]Loan{{Applied: month}}, n)...)
	}
	return book
}

// listing lists the loans from one position up to another.
func listing(from, to int, late bool) (entries []Entry) {
	for loan := from; loan < to; loan++ {
		entries = append(entries, Entry{loan, late})
	}
	return entries
}

func (b *Book) expect(t *testing.T, want map[Standing]int) {
	t.Helper()
	got := map[Standing]int{}
	for _, loan := range b.Loans {
		got[loan.Standing]++
	}
	for standing := Awaited; standing <= LeftLate; standing++ {
		if got[standing] != want[standing] {
			t.Fatalf("the standings are %v, want %v", got, want)
		}
	}
}

func TestAbsenceFromTheWholeBook(t *testing.T) {
	book := newBook(100, 0)
	book.Read(1, slices.Concat(listing(0, 58, false), listing(58, 60, true)), Complete)
	book.expect(t, map[Standing]int{OnBook: 60, Awaited: 40})
	book.Read(2, listing(0, 55, false), Complete)
	book.expect(t, map[Standing]int{OnBook: 55, LeftCurrent: 3, LeftLate: 2, NeverListed: 40})
	book.Read(3, slices.Concat(listing(0, 56, false), listing(99, 100, false)), Complete)
	book.expect(t, map[Standing]int{OnBook: 57, LeftCurrent: 2, LeftLate: 2, NeverListed: 39})
}

func TestAPartOfTheBookShowsNothing(t *testing.T) {
	for name, c := range map[string]struct {
		entries []Entry
		claim   Claim
		want    Doubt
	}{
		"sent as partial": {listing(0, 899, false), Partial, SentAsPartial},
		"only late loans": {listing(0, 80, true), Complete, OnlyLateLoans},
		"two thirds":      {listing(0, 600, false), Complete, TooManyLeft},
		"no loans":        {nil, Complete, TooManyLeft},
	} {
		t.Run(name, func(t *testing.T) {
			book := newBook(1000, 0)
			book.Read(1, listing(0, 900, false), Complete)
			if got := book.Read(2, c.entries, c.claim); got.Doubt != c.want {
				t.Errorf("got %+v, want the doubt %q", got, c.want)
			}
			book.expect(t, map[Standing]int{OnBook: 900, Awaited: 100})
			book.Read(3, listing(0, 890, false), Complete)
			book.expect(t, map[Standing]int{OnBook: 890, LeftCurrent: 10, NeverListed: 100})
		})
	}
}

func TestHalfOfTheApprovalsIsTheWholeBookOnlyIfTheSenderSaysSo(t *testing.T) {
	book := newBook(1000, 0)
	if got, want := book.Read(2, listing(0, 500, false), Complete), (Coverage{Doubt: TooFewListed, Count: 500, Of: 1000}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	book.expect(t, map[Standing]int{OnBook: 500, Awaited: 500})
	book.Read(3, listing(0, 100, false), WholeBook)
	book.expect(t, map[Standing]int{OnBook: 100, LeftCurrent: 400, NeverListed: 500})
}

func TestAMonthOfApplicationsThatIsMissingWholeIsLeftOpen(t *testing.T) {
	book := newBook(100, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	if got := book.Read(11, listing(100, 1000, false), Complete); got != (Coverage{Unexplained: 100}) {
		t.Errorf("with the first month never listed: %+v", got)
	}
	if got := book.Read(12, listing(200, 999, false), Complete); got != (Coverage{Unexplained: 200}) {
		t.Errorf("with the second month gone too: %+v", got)
	}
	book.expect(t, map[Standing]int{Awaited: 100, OnBook: 899, LeftCurrent: 1})
}

func TestWhatAReportStatedIsNeverInferred(t *testing.T) {
	book := newBook(100, 0)
	book.Loans[0].Known, book.Loans[1].Known = Ended, Excluded
	book.Loans[98].Known, book.Loans[99].Known = Booked, Ended
	book.Read(1, listing(0, 98, false), Complete)
	book.Read(2, listing(2, 98, false), Complete)
	book.expect(t, map[Standing]int{OnBook: 98, Awaited: 2})
}

// Some months' files are cut to a random part of the book. No loan may then be
// given a standing that is false, and the last whole file must find them all.
func TestStandingsAreTrueWhicheverMonthsAreCutShort(t *testing.T) {
	const months, walksAway, staysOn = 10, -1, 99
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 1))
		book := newBook(400, 0, 1, 2, 3)
		lastListed := make([]int, len(book.Loans))
		for i, loan := range book.Loans {
			switch draw := random.Float64(); {
			case draw < 0.3:
				lastListed[i] = walksAway
			case draw < 0.36:
				lastListed[i] = 4 + loan.Applied + random.IntN(3)
			default:
				lastListed[i] = staysOn
			}
		}
		for month := range months + 1 {
			kept := 1.0
			if month > 4 && month < months && random.IntN(2) == 0 {
				kept = 0.7 * random.Float64()
			}
			var entries []Entry
			for i, loan := range book.Loans {
				if loan.Applied <= month && month <= lastListed[i] && random.Float64() < kept {
					entries = append(entries, Entry{Loan: i})
				}
			}
			book.Read(month, entries, Complete)
			for i, loan := range book.Loans {
				walked, repaid := lastListed[i] == walksAway, lastListed[i] != walksAway && lastListed[i] < month
				wrong := loan.Standing == NeverListed && !walked || loan.Standing == LeftCurrent && !repaid
				missed := walked && loan.Standing != NeverListed || repaid && loan.Standing != LeftCurrent
				if wrong || month == months && missed {
					t.Fatalf("seed %d, month %d: a loan last listed in month %d stands as %+v", seed, month, lastListed[i], loan)
				}
			}
		}
	}
}

func TestLag(t *testing.T) {
	var prompt, late, lateAtWindow, atWindowOnly Delivery
	for range 100 {
		prompt.Add(5, 12, 4)
		prompt.Add(5, 12, 2) // a quarterly file
		late.Add(3, 12, 4)
		lateAtWindow.Add(12, 12, 13)
		atWindowOnly.Add(3, 12, 11)
	}
	for name, c := range map[string]struct {
		deliveries []Delivery
		month      int
		want       Lag
	}{
		"no bads":               {nil, 5, Lag{}},
		"prompt":                {[]Delivery{prompt}, 5, Lag{}},
		"two months late":       {[]Delivery{late}, 5, Lag{2, 2}},
		"a third are late":      {[]Delivery{prompt, late}, 5, Lag{2, 2}},
		"late for their window": {[]Delivery{late, lateAtWindow}, 5, Lag{2, 2}},
		"only at window's end":  {[]Delivery{atWindowOnly}, 5, Lag{9, 0}},
		"a few corrections":     {[]Delivery{{0, []int{10, 0, 0, 4}, []int{10, 0, 0, 4}}}, 5, Lag{}},
		"a thin tail":           {[]Delivery{{0, []int{800, 150, 30, 20}, []int{980, 0, 0, 20}}}, 5, Lag{1, 1}},
		"prompt for a year":     {[]Delivery{late, {12, []int{50}, []int{50}}}, 12, Lag{}},
	} {
		if got := LearnLag(c.deliveries, c.month); got != c.want {
			t.Errorf("%s: the lag is %+v, want %+v", name, got, c.want)
		}
	}
}
