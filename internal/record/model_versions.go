package record

import "github.com/scorebook/scorebook/internal/store"

// ModelVersion is one immutable card of a model.
type ModelVersion struct {
	Entry
	Name     string `db:"name"`
	Version  int64  `db:"version"`
	Run      int64  `db:"run"`
	Strategy string `db:"strategy"`
	// Card is the card's own JSON, and Digest its SHA-256.
	Card   string `db:"card"`
	Digest string `db:"digest"`
	// Report is the fit's result as JSON, or "null".
	Report string `db:"report"`
}

// VersionKey identifies a version, without its bulky columns.
type VersionKey struct {
	Seq, Version int64
	Name, Digest string
}

var modelVersions = store.Declare[ModelVersion]("model_versions")

// AppendVersion adds a version.
func (w *Writer) AppendVersion(v ModelVersion) { modelVersions.Append(w.tx, v) }

// Versions returns those whose seq lies from first to last, by name and then by number.
func (r *Reader) Versions(first, last int64) ([]store.Stamped[ModelVersion], error) {
	return modelVersions.SelectStamped(r.sql, "WHERE t.seq BETWEEN ? AND ? ORDER BY t.name, t.version", first, last)
}

// NewestVersion returns a model's newest version, or nil.
func (r *Reader) NewestVersion(name string) (*VersionKey, error) {
	return r.versionKey(name, "ORDER BY version DESC LIMIT 1")
}

// NumberedVersion returns a model's version of that number, or nil.
func (r *Reader) NumberedVersion(name string, number int64) (*VersionKey, error) {
	return r.versionKey(name, "AND version = ?", number)
}

// AliasedVersion returns the version that a model's alias names now, or nil.
func (r *Reader) AliasedVersion(name, alias string) (*VersionKey, error) {
	return r.versionKey(name, `AND seq = (SELECT a.version FROM alias_moves a
		WHERE a.portfolio = ? AND a.name = ? AND a.alias = ? ORDER BY a.seq DESC LIMIT 1)`, r.Portfolio.Number, name, alias)
}

func (r *Reader) versionKey(name, clauses string, args ...any) (*VersionKey, error) {
	key := new(VersionKey)
	found, err := r.sql.Find(key, "SELECT seq, version, name, digest FROM model_versions WHERE portfolio = ? AND name = ? "+clauses,
		append([]any{r.Portfolio.Number, name}, args...)...)
	if !found {
		return nil, err
	}
	return key, nil
}

// Card returns the stored JSON of a version's card.
func (r *Reader) Card(version int64) (text string, err error) {
	err = r.sql.Get(&text, "SELECT card FROM model_versions WHERE seq = ?", version)
	return text, err
}

// ModelNames returns the names of the models in order, up to a limit.
func (r *Reader) ModelNames(limit int) (names []string, err error) {
	err = r.sql.Select(&names, "SELECT DISTINCT name FROM model_versions WHERE portfolio = ? ORDER BY name LIMIT ?", r.Portfolio.Number,
		limit)
	return names, err
}
