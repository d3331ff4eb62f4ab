package record

import (
	"database/sql/driver"
	"strings"

	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/store"
)

// standings holds what had become of each application under a cut: the newest of its later
// decisions, of the reports on its loan, and of bureaus' reports. It takes four bytes for each.
// A loan that is reported open has no outcome here, just as one with no report.
type standings struct {
	// after is the seq before the first applicant's.
	after  int64
	packed []standing
	// Verdicts are numbered as they are met, and 0 stands for none. Outcomes have their own numbers.
	verdicts vocabulary
}

// standing packs the numbers of three words, a bit for a loan in doubt, and above them the day of the report on the loan.
type standing uint32

const (
	wordBits = 3
	maxWord  = 1<<wordBits - 1

	verdictShift = 0
	bureauShift  = wordBits
	outcomeShift = 2 * wordBits
	doubtBit     = 1 << (3 * wordBits)
	dayShift     = 3*wordBits + 1

	microsPerDay = 24 * 60 * 60 * 1_000_000
	// yearZero is the time from which days are counted, so that none is negative.
	yearZero = -719_528 * microsPerDay
)

func (s standing) word(shift int) int { return int(s >> shift & maxWord) }

func (s *standing) setWord(shift, word int) { *s = *s&^(maxWord<<shift) | standing(word)<<shift }

func (s standing) reportedOn() int64 { return yearZero + int64(s>>dayShift)*microsPerDay }

func (s *standing) setReport(outcome loan.Outcome, at int64, isInDoubt bool) {
	s.setWord(outcomeShift, int(outcome.Result()))
	*s = *s&(doubtBit-1) | standing((at-yearZero)/microsPerDay)<<dayShift
	if isInDoubt {
		*s |= doubtBit
	}
}

type vocabulary [maxWord + 1]string

// number fails only on more words than Scorebook ever writes.
func (v *vocabulary) number(word string) (int, error) {
	for n := 1; n < len(v); n++ {
		if v[n] == "" {
			v[n] = strings.Clone(word)
		}
		if v[n] == word {
			return n, nil
		}
	}
	return 0, ErrDamaged
}

// of returns nil for an applicant that the standings do not cover.
func (s *standings) of(applicant int64) *standing {
	if applicant <= s.after || applicant > s.after+int64(len(s.packed)) {
		return nil
	}
	return &s.packed[applicant-s.after-1]
}

// fill makes an application that has its first decision stand as it then did.
func (s *standings) fill(row *Scanned) error {
	found := s.of(row.Applicant)
	if found == nil {
		return ErrDamaged
	}
	row.Standing = row.Verdict
	if later := found.word(verdictShift); later != 0 {
		row.Standing = s.verdicts[later]
		row.DecidedAgain = true
	}
	row.Bureau = loan.Outcome(found.word(bureauShift)).String()
	row.Outcome = loan.Outcome(found.word(outcomeShift)).String()
	row.InDoubt = *found&doubtBit != 0
	if row.Outcome != "" {
		row.OutcomeAt = found.reportedOn()
	}
	return nil
}

// standings reads what had become of the applications that came in from an event on.
func (db DB) standings(r *Reader, cut Cut, counted *Counted, fromEvent int64) (*standings, error) {
	covered, err := r.spanOfEvents(applicants.Table, fromEvent, counted.Last)
	if err != nil {
		return nil, err
	}
	s := &standings{after: covered.After, packed: make([]standing, covered.Len())}
	toCome, err := r.amendmentsToCome(cut, counted)
	if err != nil {
		return nil, err
	}
	if err := s.addLaterDecisions(r, counted, toCome); err != nil {
		return nil, err
	}
	reports, err := r.spanOfEvents(outcomes.Table, fromEvent, counted.Last)
	if err != nil {
		return nil, err
	}
	if err := s.addOutcomes(db, r, reports, counted); err != nil {
		return nil, err
	}
	return s, s.foldIfPast(r, cut, covered, len(toCome) > 0)
}

