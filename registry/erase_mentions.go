package registry

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// Events are never erased. So an erasure keeps what it erases out of its own reason, and says where earlier events have it.

// withoutID replaces an applicant's id, as a word of a reason, by their number.
func withoutID(reason string, a *record.Applicant) string {
	if !strings.Contains(reason, a.ID) {
		return reason
	}
	return replaceWord(reason, regexp.QuoteMeta(a.ID), applicantLabel(a.Seq))
}

// withoutPerson takes a person's value, in any letter case, out of a reason.
func withoutPerson(reason, person string) string {
	return replaceWord(reason, "(?i:"+regexp.QuoteMeta(strings.TrimSpace(person))+")", "the person")
}

func replaceWord(text, pattern, replacement string) string {
	word := regexp.MustCompile(`(^|[^\pL\pN#])` + pattern + `($|[^\pL\pN])`)
	replacement = "${1}" + replacement + "${2}"
	// Twice, as one match uses up the space before a second.
	return word.ReplaceAllString(word.ReplaceAllString(text, replacement), replacement)
}

const (
	// minMentionLength keeps a short id, such as 12, from being found in every count and date.
	minMentionLength = 5
	// maxMentionsShown is how many events a warning names.
	maxMentionsShown = 5
)

// mentionsOf returns a sentence on the events whose text has one of the ids, or the person, or "" if none has.
func (r readTx) mentionsOf(ids map[string]bool, person string) (string, error) {
	var events []string
	count := 0
	person = scorecard.Fold(person)
	err := r.EachEventText(func(event int64, text string) {
		if !mentions(text, ids, person) {
			return
		}
		count++
		if count <= maxMentionsShown {
			events = append(events, strconv.FormatInt(record.Number(event), 10))
		}
	})
	if err != nil || count == 0 {
		return "", err
	}
	if count > maxMentionsShown {
		events = append(events, "...")
	}
	return fmt.Sprintf("what was to be erased also stands in the text of %s (%s), which the chain keeps for good",
		plural.Of(count, "event"), strings.Join(events, ", ")), nil
}

func mentions(text string, ids map[string]bool, foldedPerson string) bool {
	mayName := len(foldedPerson) >= minMentionLength && strings.Contains(scorecard.Fold(text), foldedPerson)
	if mayName && withoutPerson(text, foldedPerson) != text { // as a whole word
		return true
	}
	for word := range strings.FieldsSeq(text) {
		word = strings.TrimFunc(strings.TrimSuffix(word, "'s"), unicode.IsPunct)
		if len(word) >= minMentionLength && ids[word] {
			return true
		}
	}
	return false
}
