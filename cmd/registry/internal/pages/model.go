package pages

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// A family is the versions that share a name, the newest first.
type family struct {
	Name     string
	Versions []registry.Version
}

func modelsPage(v *visit) (*page, error) {
	versions, err := v.portfolio.Models(v.Context())
	var families []family
	for _, version := range versions {
		if len(families) == 0 || families[len(families)-1].Name != version.Model {
			families = append(families, family{Name: version.Model})
		}
		last := &families[len(families)-1]
		last.Versions = append(last.Versions, version)
	}
	for _, f := range families {
		slices.Reverse(f.Versions)
	}
	return &page{template: "models", Section: "models", Title: "Models", Body: families}, err
}

type modelView struct {
	*registry.ModelDetail
	Definition scorecard.Definition
	Features   []featureView
	// Analysed is set where any feature has a characteristic analysis, and WorstBadRate is the highest in it.
	Analysed     bool
	WorstBadRate float64
	// Sloped is set where any feature earns points beyond its bin's.
	Sloped bool
	// Approval is the latest, if there is one.
	Approval *registry.Mark
	Warnings []string
	Lineage  []lineageStep
	// Fitted is the report of the fit behind the version: its own, or an ancestor's. It is nil for a card made elsewhere.
	Fitted    *fitting.Report
	Economics registry.CardEconomics
	// Evaluations has all that include the version, the newest first.
	Evaluations []*evaluationView
	// Stages is the validation pack. Only a report on the version itself has it.
	Stages []stage
	// Others names the versions with which it can be compared.
	Others []string
}

type featureView struct {
	scorecard.Feature
	Analysis *fitting.Characteristic
	Rows     []binView
}

type binView struct {
	scorecard.Bin
	// Stats is nil where no training row fell in the bin.
	Stats *fitting.BinStats
	// RestsOn is empty if the fit did not record it.
	RestsOn fitting.Support
	// Flagged is set if a decision is flagged when a value lands in the bin.
	Flagged bool
}

// Financed returns the share of the bin's training applicants who got a loan.
func (b binView) Financed() float64 {
	loans := b.Stats.Good + b.Stats.Bad
	return loans / (loans + b.Stats.NotFinanced)
}

// Inferred returns the share of the training applicants whose points on the feature rest on inference.
func (f featureView) Inferred() float64 {
	var inferred, all float64
	for _, row := range f.Rows {
		if row.Stats == nil {
			continue
		}
		applicants := row.Stats.Good + row.Stats.Bad + row.Stats.NotFinanced
		all += applicants
		if row.RestsOn == fitting.OnInference {
			inferred += applicants
		}
	}
	if inferred == 0 {
		return 0
	}
	return inferred / all
}

// A lineageStep is a row of the named query model-lineage.
type lineageStep struct {
	Event        int64
	Step, Detail string
	registry.Stamp
}

func loadModel(ctx context.Context, p *registry.Portfolio, name string) (*modelView, error) {
	detail, err := p.Model(ctx, name)
	if err != nil {
		return nil, err
	}
	m := &modelView{ModelDetail: detail, Definition: detail.Card.Definition()}
	for _, f := range m.Definition.Features {
		m.addFeature(f)
	}
	for _, mark := range m.Marks {
		if mark.Kind == "approve" {
			m.Approval = &mark
		}
	}
	if err := m.addFit(ctx, p); err != nil {
		return nil, err
	}
	evaluations, err := p.Evaluations(ctx, m.Label())
	if err != nil {
		return nil, err
	}
	for i, e := range evaluations {
		m.Evaluations = append(m.Evaluations, &evaluationView{Evaluation: e, Focus: m.Label(), Brief: i > 0})
	}
	if m.Economics, err = p.Economics(ctx, m.Label()); err != nil {
		return nil, err
	}
	if m.Lineage, err = loadLineage(ctx, p, m.Label()); err != nil {
		return nil, err
	}
	return m, m.addRolloutsToLineage(ctx, p)
}

// addRolloutsToLineage adds those whose loans the card learnt from. The query knows only of files.
func (m *modelView) addRolloutsToLineage(ctx context.Context, p *registry.Portfolio) error {
	if m.Sample == nil {
		return nil
	}
	for _, source := range m.Sample.Sources {
		if source.Kind != "rollout" {
			continue
		}
		history, err := p.Rollout(source.Name).History(ctx)
		if err != nil {
			return err
		}
		m.Lineage = append(m.Lineage, lineageStep{source.Event, "data", "the applications of rollout " + source.Name, history[0].Stamp})
	}
	slices.SortStableFunc(m.Lineage, func(a, b lineageStep) int { return cmp.Compare(a.Event, b.Event) })
	return nil
}

