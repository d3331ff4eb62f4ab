package store

import (
	"bytes"
	"cmp"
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
	err = db.View(ctx, "", (*Reader).findStrays)
	if stray := new(Breach); errors.As(err, &stray) {
		return append(chains, Chain{Breach: stray}), nil
	}
	return chains, err
}

// verifyPortfolio walks the tables side by side. Each has its own snapshot, in
// which its rows and the events are consistent with each other.
func (db *DB) verifyPortfolio(ctx context.Context, p Portfolio) (Chain, error) {
	chain := Chain{Portfolio: p}
	tables := append([]*Table{Events}, ledgers...)
	breaches, rows := make([]*Breach, len(tables)), make([]int64, len(tables))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0) + 1)
	for i, t := range tables {
		group.Go(func() error {
			err := db.View(ctx, "", func(r *Reader) (err error) {
				if r.Portfolio = p; t == Events {
					return r.verifyEvents(&chain)
				}
				rows[i], err = r.verifyLedger(t)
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

// findStrays looks for rows whose seq lies in no portfolio's share.
func (r *Reader) findStrays() error {
	var numbers []int64
	if err := r.Select(&numbers, "SELECT number FROM portfolios ORDER BY number"); err != nil {
		return err
	}
	for i, number := range numbers {
		if number != int64(i) {
			return &Breach{Table: "portfolios", Seq: int64(i), Problem: "is missing"}
		}
	}
	for _, t := range append([]*Table{Events}, ledgers...) {
		var seq int64
		found, err := r.Find(&seq, "SELECT seq FROM "+t.name+" WHERE seq < 0 UNION ALL SELECT seq FROM "+t.name+" WHERE seq >= ? LIMIT 1",
			int64(len(numbers))*span)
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

func (r *Reader) cells(width int, query string, args ...any) (page [][]cell, err error) {
	row, dest := make([]cell, width), make([]any, width)
	for i := range row {
		dest[i] = &row[i]
	}
	err = r.Each(dest, func() error {
		page = append(page, slices.Clone(row))
		return nil
	}, query, args...)
	return page, err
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
		if c.rows, err = c.reader.page(c.table, c.from, c.reader.Portfolio.End()); err != nil || len(c.rows) == 0 {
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

func (r *Reader) verifyEvents(chain *Chain) error {
	var h hasher
	chain.Head = h.genesis(r.Portfolio)
	last, err := r.Last(Events)
	if err != nil {
		return err
	}
	events := r.cursor(Events)
	// A portfolio is created with its first event, so there must be one.
	for seq := r.Portfolio.Seq(1); seq <= max(last, r.Portfolio.Seq(1)); seq++ {
		row, err := events.expect(seq, seq)
		if err != nil {
			return err
		}
		chain.Head = h.event(row, chain.Head)
		if stored, _ := row[len(row)-1].([]byte); !bytes.Equal(stored, chain.Head) {
			return &Breach{Events.name, seq, seq, "was changed, or does not follow the event before it"}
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
	if row, seq, err := check.next(); err != nil || row != nil {
		return 0, cmp.Or(err, error(&Breach{t.name, seq, math.MaxInt64, "belongs to no event: it was inserted, or the last events were removed"}))
	}
	if t == erasures {
		err = r.verifyErased()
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
	if c.table == Applicants && row[personalColumn] == nil && row[personalColumn+1] == nil && row[personalColumn+2] == nil {
		return c.erasedRow(row)
	}
	if rowHash = c.hasher.row(c.table, row); !sealed(row, rowHash) {
		return rowHash, &Breach{c.table.name, c.seq, event, "was changed"}
	}
	return rowHash, nil
}

// erasedRow takes the digest of what was erased from the record of the erasure.
func (c *ledgerCheck) erasedRow(row []cell) (rowHash [sha256.Size]byte, err error) {
	var digest []byte
	if _, err := c.reader.Find(&digest, "SELECT digest FROM erasures WHERE applicant = ?", c.seq); err != nil {
		return rowHash, err
	}
	if rowHash = c.hasher.applicant(row, digest); !sealed(row, rowHash) {
		// It ranks last, since a changed erasure would be its cause.
		return rowHash, &Breach{c.table.name, c.seq, math.MaxInt64, "was changed, or blanked without an erasure on record"}
	}
	return rowHash, nil
}

func sealed(row []cell, rowHash [sha256.Size]byte) bool {
	stored, isInteger := row[len(row)-1].(int64)
	return isInteger && stored == seal(rowHash)
}

// verifyErased finds an applicant whose erasure was undone.
func (r *Reader) verifyErased() error {
	breach := &Breach{Table: Applicants.name, Problem: "was erased, and has been filled in again"}
	found, err := r.Find(breach, `SELECT a.seq, e.event FROM erasures e JOIN applicants a ON a.seq = e.applicant
		WHERE e.seq BETWEEN ? AND ? AND a.salt IS NOT NULL ORDER BY e.seq LIMIT 1`, r.Portfolio.Seq(0), r.Portfolio.End())
	if found {
		return breach
	}
	return err
}
