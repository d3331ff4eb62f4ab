package champion

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/servicing"
)

// A simulatedServicer reports on each loan of a world with a [feed]. Its files are
// read as the registry reads real ones, by [servicing.Book] and [servicing.LearnLag].
type simulatedServicer struct {
	feed
	book servicing.Book
	// loans has the same positions as book.Loans.
	loans      []simulatedLoan
	deliveries []servicing.Delivery
	file       []servicing.Entry
	// wholeBook is set once a file has been taken as the whole book.
	wholeBook bool
	// complete is the day of the latest file that did not seem to lack a part of the book.
	complete time.Time
}

// A simulatedLoan is the truth about an approval, with what the tally has been told.
type simulatedLoan struct {
	facts             *Facts // as decided
	badAge, repaidAge int
	walksAway         bool
	told              Loan
}

func (s *simulatedServicer) approve(month int, facts *Facts, a applicant) {
	s.book.Loans = append(s.book.Loans, servicing.Loan{Applied: month})
	s.loans = append(s.loans, simulatedLoan{facts, a.badAge, a.repaidAge, a.walksAway, Open})
}

// report tells the tally what the month's file states and what it implies, and
// fills in what a review must know about the feed.
func (s *simulatedServicer) report(now int, policy Policy, tally *Tally, in *Inputs) {
	tell := func(i int, loan Loan) {
		l := &s.loans[i]
		if l.told == loan {
			return
		}
		before, after := *l.facts, *l.facts
		before.Loan, after.Loan, l.told = l.told, loan, loan
		after.BadOn = (MonthOf(after.Date) + Month(l.badAge)).lastDay()
		tally.Move(policy, before, after)
	}
	defaultsAlone := policy.UnreportedGood
	delivery := servicing.Delivery{Month: now}
	s.file = s.file[:0]
	for i, loan := range s.loans {
		entry := &s.book.Loans[i]
		age := now - entry.Applied
		isBad := loan.badAge > 0 && age >= loan.badAge+s.lag
		isRepaid := loan.badAge == 0 && loan.repaidAge > 0 && age >= loan.repaidAge
		if loan.walksAway || age == 0 || isRepaid {
			continue
		}
		s.file = append(s.file, servicing.Entry{Loan: i, Late: isBad})
		switch {
		case isBad && loan.told != Bad:
			delivery.Add(entry.Applied+loan.badAge, entry.Applied+policy.Window, now-1)
			entry.Known = servicing.Ended
			tell(i, Bad)
		case !isBad && age == policy.Window && !defaultsAlone:
			entry.Known = servicing.Ended
			tell(i, Good)
		}
	}
	if !defaultsAlone {
		coverage := s.book.Read(now, s.file, servicing.Complete)
		s.wholeBook = s.wholeBook || coverage.Doubt == servicing.NoDoubt
		if coverage.Doubt == servicing.TooManyLeft || coverage.Doubt == servicing.TooFewListed {
			in.Complete = s.complete
		}
		s.complete = in.Complete
		for i, entry := range s.book.Loans {
			if entry.Known != servicing.Ended {
				tell(i, impliedLoan(entry.Standing))
			}
		}
	}
	s.deliveries = append(s.deliveries, delivery)
	lag := servicing.LearnLag(s.deliveries, now)
	in.ReportLag, in.MaturityLag, in.TakeUpKnown = lag.AfterGoingBad, lag.AfterWindow, s.wholeBook
	s.forget(now - policy.Window - s.lag)
}

func impliedLoan(standing servicing.Standing) Loan {
	switch standing {
	case servicing.NeverListed:
		return NotTakenUp
	case servicing.LeftCurrent:
		return Good
	default:
		return Open
	}
}

// forget drops the applications up to a month, of which no more will be reported.
func (s *simulatedServicer) forget(month int) {
	old := 0
	for old < len(s.loans) && s.book.Loans[old].Applied <= month {
		old++
	}
	s.loans, s.book.Loans = slices.Delete(s.loans, 0, old), slices.Delete(s.book.Loans, 0, old)
}
