package record

import (
	"database/sql/driver"
	"sort"

	"github.com/scorebook/scorebook/internal/store"
)

// batchReader joins each batch of one worker's decisions with all else that a scan reads.
type batchReader struct {
	*scanPlan
	sql *store.Reader
	// scanHistory reads only the columns that a decision has if no rollout made it.
	scanDecisions, scanHistory store.Scanner[Decision]
	scanApplicants             store.Scanner[Applicant]
	rows                       []Scanned
}

func (p *scanPlan) newBatchReader(sql *store.Reader) (b *batchReader, err error) {
	b = &batchReader{scanPlan: p, sql: sql, rows: make([]Scanned, 0, min(batchRows, p.decisions.Len()))}
	wanted := decisions.Without("override_reason", "applicant_reasons")
	if !p.Whole {
		wanted = wanted.Without("scores", "reasons", "flags")
	}
	if p.lastHistory > p.decisions.After {
		if b.scanHistory, err = decisions.Only("seq", "event", "applicant", "at", "source", "verdict").Scanner(sql); err != nil {
			return nil, err
		}
	}
	if b.scanDecisions, err = wanted.Scanner(sql); err != nil || !p.Applicants {
		return b, err
	}
	b.scanApplicants, err = applicants.Without("event", "at", "generation").Scanner(sql)
	return b, err
}

// read returns the applications whose first decisions are in a span, until its next call.
func (b *batchReader) read(span Span) ([]Scanned, error) {
	if err := b.readDecisions(span); err != nil {
		return nil, err
	}
	if !b.Applicants || len(b.rows) == 0 {
		return b.rows, nil
	}
	if err := b.readApplicants(); err != nil || !b.anyEnriched {
		return b.rows, err
	}
	return b.rows, b.readAddedAttributes()
}

func (b *batchReader) readDecisions(span Span) error {
	b.rows = b.rows[:0]
	counts := b.counted.remembering()
	scan := b.scanDecisions
	if span.Last <= b.lastHistory {
		scan = b.scanHistory
	}
	var met int64
	err := scan(span.After, span.Last, func(d *Decision) error {
		met++
		isFirst := d.Source == SourceRollout || d.Source == SourceImport
		if !isFirst || !counts(d.Event) || d.Applicant < b.fromApplicant || b.states != nil && !b.states[d.State] {
			return nil
		}
		return b.add(d)
	})
	if err == nil && met != span.Len() {
		return ErrDamaged
	}
	return err
}

func (b *batchReader) add(first *Decision) error {
	b.rows = append(b.rows, Scanned{})
	row := &b.rows[len(b.rows)-1]
	row.Decision = *first
	for _, at := range b.dates[row.Applicant] {
		row.FormerDates = append(row.FormerDates, row.At)
		row.At = at
	}
	if !b.Cut.Holds(row.At) {
		b.rows = b.rows[:len(b.rows)-1]
		return nil
	}
	if b.present != nil {
		row.PresentOutcome = b.present.outcomeOf(row.Applicant)
	}
	return b.standings.fill(row)
}

// readApplicants relies on each applicant's being followed by its first decision, so that the two are in one order.
func (b *batchReader) readApplicants() error {
	waiting := b.rows
	err := b.scanApplicants(waiting[0].Applicant-1, waiting[len(waiting)-1].Applicant, func(a *Applicant) error {
		if len(waiting) > 0 && waiting[0].Applicant == a.Seq {
			row := &waiting[0]
			row.ID = a.ID
			row.Weight = a.Weight
			row.Attributes = a.Attributes
			waiting = waiting[1:]
		}
		return nil
	})
	if err == nil && len(waiting) > 0 {
		return ErrDamaged
	}
	return err
}

// readAddedAttributes puts each later object after the applicant's own, which package attributes reads as one.
func (b *batchReader) readAddedAttributes() error {
	const query = "SELECT applicant, event, attributes FROM added_attributes WHERE applicant BETWEEN ? AND ? ORDER BY applicant, seq"
	return b.sql.Stream(func(cells []driver.Value) error {
		applicant, _ := cells[0].(int64)
		event, _ := cells[1].(int64)
		added, _ := cells[2].(string)
		i := sort.Search(len(b.rows), func(i int) bool { return b.rows[i].Applicant >= applicant })
		if row := &b.rows[i]; row.Applicant == applicant && row.Attributes != "" && b.counted.Counts(event) {
			row.Attributes += added
			row.Enriched = true
		}
		return nil
	}, query, b.rows[0].Applicant, b.rows[len(b.rows)-1].Applicant)
}
