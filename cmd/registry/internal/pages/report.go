package pages

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/registry"
)

// Report is one self-contained HTML file. It holds no applicant's id.
type Report struct {
	// FileName suggests a name for it.
	FileName string
	HTML     []byte

	// workbook takes the place of HTML in the download of a validation pack.
	workbook []byte
}

type reportView struct {
	// Checkpoint was the head of the portfolio's chain when the report began.
	Checkpoint, Build string
	Made              time.Time
	Models            []*modelView
	Rollout           *rolloutView
	Committee         committeeView
	// Monitoring is nil where it could not be done.
	Monitoring *monitoringView
	// Fairness is nil where the portfolio protects no attribute.
	Fairness *fairnessView
}

// ModelReport describes a version, named as in [registry.Portfolio.Model].
func ModelReport(ctx context.Context, p *registry.Portfolio, model string) (*Report, error) {
	r, err := beginReport(ctx, p)
	if err != nil {
		return nil, err
	}
	m, err := loadPack(ctx, p, model)
	if err != nil {
		return nil, err
	}
	r.Models = []*modelView{m}
	if r.Fairness, err = fairnessForReport(ctx, p, fairnessView{Model: m.Label()}); err != nil {
		return nil, err
	}
	return r.finish(p, "model", m.Label())
}

// RolloutReport describes a rollout as it was known at the end of a day, or today for the zero date. It opens with
// the committee's page, and goes on to the evidence, the monitoring, and each version that had been one of its arms.
func RolloutReport(ctx context.Context, p *registry.Portfolio, rollout string, date time.Time) (*Report, error) {
	r, err := beginReport(ctx, p)
	if err != nil {
		return nil, err
	}
	// Arms are only ever added, so a briefing read second has every arm of the history.
	history, err := p.Rollout(rollout).History(ctx)
	if err != nil {
		return nil, err
	}
	briefing, err := p.Rollout(rollout).Briefing(ctx, date)
	if err != nil {
		return nil, err
	}
	r.Rollout = newRolloutView(history, date)
	r.Rollout.Status = briefing.Status
	r.Committee = committeeView{Briefing: briefing, Rollout: r.Rollout}
	if briefing.Monitoring != nil {
		r.Monitoring = &monitoringView{Monitoring: briefing.Monitoring}
	}
	if briefing.Fairness != nil || briefing.NotCompared != "" {
		r.Fairness = &fairnessView{Rollout: rollout, Fairness: briefing.Fairness, Problem: briefing.NotCompared}
	}
	for _, arm := range r.Rollout.Arms {
		if slices.ContainsFunc(r.Models, func(m *modelView) bool { return m.Label() == arm.Model }) {
			continue
		}
		m, err := loadModel(ctx, p, arm.Model)
		if err != nil {
			return nil, err
		}
		r.Models = append(r.Models, m)
	}
	return r.finish(p, "rollout", rollout)
}

func beginReport(ctx context.Context, p *registry.Portfolio) (*reportView, error) {
	checkpoint, err := p.Checkpoint(ctx)
	return &reportView{Checkpoint: checkpoint, Build: registry.Build(), Made: time.Now()}, err
}

func (r *reportView) finish(p *registry.Portfolio, kind, name string) (*Report, error) {
	whole := &page{template: kind + "-report", Title: "Report on " + kind + " " + name, Portfolio: p.Name(), Body: r}
	html, err := whole.render("report-layout", links{portfolio: p.Name(), report: true})
	if err != nil {
		return nil, err
	}
	return &Report{FileName: kind + "-" + name + ".html", HTML: html}, nil
}

// reportHead holds the style sheet and the icon, under a policy that allows nothing else.
func reportHead() template.HTML {
	// A browser drops the carriage returns of a checkout on Windows before it takes the hash.
	style := strings.ReplaceAll(styleSheet, "\r", "")
	hash := sha256.Sum256([]byte(style))
	encode := base64.StdEncoding.EncodeToString
	return template.HTML(`<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-` + encode(hash[:]) +
		`'; img-src data:; base-uri 'none'; form-action 'none'">` + "\n" +
		`<link rel="icon" href="data:image/svg+xml;base64,` + encode([]byte(icon)) + `">` + "\n<style>" + style + "</style>")
}

func modelDownload(v *visit) (*page, error) {
	report, err := ModelReport(v.Context(), v.portfolio, v.PathValue("model"))
	return &page{download: report}, err
}

func rolloutDownload(v *visit) (*page, error) {
	asked := form{Values: v.URL.Query()}
	date, err := asked.date("as_of")
	if err != nil {
		return nil, err
	}
	report, err := RolloutReport(v.Context(), v.portfolio, v.PathValue("rollout"), date)
	return &page{download: report}, err
}

func workbookDownload(v *visit) (*page, error) {
	m, err := v.portfolio.Model(v.Context(), v.PathValue("model"))
	if err != nil {
		return nil, err
	}
	file, err := ModelWorkbook(v.Context(), v.portfolio, m.Label())
	return &page{download: &Report{FileName: "model-" + m.Label() + ".xlsx", workbook: file}}, err
}
