package registry

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// FitResult is what one fit registered.
type FitResult struct {
	// Versions has one for each strategy, in the order given.
	Versions []FittedVersion
	Sample   Sample
	Summary  fitting.Summary
	// Warnings tells of the whole fit: each kind once, the gravest first, with the strategies that it is about.
	Warnings []string
	// Recipe is the spec that develops the first card again, with no other option.
	Recipe fitting.Spec
}

// FittedVersion is a new version with its report. After a dry run its Version and Run are zero.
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
	// Card and Characteristics are set after a dry run, which leaves no version to look up.
	Card            *scorecard.Card          `json:"card,omitempty"`
	Characteristics []fitting.Characteristic `json:"characteristics,omitempty"`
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
	if options, err = options.WithSpec(nil); err != nil {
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
	result := newFitResult(name, fit, sample)
	if options.DryRun {
		for i, m := range fit.Models {
			result.Versions[i].Card = m.Card
			result.Versions[i].Characteristics = fit.Summary.For(m.Report).Characteristics
		}
		return result, nil
	}
	err = p.write(ctx, by, func(w writeTx) error {
		run := newRun{kind: runFit, name: name, seed: fit.Options.Seed, sample: sample, dataDigest: digest}
		return w.storeFit(run, fit, result)
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// newFitResult describes a fit that is not stored yet.
func newFitResult(name string, fit *fitting.Result, sample Sample) *FitResult {
	ofSample := sample.LeftOut.fitWarnings()
	result := &FitResult{Sample: sample, Summary: fit.Summary, Warnings: slices.Concat(ofSample, fit.Warnings),
		Recipe: recipeOf(fit, sample.Period)}
	result.Summary.Warnings = slices.Concat(ofSample, fit.Summary.Warnings)
	for _, m := range fit.Models {
		result.Versions = append(result.Versions, FittedVersion{
			Model: name, Strategy: m.Strategy, Digest: m.Card.Digest(), Report: m.Report, Warnings: orEmpty(slices.Concat(ofSample, m.Warnings)),
		})
	}
	return result
}

// fitWarnings returns a warning of the exclusions that may bias a card, if there are any.
func (e Exclusions) fitWarnings() []string {
	var clauses []string
	if e.Unreported > 0 {
		clauses = append(clauses, fmt.Sprintf("left out %s with no outcome on record; if those are mostly good, the card overstates risk",
			plural.Of(e.Unreported, "financed loan")))
	}
	if e.HeldBack > 0 {
		clauses = append(clauses,
			fmt.Sprintf("left out %s of months in which too many outcomes are overdue", plural.Of(e.HeldBack, "application")))
	}
	if clauses == nil {
		return nil
	}
	return []string{strings.Join(clauses, "; also ")}
}

// storeFit records a fit's run and versions, and puts their numbers in the result.
func (w writeTx) storeFit(run newRun, fit *fitting.Result, result *FitResult) error {
	seq, err := appendRun(w, run, record.FitOptionsOf(fit.Options), result.Summary)
	if err != nil {
		return err
	}
	var labels []string
	for i, m := range fit.Models {
		v := &result.Versions[i]
		v.Run = record.Number(seq)
		if v.Version, err = w.appendVersion(run.name, seq, m.Strategy, m.Card, &m.Report); err != nil {
			return err
		}
		w.appendPerformance(seq, m.Strategy, m.Report.Metrics.Performance)
		labels = append(labels, fmt.Sprintf("%s (%s)", v.Label(), m.Strategy))
	}
	rows := plural.Of(run.sample.Rows, "application")
	if fit.Options.Where != "" {
		rows = "a segment of " + rows
	}
	return w.record(record.KindFit, run.name, fmt.Sprintf("run %d fitted %s on %s", record.Number(seq), strings.Join(labels, ", "), rows))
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
