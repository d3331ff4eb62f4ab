package store

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/progress"
)

const (
	// rowsPerTask is how many rows a core hashes at a time.
	rowsPerTask = 4096
	// erasuresPerLookup is how many erasures one query finds.
	erasuresPerLookup = 512
)

// claim is an entry of a manifest: an event says that it wrote a ledger's next rows.
type claim struct {
	event, rows int64
	digest      string
}

// ledgerCheck follows one ledger through the events that wrote to it. The rows are hashed on
// several cores, and their hashes are then held against the claims in order.
type ledgerCheck struct {
	table *Table
	// last is the seq of the newest row when verification began, and checked that of the last one accounted for.
	last, checked int64
	// claims are those not yet met, and found has the rows of the first of them so far.
	claims []claim
	found  manifestEntry
	// abandoned is set after a breach, from which on the rows cannot be matched with their events.
	abandoned bool
}

// checkClaims checks all the claims that have been noted.
func (l *ledgerCheck) checkClaims(db *DB, r *Reader, shown *progress.Task) error {
	defer func() { l.claims = nil }()
	if l.abandoned || len(l.claims) == 0 {
		return nil
	}
	start, end := l.checked, l.checked
	for _, c := range l.claims {
		// A forged count could be anything, and one row past the last is enough to show that.
		end += min(max(c.rows, 1), l.last+1-end)
	}
	tasks := int((end - start + rowsPerTask - 1) / rowsPerTask)
	err := db.InParallel(r, tasks, func(own *Reader) (Worker, error) {
		scan, err := own.ScanCells(l.table, l.table.columns)
		h := &rowHasher{table: l.table, reader: own, scan: scan}
		return func(task int) (func() error, error) {
			after := start + int64(task)*rowsPerTask
			err := h.hashRows(after, min(after+rowsPerTask, end))
			shown.Add(int64(len(h.hashes)))
			return func() error { return l.match(h.hashes, h.flaw) }, err
		}, err
	})
	if err == nil && len(l.claims) > 0 { // the row past the last was written meanwhile
		err = &Breach{l.table.name, l.checked, l.claims[0].event, "was removed"}
	}
	l.abandoned = err != nil
	return err
}

// match holds the hashes of the next rows against the claims. A flaw is what is wrong with the row after them.
func (l *ledgerCheck) match(hashes [][sha256.Size]byte, flaw *Breach) error {
	for _, rowHash := range hashes {
		c := l.claims[0]
		l.checked++
		l.found.add(rowHash)
		if l.found.rows < c.rows {
			continue
		}
		if l.found.rows != c.rows || hex.EncodeToString(l.found.digest.Sum(nil)) != c.digest {
			return &Breach{l.table.name, l.checked - l.found.rows + 1, c.event,
				fmt.Sprintf("starts the %d rows of event %d, of which one was changed and sealed again", c.rows, Ordinal(c.event))}
		}
		l.claims = l.claims[1:]
		l.found.rows = 0
	}
	if flaw == nil {
		return nil
	}
	if flaw.Event == 0 {
		flaw.Event = l.claims[0].event
	}
	return flaw
}

// rowHasher hashes runs of a ledger's rows, and checks each against its seal.
type rowHasher struct {
	table  *Table
	reader *Reader
	scan   CellScanner
	hasher hasher

	// hashes are those of the last run, up to its first row that is missing or unsound. That row is the flaw.
	hashes [][sha256.Size]byte
	flaw   *Breach
	// erased has the run's rows whose hashes wait for their erasures to be looked up.
	erased [][]RawCell
}

// hashRows hashes the rows with a seq above after, up to last.
func (h *rowHasher) hashRows(after, last int64) error {
	h.hashes = h.hashes[:0]
	h.erased = h.erased[:0]
	h.flaw = nil
	next := func() int64 { return after + int64(len(h.hashes)) + 1 }
	removed := func() *Breach { return &Breach{Table: h.table.name, Seq: next(), Problem: "was removed"} }
	err := h.scan(after, last, func(row []RawCell) error {
		if row[seqColumn].Number != next() {
			return removed()
		}
		return h.hashRow(row)
	})
	if err != nil && !errors.As(err, &h.flaw) {
		return err
	}
	if h.flaw == nil && next() <= last {
		h.flaw = removed()
	}
	return h.hashErased(after)
}

