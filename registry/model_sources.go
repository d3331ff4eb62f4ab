package registry

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// The kinds of [Source].
const (
	sourceImport  = "import"
	sourceRollout = "rollout"
)

// Source is an imported file or a rollout from which a sample is drawn.
type Source struct {
	// Kind is "import" or "rollout", and Name that of the file or the rollout.
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Event is the import, or the rollout's start.
	Event int64 `json:"event"`
	// BadDefinition says what made one of its loans bad. It is empty for a file without outcomes.
	BadDefinition string `json:"bad_definition,omitempty"`
}

// sources returns the files that were on record when a sample was drawn, and the rollouts that had matured loans by then.
func (r readTx) sources(sample Sample) ([]Source, error) {
	cut := record.After(r.Portfolio.Seq(sample.Event))
	files, err := r.importSources(cut)
	if err != nil {
		return nil, err
	}
	rollouts, err := r.rolloutSources(cut, sample)
	return append(files, rollouts...), err
}

func (r readTx) importSources(cut record.Cut) ([]Source, error) {
	imports, err := r.ImportsAt(cut)
	if err != nil {
		return nil, err
	}
	serviced, err := jsonSetting[record.BadDays](r, record.BadDaysSetting, cut)
	if err != nil {
		return nil, err
	}
	sources := []Source{}
	for _, row := range imports {
		options, err := row.Options.Decode("import")
		if err != nil {
			return nil, err
		}
		var definitions []string
		holdsLoans := options.Bureau == "" && !options.AddColumns && !options.NotFinanced && !options.AllPolicyDeclined
		if holdsLoans && options.Outcome != "" {
			definitions = append(definitions,
				fmt.Sprintf("in imported history, %s is %s", options.Outcome, strings.Join(options.Bad, " or ")))
		}
		if holdsLoans && serviced != nil && serviced.Days > 0 {
			definitions = append(definitions,
				fmt.Sprintf("for imported loans in a servicer's files, %s or more past due", plural.Of(serviced.Days, "day")))
		}
		sources = append(sources, Source{sourceImport, row.File, record.Number(row.Event), strings.Join(definitions, definitionSeparator)})
	}
	return sources, nil
}

func (r readTx) rolloutSources(cut record.Cut, sample Sample) ([]Source, error) {
	rollouts, err := r.rollouts(cut)
	if err != nil {
		return nil, err
	}
	var sources []Source
	for _, s := range rollouts {
		matured, err := r.hasMaturedLoans(s, cut, sample)
		if err != nil {
			return nil, err
		}
		if !matured {
			continue
		}
		bad, err := r.badDays(s)
		if err != nil {
			return nil, err
		}
		window := plural.Of(s.Policy.Window, "month")
		definition := fmt.Sprintf("in rollout %s, reported bad, with a window of %s", s.name, window)
		if bad.Days > 0 {
			definition = fmt.Sprintf("in rollout %s, %s or more past due within %s", s.name, plural.Of(bad.Days, "day"), window)
		}
		sources = append(sources, Source{sourceRollout, s.name, record.Number(s.started), definition})
	}
	return sources, nil
}

// hasMaturedLoans reports whether a rollout's first month lies within a sample's dates, and had come to the end of its window.
func (r readTx) hasMaturedLoans(s *rolloutState, cut record.Cut, sample Sample) (bool, error) {
	first, err := r.FirstMonth(s.rollout)
	if err != nil || first == nil {
		return false, err
	}
	if !sample.To.IsZero() && first.Start().After(sample.To) {
		return false, nil
	}
	complete, err := r.reportsCompleteForSample(s.name, cut)
	windowEnd := s.Policy.WindowEnd(first.Start())
	return !windowEnd.After(complete) && !windowEnd.After(sample.AsOf), err
}

const definitionSeparator = "; "

// badDefinitionOf lists the sources' definitions, once each.
func badDefinitionOf(sources []Source) string {
	var definitions []string
	for _, source := range sources {
		for definition := range strings.SplitSeq(source.BadDefinition, definitionSeparator) {
			if definition != "" && !slices.Contains(definitions, definition) {
				definitions = append(definitions, definition)
			}
		}
	}
	return cmp.Or(strings.Join(definitions, definitionSeparator), "reported bad")
}

// badDefinition says what made a loan bad in the rows that were kept of a sample.
func (r readTx) badDefinition(sample Sample, data *fitting.Dataset) (string, error) {
	sources, err := r.sources(sample)
	if err != nil {
		return "", err
	}
	hasLoans := map[string]bool{}
	for row, label := range data.Labels {
		switch {
		case label == fitting.Unknown:
		case data.Approval != nil && !math.IsNaN(data.Approval[row]):
			hasLoans[sourceRollout] = true
		default:
			hasLoans[sourceImport] = true
		}
	}
	return badDefinitionOf(slices.DeleteFunc(sources, func(s Source) bool { return !hasLoans[s.Kind] })), nil
}
