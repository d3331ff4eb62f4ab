package registry

import (
	"maps"
	"math"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

// ImportOptions names a history file's columns. All others are features. Each help tag
// says what its field means, here as on the command line and over HTTP.
type ImportOptions struct {
	// Without ID, ids are derived from the file's content and each row's place in it.
	ID     string `json:"id,omitempty" help:"the COLUMN of application ids (default derived from the file)"`
	Date   string `json:"date,omitempty" help:"the COLUMN of application dates (default --at)"`
	Weight string `json:"weight,omitempty" help:"the COLUMN of sample weights, or one number for every row"`

	Outcome     string   `json:"outcome,omitempty" help:"the COLUMN of outcomes"`
	Bad         []string `json:"bad,omitempty" help:"the outcome VALUES that are bad"`
	Good        []string `json:"good,omitempty" help:"the outcome VALUES that are good; any other is refused (default all but --bad)"`
	OutcomeDate string   `json:"outcome_date,omitempty" help:"the COLUMN of dates on which loans went bad"`
	Open        []string `json:"open,omitempty" help:"the outcome VALUES of loans that were financed and have no result yet"`

	// A decision in none of the three lists was declined on its score. Without Decision, a row with an outcome is financed.
	Decision          string   `json:"decision,omitempty" help:"the COLUMN of financing decisions"`
	Financed          []string `json:"financed,omitempty" help:"the decision VALUES that mean financed"`
	NotTakenUp        []string `json:"not_taken_up,omitempty" help:"the decision VALUES that mean approved but not taken up"`
	PolicyDeclined    []string `json:"policy_declined,omitempty" help:"the decision VALUES for declined by a rule, left out of inference"`
	NotFinanced       bool     `json:"not_financed,omitempty" help:"the whole file is rejects"`
	AllPolicyDeclined bool     `json:"all_policy_declined,omitempty" help:"the whole file was declined by a rule"`

	// With Bureau, only ID and the outcome's options apply.
	Bureau string `json:"bureau,omitempty" help:"the file holds outcomes from this SOURCE for rejects already imported"`

	// AddColumns finds each application by ID. A value on record never changes.
	AddColumns  bool `json:"add_columns,omitempty" help:"the file holds further features for applications on record"`
	SkipUnknown bool `json:"skip_unknown,omitempty" help:"with --add-columns, pass over ids that are not on record" layout:"no"`

	Drop        []string `json:"drop,omitempty" help:"the COLUMNS to leave out; NAME#2 is the second of two with one name"`
	Categorical []string `json:"categorical,omitempty" help:"the COLUMNS to read as categories"`
	// Special holds for every numeric feature, and SpecialByColumn for single ones.
	Special         []float64            `json:"special,omitempty" help:"the CODES that are not quantities, as -9,-8, or as arrears=0"`
	SpecialByColumn map[string][]float64 `json:"special_by_column,omitempty"`
	// Missing and MissingByColumn do likewise. The words keep that meaning in later files and requests.
	Missing         []string            `json:"missing,omitempty" help:"the WORDS for no value, as Exempt, or in one column, as age=999"`
	MissingByColumn map[string][]string `json:"missing_by_column,omitempty"`

	DryRun bool `json:"-" help:"check and summarise, and store nothing" layout:"no"`
}

// importField names one of the [ImportOptions] in an error.
func importField(flag, goName string) fault.Field { return fault.Named(flag, "ImportOptions."+goName) }

var (
	importOutcome           = importField("outcome", "Outcome")
	importBad               = importField("bad", "Bad")
	importGood              = importField("good", "Good")
	importOutcomeDate       = importField("outcome-date", "OutcomeDate")
	importDecision          = importField("decision", "Decision")
	importFinanced          = importField("financed", "Financed")
	importNotTakenUp        = importField("not-taken-up", "NotTakenUp")
	importPolicyDeclined    = importField("policy-declined", "PolicyDeclined")
	importNotFinanced       = importField("not-financed", "NotFinanced")
	importOpen              = importField("open", "Open")
	importAllPolicyDeclined = importField("all-policy-declined", "AllPolicyDeclined")
	importAddColumns        = importField("add-columns", "AddColumns")
	importSkipUnknown       = importField("skip-unknown", "SkipUnknown")
	importWeight            = importField("weight", "Weight")
	importSpecial           = importField("special", "Special")
	importMissing           = importField("missing", "Missing")
	importID                = importField("id", "ID")
	importDrop              = importField("drop", "Drop")
	importCategorical       = importField("categorical", "Categorical")
)

func (o ImportOptions) validate() error {
	for _, codes := range append(slices.Collect(maps.Values(o.SpecialByColumn)), o.Special) {
		if slices.ContainsFunc(codes, func(code float64) bool { return math.IsNaN(code) || math.IsInf(code, 0) }) {
			return fault.Invalid("%s takes finite numbers, such as -9,-8", importSpecial)
		}
	}
	decisionLabels := len(o.Financed) + len(o.NotTakenUp) + len(o.PolicyDeclined)
	switch {
	case o.Outcome == "" && len(o.Bad)+len(o.Good)+len(o.Open)+len(o.OutcomeDate) > 0:
		return fault.Invalid("%s, %s, %s and %s need %s, the column that holds each loan's outcome",
			importBad, importGood, importOpen, importOutcomeDate, importOutcome)
	case o.Decision == "" && decisionLabels > 0:
		return fault.Invalid("%s, %s and %s need %s, the column that holds each decision; for a whole file of policy declines, pass %s",
			importFinanced, importNotTakenUp, importPolicyDeclined, importDecision, importAllPolicyDeclined)
	case o.AddColumns:
		return o.validateAddColumns()
	case o.SkipUnknown:
		return fault.Invalid("%s goes only with %s", importSkipUnknown, importAddColumns)
	}
	return o.validateResults()
}

func (o ImportOptions) validateAddColumns() error {
	switch {
	case o.ID == "":
		return fault.Invalid("%s needs %s, the column of the applications' ids", importAddColumns, importID)
	case o.Date+o.Weight+o.Outcome+o.Decision+o.Bureau != "" || o.NotFinanced || o.AllPolicyDeclined:
		return fault.Invalid("%s adds only features, so it takes no date, weight, decision or outcome; leave such columns out with %s", importAddColumns, importDrop)
	}
	return nil
}

// validateResults checks that the options say what became of each application.
func (o ImportOptions) validateResults() error {
	switch {
	case o.AllPolicyDeclined && o.Outcome+o.Decision != "":
		return fault.Invalid("%s marks every row, so it cannot go with %s or %s", importAllPolicyDeclined, importDecision, importOutcome)
	case o.Outcome != "" && len(o.Bad)+len(o.Good) == 0:
		return fault.Invalid("%s needs %s, the values in that column that mark a bad loan", importOutcome, importBad)
	case o.Decision != "" && len(o.Financed) == 0 && !o.NotFinanced && len(o.PolicyDeclined) == 0:
		return fault.Invalid("%s needs %s, the values in that column that mark a financed application", importDecision, importFinanced)
	case o.NotFinanced && len(o.Financed) > 0:
		return fault.Invalid("%s marks every row a reject, so it cannot go with %s", importNotFinanced, importFinanced)
	case o.Outcome == "" && o.Decision == "" && !o.NotFinanced && !o.AllPolicyDeclined:
		return fault.Invalid("say what became of these applications: %s COLUMN %s VALUE for loans, %s for a file of rejects, or %s for one of policy declines",
			importOutcome, importBad, importNotFinanced, importAllPolicyDeclined)
	case o.Bureau == "":
		return nil
	case o.ID == "" || o.Outcome == "":
		return fault.Invalid("%s needs %s, to match the rejects, and %s with %s", importField("bureau", "Bureau"), importID, importOutcome, importBad)
	default:
		return checkName("a bureau", o.Bureau)
	}
}

// onlyPolicyDeclines reports whether every row must have been declined by a rule.
func (o ImportOptions) onlyPolicyDeclines() bool {
	return o.AllPolicyDeclined || (o.Decision != "" && len(o.Financed) == 0 && !o.NotFinanced)
}
