package record

import (
	"database/sql/driver"
	"slices"
	"strings"
	"time"
)

// Changes holds all that happened to rollouts' applications after their first decisions, whether or not it
// still counts. With it, one scan can show each application as it stood after any number of events.
// It takes 4 bytes for each application and 16 for each change.
type Changes struct {
	timeline *Timeline
	// base is the seq before the portfolio's first event, and after that before the first applicant covered.
	base, after int64
	// newest gives, for each applicant, the place in rows of its newest change. Place 0 stands for none.
	newest []int32
	rows   []change
	words  []string
	dates  map[int64][]Redate
}

// A change is a later decision, or a report on the lender's own loan.
type change struct {
	event uint32
	// earlier is the place of the applicant's change before it.
	earlier int32
	// day counts the days from 1970 to a report.
	day       int32
	word      uint8
	isVerdict bool
	isInDoubt bool
}

// Changes reads those that the events from first to last wrote.
func (r *Reader) Changes(first, last int64) (*Changes, error) {
	timeline, err := r.Timeline()
	if err != nil {
		return nil, err
	}
	covered, err := r.spanOfEvents(applicants.Table, first, last)
	if err != nil {
		return nil, err
	}
	reports, err := r.spanOfEvents(outcomes.Table, first, last)
	if err != nil {
		return nil, err
	}
	c := &Changes{
		timeline: timeline,
		base:     r.Portfolio.Seq(0),
		after:    covered.After,
		newest:   make([]int32, covered.Len()),
		rows:     make([]change, 1, 1+reports.Len()),
		dates:    map[int64][]Redate{},
	}
	if err := c.readReports(r, reports); err != nil {
		return nil, err
	}
	if err := c.readVerdicts(r); err != nil {
		return nil, err
	}
	corrected, err := redates.All(r.sql)
	for _, row := range corrected {
		c.dates[row.Applicant] = append(c.dates[row.Applicant], row)
	}
	return c, err
}

func (c *Changes) readReports(r *Reader, reports Span) error {
	scan, err := outcomes.Scanner(r.sql)
	for n := 0; err == nil && n < reports.parts(batchRows); n++ {
		span := reports.part(n, batchRows)
		err = scan(span.After, span.Last, func(o *Outcome) error {
			if o.FromBureau() {
				return nil
			}
			const secondsPerDay = 24 * 60 * 60
			day := time.UnixMicro(o.At).Truncate(24*time.Hour).Unix() / secondsPerDay
			return c.add(o.Applicant, o.Event, o.Outcome, change{day: int32(day), isInDoubt: o.IsInDoubt()})
		})
	}
	return err
}

func (c *Changes) readVerdicts(r *Reader) error {
	return r.sql.Stream(func(cells []driver.Value) error {
		applicant, _ := cells[0].(int64)
		event, _ := cells[1].(int64)
		verdict, _ := cells[2].(string)
		return c.add(applicant, event, verdict, change{isVerdict: true})
	}, "SELECT applicant, event, verdict FROM decisions WHERE portfolio = ? AND "+laterDecisions+" ORDER BY seq", r.Portfolio.Number)
}

func (c *Changes) add(applicant, event int64, word string, row change) error {
	place := applicant - c.after - 1
	if place < 0 || place >= int64(len(c.newest)) {
		return nil
	}
	number := slices.Index(c.words, word)
	if number < 0 {
		number = len(c.words)
		c.words = append(c.words, strings.Clone(word))
	}
	const mostWords = 256 // far more than Scorebook ever writes
	if number >= mostWords {
		return ErrDamaged
	}
	row.event = uint32(event - c.base)
	row.earlier = c.newest[place]
	row.word = uint8(number)
	c.newest[place] = int32(len(c.rows))
	c.rows = append(c.rows, row)
	return nil
}

func (c *Changes) newestOf(applicant int64) int32 {
	place := applicant - c.after - 1
	if place < 0 || place >= int64(len(c.newest)) {
		return 0
	}
	return c.newest[place]
}

// AppendEvents appends, in no order, each event after which an application may have stood otherwise than before.
// They include the one from which it counts, and perhaps [Never].
func (c *Changes) AppendEvents(events []int64, row *Routed) []int64 {
	events = append(events, c.timeline.From(row.Event))
	for i := c.newestOf(row.Applicant); i != 0; i = c.rows[i].earlier {
		event := c.base + int64(c.rows[i].event)
		events = append(events, c.timeline.From(event), c.timeline.Until(event))
	}
	for _, redate := range c.dates[row.Applicant] {
		events = append(events, c.timeline.From(redate.Event))
	}
	return events
}

// After returns an application, from a scan of the present, as a scan of the cut [After] an event would give it.
// It reports false if the application did not count yet.
func (c *Changes) After(event int64, present *Routed) (then Routed, counted bool) {
	if !c.timeline.CountsAfter(present.Event, event) {
		return then, false
	}
	then = Routed{Decision: present.Decision}
	for i := c.newestOf(present.Applicant); i != 0; i = c.rows[i].earlier {
		row := &c.rows[i]
		switch {
		case !c.timeline.CountsAfter(c.base+int64(row.event), event):
		case row.isVerdict && then.Standing == "":
			then.Standing = c.words[row.word]
		case !row.isVerdict && then.Outcome == "":
			then.Outcome = c.words[row.word]
			then.InDoubt = row.isInDoubt
			then.OutcomeAt = int64(row.day) * (24 * time.Hour).Microseconds()
		}
	}
	if then.Standing == "" {
		then.Standing = then.Verdict
	}
	if len(present.FormerDates) == 0 {
		return then, true
	}
	then.At = present.FormerDates[0]
	for _, redate := range c.dates[present.Applicant] {
		if c.timeline.CountsAfter(redate.Event, event) {
			then.FormerDates = append(then.FormerDates, then.At)
			then.At = redate.At
		}
	}
	return then, true
}
