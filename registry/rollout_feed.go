package registry

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/servicing"
)

// feed describes how one rollout's outcomes have been reported so far: through which days the reports
// were called complete, how late bad loans came, and what a servicer's files show.
type feed struct {
	claims     []completenessClaim
	deliveries []servicing.Delivery
	// book is nil until a servicer's file has listed a loan of the rollout. It is as the event bookBy left it.
	book   *ServicerBook
	bookBy int64
}

// completenessClaim says that reports are complete through a day.
type completenessClaim struct {
	day time.Time
	// bookMonth is the latest month of the servicer's file that made the claim, or 0 if other reports did.
	bookMonth champion.Month
}

// feed returns a rollout's feed under a cut.
func (r readTx) feed(s *rolloutState, cut record.Cut) (f feed, err error) {
	entries, err := r.feedEntries(s, cut)
	if err != nil {
		return f, err
	}
	files, err := r.ServicerFiles(cut)
	if err != nil {
		return f, err
	}
	doubts, lastMonth := record.DoubtsByEvent(files), int(champion.MonthOf(fromMicros(cut.Business)))
	for _, entry := range entries {
		if entry.Delivery != nil && entry.Delivery.Month > lastMonth {
			entry.Delivery = nil
		}
		f.add(entry, doubts)
	}
	return f, nil
}

// feedEntries returns what each write told of a rollout's feed, in order. An event's claim comes after its book.
func (r readTx) feedEntries(s *rolloutState, cut record.Cut) ([]record.FeedEntry, error) {
	entries, err := r.FeedEntries(s.name, cut)
	if err != nil {
		return nil, err
	}
	claims, err := r.claims(s, record.CompleteSetting, cut)
	entries = append(entries, claims...)
	slices.SortStableFunc(entries, record.CompareEntries)
	return entries, err
}

// claims returns the days that a rollout's setting has held.
func (r readTx) claims(s *rolloutState, setting string, cut record.Cut) ([]record.FeedEntry, error) {
	rows, err := r.SettingHistory(setting+s.name, cut)
	if err != nil {
		return nil, err
	}
	claims := make([]record.FeedEntry, len(rows))
	for i, claim := range rows {
		date, err := time.Parse(time.DateOnly, claim.Row.Value)
		if err != nil {
			return nil, record.ErrDamaged
		}
		// Format 1 holds claims dated in the future, so each is cut back to its time of recording.
		claims[i] = record.FeedEntry{Event: claim.Row.Event, Complete: day(s.notAfter(date, fromMicros(claim.Event.RecordedAt)))}
	}
	return claims, nil
}

// add takes the next entry. A servicer's file that is doubted makes no claim.
func (f *feed) add(entry record.FeedEntry, doubts map[int64]loan.Doubt) {
	if entry.Book != nil || entry.EndsBook {
		f.book = (*ServicerBook)(entry.Book)
		f.bookBy = entry.Event
	}
	if entry.Delivery != nil {
		f.deliveries = append(f.deliveries, *entry.Delivery)
	}
	if entry.Complete.IsZero() || doubts[entry.Event].IsRaised() {
		return
	}
	claim := completenessClaim{day: entry.Complete}
	if f.book != nil && f.bookBy == entry.Event {
		claim.bookMonth = min(f.book.Month, champion.MonthOf(claim.day))
	}
	f.claims = append(f.claims, claim)
}

// hasOwnClaim reports whether a day has been called complete by a claim that rests on no book.
func (f feed) hasOwnClaim(day time.Time) bool {
	return slices.ContainsFunc(f.claims, func(claim completenessClaim) bool { return claim.bookMonth == 0 && claim.day.Equal(day) })
}

// claimCounts reports whether a claim counts. If its file held only a part of the servicer's book, it
// counts once the rest has come.
func (f feed) claimCounts(claim completenessClaim) bool {
	return f.book == nil || f.book.PartialSince == 0 || claim.bookMonth < f.book.PartialSince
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

func (f feed) lag() servicing.Lag {
	latest := f.deliveries[max(len(f.deliveries)-record.MaxDeliveries, 0):]
	return servicing.LearnLag(latest, int(champion.MonthOf(f.complete())))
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
	// LeftLate loans left the files, or were closed, while in arrears. Each needs a report of its own.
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
	status.BadDays = definition.Days
	f, err := r.feed(s, record.Present)
	status.Servicer = f.book
	if f.book != nil && f.book.Warning != "" {
		status.Warnings = append(status.Warnings, f.book.Warning)
	}
	return err
}
