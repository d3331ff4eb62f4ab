package registry

import (
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/servicing"
)

// feed describes how one rollout's outcomes have been reported so far: through which days the reports
// were called complete, how late bad loans came, and what a servicer's files show.
type feed struct {
	claims     []completenessClaim
	deliveries []servicing.Delivery
	// book is nil until a servicer's file has listed a loan of the rollout.
	book *ServicerBook
	// format1Months has the months that release 1 called complete. It did not keep which loans their files listed.
	format1Months []champion.Month
}

// completenessClaim says that reports are complete through a day.
type completenessClaim struct {
	day time.Time
	// bookMonth is the latest month of the servicer's file that made the claim, or 0 if other reports did.
	bookMonth champion.Month
}

// newClaim returns a claim on a day. If a servicer's file makes it, book is the book after that file.
// Otherwise book is nil.
func newClaim(day time.Time, book *ServicerBook) completenessClaim {
	if book == nil {
		return completenessClaim{day: day}
	}
	return completenessClaim{day, min(book.Month, champion.MonthOf(day))}
}

// claimCounts reports whether a claim counts. If its file held only a part of the servicer's book, it
// counts once the rest has come.
func (f feed) claimCounts(claim completenessClaim) bool {
	return f.book == nil || f.book.PartialSince == 0 || claim.bookMonth < f.book.PartialSince
}

// feed returns a rollout's feed under a cut.
func (r readTx) feed(s *rolloutState, cut record.Cut) (f feed, err error) {
	claims, err := r.SettingHistory(record.CompleteSetting+s.name, cut)
	if err != nil {
		return f, err
	}
	books, err := r.booksByEvent(s, cut)
	if err != nil {
		return f, err
	}
	for _, claim := range claims {
		date, err := time.Parse(time.DateOnly, claim.Row.Value)
		if err != nil {
			return f, record.ErrDamaged
		}
		// Release 1 stored claims dated in the future, so each is cut back to its time of recording.
		recorded := fromMicros(claim.Event.RecordedAt)
		f.claims = append(f.claims, newClaim(day(s.notAfter(date, recorded)), books[claim.Row.Event]))
		if claim.Event.Format == 1 {
			f.format1Months = append(f.format1Months, champion.MonthOf(date))
		}
	}
	if f.deliveries, err = r.Deliveries(s.name, cut); err != nil {
		return f, err
	}
	lastMonth := int(champion.MonthOf(fromMicros(cut.Business)))
	f.deliveries = slices.DeleteFunc(f.deliveries, func(d servicing.Delivery) bool { return d.Month > lastMonth })
	book, err := jsonSetting[record.Book](r, record.BookSetting+s.name, cut)
	f.book = (*ServicerBook)(book)
	return f, err
}

// booksByEvent returns a rollout's book as each servicer's file left it.
func (r readTx) booksByEvent(s *rolloutState, cut record.Cut) (map[int64]*ServicerBook, error) {
	rows, err := r.SettingHistory(record.BookSetting+s.name, cut)
	if err != nil {
		return nil, err
	}
	books := map[int64]*ServicerBook{}
	for _, row := range rows {
		book, err := record.JSON[*record.Book](row.Row.Value).Decode("servicer's book")
		if err != nil {
			return nil, err
		}
		books[row.Row.Event] = (*ServicerBook)(book)
	}
	return books, nil
}

// jsonSetting returns a setting under a cut, or nil.
func jsonSetting[T any](r readTx, name string, cut record.Cut) (*T, error) {
	text, err := r.Setting(name, cut)
	if err != nil || text == "" {
		return nil, err
	}
	value, err := record.JSON[T](text).Decode("setting " + name)
	return &value, err
}

// complete returns the day through which reports are said to be complete, or the zero time.
func (f feed) complete() (complete time.Time) {
	for _, claim := range f.claims {
		if f.claimCounts(claim) {
			complete = later(complete, claim.day)
		}
	}
	return complete
}

// completeBefore is like complete, but reads only the claims on days before the given date. Other
// files of the same day are part of the same delivery.
func (f feed) completeBefore(date time.Time) (complete time.Time) {
	for _, claim := range f.claims {
		if f.claimCounts(claim) && claim.day.Before(date) {
			complete = later(complete, claim.day)
		}
	}
	return complete
}

// lastFormat1MonthBefore returns the last of format1Months before a month, or 0.
func (f feed) lastFormat1MonthBefore(month champion.Month) (last champion.Month) {
	for _, complete := range f.format1Months {
		if complete < month {
			last = max(last, complete)
		}
	}
	return last
}

func (f feed) lag() servicing.Lag {
	return servicing.LearnLag(f.deliveries, int(champion.MonthOf(f.complete())))
}

// fillReviewInputs fills in what a review must know about the reports.
func (f feed) fillReviewInputs(in *record.ReviewInputs) {
	lag := f.lag()
	in.Complete, in.ReportLag, in.MaturityLag = f.complete(), lag.AfterGoingBad, lag.AfterWindow
	in.TakeUpKnown = f.book != nil && f.book.WholeMonths > 0
}

