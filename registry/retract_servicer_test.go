package registry_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// servicedLoan is the truth about an approval: its days past due in each month in
// which the servicer lists it.
type servicedLoan struct {
	id   string
	days map[int]int
}

func newServicedLoan(random *rand.Rand, id string, applied, months int) servicedLoan {
	loan, days := servicedLoan{id, map[int]int{}}, 0
	if random.IntN(5) == 0 {
		return loan // never taken up
	}
	for month := applied; month <= months && (days > 0 || month == applied || random.IntN(25) > 0); month++ {
		if days > 0 && random.IntN(2) == 0 || random.IntN(8) == 0 {
			days += 45
		} else if days < 90 {
			days = 0
		}
		loan.days[month] = days
	}
	return loan
}

// tapeOf returns the rows of a month's file, for a share of the loans.
func tapeOf(loans []servicedLoan, month int, share float64) string {
	var rows strings.Builder
	for _, loan := range loans[:int(share*float64(len(loans)))] {
		if days, listed := loan.days[month]; listed {
			fmt.Fprintf(&rows, "%s,%d,\n", loan.id, days)
		}
	}
	return rows.String()
}

// serveMonths plays six months of a servicer's files. With slips, wrong files come
// before some of the right ones, and are retracted then or later.
func (l *lender) serveMonths(seed uint64, withSlips bool) {
	const months = 6
	right, wrong := rand.New(rand.NewPCG(seed, 1)), rand.New(rand.NewPCG(seed, 2))
	l.registry.SetPartRows(100)
	l.withModels().start(func(o *registry.RolloutOptions) { o.Hold, o.Policy.Window = true, 3 })
	var loans []servicedLoan
	pending := map[int][]int64{}
	for month := 1; month <= months; month++ {
		_, approvals := l.lend(120, fmt.Sprintf("2024-%02d-10", month))
		for _, approval := range approvals {
			loans = append(loans, newServicedLoan(right, approval.ID, month, months))
		}
		if withSlips && (month == 1 || wrong.IntN(2) == 0) {
			var slip *registry.OutcomeSummary
			switch {
			case month == 1: // the threshold is left off
				slip = l.service(monthEnd(month), tapeOf(loans, month, 1))
			case wrong.IntN(2) == 0: // half of the file is lost, and it is said to be whole
				slip = l.service(monthEnd(month), tapeOf(loans, month, 0.5), func(o *registry.OutcomeOptions) { o.WholeBook = true })
			default: // last month's file is sent as of a later month
				slip = l.service(monthEnd(month+wrong.IntN(4)), tapeOf(loans, month-1, 1))
			}
			due := month + wrong.IntN(months-month+1)
			pending[due] = append(pending[due], slip.Event)
		}
		l.service(monthEnd(month), tapeOf(loans, month, 1), badDays(90))
		for _, event := range pending[month] {
			l.retract(event)
		}
	}
}

func TestRetractedServicerFilesLeaveNoTraceInWhatWasInferred(t *testing.T) {
	for engine, address := range map[string]func(testing.TB) string{"sqlite": testenv.SQLite, "postgres": testenv.Postgres} {
		for seed := range map[string]uint64{"sqlite": 4, "postgres": 1}[engine] {
			t.Run(fmt.Sprint(engine, seed), func(t *testing.T) {
				t.Parallel()
				clean, mended := newLender(t, address(t)), newLender(t, address(t))
				clean.serveMonths(seed, false)
				mended.serveMonths(seed, true)
				want, got := clean.status("2024-07-15"), mended.status("2024-07-15")
				if book := want.Servicer; book.NeverListed == 0 || book.LeftCurrent == 0 {
					t.Errorf("the story infers too little: %+v", book)
				}
				equal(t, "the book", *got.Servicer, *want.Servicer)
				equal(t, "the bad definition", got.BadDays, 90)
				if diff := cmp.Diff(clean.findings("2024-07-15"), mended.findings("2024-07-15"), cmpopts.EquateApprox(1e-9, 1e-9)); diff != "" {
					t.Errorf("-never sent +retracted:\n%s", diff)
				}
				mended.sound()
			})
		}
	}
}
