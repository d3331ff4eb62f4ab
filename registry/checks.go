package registry

import (
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scorebook/scorebook/internal/fault"
)

// maxText is the most bytes in a reason, a note or an actor's name.
const maxText = 4000

// A valueName is what a message calls the value that it is about: plain words, or a field of the request.
type valueName interface{ string | fault.Field }

func checkText[S valueName](what S, text string, limit int) error {
	if len(text) > limit {
		return fault.Invalid("%s is %d bytes long, and the limit is %d; shorten it", what, len(text), limit)
	}
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return fault.Invalid("%s is not text: it must be UTF-8 without NUL", what)
	}
	return nil
}

func checkNotBlank(what, text string) error {
	if strings.TrimSpace(text) == "" {
		return fault.Invalid("the %s is blank; give its text", what)
	}
	return nil
}

func checkDate[S valueName](what S, date time.Time) error {
	if year := date.UTC().Year(); year < 1900 || year > 2199 {
		return fault.Invalid("%s is in the year %d; a business date lies from 1900 to 2199", what, year)
	}
	return nil
}

// checkNotFarAhead refuses a date so far beyond the write's own that its year must be mistyped.
func checkNotFarAhead[S valueName](what S, date, at time.Time) error {
	const years = 10
	if date.After(at) && date.After(later(at, time.Now()).AddDate(years, 0, 0)) {
		return fault.Invalid("%s, %s, is over %d years ahead; check the year", what, dateText(date), years)
	}
	return checkDate(what, date)
}

var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN_.-]*$`)

func isName(name string) bool {
	return utf8.RuneCountInString(name) <= 64 && namePattern.MatchString(name)
}

func checkName(what, name string) error {
	if !isName(name) {
		return fault.Invalid("%.80q cannot name %s; use up to 64 letters, digits, dots, hyphens and underscores, starting with a letter or digit", name, what)
	}
	return nil
}

// maxID is the most bytes in an application's id.
const maxID = 256

func checkID(id string) error {
	if id == "" {
		return fault.Invalid("the id is blank; every application needs one")
	}
	return checkText("the id", id, maxID)
}
