package record

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/internal/store"
)

// LastEvent returns the seq of the portfolio's newest event.
func (r *Reader) LastEvent() (int64, error) { return r.sql.Last(store.Events.Table) }

// FindEvent returns the event with a seq, or nil.
func (r *Reader) FindEvent(seq int64) (*Event, error) {
	return store.Events.Find(r.sql, "WHERE t.seq = ?", seq)
}

// Event returns an event that a row refers to.
func (r *Reader) Event(seq int64) (Event, error) {
	event, err := r.FindEvent(seq)
	if err != nil {
		return Event{}, err
	}
	if event == nil {
		return Event{}, ErrDamaged
	}
	return *event, nil
}

// EventFilter chooses events. A zero field chooses all.
type EventFilter struct {
	Actor string
	// Kind also matches a kind that begins or ends with it, at a dot. The parts of
	// batches are left out unless it matches them.
	Kind Kind
	// Subject also matches a model's versions, and the events that made one or changed its part in a rollout.
	Subject string
	// Search matches a part of the kind, subject, actor, summary or reason.
	Search string
	// From is the first time and Until the one after the last, on the business
	// clock unless ByRecording is set.
	From, Until *int64
	ByRecording bool
	// After and Before bound the events' numbers, and Limit keeps the latest so many.
	After, Before int64
	Limit         int
}

var likeEscaper = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// maxFoldedLetters bounds the depth of an expression. It is well above any one alphabet.
const maxFoldedLetters = 150

// foldedLike returns a condition that text matches a LIKE pattern whatever its case. SQLite's
// lower changes only ASCII letters, and so does PostgreSQL's in some locales. So each other
// letter of the pattern has its capital replaced in the text.
func foldedLike(text, pattern string) (condition string, args []any) {
	pattern = strings.Map(func(letter rune) rune { return unicode.ToLower(unicode.ToUpper(letter)) }, pattern)
	text = "lower(" + text + ")"
	for _, letter := range slices.Compact(slices.Sorted(slices.Values([]rune(pattern)))) {
		for other := unicode.SimpleFold(letter); letter > unicode.MaxASCII && other != letter; other = unicode.SimpleFold(other) {
			if len(args) < 2*maxFoldedLetters {
				text, args = "replace("+text+", ?, ?)", append(args, string(other), string(letter))
			}
		}
	}
	return text + ` LIKE ? ESCAPE '\'`, append(args, pattern)
}

// Events returns the chosen events, oldest first.
func (r *Reader) Events(f EventFilter) ([]Event, error) {
	conditions, args := []string{"t.seq > ? AND t.seq <= ?"}, []any{r.Portfolio.Seq(f.After), r.Portfolio.End()}
	add := func(applies bool, condition string, values ...any) {
		if applies {
			conditions, args = append(conditions, condition), append(args, values...)
		}
	}
	clock := "t.at"
	if f.ByRecording {
		clock = "t.recorded_at"
	}
	add(f.Before > 0, "t.seq - ? < ?", r.Portfolio.Seq(0), f.Before)
	actor, actorArgs := foldedLike("t.actor", likeEscaper.Replace(f.Actor))
	add(f.Actor != "", actor, actorArgs...)
	kindPattern := likeEscaper.Replace(string(f.Kind))
	add(f.Kind == "", "t.kind <> ?", KindBatchPart)
	add(f.Kind != "", `(t.kind = ? OR t.kind LIKE ? ESCAPE '\' OR t.kind LIKE ? ESCAPE '\')`,
		f.Kind, kindPattern+".%", "%."+kindPattern)
	subject, subjectArgs := r.hasSubject(f.Subject)
	add(f.Subject != "", subject, subjectArgs...)
	search, searchArgs := foldedLike("t.kind || ' ' || t.subject || ' ' || t.actor || ' ' || t.summary || ' ' || t.reason", "%"+likeEscaper.Replace(f.Search)+"%")
	add(f.Search != "", search, searchArgs...)
	add(f.From != nil, clock+" >= ?", f.From)
	add(f.Until != nil, clock+" < ?", f.Until)
	args = append(args, cmp.Or(int64(f.Limit), math.MaxInt64))
	events, err := store.Events.Select(r.sql, "WHERE "+strings.Join(conditions, " AND ")+" ORDER BY t.seq DESC LIMIT ?", args...)
	slices.Reverse(events)
	return events, err
}

// hasSubject returns the condition that the event t concerns a subject. A version is concerned in the run that
// made it, in each move of an alias to it, and in each change that gave it a role in a rollout or took one away.
func (r *Reader) hasSubject(subject string) (condition string, args []any) {
	const versions = "(SELECT seq FROM model_versions WHERE portfolio = ? AND ? IN (name, name || '@' || version))"
	condition = `(substr(t.subject || '@', 1, length(?)) = ?
		OR t.seq IN (SELECT event FROM model_versions WHERE seq IN ` + versions + `)
		OR t.seq IN (SELECT event FROM alias_moves WHERE version IN ` + versions + `)
		OR t.seq IN (SELECT arm.event FROM weights arm JOIN rollout_states s ON s.seq = arm.state WHERE arm.version IN ` + versions + `
			AND NOT EXISTS (SELECT 1 FROM weights was WHERE was.arm = arm.arm AND was.role = arm.role
				AND was.state = (SELECT max(seq) FROM rollout_states WHERE rollout = s.rollout AND seq < s.seq))))`
	portfolio := r.Portfolio.Number
	return condition, []any{subject + "@", subject + "@", portfolio, subject, portfolio, subject, portfolio, subject}
}

// PartsOf counts the parts of each batch that was closed by an event from first to last.
func (r *Reader) PartsOf(first, last int64) (map[int64]int, error) {
	parts := map[int64]int{}
	var (
		closing int64
		count   int
	)
	err := r.sql.Each([]any{&closing, &count}, func() error {
		parts[closing] = count
		return nil
	}, "SELECT event, count(*) FROM batch_parts WHERE event BETWEEN ? AND ? GROUP BY event", first, last)
	return parts, err
}
