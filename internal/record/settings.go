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

// countedAfter is the condition that a row of t counted after an event, which it takes
// twice. It suits the ledgers that only a batch's closing event writes to.
const countedAfter = "t.event <= ? AND t.event NOT IN (SELECT target FROM retractions WHERE event <= ?)"

// Setting returns a setting's value after an event, or "".
func (r *Reader) Setting(name string, asOf int64) (string, error) {
	row, err := settings.Find(r.sql, "WHERE t.portfolio = ? AND t.name = ? AND "+countedAfter+" ORDER BY t.seq DESC",
		r.Portfolio.Number, name, asOf, asOf)
	if err != nil || row == nil {
		return "", err
	}
	return row.Value, nil
}

// SettingHistory returns every row for a name that counted after an event, oldest first.
func (r *Reader) SettingHistory(name string, asOf int64) ([]store.Stamped[Setting], error) {
	return settings.SelectStamped(r.sql, "WHERE t.portfolio = ? AND t.name = ? AND "+countedAfter+" ORDER BY t.seq",
		r.Portfolio.Number, name, asOf, asOf)
}
