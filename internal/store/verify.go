package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"
)

// pageRows is how many rows a scan holds at a time.
const pageRows = 1024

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

// Verify checks every portfolio's events and ledgers, or only the named one's. It
// takes time linear in the rows and constant memory, and others may write meanwhile.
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

// verifyPortfolio walks the tables side by side. Each has its own snapshot, in
// which its rows and the events are consistent with each other.
func (db *DB) verifyPortfolio(ctx context.Context, p Portfolio) (Chain, error) {
	chain := Chain{Portfolio: p}
	tables := db.schema.chained()
	breaches, rows := make([]*Breach, len(tables)), make([]int64, len(tables))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0) + 1)
	for i, t := range tables {
		group.Go(func() error {
			err := db.View(ctx, "", func(r *Reader) error {
				r.Portfolio = p
				// Every column that the table really has is checked, declared or not.
				columns, err := r.columnsOf(t.name)
				if err != nil {
					return err
				}
				if t == Events.Table {
					return r.verifyEvents(t.withColumns(columns), &chain)
				}
				rows[i], err = r.verifyLedger(t.withColumns(columns))
				return err
			})
			if errors.As(err, &breaches[i]) {
				return nil
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return chain, err
	}
	for i, breach := range breaches {
		chain.Rows += rows[i]
		if breach != nil && (chain.Breach == nil || breach.Event < chain.Breach.Event) {
			chain.Breach = breach
		}
	}
	return chain, nil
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

// page returns up to pageRows whole rows with a seq from first to last.
func (r *Reader) page(t *Table, first, last int64) ([][]cell, error) {
	return r.cells(len(t.columns), t.selectAll()+" WHERE seq BETWEEN ? AND ? ORDER BY seq LIMIT "+strconv.Itoa(pageRows), first, last)
}

// cursor steps through a portfolio's rows in a table.
type cursor struct {
	reader *Reader
	table  *Table
	from   int64
	rows   [][]cell
}

func (r *Reader) cursor(t *Table) *cursor {
	return &cursor{reader: r, table: t, from: r.Portfolio.Seq(0)}
}

// next returns the next row and its seq; past the end, nil and the largest int64.
func (c *cursor) next() (row []cell, seq int64, err error) {
	if len(c.rows) == 0 {
		c.rows, err = c.reader.page(c.table, c.from, c.reader.Portfolio.End())
		if err != nil || len(c.rows) == 0 {
			return nil, math.MaxInt64, err
		}
	}
	row, c.rows = c.rows[0], c.rows[1:]
	seq, _ = row[0].(int64)
	c.from = max(c.from, seq) + 1
	return row, seq, nil
}

// expect returns the next row if it has the wanted seq.
func (c *cursor) expect(want, event int64) ([]cell, error) {
	row, seq, err := c.next()
	switch {
	case err != nil:
		return nil, err
	case seq > want:
		return nil, &Breach{c.table.name, want, event, "was removed"}
	case seq < want:
		return nil, &Breach{c.table.name, seq, event, "was inserted outside any event"}
	}
	return row, nil
}

func (r *Reader) verifyEvents(t *Table, chain *Chain) error {
	var h hasher
	chain.Head = h.genesis(r.Portfolio)
	last, err := r.Last(t)
	if err != nil {
		return err
	}
	events := r.cursor(t)
	// A portfolio is created with its first event, so there must be one.
	for seq := r.Portfolio.Seq(1); seq <= max(last, r.Portfolio.Seq(1)); seq++ {
		row, err := events.expect(seq, seq)
		if err != nil {
			return err
		}
		if format, _ := row[formatColumn].(int64); format > hashFormat {
			return &Breach{t.name, seq, seq, "was changed, or a newer Scorebook wrote it; upgrade to verify it"}
		}
		chain.Head = h.event(t, row, chain.Head)
		if stored, _ := row[len(row)-1].([]byte); !bytes.Equal(stored, chain.Head) {
			return &Breach{t.name, seq, seq, "was changed, or does not follow the event before it"}
		}
		chain.Events++
	}
	return nil
}

// ledgerCheck follows one ledger through the events that wrote to it.
type ledgerCheck struct {
	*cursor
	hasher hasher
	seq    int64 // of the last row accounted for
}

func (r *Reader) verifyLedger(t *Table) (rows int64, err error) {
	check := ledgerCheck{cursor: r.cursor(t), seq: r.Portfolio.Seq(0)}
	for after := r.Portfolio.Seq(0); ; {
		var events []struct {
			Seq      int64
			Manifest sql.NullString
		}
		err := r.Select(&events, "SELECT seq, manifest FROM events WHERE seq > ? AND seq <= ? AND manifest LIKE ? ORDER BY seq LIMIT "+
			strconv.Itoa(pageRows), after, r.Portfolio.End(), "%"+t.name+":%")
		if err != nil {
			return 0, err
		}
		if len(events) == 0 {
			break
		}
		for _, e := range events {
			if err := check.event(e.Seq, e.Manifest.String); err != nil {
				return 0, err
			}
			after = e.Seq
		}
	}
	extra, seq, err := check.next()
	if err != nil {
		return 0, err
	}
	if extra != nil {
		return 0, &Breach{t.name, seq, afterEveryEvent, "belongs to no event: it was inserted, or the last events were removed"}
	}
	if t.salt != 0 {
		err = r.verifyErased(t)
	}
	return Ordinal(check.seq), err
}

func (c *ledgerCheck) event(event int64, manifest string) error {
	for claimed := range strings.FieldsSeq(manifest) {
		rest, ours := strings.CutPrefix(claimed, c.table.name+":")
		if !ours {
			continue
		}
		count, _, _ := strings.Cut(rest, ":")
		rows, _ := strconv.ParseInt(count, 10, 64)
		first, found := c.seq+1, manifestEntry{}
		for range rows {
			rowHash, err := c.row(event)
			if err != nil {
				return err
			}
			found.add(rowHash)
		}
		if rows <= 0 || found.text(c.table) != claimed {
			return &Breach{c.table.name, first, event,
				fmt.Sprintf("starts the %d rows of event %d, of which one was changed and sealed again", rows, Ordinal(event))}
		}
	}
	return nil
}

// row checks the next row against its seal and returns its hash.
func (c *ledgerCheck) row(event int64) (rowHash [sha256.Size]byte, err error) {
	c.seq++
	row, err := c.expect(c.seq, event)
	if err != nil {
		return rowHash, err
	}
	if c.table.isErased(row) {
		return c.erasedRow(row)
	}
	var personal []byte
	if c.table.salt != 0 {
		digest := c.hasher.personal(c.table, row)
		personal = digest[:]
	}
	rowHash = c.hasher.row(c.table, row, personal)
	if !sealed(row, rowHash) || c.table.digest != 0 && !bytes.Equal(storedDigest(c.table, row), personal) {
		return rowHash, &Breach{c.table.name, c.seq, event, "was changed"}
	}
	return rowHash, nil
}

// erasedRow hashes a row whose personal columns are blank, with the digest that was kept of them.
func (c *ledgerCheck) erasedRow(row []cell) (rowHash [sha256.Size]byte, err error) {
	applicant := row[slices.Index(c.table.columns, c.table.applicantColumn())]
	var digest []byte
	onRecord, err := c.reader.Find(&digest, "SELECT digest FROM erasures WHERE applicant = ?", applicant)
	if err != nil {
		return rowHash, err
	}
	if c.table.digest != 0 {
		digest = storedDigest(c.table, row)
	}
	rowHash = c.hasher.row(c.table, row, digest)
	if !onRecord || !sealed(row, rowHash) {
		// A changed erasure would cause this too, so it ranks after any other breach.
		return rowHash, &Breach{c.table.name, c.seq, afterEveryBreach, "was changed, or blanked without an erasure on record"}
	}
	return rowHash, nil
}

func storedDigest(t *Table, row []cell) []byte {
	digest, _ := row[t.digest].([]byte)
	return digest
}

func sealed(row []cell, rowHash [sha256.Size]byte) bool {
	stored, isInteger := row[len(row)-1].(int64)
	return isInteger && stored == seal(rowHash)
}

// verifyErased finds a row whose erasure was undone.
func (r *Reader) verifyErased(t *Table) error {
	var seq int64
	// A lookup for each erasure, where a join might read the whole ledger.
	filled := "(SELECT min(seq + 0) FROM " + t.name + " WHERE " + t.applicantColumn() + " = e.applicant AND salt IS NOT NULL)"
	found, err := r.Find(&seq, "SELECT "+filled+" FROM erasures e WHERE e.seq BETWEEN ? AND ? AND "+filled+" IS NOT NULL ORDER BY e.seq LIMIT 1",
		r.Portfolio.Seq(0), r.Portfolio.End())
	if found {
		// A forged erasure would cause this too, so it ranks after any other breach.
		return &Breach{t.name, seq, afterEveryBreach, "was erased, and has been filled in again"}
	}
	return err
}
