package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store/internal/bytelock"
)

// Restore makes the registry at address a copy of a backup, which it never changes.
// The copy is made and upgraded under another name, and put in place only if check
// accepts it. A SQLite file that is already there, sound or not, is moved aside with its
// log, and Restore returns its new path. A PostgreSQL database must be empty.
func Restore(ctx context.Context, backup, address string, schema Schema, check func(path string) error) (aside string, err error) {
	source, err := openBackup(ctx, backup)
	if err != nil {
		return "", err
	}
	if isPostgres(address) {
		return "", restoreToPostgres(ctx, source, address, schema, check)
	}
	target, err := newSQLite(address)
	if err != nil {
		return "", err
	}
	target.path = target.realPath()
	old, err := os.Stat(target.path)
	switch backupFile, _ := os.Stat(source.path); {
	case err == nil && !old.Mode().IsRegular():
		return "", foreignDatabase(target)
	case err == nil && os.SameFile(old, backupFile):
		return "", fault.Invalid("%s is both the backup and the registry; name the registry to replace with %s", backup, addressField)
	}
	locks, err := target.lockForRestore()
	if err != nil {
		return "", err
	}
	defer locks.close()
	err = withCheckedCopy(ctx, source, filepath.Dir(target.path), schema, check, func(path string) error {
		aside, err = target.replaceWith(path)
		return err
	})
	return aside, err
}

// openBackup checks that a file is a registry, without upgrading it.
func openBackup(ctx context.Context, path string) (*sqliteEngine, error) {
	source, err := newSQLite(path)
	if err != nil {
		return nil, fault.Invalid("a backup is a file; use `registry copy --to` to move a database")
	}
	readers, writers, err := source.connect(false)
	if errors.Is(err, errAbsent) {
		return nil, fault.NotFound("there is no file %s; check the path", path)
	}
	format := 0
	if err == nil {
		err = readers.transact(ctx, source.beginRead, func(s *session) (err error) {
			format, err = source.format(ctx, s)
			return err
		})
		_ = source.disconnect(readers, writers) // it only read
	}
	switch {
	case fault.OfRequest(err) || isDamage(err) || err == nil && format == 0:
		return nil, fault.Invalid("%s is not a whole backup of a registry; name a file that `registry backup` wrote", path)
	case err != nil:
		return nil, fmt.Errorf("reading %s: %w", path, err)
	}
	return source, nil
}

// withCheckedCopy hands use the path of a closed, durable copy of source that check accepted.
func withCheckedCopy(ctx context.Context, source *sqliteEngine, folder string, schema Schema, check func(path string) error, use func(path string) error) error {
	partial, err := os.CreateTemp(folder, "restore.*.partial")
	if err != nil {
		return fault.Invalid("cannot write the restored registry: %w", err)
	}
	path := partial.Name()
	defer removeDatabase(path)
	if err := partial.Close(); err != nil {
		return err
	}
	if err := source.snapshot(ctx, path); isDamage(err) {
		return fault.Invalid("%s is damaged: %w; try an earlier backup", source, err)
	} else if err != nil {
		return fmt.Errorf("copying %s: %w", source, err)
	}
	// Upgrading it under the backup's name makes any refusal speak of the backup.
	copied := &DB{engine: &sqliteEngine{shown: source.shown, path: path}, schema: schema}
	if err := copied.attach(ctx, false); err != nil {
		return err
	}
	if err := copied.Close(); err != nil {
		return err
	}
	if err := check(path); err != nil {
		return err
	}
	if err := (&sqliteEngine{path: path}).dropLog(ctx); err != nil {
		return err
	}
	if err := syncFile(path); err != nil {
		return err
	}
	return use(path)
}

func restoreToPostgres(ctx context.Context, source *sqliteEngine, address string, schema Schema, check func(path string) error) error {
	target, err := Open(ctx, address, schema)
	if err != nil {
		return err
	}
	defer target.Close()
	var portfolios int
	err = target.View(ctx, "", func(r *Reader) error { return r.Get(&portfolios, "SELECT count(*) FROM portfolios") })
	if err != nil && !errors.Is(err, fault.ErrNotFound) {
		return err
	}
	if portfolios > 0 {
		return fault.Conflict("%s already holds a registry; restore to an empty database or schema, and then point the servers at it", target)
	}
	return withCheckedCopy(ctx, source, os.TempDir(), schema, check, func(path string) error {
		copied, err := Open(ctx, path, schema)
		if err != nil {
			return err
		}
		return errors.Join(copied.CopyTo(ctx, target), copied.Close())
	})
}

// lockForRestore fails if any process has the registry open. It keeps writers out until the
// returned file is closed.
func (e *sqliteEngine) lockForRestore() (*lockFile, error) {
	locks, err := openLockFile(e.path)
	if err != nil {
		return nil, fault.Invalid("cannot write the restored registry: %w", err)
	}
	alone, err := bytelock.Try(locks.file, inUseByte, bytelock.Exclusive)
	if err == nil && !alone {
		err = e.errInUse()
	}
	if err == nil {
		err = e.checkNotOpen()
	}
	if err != nil {
		return nil, errors.Join(err, locks.close())
	}
	return locks, nil
}

func (e *sqliteEngine) errInUse() error {
	return fault.Conflict("%s is in use; stop its servers and whatever else has it open, then restore", e)
}

// checkNotOpen finds the programs that do not use the lock file, such as readers. Each
// SQLite connection to a file with a write-ahead log shares a lock on this byte of it.
func (e *sqliteEngine) checkNotOpen() error {
	const sharedByte = 1<<30 + 2
	file, err := os.OpenFile(e.path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer file.Close()
	alone, err := bytelock.Try(file, sharedByte, bytelock.Exclusive)
	if err == nil && !alone {
		return e.errInUse()
	}
	return err
}

// companions are the suffixes of the files that SQLite keeps beside a database. It would
// apply those of the old database to the new one, and so destroy it.
var companions = []string{"-wal", "-shm", "-journal"}

// replaceWith moves the registry's file aside and another into its place. The file goes
// before its log, so that a crash in between leaves no registry, and not one that lacks commits.
func (e *sqliteEngine) replaceWith(path string) (aside string, err error) {
	if err := e.checkNotOpen(); err != nil {
		return "", err
	}
	if old, err := os.Stat(e.path); err == nil {
		if err := matchAccess(path, old); err != nil {
			return "", err
		}
	}
	name := e.path + ".replaced-" + time.Now().UTC().Format("20060102T150405.000")
	for _, suffix := range append([]string{""}, companions...) {
		err := os.Rename(e.path+suffix, name+suffix)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return aside, err
		}
		if err == nil && aside == "" {
			aside = name + suffix
		}
	}
	syncFolder(filepath.Dir(e.path))
	if err := os.Rename(path, e.path); err != nil {
		return aside, err
	}
	syncFolder(filepath.Dir(e.path))
	return aside, nil
}

func matchAccess(path string, like fs.FileInfo) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	bytelock.MatchAccess(file, like)
	return file.Close()
}

func syncFile(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// syncFolder makes a rename durable, on the systems that can sync a folder.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
}

// removeDatabase removes a temporary SQLite file and all that may be beside it.
func removeDatabase(path string) {
	for _, suffix := range append([]string{"", lockSuffix}, companions...) {
		_ = os.Remove(path + suffix)
	}
}
