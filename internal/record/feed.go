package record

import (
	"cmp"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/servicing"
)

// The settings that reports of outcomes write, each followed by a rollout's name.
// They are rows of the reports' own event, so a retraction takes them back.
const (
	// CompleteSetting is a day through which reports were called complete, as 2025-06-30.
	CompleteSetting = "reports-complete/"
	// CompleteAgainSetting is a day that had been called so already. A lender that reports one loan at
	// a time has a row for each, so these are kept apart, and only a retraction reads them.
	CompleteAgainSetting = "reports-complete-again/"
	// DeliverySetting is a [servicing.Delivery] as JSON.
	DeliverySetting = "delivered-bads/"
	// BadDaysSetting is a [BadDays] as JSON. With no name it serves the loans that no rollout decided.
	BadDaysSetting = "bad-days/"
	// BookSetting is a [Book] as JSON.
	BookSetting = "servicer-book/"
	// restatementSetting is a [Restatement] as JSON.
	restatementSetting = "restated-feed/"
)

// BadDays is the definition of a bad loan by which a servicer's file was read.
type BadDays struct {
	Days int `json:"days"`
	// Assumed is set where nobody had stated it.
	Assumed bool `json:"assumed,omitempty"`
}

// Book is the stored form of registry.ServicerBook, which explains each field.
type Book struct {
	Month          champion.Month `json:"month"`
	WholeMonths    int            `json:"whole_book_months"`
	PartialMonths  int            `json:"part_book_months"`
	LateOnlyMonths int            `json:"late_only_months"`
	PartialSince   champion.Month `json:"part_book_since,omitzero"`
	Open           int            `json:"open"`
	Awaited        int            `json:"awaited"`
	NeverListed    int            `json:"never_listed"`
	Closed         int            `json:"closed"`
	LeftCurrent    int            `json:"left_current"`
	LeftLate       int            `json:"left_late"`
	Warning        string         `json:"warning,omitempty"`
}

// FeedEntry is something that one write told of a rollout's feed.
type FeedEntry struct {
	Event    int64               `json:"event"`
	Book     *Book               `json:"book,omitempty"`
	Delivery *servicing.Delivery `json:"delivery,omitempty"`
	// Complete is a day through which the reports were called complete.
	Complete time.Time `json:"complete,omitzero"`
	// EndsBook is set where a retraction of format 2 took back the last servicer's file.
	EndsBook bool `json:"-"`
}

// CompareEntries orders entries by their events.
func CompareEntries(a, b FeedEntry) int { return cmp.Compare(a.Event, b.Event) }

// Restatement replaces the entries of the events from Since up to its own. A retraction writes
// one, since what each later file told of the feed may have rested on the retracted one.
type Restatement struct {
	Since   int64       `json:"since"`
	Entries []FeedEntry `json:"entries"`
}

// AppendFeedEntry stores an entry's book and delivery under the next event.
func (w *Writer) AppendFeedEntry(rollout string, entry FeedEntry) error {
	if entry.Book != nil {
		if err := AppendJSONSetting(w, BookSetting+rollout, entry.Book); err != nil {
			return err
		}
	}
	if entry.Delivery != nil {
		return AppendJSONSetting(w, DeliverySetting+rollout, entry.Delivery)
	}
	return nil
}

// AppendRestatement replaces a rollout's latest entries.
func (w *Writer) AppendRestatement(rollout string, restatement Restatement) error {
	return AppendJSONSetting(w, restatementSetting+rollout, restatement)
}

// AppendJSONSetting changes a setting whose value is JSON.
func AppendJSONSetting[T any](w *Writer, name string, value T) error {
	text, err := Encode(value)
	w.AppendSetting(name, string(text))
	return err
}

// MaxDeliveries is how many of the latest are learnt from. A lender that reports one loan at a
// time has one for each bad loan, and the limit keeps a review's time from growing.
const MaxDeliveries = 500

// FeedEntries returns a rollout's entries under a cut, in no order: every book, at least the latest
// [MaxDeliveries] deliveries, and the claims that a restatement has put in place of retracted ones.
func (r *Reader) FeedEntries(rollout string, cut Cut) ([]FeedEntry, error) {
	entries, isRestated, err := r.restatedEntries(rollout, cut)
	if err != nil {
		return nil, err
	}
	books, err := r.SettingHistory(BookSetting+rollout, cut)
	if err != nil {
		return nil, err
	}
	for _, row := range books {
		entry := FeedEntry{Event: row.Row.Event}
		if entry.Book, err = JSON[*Book](row.Row.Value).Decode("servicer's book"); err != nil {
			return nil, err
		}
		entry.EndsBook = entry.Book == nil
		if !isRestated(entry.Event) {
			entries = append(entries, entry)
		}
	}
	deliveries, err := r.deliveries(rollout, cut, isRestated)
	return append(entries, deliveries...), err
}

// deliveries returns the latest that have not been restated.
func (r *Reader) deliveries(rollout string, cut Cut, isRestated func(event int64) bool) ([]FeedEntry, error) {
	for most := MaxDeliveries; ; most *= 4 {
		rows, err := r.latestSettings(DeliverySetting+rollout, cut, most)
		if err != nil {
			return nil, err
		}
		hasAll := len(rows) < most
		rows = slices.DeleteFunc(rows, func(row Setting) bool { return isRestated(row.Event) })
		if !hasAll && len(rows) < MaxDeliveries {
			continue
		}
		entries := make([]FeedEntry, len(rows))
		for i, row := range rows {
			entries[i].Event = row.Event
			if entries[i].Delivery, err = JSON[*servicing.Delivery](row.Value).Decode("count of late reports"); err != nil {
				return nil, err
			}
		}
		return entries, nil
	}
}

// restatedEntries returns the entries that restatements give under a cut, and tells which events' own entries they replace.
func (r *Reader) restatedEntries(rollout string, cut Cut) (entries []FeedEntry, isRestated func(event int64) bool, err error) {
	// A retraction counts whatever its business time, and each entry from that of its own event.
	onRecord := cut
	onRecord.Business = Never
	rows, err := r.SettingHistory(restatementSetting+rollout, onRecord)
	if err != nil || len(rows) == 0 {
		return nil, func(int64) bool { return false }, err
	}
	var replaced []Span
	for _, row := range rows {
		restatement, err := JSON[Restatement](row.Row.Value).Decode("restated feed")
		if err != nil {
			return nil, nil, err
		}
		replaced = append(replaced, Span{After: restatement.Since - 1, Last: row.Row.Event})
		entries = slices.DeleteFunc(entries, func(e FeedEntry) bool { return e.Event >= restatement.Since })
		entries = append(entries, restatement.Entries...)
	}
	isRestated = func(event int64) bool {
		return slices.ContainsFunc(replaced, func(span Span) bool { return span.After < event && event <= span.Last })
	}
	late, err := r.notYetInEffect(cut, r.Portfolio.End())
	return slices.DeleteFunc(entries, func(e FeedEntry) bool { return late[e.Event] }), isRestated, err
}
