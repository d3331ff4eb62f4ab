package registry

import (
	"context"
	"slices"
	"strconv"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// Version is one immutable card of a model, with what has been said of it since.
type Version struct {
	// Model is the name that the versions share.
	Model   string `json:"model"`
	Version int64  `json:"version"`
	// Strategy is "imported" for a card that was not fitted here.
	Strategy string `json:"strategy"`
	Digest   string `json:"digest"`
	Run      int64  `json:"run"`
	// Status is "draft", "approved" or "retired".
	Status  string   `json:"status"`
	Aliases []string `json:"aliases"`
	Tags    []string `json:"tags"`
	// Live lists the rollouts, running or paused, in which the version is an arm.
	Live []string `json:"live"`
	// Roles gives its role in each of those, such as "champion" or "challenger". An alias champion gives it none.
	Roles map[string]string `json:"roles"`
	// Metrics is nil for a card that was imported or recalibrated. It covers the fit's own
	// hold-out, so compare versions of different runs with [Portfolio.Evaluate].
	Metrics *fitting.Metrics `json:"metrics"`
	// History is set for an imported card, if the portfolio then held good and bad loans. With
	// a parent it covers the parent's hold-out. Without one, the card may have learnt from those loans.
	History *HistoryCheck `json:"history_check,omitempty"`
	// Stamp names the author.
	Stamp
	Marks []Mark `json:"marks"`
	// Warnings is set only in the answer to a write.
	Warnings []string `json:"warnings,omitempty"`

	seq    int64
	report *fitting.Report
}

// Label returns the version's full name, such as "pd@3".
func (v Version) Label() string { return versionLabel(v.Model, v.Version) }

func versionLabel(name string, version int64) string {
	return name + "@" + strconv.FormatInt(version, 10)
}

// Mark is something said of a version.
type Mark struct {
	// Kind is "approve", "retire", "note", "tag" or "untag".
	Kind string `json:"kind"`
	Text string `json:"text"`
	Stamp
}

// ModelDetail is all that the registry knows of a version.
type ModelDetail struct {
	Version
	Card *scorecard.Card `json:"card"`
	// Assumption says in a sentence what the strategy takes for granted.
	Assumption string `json:"assumption,omitempty"`
	// Origin is the run that made the version.
	Origin Run `json:"origin"`
	// Recalibration is set for a version that [Portfolio.Recalibrate] made.
	Recalibration *Recalibration `json:"recalibration,omitempty"`
	// Parent is the version that this one was recalibrated or edited from, such as pd@3.
	Parent string `json:"parent,omitempty"`
	// Sample is nil where neither the version nor any ancestor was fitted here.
	Sample *DevelopmentSample `json:"sample,omitempty"`
	// Report is nil unless the version was fitted. A child has its parent's Summary, less the analysis of any feature whose bins changed.
	Report  *fitting.Report  `json:"report"`
	Summary *fitting.Summary `json:"summary"`

	parent *ModelDetail
}

// Models returns every version, by name and then by number.
func (p *Portfolio) Models(ctx context.Context) ([]Version, error) {
	return view(ctx, p, func(r readTx) ([]Version, error) { return r.versions(r.Portfolio.Seq(0), r.Portfolio.End()) })
}

// Model returns a version, named as NAME@3, NAME@ALIAS, or NAME for the newest.
func (p *Portfolio) Model(ctx context.Context, model string) (*ModelDetail, error) {
	return view(ctx, p, func(r readTx) (*ModelDetail, error) { return r.detail(model) })
}

func (r readTx) detail(model string) (*ModelDetail, error) {
	m, err := r.model(model)
	if err != nil {
		return nil, err
	}
	detail := &ModelDetail{Card: m.card}
	if detail.Version, err = r.version(m); err != nil {
		return nil, err
	}
	if detail.Origin, err = r.run(detail.Run); err != nil {
		return nil, err
	}
	switch detail.Origin.Kind {
	case runFit:
		return detail, r.describeFit(detail)
	case runRecalibration:
		if err := record.DecodeResult("run", detail.Origin.result, &detail.Recalibration); err != nil {
			return nil, err
		}
	}
	var parameters struct {
		Parent string `json:"parent"` // as a recalibration and an import both store it
	}
	if err := record.DecodeResult("run", string(detail.Origin.Parameters), &parameters); err != nil {
		return nil, err
	}
	detail.Parent = parameters.Parent
	if detail.Parent == "" {
		return detail, nil
	}
	return detail, r.inherit(detail)
}

// describeFit adds what is known of a version that was fitted here.
func (r readTx) describeFit(detail *ModelDetail) (err error) {
	for _, strategy := range fitting.Strategies() {
		if strategy.Name == detail.Strategy {
			detail.Assumption = strategy.Assumption
		}
	}
	detail.Report = detail.report
	if err := record.DecodeResult("run", detail.Origin.result, &detail.Summary); err != nil {
		return err
	}
	if detail.Summary != nil && detail.Report != nil {
		*detail.Summary = detail.Summary.For(*detail.Report)
	}
	detail.Sample, err = r.developmentSample(detail.Label(), detail.Origin)
	return err
}

func (r readTx) version(m *loadedModel) (Version, error) {
	versions, err := r.versions(m.Seq, m.Seq)
	if err != nil {
		return Version{}, err
	}
	if len(versions) == 0 {
		return Version{}, record.ErrDamaged
	}
	return versions[0], nil
}

// versions returns those whose seq lies from first to last.
func (r readTx) versions(first, last int64) ([]Version, error) {
	rows, err := r.Versions(first, last)
	if err != nil {
		return nil, err
	}
	versions, bySeq, byLabel := make([]Version, len(rows)), map[int64]*Version{}, map[string]*Version{}
	for i, stamped := range rows {
		row, v := stamped.Row, &versions[i]
		*v = Version{Model: row.Name, Version: row.Version, Strategy: row.Strategy, Digest: row.Digest, Run: record.Number(row.Run),
			Status: "draft", Aliases: []string{}, Tags: []string{}, Live: []string{}, Roles: map[string]string{},
			Marks: []Mark{}, Stamp: stampOf(stamped.Event), seq: row.Seq}
		if err := record.DecodeResult("report", row.Report, &v.report); err != nil {
			return nil, err
		}
		if v.report != nil {
			v.Metrics = &v.report.Metrics
		} else if v.History, err = r.historyCheck(v.Run); err != nil {
			return nil, err
		}
		bySeq[v.seq], byLabel[v.Label()] = v, v
	}
	if err := r.addMarks(bySeq); err != nil {
		return nil, err
	}
	return versions, r.addUses(byLabel)
}

func (r readTx) addMarks(versions map[int64]*Version) error {
	marks, err := r.Marks()
	for _, stamped := range marks {
		mark, v := stamped.Row, versions[stamped.Row.Version]
		if v == nil {
			continue
		}
		stamp := stampOf(stamped.Event)
		stamp.At = later(stamp.At, v.At) // nothing is said of a card before it exists
		v.Marks = append(v.Marks, Mark{mark.Kind, mark.Text, stamp})
		switch mark.Kind {
		case markApprove:
			v.Status = "approved"
		case markRetire:
			v.Status = statusRetired
		case markTag:
			v.Tags = append(v.Tags, mark.Text)
		case markUntag:
			v.Tags = slices.DeleteFunc(v.Tags, func(tag string) bool { return tag == mark.Text })
		}
	}
	return err
}

// addUses fills in the aliases and the rollouts of versions, which it is given by label.
func (r readTx) addUses(versions map[string]*Version) error {
	aliases, err := r.aliases(record.Present)
	if err != nil {
		return err
	}
	for _, a := range aliases {
		if v := versions[a.Model]; v != nil {
			v.Aliases = append(v.Aliases, a.Alias)
		}
	}
	rollouts, err := r.rollouts(record.Present)
	for _, s := range rollouts {
		for _, arm := range s.Arms {
			v := versions[arm.Model]
			if v == nil || s.Status == champion.Stopped || arm.Role == champion.Dropped {
				continue
			}
			if !slices.Contains(v.Live, s.name) {
				v.Live = append(v.Live, s.name)
			}
			// A version can be several arms, at different cut-offs.
			if v.Roles[s.name] == "" || arm.Role == champion.Champion {
				v.Roles[s.name] = string(arm.Role)
			}
		}
	}
	return err
}
