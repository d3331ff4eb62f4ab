package registry

import (
	"context"
	"fmt"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// FitOptions says which applications to learn from, and how.
type FitOptions struct {
	fitting.Options
	Period Period
}

// FitResult is what one fit registered.
type FitResult struct {
	// Versions has one for each strategy, in the order given.
	Versions []FittedVersion
	Sample   Sample
	Summary  fitting.Summary
}

// FittedVersion is a new version with its report.
type FittedVersion struct {
	// Model is the name that the versions share.
	Model    string `json:"model"`
	Version  int64  `json:"version"`
	Strategy string `json:"strategy"`
	Digest   string `json:"digest"`
	Run      int64  `json:"run"`
	fitting.Report
	// Warnings holds those of the whole fit and this strategy's own.
	Warnings []string `json:"warnings"`
}

// Label returns the version's full name, such as "pd@3".
func (v FittedVersion) Label() string { return versionLabel(v.Model, v.Version) }

// Fit fits a scorecard for each strategy and registers each as the next version
// of the named model. A rollout's applications count once their window has ended
// by the write's business time, and reports are complete through it. Other writes go on while it computes.
func (p *Portfolio) Fit(ctx context.Context, by By, name string, options FitOptions) (*FitResult, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	if err := checkName("a model", name); err != nil {
		return nil, err
	}
	if err := p.excludeExternalInputs(ctx, &options.Options); err != nil {
		return nil, err
	}
	sample := Sample{Period: options.Period, AsOf: by.At}
	fit, digest, err := p.fitSample(ctx, &sample, options.Options)
	if err != nil {
		return nil, err
	}
	if n := sample.LeftOut.Unreported; n > 0 {
		fit.Summary.Warnings = append(fit.Summary.Warnings, fmt.Sprintf(
			"left out %s with no outcome on record; if those are mostly good, the card overstates risk", plural.Of(n, "financed loan")))
	}
	if n := sample.LeftOut.HeldBack; n > 0 {
		fit.Summary.Warnings = append(fit.Summary.Warnings, fmt.Sprintf(
			"left out %s of months in which too many outcomes are overdue", plural.Of(n, "application")))
	}
	result := &FitResult{Sample: sample, Summary: fit.Summary}
	err = p.write(ctx, by, func(w writeTx) error {
		run, err := appendRun(w, newRun{kind: runFit, name: name, seed: fit.Options.Seed, sample: sample, dataDigest: digest}, record.FitOptionsOf(fit.Options), fit.Summary)
		if err != nil {
			return err
		}
		var labels []string
		for _, m := range fit.Models {
			version, err := w.appendVersion(name, run, m.Strategy, m.Card, &m.Report)
			if err != nil {
				return err
			}
			w.appendPerformance(run, m.Strategy, m.Report.Metrics.Performance)
			result.Versions = append(result.Versions, FittedVersion{name, version, m.Strategy, m.Card.Digest(), record.Number(run), m.Report,
				append(append([]string{}, fit.Summary.Warnings...), m.Report.Warnings...)})
			labels = append(labels, fmt.Sprintf("%s (%s)", versionLabel(name, version), m.Strategy))
		}
		rows := plural.Of(sample.Rows, "application")
		if options.Where != "" {
			rows = "a segment of " + rows
		}
		return w.record(record.KindFit, name, fmt.Sprintf("run %d fitted %s on %s", record.Number(run), strings.Join(labels, ", "), rows))
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// fitSample returns the fit of a sample and the digest of its data.
func (p *Portfolio) fitSample(ctx context.Context, sample *Sample, options fitting.Options) (*fitting.Result, string, error) {
	data, hidden, err := p.datasetToFit(ctx, sample, &options)
	if err != nil {
		return nil, "", err
	}
	digest := make(chan string, 1)
	go func() { digest <- digestOf(data, !options.HoldoutFrom.IsZero()) }()
	fit, err := fitting.Fit(ctx, data, options)
	if err == nil {
		for _, name := range hidden {
			protected := fitting.LeftOut{Feature: name, Reason: "protected"}
			fit.Summary.LeftOut = append(fit.Summary.LeftOut, protected)
			for _, m := range fit.Models {
				if own := m.Report.Selection; own != nil {
					own.LeftOut = append(own.LeftOut, protected)
				}
			}
		}
	}
	return fit, <-digest, err
}

// datasetToFit returns a sample's data without the columns that no fit may see, and names the protected ones among those.
func (p *Portfolio) datasetToFit(ctx context.Context, sample *Sample, options *fitting.Options) (*fitting.Dataset, []string, error) {
	data, err := p.nonEmptyDataset(ctx, sample)
	if err != nil {
		return nil, nil, err
	}
	protected, err := p.hideProtected(ctx, sample, data, options)
	if err != nil {
		return nil, nil, err
	}
	return data, protected, p.hidePersons(ctx, sample, data, options)
}

// nonEmptyDataset is [Portfolio.dataset] for a caller that needs at least one row.
func (p *Portfolio) nonEmptyDataset(ctx context.Context, sample *Sample) (*fitting.Dataset, error) {
	data, err := p.dataset(ctx, sample)
	if err != nil || sample.Rows > 0 {
		return data, err
	}
	if out := sample.LeftOut; out != (Exclusions{}) {
		return nil, fault.Invalid("no application can be learnt from (%s); import history or report outcomes", out)
	}
	if sample.Period != (Period{}) {
		return nil, fault.Invalid("no application is dated between %s and %s; widen the range", fromField, toField)
	}
	return nil, fault.Invalid("the portfolio has no applications; add some with `registry import`")
}

// appendVersion returns the new version's number. Report is nil for an imported card.
// Every version is made here, so no new one can use a protected attribute.
func (w writeTx) appendVersion(name string, run int64, strategy string, card *scorecard.Card, report *fitting.Report) (version int64, err error) {
	if err := w.refuseProtected("the card", inputsOf(card)); err != nil {
		return 0, err
	}
	newest, err := w.NewestVersion(name)
	if err != nil {
		return 0, err
	}
	version = 1
	if newest != nil {
		version = newest.Version + 1
	}
	cardText, err := card.MarshalJSON()
	if err != nil {
		return 0, err
	}
	reportText, err := record.Encode(report)
	if err != nil {
		return 0, err
	}
	w.tx.AppendVersion(record.ModelVersion{Name: name, Version: version, Run: run, Strategy: strategy,
		Card: string(cardText), Digest: card.Digest(), Report: string(reportText)})
	return version, nil
}

func (w writeTx) appendPerformance(run int64, strategy string, p fitting.Performance) {
	add := func(metric string, value float64) {
		w.tx.AppendRunMetric(record.RunMetric{Run: run, Series: strategy, Metric: metric, Value: value})
	}
	add("gini", p.Gini)
	add("ks", p.KS)
	add("brier", p.Brier)
	add("log_score", p.LogScore)
}
