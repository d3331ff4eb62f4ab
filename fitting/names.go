package fitting

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
)

// What a column's name suggests. Names are only hints, and few but English ones are known.

var (
	afterLowerCase = lazy.Regexp(`(\p{Ll})(\p{Lu})`)
	afterAcronym   = lazy.Regexp(`(\p{Lu})(\p{Lu}\p{Ll}{2})`)
	notALetter     = lazy.Regexp(`[^\pL#]+`)
	joinedIDName   = lazy.Regexp(`^(account|acct|app|applicant|application|case|client|contract|cust|customer|loan|member|record|row|serial|user)` +
		`(id|key|nbr|no|nr|num|number|ref|#)$`)
)

// nameWords splits "daysSinceID_issued" into days, since, id and issued.
func nameWords(name string) []string {
	spaced := afterAcronym().ReplaceAllString(afterLowerCase().ReplaceAllString(name, "$1 $2"), "$1 $2")
	return strings.Fields(strings.ToLower(notALetter().ReplaceAllString(spaced, " ")))
}

func hasAny(words []string, wanted string) bool {
	return slices.ContainsFunc(strings.Fields(wanted), func(word string) bool { return slices.Contains(words, word) })
}

func suggestsQuantity(words []string) bool {
	return hasAny(words, "age amount amt avg balance cost count day days distance income limit max mean min month months "+
		"price rate ratio score seconds since sum tenure time total value week weeks year years")
}

// suggestsScore reports whether a name is one such as "old_score", "sub_grade" or "RiskTier".
func suggestsScore(name string) bool {
	return hasAny(nameWords(name), "score scr grade subgrade rating tier pd oldscore appscore riskscore")
}

// suggestsID reports whether a name is one such as "app_id", "LoanNumber" or "id_client",
// and not that of a quantity such as "days_since_id_issued" or "credit_index". A word like
// "id" in the middle of a name counts only if the values all have as many digits.
func suggestsID(name string, sameWidth bool) bool {
	words := nameWords(name)
	if len(words) == 0 || suggestsQuantity(words) {
		return false
	}
	last, telling := words[len(words)-1:], []string{words[0], words[len(words)-1]}
	if sameWidth {
		telling = words
	}
	return hasAny(telling, "id uid uuid guid key ref reference ssn phone serial") || hasAny(last, "no nr nbr num number #") ||
		slices.ContainsFunc(words, joinedIDName().MatchString) || last[0] == "index" && (len(words) == 1 || hasAny(words, "row record"))
}

// suggestedTrait returns the personal trait that a name suggests, of those that
// lending laws commonly protect, or "".
func suggestedTrait(name string) string {
	words := nameWords(name)
	ofAThing := hasAny(words, "account acct accounts address building business car card cl company credit file history house id "+
		"line loan newest oldest property tr trade trades vehicle") &&
		!hasAny(words, "applicant borrower client customer holder person")
	switch {
	case hasAny(words, "sex gender male female woman women sexe sexo geschlecht"):
		return "sex"
	case hasAny(words, "dob birth birthdate birthday birthyear dateofbirth yob born") ||
		hasAny(words, "age ageband agegroup ageyears applicantage customerage edad idade") && !ofAThing:
		return "age"
	case hasAny(words, "race racial ethnic ethnicity hispanic caste"):
		return "race"
	case hasAny(words, "nationality citizenship foreign") && !hasAny(words, "currency exchange transactions"):
		return "national origin"
	case hasAny(words, "religion religious faith creed"):
		return "religion"
	case hasAny(words, "marital maritalstatus marriage married unmarried divorced widowed") ||
		hasAny(words, "status") && hasAny(words, "civil family personal relationship"):
		return "marital status"
	}
	return ""
}
