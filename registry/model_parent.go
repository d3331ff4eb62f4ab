package registry

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// importParameters is what a run of the kind [runModelImport] was asked for.
type importParameters struct {
	File   string `json:"file"`
	Parent string `json:"parent,omitempty"`
}

// inherit gives a version that was made from another its parent's sample, and the analysis of the bins that it kept.
func (r readTx) inherit(child *ModelDetail) error {
	key, err := r.model(child.Parent)
	if err != nil {
		return err
	}
	if key.Seq >= child.seq {
		return record.ErrDamaged
	}
	parent, err := r.detail(child.Parent)
	if err != nil {
		return err
	}
	child.parent = parent
	child.Sample = parent.Sample
	child.Assumption = parent.Assumption
	if parent.Summary == nil {
		return nil
	}
	summary := *parent.Summary
	summary.Characteristics = slices.DeleteFunc(slices.Clone(summary.Characteristics), func(c fitting.Characteristic) bool {
		return !slices.Equal(binningOf(parent.Card, c.Feature), binningOf(child.Card, c.Feature))
	})
	child.Summary = &summary
	return nil
}

// binningOf returns what decides the bin in which an applicant falls on a feature, or nil if the card lacks it.
func binningOf(card *scorecard.Card, feature string) []string {
	for _, f := range card.Definition().Features {
		if f.Name == feature {
			return append(mapSlice(f.Bins, scorecard.Bin.Label), f.Formula)
		}
	}
	return nil
}

// ancestry returns the version, its parent, and so on back to one that was fitted, or imported without a parent.
func (d *ModelDetail) ancestry() (line []*ModelDetail) {
	for version := d; version != nil; version = version.parent {
		line = append(line, version)
	}
	return line
}

// founder returns the last of the version's ancestry.
func (d *ModelDetail) founder() *ModelDetail {
	line := d.ancestry()
	return line[len(line)-1]
}

// checkKinship warns of a parent that seems wrong or forgotten, and narrows the history to the parent's hold-out.
func (p *Portfolio) checkKinship(ctx context.Context, incoming *incomingCard, card *scorecard.Card, h *history) error {
	err := p.readIfAny(ctx, func(r readTx) error {
		warnings, err := r.kinshipWarnings(card, incoming.parent)
		incoming.warnings = append(incoming.warnings, warnings...)
		return err
	})
	if err != nil || incoming.parent == nil {
		return err
	}
	warnings, err := p.keepToHoldout(ctx, h, incoming.parent)
	incoming.warnings = append(incoming.warnings, warnings...)
	return err
}

// keepToHoldout narrows the history on which an edited card is checked to the loans on which its parent
// was measured. On all of them it would seem to have gained on its parent.
func (p *Portfolio) keepToHoldout(ctx context.Context, h *history, parent *ModelDetail) (warnings []string, err error) {
	if parent.Sample == nil {
		return nil, nil
	}
	all, places, err := p.datasetWithPlaces(ctx, &Sample{Period: parent.Sample.Period, AsOf: later(time.Now(), parent.Sample.AsOf)})
	if err != nil {
		return nil, err
	}
	rows, err := rowsWhere(all, parent.Sample.Where)
	if err != nil {
		h.data = nil
		warning := fmt.Sprintf("the sample of %s is no longer on record, so the card was not tried on any loan", parent.Label())
		return []string{warning}, nil //nolint:nilerr // the card can still be registered
	}
	learnt, err := p.learntBy(ctx, []*ModelDetail{parent.founder()}, places)
	if err != nil {
		return nil, err
	}
	if unseen := slices.DeleteFunc(slices.Clone(rows), learnt[0].holds); countLoans(pickRows(all.Labels, unseen)) > 0 {
		rows = unseen
	} else {
		warnings = append(warnings,
			fmt.Sprintf("%s has no hold-out to measure on, so this Gini is of the loans that it learnt from", parent.Label()))
	}
	h.keep(subset(all, rows))
	return warnings, nil
}

// kinshipWarnings catches a parent that was forgotten, and one that was mistyped.
func (r readTx) kinshipWarnings(card *scorecard.Card, parent *ModelDetail) ([]string, error) {
	features := featuresOf(card)
	if parent != nil {
		if slices.ContainsFunc(featuresOf(parent.Card), func(name string) bool { return holdsName(features, name) }) {
			return nil, nil
		}
		return []string{fmt.Sprintf("the card shares no feature with its parent %s; check --parent", parent.Label())}, nil
	}
	versions, err := r.Versions(r.Portfolio.Seq(0), r.Portfolio.End())
	if err != nil {
		return nil, err
	}
	var alike string
	for _, v := range slices.Backward(versions) {
		if v.Row.Digest == card.Digest() {
			return nil, nil
		}
		wasFitted := v.Row.Report != "null"
		if alike != "" || !wasFitted {
			continue
		}
		m, err := r.model(versionLabel(v.Row.Name, v.Row.Version))
		if err != nil {
			return nil, err
		}
		if slices.Equal(m.features, features) {
			alike = m.label()
		}
	}
	if alike == "" {
		return nil, nil
	}
	return []string{fmt.Sprintf("the card has the features of %s. If it is an edit of that version, import it with --parent %[1]s: "+
		"as it is, it has no sample, and its Gini includes loans that %[1]s learnt from", alike)}, nil
}
