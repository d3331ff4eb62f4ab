package record

import "github.com/scorebook/scorebook/internal/store"

// Setting gives a value to a name. The newest row that counts stands.
type Setting struct {
	Entry
	Name  string `db:"name"`
	Value string `db:"value"`
}

var settings = store.Declare[Setting]("settings")

// AppendSetting changes a setting.
func (w *Writer) AppendSetting(name, value string) {
	settings.Append(w.tx, Setting{Name: name, Value: value})
}

// Setting returns a setting's value under a cut, or "".
func (r *Reader) Setting(name string, cut Cut) (string, error) {
	rows, err := r.latestSettings(name, cut, 1)
	if err != nil || len(rows) == 0 {
		return "", err
	}
	return rows[0].Value, nil
}

// latestSettings returns up to so many rows for a name that count under a cut, newest first.
func (r *Reader) latestSettings(name string, cut Cut, most int) ([]Setting, error) {
	counts, args := cut.counts("t.event")
	return settings.Select(r.sql,
		"WHERE "+counts+" AND t.portfolio = ? AND t.name = ? ORDER BY t.seq DESC LIMIT ?",
		append(args, r.Portfolio.Number, name, most)...)
}

// SettingHistory returns every row for a name that counts under a cut, oldest first.
func (r *Reader) SettingHistory(name string, cut Cut) ([]store.Stamped[Setting], error) {
	counts, args := cut.counts("t.event")
	return settings.SelectStamped(r.sql, "WHERE "+counts+" AND t.portfolio = ? AND t.name = ? ORDER BY t.seq",
		append(args, r.Portfolio.Number, name)...)
}