// addFit finds the fit behind the version. Its warnings hold for a child too.
func (m *modelView) addFit(ctx context.Context, p *registry.Portfolio) error {
	if m.Recalibration != nil {
		m.Warnings = m.Recalibration.Warnings
	}
	if m.Sample == nil {
		return nil
	}
	fitted := m.ModelDetail
	if m.Report == nil {
		var err error
		if fitted, err = p.Model(ctx, m.Sample.Model); err != nil {
			return err
		}
	}
	m.Fitted = fitted.Report
	m.Warnings = slices.Concat(m.Warnings, fitted.Summary.Warnings, fitted.Report.Warnings)
	return nil
}

// HasIdleAlias reports whether the alias champion names a version that is the champion of no rollout.
func (m *modelView) HasIdleAlias() bool {
	return slices.Contains(m.Aliases, "champion") && !slices.Contains(slices.Collect(maps.Values(m.Roles)), "champion")
}

func (m *modelView) addFeature(f scorecard.Feature) {
	view := featureView{Feature: f}
	if m.Summary != nil {
		for _, c := range m.Summary.Characteristics {
			if c.Feature == f.Name && len(c.Bins) == len(f.Bins) {
				view.Analysis, m.Analysed = &c, true
			}
		}
	}
	for i, bin := range f.Bins {
		row := binView{Bin: bin, Flagged: m.Definition.Flags(bin)}
		if view.Analysis != nil {
			stats := &view.Analysis.Bins[i]
			row.RestsOn = stats.RestsOn
			if stats.BadRate != nil || stats.NotFinanced > 0 {
				row.Stats = stats
			}
			if stats.BadRate != nil {
				m.WorstBadRate = max(m.WorstBadRate, *stats.BadRate)
			}
		}
		view.Rows = append(view.Rows, row)
	}
	m.Sloped = m.Sloped || f.Slope != 0 || len(f.Products) > 0
	m.Features = append(m.Features, view)
}

func loadLineage(ctx context.Context, p *registry.Portfolio, model string) ([]lineageStep, error) {
	table, err := p.Query(ctx, "model-lineage", map[string]string{"model": model})
	if err != nil {
		return nil, err
	}
	steps := make([]lineageStep, len(table.Rows))
	for i, row := range table.Rows {
		text := func(column string) string {
			cell, _ := row[slices.Index(table.Columns, column)].(string)
			return cell
		}
		event, _ := row[slices.Index(table.Columns, "event")].(int64)
		at, err := time.Parse(time.DateTime, text("at"))
		recorded, recordedErr := time.Parse(time.DateTime, text("recorded_at"))
		if err := cmp.Or(err, recordedErr); err != nil {
			return nil, err
		}
		steps[i] = lineageStep{event, text("step"), text("detail"),
			registry.Stamp{Actor: text("actor"), Reason: text("reason"), At: at, RecordedAt: recorded}}
	}
	return steps, nil
}

// Binned reports whether every feature has an information value, so that they can be ranked.
func (m *modelView) Binned() bool {
	return m.Analysed && !slices.ContainsFunc(m.Features, func(f featureView) bool { return f.Analysis == nil })
}

// ValueChart ranks the card's own features by information value.
func (m *modelView) ValueChart() chart.Chart {
	var onCard []fitting.Characteristic
	for _, f := range m.Features {
		if f.Analysis != nil {
			onCard = append(onCard, *f.Analysis)
		}
	}
	return plots.InformationValue(onCard)
}

func (m *modelView) GainsChart() chart.Chart { return plots.Gains(m.Report.Gains) }

func modelPage(v *visit) (*page, error) {
	m, err := loadModel(v.Context(), v.portfolio, v.PathValue("model"))
	if err != nil {
		return nil, err
	}
	m.Others, err = otherVersions(v, m.Label())
	return &page{template: "model", Section: "models", Title: m.Label(), Body: m}, err
}

// otherVersions lists every version but one, champions first as the likeliest comparison.
func otherVersions(v *visit, except string) ([]string, error) {
	versions, err := v.portfolio.Models(v.Context())
	var champions, others []string
	for _, version := range versions {
		switch {
		case version.Label() == except:
		case slices.Contains(version.Aliases, "champion"):
			champions = append(champions, version.Label())
		default:
			others = append(others, version.Label())
		}
	}
	return append(champions, others...), err
}
