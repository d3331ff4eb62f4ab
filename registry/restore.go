package registry

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/store"
)

// Restoration says what [Restore] put in place, and what that has undone.
type Restoration struct {
	// Portfolios is the verification of the backup.
	Portfolios []VerifiedChain `json:"portfolios"`
	// LastWrite is when the backup's newest event was recorded.
	LastWrite time.Time `json:"last_write"`
	// ValidTokens names every token that the restored registry accepts.
	ValidTokens []string `json:"valid_tokens"`
	// Replaced is where the registry's former file now is, or empty if there was none.
	Replaced string `json:"replaced"`
	// Since is nil unless the former file can be read, and continues the backup's history.
	Since *SinceBackup `json:"since"`
}

// SinceBackup is what a registry recorded after a backup of it was made.
type SinceBackup struct {
	// Events counts them in all portfolios. The restored registry lacks them.
	Events int64 `json:"events"`
	// RevokedTokens are valid again, and must be revoked again.
	RevokedTokens []string `json:"revoked_tokens"`
	// Erased holds, by portfolio, the ids that are back, and must be erased again.
	Erased map[string][]string `json:"erased"`
}

// Restore makes the registry at address a copy of a backup, which must verify and is
// left unchanged. A SQLite file that is already there, sound or damaged, is kept under
// another name; while any process has it open, that is an [ErrConflict]. A PostgreSQL
// database must be empty.
//
// It records nothing. So a token revoked since the backup is valid again, and whoever
// was erased since is back: see [Restoration].
func Restore(ctx context.Context, backup, address string) (*Restoration, error) {
	result := &Restoration{}
	replaced, err := store.Restore(ctx, backup, address, record.Schema, func(path string) error {
		copied, err := Open(ctx, path)
		if err != nil {
			return err
		}
		defer copied.Close()
		if err := result.describe(ctx, backup, copied); err != nil {
			return err
		}
		// A browser that has signed out since the backup must not be signed in again.
		if err := copied.db.Update(ctx, result.Portfolios[0].Portfolio, (*record.Writer).EndAllSessions); err != nil {
			return err
		}
		return copied.Close()
	})
	if err != nil {
		return nil, err
	}
	result.Replaced = replaced
	if replaced != "" {
		// A failure only leaves Since nil: the former file may well be damaged.
		result.Since, _ = compareFiles(ctx, address, replaced)
	}
	return result, nil
}

func (result *Restoration) describe(ctx context.Context, backup string, r *Registry) error {
	verification, err := r.Verify(ctx, VerifyOptions{})
	if err != nil {
		return err
	}
	if !verification.OK {
		return fault.Invalid("%s fails verification, so nothing was restored: %s; try an earlier backup", backup, verification.Problems[0].Message)
	}
	result.Portfolios = verification.Portfolios
	for _, chain := range result.Portfolios {
		head, err := view(ctx, r.Portfolio(chain.Portfolio), readTx.lastEvent)
		if err != nil {
			return err
		}
		result.LastWrite = later(result.LastWrite, fromMicros(head.RecordedAt))
	}
	tokens, err := r.Tokens(ctx)
	result.ValidTokens = []string{}
	for _, t := range tokens {
		if !t.Revoked {
			result.ValidTokens = append(result.ValidTokens, t.Name)
		}
	}
	return err
}

func (r readTx) lastEvent() (record.Event, error) {
	seq, err := r.LastEvent()
	if err != nil {
		return record.Event{}, err
	}
	return r.Event(seq)
}

var errUnrelated = errors.New("the former registry does not continue the backup's history")

func compareFiles(ctx context.Context, restoredPath, formerPath string) (*SinceBackup, error) {
	restored, err := Open(ctx, restoredPath)
	if err != nil {
		return nil, err
	}
	defer restored.Close()
	former, err := Open(ctx, formerPath)
	if err != nil {
		return nil, err
	}
	defer former.Close()

	since := &SinceBackup{RevokedTokens: []string{}, Erased: map[string][]string{}}
	if err := since.findTokens(ctx, restored, former); err != nil {
		return nil, err
	}
	backedUp, err := restored.Portfolios(ctx)
	if err != nil {
		return nil, err
	}
	names, err := former.Portfolios(ctx)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(backedUp, func(name string) bool { return !slices.Contains(names, name) }) {
		return nil, errUnrelated
	}
	for _, name := range names {
		err := former.Portfolio(name).read(ctx, func(later readTx) error {
			last, err := later.LastEvent()
			if err != nil {
				return err
			}
			since.Events += record.Number(last)
			return restored.Portfolio(name).readIfAny(ctx, func(earlier readTx) error { return since.comparePortfolio(earlier, later) })
		})
		if err != nil {
			return nil, err
		}
	}
	return since, nil
}

func (since *SinceBackup) findTokens(ctx context.Context, restored, former *Registry) error {
	earlier, err := restored.Tokens(ctx)
	if err != nil {
		return err
	}
	later, err := former.Tokens(ctx)
	for _, t := range earlier {
		if !t.Revoked && slices.ContainsFunc(later, func(l Token) bool { return l.Revoked && bytes.Equal(l.hash, t.hash) }) {
			since.RevokedTokens = append(since.RevokedTokens, t.Name)
		}
	}
	return err
}

func (since *SinceBackup) comparePortfolio(earlier, later readTx) error {
	head, err := earlier.lastEvent()
	if err != nil {
		return err
	}
	same, err := later.FindEvent(head.Seq)
	if err != nil {
		return err
	}
	if same == nil || !bytes.Equal(same.Hash, head.Hash) {
		return errUnrelated
	}
	since.Events -= record.Number(head.Seq)
	erased, err := later.ErasedAfter(head.Seq)
	if err != nil {
		return err
	}
	name, listed := earlier.Portfolio.Name, map[string]bool{} // an id that was sent again has several rows
	for some := range slices.Chunk(erased, record.MaxLookup) {
		back, err := earlier.Histories(some)
		if err != nil {
			return err
		}
		for _, seq := range some {
			if a := back[seq]; a != nil && !listed[a.ID] {
				listed[a.ID] = true
				since.Erased[name] = append(since.Erased[name], a.ID)
			}
		}
	}
	return nil
}
