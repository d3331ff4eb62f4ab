package record

import (
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/servicing"
)

// The settings that reports of outcomes write, each followed by a rollout's name.
// They are rows of the reports' own event, so a retraction takes them back.
const (
	// CompleteSetting is a day through which reports were called complete, as 2025-06-30.
	CompleteSetting = "reports-complete/"
	// DeliverySetting is a [servicing.Delivery] as JSON.
	DeliverySetting = "delivered-bads/"
	// BadDaysSetting is a [BadDays] as JSON. With no name it serves the loans that no rollout decided.
	BadDaysSetting = "bad-days/"
	// BookSetting is a [Book] as JSON.
	BookSetting = "servicer-book/"
)

// The sources of the outcomes that a servicer's file gives, besides [SourceDaysPastDue].
const (
	SourceClosed = "closed"
	// These are inferred from which loans the files list.
	SourceNeverListed = "never-listed"
	SourceLeftCurrent = "left-while-current"
	SourceReopened    = "reopened"
)

// Inferred reports whether the outcome follows from which loans a servicer's files
// list. It then gives way to any that a report states.
func (o Outcome) Inferred() bool {
	return o.Source == SourceNeverListed || o.Source == SourceLeftCurrent || o.Source == SourceReopened
}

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

// Deliveries returns a rollout's latest deliveries of bad loans under a cut.
func (r *Reader) Deliveries(rollout string, cut Cut) ([]servicing.Delivery, error) {
	// A lender that reports one loan at a time has a row for each bad one. This many
	// are enough to learn from, and keep a review's time from growing.
	const most = 500
	rows, err := r.latestSettings(DeliverySetting+rollout, cut, most)
	if err != nil {
		return nil, err
	}
	deliveries := make([]servicing.Delivery, len(rows))
	for i, row := range rows {
		if deliveries[i], err = JSON[servicing.Delivery](row.Value).Decode("count of late reports"); err != nil {
			return nil, err
		}
	}
	slices.Reverse(deliveries)
	return deliveries, nil
}
