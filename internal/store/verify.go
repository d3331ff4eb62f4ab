package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/progress"
)

// eventsPerWindow is how many events are checked at a time, together with their rows. It bounds the memory.
const eventsPerWindow = 16_384

// Breach is a place where the stored rows are not those that were written.
type Breach struct {
	Table string
	// Seq is the row's, and Event that of the event which should account for it.
	Seq, Event int64
	Problem    string
}

// These stand in for a Breach's event where it has none, and so rank it after the others.
const (
	afterEveryEvent  = math.MaxInt64 - 1
	afterEveryBreach = math.MaxInt64
)

func (b *Breach) Error() string {
	return fmt.Sprintf("%s row %d %s", b.Table, b.Seq, b.Problem)
}

// Chain is the result of verifying one portfolio.
type Chain struct {
	Portfolio    Portfolio
	Events, Rows int64
	Head         []byte
	// Breach is the earliest one, or nil.
	Breach *Breach
}

// Verify checks every portfolio's events and ledgers, or only the named one's. It takes time linear in
// the rows and bounded memory, gives the same result on any number of cores, and others may write meanwhile.
func (db *DB) Verify(ctx context.Context, only string) ([]Chain, error) {
	var portfolios []Portfolio
	err := db.View(ctx, only, func(r *Reader) error {
		if only != "" {
			portfolios = []Portfolio{r.Portfolio}
			return nil
		}
		return r.Select(&portfolios, "SELECT number, name FROM portfolios ORDER BY number")
	})
	if err != nil {
		return nil, err
	}
	var chains []Chain
	for _, p := range portfolios {
		chain, err := db.verifyPortfolio(ctx, p)
		if err != nil {
			return nil, err
		}
		chains = append(chains, chain)
	}
	err = db.View(ctx, "", func(r *Reader) error { return r.findStrays(db.schema) })
	if stray := new(Breach); errors.As(err, &stray) {
		return append(chains, Chain{Breach: stray}), nil
	}
	return chains, err
}

// chainCheck follows one portfolio's chain. Rows never change their hashes, so each step can take a
// snapshot of its own, as long as it stays within what the first one saw.
type chainCheck struct {
	Chain
	db       *DB
	progress *progress.Task
	hasher   hasher
	// events has every column that the table really has, declared or not, as has each ledger's table.
	events    *Table
	lastEvent int64
	ledgers   []*ledgerCheck
}

func (db *DB) verifyPortfolio(ctx context.Context, p Portfolio) (Chain, error) {
	c := &chainCheck{Chain: Chain{Portfolio: p}, db: db}
	c.Head = c.hasher.genesis(p)
	if err := c.view(ctx, c.findEnds); err != nil {
		return c.Chain, err
	}
	rows := Ordinal(c.lastEvent)
	for _, ledger := range c.ledgers {
		rows += Ordinal(ledger.last)
	}
	c.progress = progress.Begin(ctx, "verifying", rows)
	defer c.progress.End()
	for p.Seq(c.Events) < c.lastEvent && !c.isBroken() {
		if err := c.view(ctx, c.checkWindow); err != nil {
			return c.Chain, err
		}
	}
	if c.isBroken() {
		return c.Chain, nil
	}
	err := c.view(ctx, c.checkRest)
	return c.Chain, err
}

func (c *chainCheck) view(ctx context.Context, read func(*Reader) error) error {
	return c.db.View(ctx, "", func(r *Reader) error {
		r.Portfolio = c.Portfolio
		return read(r)
	})
}

// isBroken reports whether a breach has been found that no later event could outrank.
func (c *chainCheck) isBroken() bool { return c.Breach != nil && c.Breach.Event < afterEveryEvent }

// note keeps a breach if it is the earliest so far, and returns any other error.
func (c *chainCheck) note(err error) error {
	breach, isBreach := errors.AsType[*Breach](err)
	if !isBreach {
		return err
	}
	if c.Breach == nil || breach.Event < c.Breach.Event {
		c.Breach = breach
	}
	return nil
}

// findEnds learns each table's columns, and where the portfolio's rows in it end.
func (c *chainCheck) findEnds(r *Reader) error {
	for _, t := range c.db.schema.chained() {
		columns, err := r.columnsOf(t.name)
		if err != nil {
			return err
		}
		last, err := r.Last(t)
		if err != nil {
			return err
		}
		if t == Events.Table {
			c.events = t.withColumns(columns)
			c.lastEvent = max(last, c.Portfolio.Seq(1)) // a portfolio is created with its first event
			continue
		}
		c.ledgers = append(c.ledgers, &ledgerCheck{table: t.withColumns(columns), last: last, checked: c.Portfolio.Seq(0)})
	}
	return nil
}