func (h *rowHasher) hashRow(row []RawCell) error {
	t := h.table
	if t.isErased(row) {
		h.erased = append(h.erased, slices.Clone(row))
		h.hashes = append(h.hashes, [sha256.Size]byte{})
		return nil
	}
	var personal []byte
	if t.salt != 0 {
		digest := h.hasher.personal(t, row)
		personal = digest[:]
	}
	rowHash := h.hasher.row(t, row, personal)
	if !sealed(row, rowHash) || t.digest != 0 && !holdsBlob(row[t.digest], personal) {
		return &Breach{Table: t.name, Seq: row[seqColumn].Number, Problem: "was changed"}
	}
	h.hashes = append(h.hashes, rowHash)
	return nil
}

// hashErased hashes the rows whose personal columns are blank, with the digests that were kept of them.
func (h *rowHasher) hashErased(after int64) error {
	t := h.table
	applicantColumn := slices.Index(t.columns, t.applicantColumn())
	for rows := range slices.Chunk(h.erased, erasuresPerLookup) {
		digests, err := h.reader.erasureDigests(rows, applicantColumn)
		if err != nil {
			return err
		}
		for _, row := range rows {
			seq := row[seqColumn].Number
			digest, onRecord := digests[row[applicantColumn].Number]
			if t.digest != 0 {
				digest = []byte(row[t.digest].Bytes)
			}
			rowHash := h.hasher.row(t, row, digest)
			if !onRecord || !sealed(row, rowHash) {
				// A changed erasure would cause this too, so it ranks after any other breach.
				h.flaw = &Breach{t.name, seq, afterEveryBreach, "was changed, or blanked without an erasure on record"}
				h.hashes = h.hashes[:seq-after-1]
				return nil
			}
			h.hashes[seq-after-1] = rowHash
		}
	}
	return nil
}

// erasureDigests returns, by applicant, the digests of the erasures that cover some rows.
func (r *Reader) erasureDigests(rows [][]RawCell, applicantColumn int) (map[int64][]byte, error) {
	applicants := make([]int64, len(rows))
	for i, row := range rows {
		applicants[i] = row[applicantColumn].Number
	}
	list, args := List(applicants)
	digests := map[int64][]byte{}
	var applicant int64
	var digest []byte
	err := r.Each([]any{&applicant, &digest}, func() error {
		digests[applicant] = digest
		return nil
	}, "SELECT applicant, digest FROM erasures WHERE applicant IN ("+list+")", args...)
	return digests, err
}

func holdsBlob(c RawCell, content []byte) bool {
	return c.Kind == BlobCell && c.Bytes == string(content)
}

func sealed(row []RawCell, rowHash [sha256.Size]byte) bool {
	stored := row[len(row)-1]
	return stored.Kind == IntegerCell && stored.Number == seal(rowHash)
}

// verifyErased finds a row whose erasure was undone.
func (r *Reader) verifyErased(t *Table) error {
	var seq int64
	// A lookup for each erasure, where a join might read the whole ledger.
	filled := "(SELECT min(seq + 0) FROM " + t.name + " WHERE " + t.applicantColumn() + " = e.applicant AND salt IS NOT NULL)"
	query := "SELECT " + filled + " FROM erasures e WHERE e.seq BETWEEN ? AND ? AND " + filled + " IS NOT NULL ORDER BY e.seq LIMIT 1"
	found, err := r.Find(&seq, query, r.Portfolio.Seq(0), r.Portfolio.End())
	if found {
		// A forged erasure would cause this too, so it ranks after any other breach.
		return &Breach{t.name, seq, afterEveryBreach, "was erased, and has been filled in again"}
	}
	return err
}
