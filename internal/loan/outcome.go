package loan

import (
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/champion"
)

// Outcome is what became of an approval. Its word is stored, and its number also is, in packed facts.
// So neither ever changes, and a new outcome goes at the end.
type Outcome uint8

// The outcomes.
const (
	Unreported Outcome = iota
	Good
	Bad
	NotTakenUp
	// Open was booked and has no result yet. As a report, it takes back an earlier result.
	Open
)

// outcomes is the one table of what each outcome means.
var outcomes = [...]struct {
	word string
	// isResult is set if nothing more is awaited, and isLoan if money is known to have been lent.
	isResult, isLoan bool
	// tallied is how a rollout's evidence counts it.
	tallied champion.Loan
}{
	Unreported: {tallied: champion.Open},
	Good:       {word: "good", isResult: true, isLoan: true, tallied: champion.Good},
	Bad:        {word: "bad", isResult: true, isLoan: true, tallied: champion.Bad},
	NotTakenUp: {word: "not-taken-up", isResult: true, tallied: champion.NotTakenUp},
	Open:       {word: "open", isLoan: true, tallied: champion.Open},
}

// String returns the word that is stored and shown, which is empty for Unreported.
func (o Outcome) String() string { return outcomes[o].word }

// IsResult reports whether the approval has ended, so that no further report is awaited.
func (o Outcome) IsResult() bool { return outcomes[o].isResult }

// IsLoan reports whether the approval is known to have become a loan.
func (o Outcome) IsLoan() bool { return outcomes[o].isLoan }

// Tallied returns how a rollout's evidence counts an approval with this outcome.
func (o Outcome) Tallied() champion.Loan { return outcomes[o].tallied }

// Result returns the outcome if it is a result, and otherwise Unreported.
func (o Outcome) Result() Outcome {
	if o.IsResult() {
		return o
	}
	return Unreported
}

// IsKnown reports whether a stored number is that of an outcome which this build knows.
func (o Outcome) IsKnown() bool { return int(o) < len(outcomes) }

// ParseOutcome returns the outcome with a word. The empty word is Unreported, and an unknown one is an error.
func ParseOutcome(word string) (Outcome, error) {
	for o := range outcomes {
		if outcomes[o].word == word {
			return Outcome(o), nil
		}
	}
	return Unreported, fmt.Errorf("the record holds the outcome %.40q, which this build does not know; "+
		"upgrade, or run `registry audit verify`", word)
}

// Words returns the word of each outcome that can be reported.
func Words() []string {
	var words []string
	for _, o := range outcomes[Unreported+1:] {
		words = append(words, o.word)
	}
	return words
}

// ListOfWords returns [Words] for a message: "good, bad, not-taken-up or open".
func ListOfWords() string {
	words := Words()
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
