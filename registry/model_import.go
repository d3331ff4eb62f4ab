package registry

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// incomingCard is a card made elsewhere, on its way to becoming a version.
type incomingCard struct {
	definition  scorecard.Definition
	hasAverages bool
	// inPercent names the new features whose edges are in percent.
	inPercent []string
	warnings  []string
	// inputs are the attributes that the card reads. [Portfolio.fitToPortfolio] sets them.
	inputs []scorecard.Input
	// parent is the version that the card was edited from, or nil.
	parent *ModelDetail
}

// ImportCard registers a card made elsewhere as the next version of the named model.
// The file is a card's JSON, a points table or a PMML scorecard. It also returns warnings.
func (p *Portfolio) ImportCard(ctx context.Context, by By, name string, file File, options CardOptions,
) (v Version, warnings []string, err error) {
	if err := cmp.Or(checkName("a model", name), options.validate()); err != nil {
		return v, nil, err
	}
	var parent *ModelDetail
	if options.Parent != "" {
		if parent, err = p.Model(ctx, options.Parent); err != nil {
			return v, nil, err
		}
		options.fallbackScaling = parent.Card.Definition().Scaling
	}
	h, err := p.history(ctx)
	if err != nil {
		return v, nil, err
	}
	incoming, err := readCard(ctx, file, options, h)
	if err != nil {
		return v, nil, err
	}
	incoming.parent = parent
	return p.registerImport(ctx, by, name, filepath.Base(cmp.Or(file.Name, "the input")), incoming, h)
}

// ImportModel is [Portfolio.ImportCard] with a scaling as the only option. The scaling, if
// not zero, serves a file that states none. A file that states its own keeps it, with a warning.
//
// Deprecated: Use [Portfolio.ImportCard].
func (p *Portfolio) ImportModel(ctx context.Context, by By, name string, file File, scaling scorecard.Scaling,
) (v Version, warnings []string, err error) {
	var options CardOptions
	if scaling != (scorecard.Scaling{}) && scaling != scorecard.DefaultScaling() {
		options = CardOptions{BaseScore: &scaling.Score, BaseOdds: &scaling.Odds, PDO: &scaling.PDO, preferFileScaling: true}
	}
	return p.ImportCard(ctx, by, name, file, options)
}

// registerImport stores a card as a version. Source says where it came from.
func (p *Portfolio) registerImport(ctx context.Context, by By, name, source string, incoming *incomingCard, h *history,
) (v Version, warnings []string, err error) {
	card, err := p.fitToPortfolio(ctx, incoming)
	if err != nil {
		return v, nil, err
	}
	if err := p.checkKinship(ctx, incoming, card, h); err != nil {
		return v, nil, err
	}
	result, err := h.check(name, card)
	if err != nil {
		return v, nil, err
	}
	result.Warnings = orEmpty(slices.Concat(firstWarnings(incoming.warnings), firstWarnings(result.Warnings)))
	strategy := "imported"
	if incoming.definition.External != nil {
		strategy = strategyExternal
	}
	parameters := importParameters{File: source}
	if incoming.parent != nil {
		parameters.Parent = incoming.parent.Label()
		source += ", as an edit of " + parameters.Parent
	}
	var label string
	err = p.create(ctx, by, func(w writeTx) error {
		features, err := w.currentSchema()
		if err != nil {
			return err
		}
		if err := incoming.addFeaturesTo(features); err != nil {
			return err
		}
		if err := w.saveSchema(features); err != nil {
			return err
		}
		run, err := appendRun(w, newRun{kind: runModelImport, name: name}, parameters, result)
		if err != nil {
			return err
		}
		number, err := w.appendVersion(name, run, strategy, card, nil)
		if err != nil {
			return err
		}
		label = versionLabel(name, number)
		return w.record(record.KindModelImport, label, fmt.Sprintf("run %d imported %s from %s", record.Number(run), label, source))
	})
	if err != nil {
		return v, nil, err
	}
	// The version is stored, so a cancellation must not make the call look like a failure.
	detail, err := p.Model(context.WithoutCancel(ctx), label)
	if err != nil {
		return v, nil, err
	}
	return detail.Version, result.Warnings, nil
}

// firstWarnings shortens the list of a card with thousands of features, which nobody would read.
func firstWarnings(warnings []string) []string {
	const most = 200
	if len(warnings) <= most {
		return warnings
	}
	return append(warnings[:most:most], fmt.Sprintf("%d more warnings are left out", len(warnings)-most))
}