// checkWindow checks the next events, and then the rows that those of them which are sound claim.
func (c *chainCheck) checkWindow(r *Reader) error {
	if err := c.note(c.checkEvents(r)); err != nil {
		return err
	}
	for _, ledger := range c.ledgers {
		if err := c.note(ledger.checkClaims(c.db, r, c.progress)); err != nil {
			return err
		}
	}
	return nil
}

var manifestColumn = slices.Index(Events.columns, "manifest")

func (c *chainCheck) checkEvents(r *Reader) error {
	scan, err := r.ScanCells(c.events, c.events.columns)
	if err != nil {
		return err
	}
	next := func() int64 { return c.Portfolio.Seq(c.Events + 1) }
	removed := func() error { return &Breach{c.events.name, next(), next(), "was removed"} }
	last := min(next()+eventsPerWindow-1, c.lastEvent)
	err = scan(next()-1, last, func(row []RawCell) error {
		seq := row[seqColumn].Number
		if seq != next() {
			return removed()
		}
		if row[formatColumn].Kind == IntegerCell && row[formatColumn].Number > hashFormat {
			return &Breach{c.events.name, seq, seq, "was changed, or a newer Scorebook wrote it; upgrade to verify it"}
		}
		c.Head = c.hasher.event(c.events, row, c.Head)
		if !holdsBlob(row[len(row)-1], c.Head) {
			return &Breach{c.events.name, seq, seq, "was changed, or does not follow the event before it"}
		}
		c.noteClaims(seq, row[manifestColumn].Bytes)
		c.Events++
		c.progress.Add(1)
		return nil
	})
	if err == nil && next() <= last {
		return removed()
	}
	return err
}

// noteClaims hands each entry of an event's manifest to its ledger.
func (c *chainCheck) noteClaims(event int64, manifest string) {
	for entry := range strings.FieldsSeq(manifest) {
		name, rest, _ := strings.Cut(entry, ":")
		count, digest, _ := strings.Cut(rest, ":")
		rows, _ := strconv.ParseInt(count, 10, 64) // a failure gives no count that the rows could match
		for _, ledger := range c.ledgers {
			if ledger.table.name == name {
				ledger.claims = append(ledger.claims, claim{event: event, rows: rows, digest: strings.Clone(digest)})
			}
		}
	}
}

// checkRest looks for rows that no event has claimed, and for erasures that were undone.
func (c *chainCheck) checkRest(r *Reader) error {
	if err := c.note(r.findUnclaimed(c.events, c.lastEvent, c.lastEvent)); err != nil {
		return err
	}
	for _, ledger := range c.ledgers {
		c.Rows += Ordinal(ledger.checked)
		if ledger.abandoned {
			continue
		}
		err := r.findUnclaimed(ledger.table, ledger.checked, ledger.last)
		if err == nil && ledger.table.salt != 0 {
			err = r.verifyErased(ledger.table)
		}
		if err := c.note(err); err != nil {
			return err
		}
	}
	return nil
}

// findUnclaimed looks for a row before the portfolio's first, or after the last that was claimed.
func (r *Reader) findUnclaimed(t *Table, claimed, last int64) error {
	var seq int64
	query := "SELECT seq FROM " + t.name + " WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT 1"
	found, err := r.Find(&seq, query, r.Portfolio.Seq(0)-1, r.Portfolio.Seq(0))
	if err != nil {
		return err
	}
	if found {
		return &Breach{t.name, seq, afterEveryEvent, "was inserted outside any event"}
	}
	found, err = r.Find(&seq, query, claimed, last)
	if found {
		return &Breach{t.name, seq, afterEveryEvent, "belongs to no event: it was inserted, or the last events were removed"}
	}
	return err
}

// findStrays looks for rows whose seq lies in no portfolio's range.
func (r *Reader) findStrays(schema Schema) error {
	var numbers []int64
	if err := r.Select(&numbers, "SELECT number FROM portfolios ORDER BY number"); err != nil {
		return err
	}
	for i, number := range numbers {
		if number != int64(i) {
			return &Breach{Table: "portfolios", Seq: int64(i), Problem: "is missing"}
		}
	}
	for _, t := range schema.chained() {
		var seq int64
		found, err := r.Find(&seq, "SELECT seq FROM "+t.name+" WHERE seq < 0 UNION ALL SELECT seq FROM "+t.name+" WHERE seq >= ? LIMIT 1",
			int64(len(numbers))*seqsPerPortfolio)
		if found {
			return &Breach{Table: t.name, Seq: seq, Problem: "belongs to no portfolio"}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
