package loan

import (
	"fmt"
	"time"

	"github.com/scorebook/scorebook/champion"
)

// History is all that counts about one application.
type History struct {
	// Applied is the date that it came in with.
	Applied int64
	// Facts are in the order of their writes. The first is its first decision.
	Facts []Fact

	// These are set by [History.Amend].
	isAmendment bool
	inherited   []Fact
}

// WasNeverApproved reports whether no decision has ever approved the application.
func (h *History) WasNeverApproved() bool {
	for i := range h.Facts {
		if h.Facts[i].Kind == Approved {
			return false
		}
	}
	return true
}

// Write is one event of the record, with the flags that bear on its facts.
type Write struct {
	Event int64
	// At is its business time.
	At int64
	// AsOf is the day that a file or a set of reports speaks of, and 0 for any other write.
	AsOf int64
	// Correct lets it restore an outcome that a correction had replaced.
	Correct bool
	// WriteOffsStated says that a servicer's file marks its write-offs, so that its other closed loans were repaid.
	WriteOffsStated bool
	// DoubtedMonth is the month, if any, up to which only a servicer's bad loans are believed. See [Doubts].
	DoubtedMonth champion.Month
}

// Kind says what a [Fact] is. The numbers of the first three are stored and never change.
type Kind uint8

// The kinds of fact.
const (
	// Report states an outcome.
	Report Kind = iota
	// Row is what a servicer's file showed of the loan on one date.
	Row
	// NearMiss says that a servicer's file lacked the loan in a month, but had an unknown id much like the loan's.
	NearMiss
	// Approved and Declined are decisions. Whatever is not an approval counts as a decline.
	Approved
	Declined
	// Redated corrects the date of the application.
	Redated
	// Erased says that the id is gone, so that no later file can name the loan.
	Erased
	// Listed and Concluded are what formats 1 and 2 kept of a servicer's rows. See format2.go.
	Listed
	Concluded
)

// Fact is one thing that was said of a loan.
type Fact struct {
	Write *Write
	// At is the date of the report, the row or the decision, or the corrected date.
	At   int64
	Kind Kind

	// These describe a report. One that is not Dated has its write's AsOf.
	Outcome Outcome
	Source  Source
	Dated   bool

	// StrayCode marks a row with an unusual code, in a file where a code given for write-offs matches no row. It may be the one meant.
	StrayCode bool
	Arrears
}

// Arrears is a row of a servicer's file, with the terms by which it was read.
type Arrears struct {
	// Month is the one whose book the row shows. It is that of the row's date, or a later
	// one if the file shows the book on one day and its rows carry earlier dates.
	Month champion.Month
	// ClosedAt is when the loan was closed or written off, or 0.
	ClosedAt int64
	// Days is the number of days past due. In an Unknown or Suspect row it is the least that they can be.
	Days int32
	// A loan is bad at BadDays past due, within Window months of its application.
	BadDays, Window    int32
	Closed, WrittenOff bool
	// Unknown marks a row that gives no arrears, and Suspect one that seems to have been misread.
	Unknown, Suspect bool
}

func (r *Arrears) isBad() bool { return r.WrittenOff || r.Days >= r.BadDays }

func (r *Arrears) isKnown() bool { return !r.Unknown && !r.Suspect }

// mayBeLate reports whether the row fails to show that the loan is up to date.
func (r *Arrears) mayBeLate() bool { return r.Days > 0 || r.WrittenOff || !r.isKnown() }

// Source says where an outcome came from.
type Source uint8

// The sources.
const (
	FromReport Source = iota
	FromImport
	// These follow from a servicer's rows.
	FromArrears
	FromClosing
	FromWriteOff
	// FromGap marks a loan as open, and in doubt for a [Gap] in its rows.
	FromGap
	// These are inferred from which loans a servicer's files list.
	NeverListed
	LeftCurrent
	// LastSeenLate marks a loan as open and in doubt. It left the files, was erased or ended its window with late or unknown arrears.
	LastSeenLate
	// Reopened takes back a result that the facts no longer bear out.
	Reopened
)

var sourceWords = [...]string{
	FromReport:   "report",
	FromImport:   "import",
	FromArrears:  "days-past-due",
	FromClosing:  "closed",
	FromWriteOff: "written-off",
	FromGap:      "in-doubt",
	LastSeenLate: "last-seen-late",
	NeverListed:  "never-listed",
	LeftCurrent:  "left-while-current",
	Reopened:     "reopened",
}

// String returns the word that is stored and shown.
func (s Source) String() string { return sourceWords[s] }

// IsInferred reports whether nobody stated the outcome. It then gives way to any that a report states.
func (s Source) IsInferred() bool { return s >= NeverListed }

// MarksDoubt reports whether a servicer's files have left the loan with no result and a sign of loss. Silence makes no such loan good.
func (s Source) MarksDoubt() bool { return s == FromGap || s == LastSeenLate }

// ParseSource returns the source with a word, if there is one.
func ParseSource(word string) (source Source, known bool) {
	for s, sourceWord := range sourceWords {
		if sourceWord == word {
			return Source(s), true
		}
	}
	return 0, false
}

// Standing is the outcome that stands for a loan.
type Standing struct {
	At      int64
	Outcome Outcome
	Source  Source
	// Gap says why a loan has no result, where its rows hint at a loss.
	Gap Gap
}

// String describes the standing for people, as in "bad on 2025-03-31 (days-past-due)".
func (s Standing) String() string {
	if s.Source.MarksDoubt() {
		return fmt.Sprintf("%s (%s)", Open, s.Source)
	}
	if !s.Outcome.IsResult() {
		return Open.String()
	}
	return fmt.Sprintf("%s on %s (%s)", s.Outcome, timeOf(s.At).Format(time.DateOnly), s.Source)
}

// Month returns that of the outcome's date.
func (s Standing) Month() champion.Month { return monthOf(s.At) }

// Gap is something that a servicer's rows leave undecided.
type Gap uint8

// The gaps.
const (
	NoGap Gap = iota
	// ClosedFromArrears may have been repaid, or written off with its arrears reset.
	ClosedFromArrears
	// ClosedOnSuspectRow is closed only by rows that seem to have been misread.
	ClosedOnSuspectRow
	// BadAfterUnseenEnd is first seen to be bad after its window, whose last month no file shows.
	BadAfterUnseenEnd
	// AmendedWhileLate was not up to date when it was last listed, and has been amended since.
	AmendedWhileLate
	// StrayCodeAfterArrears may have caught up, or have been written off under a code that was mistyped.
	StrayCodeAfterArrears
)

// isFinal reports whether the gap stays whatever the loan's next row says.
func (g Gap) isFinal() bool {
	return g == ClosedFromArrears || g == ClosedOnSuspectRow || g == BadAfterUnseenEnd
}

const microsPerDay = 24 * int64(time.Hour/time.Microsecond)

func timeOf(at int64) time.Time { return time.UnixMicro(at).UTC() }

func monthOf(at int64) champion.Month { return champion.MonthOf(timeOf(at)) }

// dayOf returns the start of a time's day.
func dayOf(at int64) int64 { return at - (at%microsPerDay+microsPerDay)%microsPerDay }

func lastDayOf(month champion.Month) int64 { return (month + 1).Start().UnixMicro() - microsPerDay }

func windowEnd(applied int64, window int) int64 {
	return champion.Policy{Window: window}.WindowEnd(timeOf(applied)).UnixMicro()
}
