package registry

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// DevelopmentSample says on which applicants a card was developed. A version that was
// recalibrated, or imported with a parent, has its parent's.
type DevelopmentSample struct {
	// Model is the version that was fitted on it, such as pd@1.
	Model string `json:"model"`
	// Where is the condition that the applicants met. It is empty for all of them.
	Where string `json:"where,omitempty"`
	// Sample has the dates. It counts the period's applications before Where.
	Sample
	// Holdout is the share that was kept out of training, unless the applications from HoldoutFrom on were.
	Holdout     float64   `json:"holdout"`
	HoldoutFrom time.Time `json:"holdout_from,omitzero"`
	// BadDefinition says what made a loan bad in the Sources.
	BadDefinition string   `json:"bad_definition"`
	Sources       []Source `json:"sources"`
}

// String describes the applicants, as in "the applications from 2023-01-01 where term=60, with 20% held out".
func (s *DevelopmentSample) String() string {
	applications := "all applications"
	if scope := describeScope(s.Period, s.Where); scope != "" {
		applications = "the applications" + scope
	}
	switch {
	case !s.HoldoutFrom.IsZero():
		return applications + ", with those from " + dateText(s.HoldoutFrom) + " held out"
	case s.Holdout > 0:
		return fmt.Sprintf("%s, with %.4g%% held out", applications, 100*s.Holdout)
	}
	return applications + ", with none held out"
}

// drawn returns what loads the sample's period again, as it stood at the fit.
func (s *DevelopmentSample) drawn() Sample { return s.Sample }

// describeScope follows a word such as "loans". It is empty where nothing narrows them.
func describeScope(period Period, where string) string {
	var scope string
	if !period.From.IsZero() {
		scope += " from " + dateText(period.From)
	}
	if !period.To.IsZero() {
		scope += " up to " + dateText(period.To)
	}
	if where != "" {
		scope += " where " + where
	}
	return scope
}

// developmentSample reads the sample of a fitted version from its run.
func (r readTx) developmentSample(label string, fit Run) (*DevelopmentSample, error) {
	options, err := record.JSON[record.FitOptions](fit.Parameters).Decode("run")
	if err != nil {
		return nil, err
	}
	sources, err := r.sources(fit.Sample)
	if err != nil {
		return nil, err
	}
	return &DevelopmentSample{
		Model: label, Where: options.Where, Sample: fit.Sample, Holdout: options.Holdout, HoldoutFrom: options.HoldoutFrom,
		BadDefinition: badDefinitionOf(sources), Sources: sources,
	}, nil
}

// everyone is the condition that sets aside a card's own.
const everyone = "all"

// chooseCondition returns the condition on which to measure some versions: the one that is given, or else all of their
// own. It warns where that takes in applicants for whom a version was not made, or leaves out some for whom it was.
func chooseCondition(given string, versions ...*ModelDetail) (where string, warnings []string) {
	where = given
	switch scorecard.Fold(given) {
	case everyone:
		where = ""
	case "":
		var own []string
		for _, v := range versions {
			if condition := v.condition(); condition != "" && !slices.Contains(own, condition) {
				own = append(own, condition)
			}
		}
		where = strings.Join(own, " & ")
	}
	var strayed, narrowed []string
	for _, v := range versions {
		switch {
		case !includesTerms(where, v.condition()):
			strayed = append(strayed, fmt.Sprintf("%s was developed where %s", v.Label(), v.condition()))
		case given == "" && !includesTerms(v.condition(), where):
			narrowed = append(narrowed, v.Label())
		}
	}
	if strayed != nil {
		warnings = append(warnings, strings.Join(strayed, ", and ")+
			", but these applicants need not meet that; leave --where off to keep to the sample, or add its condition with &")
	}
	if narrowed != nil {
		warnings = append(warnings, fmt.Sprintf("kept to the applicants where %s, for whom all the versions were developed, "+
			"though %s covers others too; give --where all to take everyone", where, strings.Join(narrowed, ", ")))
	}
	return where, warnings
}

// condition returns that of the version's sample, or "".
func (d *ModelDetail) condition() string {
	if d.Sample == nil {
		return ""
	}
	return d.Sample.Where
}

// includesTerms reports whether a condition has every comparison of another, and so is no wider.
func includesTerms(condition, other string) bool {
	terms := func(text string) []string {
		return strings.Split(strings.Join(strings.Fields(scorecard.Fold(text)), ""), "&")
	}
	own := terms(condition)
	return other == "" || !slices.ContainsFunc(terms(other), func(term string) bool { return !slices.Contains(own, term) })
}

// choosePeriod starts a period that has no start where the versions' samples do. It leaves the end open,
// since later loans are what a card is most often measured on.
func choosePeriod(given Period, versions ...*ModelDetail) Period {
	if !given.From.IsZero() {
		return given
	}
	chosen := given
	for _, v := range versions {
		if v.Sample != nil {
			chosen.From = later(chosen.From, v.Sample.From)
		}
	}
	if chosen.validate() != nil {
		return given
	}
	return chosen
}

// rowsInSample is [rowsWhere] for a condition that may be the versions' own, which the caller never typed.
func rowsInSample(data *fitting.Dataset, where string, inherited bool) ([]int, error) {
	rows, err := rowsWhere(data, where)
	if err != nil && inherited && fault.OfRequest(err) {
		return nil, fault.Invalid("the condition of the development sample does not suit these applications (%w); to take them all, "+
			"give %s %s",
			err, fault.Named("where", "Where"), everyone)
	}
	return rows, err
}

// sampleWarnings says where the loans differ from those that the versions were developed on, in their dates
// or in what makes one bad. Each kind of difference gets one warning.
func sampleWarnings(data *fitting.Dataset, badDefinition string, versions ...*ModelDetail) (warnings []string) {
	var dated, defined []string
	told := map[int64]bool{} // by the event at which a sample was drawn
	for _, v := range versions {
		if v.Sample == nil || told[v.Sample.Event] {
			continue
		}
		told[v.Sample.Event] = true
		outside := 0
		for row, date := range data.Dates {
			if data.Labels[row] != fitting.Unknown && !v.Sample.holds(time.Unix(date, 0)) {
				outside++
			}
		}
		if outside > 0 {
			dated = append(dated, fmt.Sprintf("%s was developed on applications%s, and this takes in %s of other dates",
				v.Label(), describeScope(v.Sample.Period, ""), plural.Of(outside, "loan")))
		}
		isNew := func(definition string) bool { return !strings.Contains(v.Sample.BadDefinition, definition) }
		if slices.ContainsFunc(strings.Split(badDefinition, definitionSeparator), isNew) {
			defined = append(defined, fmt.Sprintf("for %s it meant: %s", v.Label(), v.Sample.BadDefinition))
		}
	}
	if dated != nil {
		warnings = append(warnings, strings.Join(dated, "; "))
	}
	if defined != nil {
		warnings = append(warnings, fmt.Sprintf("check that the definitions of bad agree. Here it means: %s. In development, %s",
			badDefinition, strings.Join(defined, "; ")))
	}
	return warnings
}