// foldIfPast works the outcomes out afresh if a cut leaves out reports by their business time. The stored rows will not
// do then: a report that repeated one with a later date added none, and a row may rest on a report that is left out.
// Nor will they if it leaves out an amendment, under which its loan's later reports are stored.
func (s *standings) foldIfPast(r *Reader, cut Cut, covered Span, lacksAmendments bool) error {
	if cut.Business == Never {
		return nil
	}
	last, err := r.lastEventIn(cut)
	if err != nil {
		return err
	}
	inEffect, args := cut.tookEffect()
	var late int64
	query := "SELECT seq FROM events e WHERE NOT " + inEffect + " AND seq BETWEEN ? AND ? AND kind IN (?, ?, ?) LIMIT 1"
	anyLate, err := r.sql.Find(&late, query, append(args, r.Portfolio.Seq(0), last, KindOutcomes, KindOverride, KindMend)...)
	if err != nil || !anyLate && !lacksAmendments {
		return err
	}
	_, err = r.Fold(Fold{Cut: cut, Span: covered, Books: true, Each: func(applicant int64, due loan.Standing) {
		if found := s.of(applicant); found != nil {
			found.setReport(due.Outcome, due.At, due.Source.MarksDoubt())
		}
	}})
	return err
}

// laterDecisions is the condition of the index of the decisions that follow an application's first.
const laterDecisions = "source <> 'import' AND source <> 'rollout'"

func (s *standings) addLaterDecisions(r *Reader, counted *Counted, amendmentsToCome map[int64]int64) error {
	return r.sql.Stream(func(cells []driver.Value) error {
		event, _ := cells[0].(int64)
		applicant, _ := cells[1].(int64)
		source, _ := cells[2].(string)
		verdict, _ := cells[3].(string)
		// An override takes effect with its event. An amendment does so on its own date, as an application does.
		inEffect := counted.Counts(event) && (source == SourceOverride || amendmentsToCome[applicant] == 0)
		found := s.of(applicant)
		if !inEffect || found == nil {
			return nil
		}
		word, err := s.verdicts.number(verdict)
		found.setWord(verdictShift, word)
		return err
	}, "SELECT event, applicant, source, verdict FROM decisions WHERE portfolio = ? AND "+laterDecisions+" ORDER BY seq", r.Portfolio.Number)
}

// report is a row of outcomes, as far as the standings need it.
type report struct {
	of                    *standing
	at                    int64
	outcome               loan.Outcome
	fromBureau, isInDoubt bool
}

func (s *standings) addOutcomes(db DB, r *Reader, span Span, counted *Counted) error {
	return db.InParallel(r.sql, span.parts(lightTaskRows), func(own *store.Reader) (store.Worker, error) {
		scan, err := outcomes.Without("seq", "folded").Scanner(own)
		var reports []report
		return func(task int) (func() error, error) {
			part, counts := span.part(task, lightTaskRows), counted.remembering()
			reports = reports[:0]
			err := scan(part.After, part.Last, func(o *Outcome) error {
				found := s.of(o.Applicant)
				if found == nil || !counts(o.Event) {
					return nil
				}
				outcome, err := loan.ParseOutcome(o.Outcome)
				reports = append(reports, report{found, o.At, outcome, o.FromBureau(), outcome == loan.Open && o.IsInDoubt()})
				return err
			})
			return func() error {
				applyReports(reports)
				return nil
			}, err
		}, err
	})
}

func applyReports(reports []report) {
	for _, r := range reports {
		if r.fromBureau {
			r.of.setWord(bureauShift, int(r.outcome))
		} else {
			r.of.setReport(r.outcome, r.at, r.isInDoubt)
		}
	}
}

// remembering returns Counts for one goroutine. It is quicker, since the rows of an event come together.
func (c *Counted) remembering() func(event int64) bool {
	var last int64
	var counts bool
	return func(event int64) bool {
		if event != last {
			last = event
			counts = c.Counts(event)
		}
		return counts
	}
}

// outcomeOf returns the word for what stands for an applicant's loan, or "".
func (s *standings) outcomeOf(applicant int64) string {
	if found := s.of(applicant); found != nil {
		return loan.Outcome(found.word(outcomeShift)).String()
	}
	return ""
}