// reportsComplete returns the last day on which a loan's window may end for its
// outcome to be known, as that stood under a cut, or the zero time.
func (r readTx) reportsComplete(rollout string, cut record.Cut) (time.Time, error) {
	s, err := r.rollout(rollout)
	if err != nil {
		return time.Time{}, err
	}
	f, err := r.feed(s, cut)
	if err != nil {
		return time.Time{}, err
	}
	if lag := f.lag().AfterWindow; lag > 0 {
		return lastDayOf(lastWholeMonth(f.complete()) - champion.Month(lag)), nil
	}
	return f.complete(), nil
}

// reportsCompleteForSample is reportsComplete as the run that chose a sample saw it.
// Release 1 believed a claim on the future, and its runs must reproduce.
func (r readTx) reportsCompleteForSample(rollout string, cut record.Cut) (time.Time, error) {
	// The run's own event comes later, so the next event shows which release was at work.
	next, err := r.FindEvent(cut.Event + 1)
	if err != nil {
		return time.Time{}, err
	}
	if next == nil || next.Format > 1 {
		return r.reportsComplete(rollout, cut)
	}
	claim, err := r.Setting(record.CompleteSetting+rollout, cut)
	if err != nil || claim == "" {
		return time.Time{}, err
	}
	return time.Parse(time.DateOnly, claim)
}

// lastWholeMonth returns the latest month that has ended by the end of a day.
func lastWholeMonth(date time.Time) champion.Month {
	return champion.MonthOf(date.AddDate(0, 0, 1)) - 1
}

func lastDayOf(month champion.Month) time.Time { return (month + 1).Start().AddDate(0, 0, -1) }

// ServicerBook counts a rollout's approvals by what a servicer's files show of
// them, as they stood after the last such file.
type ServicerBook struct {
	// Month is the latest that the files cover.
	Month champion.Month `json:"month"`
	// These count the months whose files were the whole book, only a part of it, or
	// only its late loans. Absence from a file means something only in the first.
	WholeMonths    int `json:"whole_book_months"`
	PartialMonths  int `json:"part_book_months"`
	LateOnlyMonths int `json:"late_only_months"`
	// PartialSince is set if the latest months' files seem to lack a part of the book, and is the
	// first of those months. Such files lack its bad loans too, so they make no report complete.
	PartialSince champion.Month `json:"part_book_since,omitzero"`
	// Open loans are on the book with no result yet.
	Open int `json:"open"`
	// Awaited approvals have not been listed so far.
	Awaited int `json:"awaited"`
	// NeverListed approvals count as not taken up.
	NeverListed int `json:"never_listed"`
	// Closed loans were marked so, and LeftCurrent ones left the files while up to
	// date. Both count as repaid.
	Closed      int `json:"closed"`
	LeftCurrent int `json:"left_current"`
	// LeftLate loans left the files while in arrears. Each needs a report of its own.
	LeftLate int `json:"left_late"`
	// Warning says why absence from the latest month's files was not believed, if it was not.
	Warning string `json:"warning,omitempty"`
}

// addFeed adds to a status the definition of a bad loan, and what a servicer's files show.
func (r readTx) addFeed(status *Status, s *rolloutState) error {
	definition, err := r.badDays(s)
	if err != nil {
		return err
	}
	book, err := jsonSetting[record.Book](r, record.BookSetting+s.name, record.Present)
	status.BadDays, status.Servicer = definition.Days, (*ServicerBook)(book)
	if book != nil && book.Warning != "" {
		status.Warnings = append(status.Warnings, book.Warning)
	}
	return err
}

// defaultBadDays serves where nobody has ever said how late a bad loan is.
const defaultBadDays = 30

// badDays returns a rollout's definition of a bad loan, which is zero until it has
// one. With no rollout it returns that of the loans that none decided.
func (r readTx) badDays(s *rolloutState) (record.BadDays, error) {
	name := record.BadDaysSetting
	if s != nil {
		if s.Policy.BadDays > 0 {
			return record.BadDays{Days: s.Policy.BadDays}, nil
		}
		name += s.name
	}
	stored, err := jsonSetting[record.BadDays](r, name, record.Present)
	if err != nil || stored == nil {
		return record.BadDays{}, err
	}
	return *stored, nil
}

// checkBadDays refuses to give a rollout another definition of a bad loan than its
// servicer's files were read by.
func (r readTx) checkBadDays(s *rolloutState, days int) error {
	if days == s.Policy.BadDays {
		return nil
	}
	files, err := r.SettingHistory(record.BadDaysSetting+s.name, record.Present)
	if err != nil || len(files) == 0 {
		return err
	}
	last := files[len(files)-1]
	used, err := record.JSON[record.BadDays](last.Row.Value).Decode("definition of a bad loan")
	if err != nil || used.Days == days {
		return err
	}
	return fault.Conflict("the servicer's files of rollout %s were read with a loan bad at %s, the last in event %d; to change that, retract them and send them again",
		s.name, describeBadDays(used.Days), record.Number(last.Event.Seq))
}

func describeBadDays(days int) string { return fmt.Sprintf("%d or more days past due", days) }
