package registry

import (
	"context"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
)

// Outcome is how an approved application ended.
type Outcome string

// The outcomes.
const (
	Good       Outcome = "good"
	Bad        Outcome = "bad"
	NotTakenUp Outcome = "not-taken-up"
	// OpenLoan was booked and has no result yet. As a report, it takes back an earlier result.
	OpenLoan Outcome = "open"
)

// Report says how one approved application ended, or that it is still open.
type Report struct {
	ID      string
	Outcome Outcome
	// Date is when a bad loan went bad. Zero means the reports' AsOf.
	Date time.Time
}

// ReportScope says what a set of reports covers, and how it is taken.
type ReportScope struct {
	// AsOf is the day through which the reports are complete. Zero means that of the
	// write. Only in a rehearsal are they complete beyond the day of recording.
	AsOf time.Time `help:"the DATE up to which the reports are complete (default today)"`
	// Rollout, if set, is the only one that they are complete for.
	Rollout string `help:"the reports are complete for the rollout of this NAME only (default all)"`
	// Partial says that other reports up to AsOf may be still to come, so that
	// silence about a loan means nothing.
	Partial bool `help:"these are only some of the reports, such as a correction: call nothing complete"`
	// Correct lets a report restore an outcome that an earlier correction replaced.
	Correct bool `help:"let a report restore an outcome that an earlier correction replaced"`
	// SkipUnknown passes over ids that are not on record, and the summary lists them.
	// A servicer's file may list erased loans without it.
	SkipUnknown bool `help:"pass over ids that are not on record, and list them"`
	// SkipRefused passes over reports on declined applications, and those dated before
	// their application. The summary lists them.
	SkipRefused bool `help:"pass over rows for declined or misdated applications, and list them"`
	// DryRun returns the summary, with the weights that would follow, and writes nothing.
	DryRun bool `help:"show what would be recorded and how the weights would move, and write nothing"`
}

// OutcomeSummary says what a set of reports changed.
type OutcomeSummary struct {
	// Event is the audit event of the reports, by which they can be retracted. It is
	// 0 in a dry run, and where they said nothing. Reports that changed nothing have one too.
	Event   int64 `json:"event"`
	DryRun  bool  `json:"dry_run,omitempty"`
	Reports int   `json:"reports"`
	// Recorded counts the new rows, and Corrections those of them that replace a
	// result that an earlier report stated.
	Recorded    int `json:"recorded"`
	Corrections int `json:"corrections"`
	// Good, Bad, NotTakenUp and Open are parts of Reports.
	Good       int `json:"good"`
	Bad        int `json:"bad"`
	NotTakenUp int `json:"not_taken_up"`
	Open       int `json:"open,omitempty"`
	// Servicer is set for a servicer's file.
	Servicer *ServicerSummary `json:"servicer,omitempty"`
	// Refused lists the reports that [ReportScope].SkipRefused passed over.
	Refused []RefusedReport `json:"refused,omitempty"`
	// Unknown lists the first thousand ids that are not on record, and were passed over.
	Unknown  []RefusedReport `json:"unknown,omitempty"`
	AsOf     time.Time       `json:"as_of"`
	Partial  bool            `json:"partial"`
	Rollouts []RolloutReview `json:"rollouts"`
	Warnings []string        `json:"warnings"`
}

// ServicerSummary says how a servicer's file was read.
type ServicerSummary struct {
	// Loans counts those that the file lists.
	Loans int `json:"loans"`
	// BadDays lists the definitions of a bad loan that applied: one, unless rollouts differ.
	BadDays []int `json:"bad_days"`
	// The rest are parts of [OutcomeSummary].Recorded, named as in [ServicerBook].
	Closed      int `json:"closed"`
	LeftCurrent int `json:"left_current"`
	NeverListed int `json:"never_listed"`
	// Reopened counts the loans that had been taken as repaid or not taken up, wrongly
	// as this file shows.
	Reopened int `json:"reopened"`
	// Doubted is set if the file seems to be an earlier month's, or to lack its arrears. A warning says
	// why. Only its bad loans count, and it makes no report complete.
	Doubted bool `json:"doubted,omitempty"`
}

// RefusedReport is a report that was passed over.
type RefusedReport struct {
	ID string `json:"id"`
	// Line is its line in a file.
	Line   int    `json:"line,omitempty"`
	Reason string `json:"reason"`
}

// RolloutReview is what new reports did to a running rollout.
type RolloutReview struct {
	Name     string         `json:"name"`
	Champion string         `json:"champion"`
	Arms     []champion.Arm `json:"arms"`
	// WeightsBefore has the weight of each arm before the review.
	WeightsBefore []float64         `json:"weights_before"`
	Changes       []champion.Change `json:"changes"`
}

// ReportOutcomes records outcomes, all or none, and then reviews the weights of
// each running rollout. A report that is on record already changes nothing, even if
// it has been corrected since, unless scope says Correct; one that says otherwise is a correction.
func (p *Portfolio) ReportOutcomes(ctx context.Context, by By, scope ReportScope, reports ...Report) (*OutcomeSummary, error) {
	return p.report(ctx, by, scope, reportSource{check: func(c *outcomeCheck) error {
		for chunk := range slices.Chunk(reports, chunkRows) {
			if err := c.checkReports(mapSlice(chunk, func(r Report) reportLine { return reportLine{Report: r} })); err != nil {
				return err
			}
		}
		return nil
	}})
}
