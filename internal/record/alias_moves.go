package record

import "github.com/scorebook/scorebook/internal/store"

// AliasMove points a model's alias at a version. The newest row for the two names stands.
type AliasMove struct {
	Entry
	Name  string `db:"name"`
	Alias string `db:"alias"`
	// Version is the version's seq, or 0 to remove the alias.
	Version int64 `db:"version,omitzero"`
}

var aliasMoves = store.Declare[AliasMove]("alias_moves")

// AppendAliasMove moves or removes an alias.
func (w *Writer) AppendAliasMove(m AliasMove) { aliasMoves.Append(w.tx, m) }

// Alias is an alias in force, with the event that set it.
type Alias struct {
	store.Stamped[AliasMove]
	// Number is the version's number among those of its model.
	Number int64
}

// Aliases returns those in force under a cut, by model and then by alias.
func (r *Reader) Aliases(cut Cut) ([]Alias, error) {
	counts, args := cut.counts("m.event")
	moves, err := aliasMoves.SelectStamped(r.sql, `WHERE t.version IS NOT NULL AND t.seq IN (
			SELECT max(m.seq) FROM alias_moves m
			WHERE m.portfolio = ? AND `+counts+` GROUP BY m.name, m.alias)
		ORDER BY t.name, t.alias`, append([]any{r.Portfolio.Number}, args...)...)
	if err != nil {
		return nil, err
	}
	aliases := make([]Alias, len(moves))
	for i, move := range moves {
		aliases[i].Stamped = move
		if err := r.sql.Get(&aliases[i].Number, "SELECT version FROM model_versions WHERE seq = ?", move.Row.Version); err != nil {
			return nil, err
		}
	}
	return aliases, nil
}
