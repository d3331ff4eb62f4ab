package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/progress"
)

// CopyTo copies one snapshot of every table, bit for bit and in one transaction,
// into a registry that holds nothing.
func (db *DB) CopyTo(ctx context.Context, target *DB) error {
	err := db.View(ctx, "", func(source *Reader) error {
		if err := target.Init(ctx); err != nil {
			return err
		}
		return target.transactHolding(ctx, "portfolios", func(s *session) error {
			if !s.local { // reading a slow source must not count as idling
				if err := s.script(ctx, "SET LOCAL idle_in_transaction_session_timeout = 0"); err != nil {
					return err
				}
			}
			var portfolios int
			if err := s.get(ctx, &portfolios, "SELECT count(*) FROM portfolios"); err != nil {
				return err
			}
			if portfolios > 0 {
				return fault.Conflict("%s already holds a registry; copy to an empty database", target)
			}
			shown := progress.Begin(ctx, "copying rows", 0)
			defer shown.End()
			for _, name := range db.schema.tableNames() {
				if err := source.copyTable(name, s, shown); err != nil {
					return fmt.Errorf("copying %s: %w", name, err)
				}
			}
			return nil
		})
	})
	if err == nil {
		target.engine.analyse(ctx, target.writers)
	}
	return err
}

// pageRows is how many rows a copy holds at a time.
const pageRows = 1024

// page returns up to pageRows whole rows with a seq from first to last.
func (r *Reader) page(t *Table, first, last int64) ([][]RawCell, error) {
	return r.cells(len(t.columns), t.selectAll()+" WHERE seq BETWEEN ? AND ? ORDER BY seq LIMIT "+strconv.Itoa(pageRows), first, last)
}

func (r *Reader) copyTable(name string, target *session, shown *progress.Task) error {
	columns, err := r.columnsOf(name)
	if err != nil {
		return err
	}
	t := &Table{name: name, columns: columns}
	if t.columns[0] != "seq" {
		rows, err := r.cells(len(t.columns), t.selectAll())
		if err != nil {
			return err
		}
		return insertRows(r.ctx, target, t, slices.Concat(rows...))
	}
	for from := int64(math.MinInt64); ; {
		rows, err := r.page(t, from, math.MaxInt64-1)
		if err != nil || len(rows) == 0 {
			return err
		}
		if err := insertRows(r.ctx, target, t, slices.Concat(rows...)); err != nil {
			return err
		}
		shown.Add(int64(len(rows)))
		from = max(from, rows[len(rows)-1][seqColumn].Number) + 1
	}
}

// Backup writes a consistent copy to a new SQLite file while others write. The
// file appears under its name only when it is whole and on disk.
func (db *DB) Backup(ctx context.Context, path string) error {
	if err := db.attach(ctx, false); err != nil {
		return err
	}
	if isPostgres(path) || otherAddress.MatchString(path) {
		return fault.Invalid("a backup is a file; use `registry copy --to` for a database")
	}
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return fault.Conflict("%s already exists, and a backup never overwrites; name a new file", path)
	}
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return fault.Invalid("cannot write the backup: %w", err)
	}
	defer removeDatabase(partial.Name())
	defer partial.Close()
	absolute, err := filepath.Abs(partial.Name())
	if err != nil {
		return err
	}
	if err := flushingOften(partial, func() error { return db.writeCopy(ctx, absolute) }); err != nil {
		return fmt.Errorf("writing the backup: %w", err)
	}
	if err := errors.Join(partial.Sync(), partial.Close()); err != nil {
		return err
	}
	if err := os.Rename(partial.Name(), path); err != nil {
		return err
	}
	syncFolder(filepath.Dir(path))
	return nil
}

// flushingOften flushes a file again and again while write runs. One flush of gigabytes
// at the end would occupy the disk, and every commit would wait behind it.
func flushingOften(file *os.File, write func() error) error {
	written, flushed := make(chan struct{}), make(chan error, 1)
	go func() {
		var err error
		for err == nil {
			select {
			case <-written:
				flushed <- nil
				return
			case <-time.After(50 * time.Millisecond):
				err = file.Sync()
			}
		}
		flushed <- err
	}()
	err := write()
	close(written)
	return errors.Join(err, <-flushed)
}

func (db *DB) writeCopy(ctx context.Context, path string) error {
	if file, isSQLite := db.engine.(*sqliteEngine); isSQLite {
		defer progress.Begin(ctx, "writing the backup", 0).End()
		return file.snapshot(ctx, path)
	}
	target := &DB{schema: db.schema, engine: &sqliteEngine{shown: path, path: path, withoutLog: true}}
	err := db.CopyTo(ctx, target)
	return errors.Join(err, target.Close())
}
