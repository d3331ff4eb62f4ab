package registry

import (
	"time"

	"github.com/scorebook/scorebook/scorecard"
)

// Application is a request for credit.
type Application struct {
	ID string
	// Date is its business time. Zero means that of the write.
	Date time.Time
	// Attributes go by feature name, in any letter case. Every feature that a
	// model uses must be there, if only as the zero Value. Text is read as a file's
	// cell is. A name that is no feature of the portfolio is ignored.
	Attributes map[string]scorecard.Value
	// PolicyDecline, if not blank, is the reason for which the lender's own rules have
	// declined the application. A rollout then declines it on every arm, and needs none
	// of its attributes. The reason is never erased, so keep personal details out of it.
	PolicyDecline string
}
