package pages

import (
	"context"
	"errors"
	"net/url"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

// fairnessView is the fairness of a model or of a rollout, whichever is named.
type fairnessView struct {
	Model, Rollout string
	// Query holds the form's fields: by, and for a model approve and where.
	Query url.Values
	// Fairness is nil where it could not be measured, and then Problem says why.
	*registry.Fairness
	Problem string
	Age     age
}

// fairnessTable holds the rows of one attribute, in series of one arm each.
type fairnessTable struct {
	Attribute string
	Series    [][]registry.GroupFairness
}

// Tables puts the whole rollout's rows before each arm's.
func (f *fairnessView) Tables() (tables []*fairnessTable) {
	byAttribute := map[string]*fairnessTable{}
	for _, rows := range [][]registry.GroupFairness{f.Overall, f.Groups} {
		for i, row := range rows {
			table := byAttribute[row.Attribute]
			if table == nil {
				table = &fairnessTable{Attribute: row.Attribute}
				byAttribute[row.Attribute], tables = table, append(tables, table)
			}
			if before := rows[max(i-1, 0)]; i == 0 || before.Attribute != row.Attribute || before.Model != row.Model || before.Shadow != row.Shadow {
				table.Series = append(table.Series, nil)
			}
			last := &table.Series[len(table.Series)-1]
			*last = append(*last, row)
		}
	}
	return tables
}

// measure fills in the result. A request that cannot be met is a Problem, and no error, unless the name is unknown.
func (f *fairnessView) measure(ctx context.Context, p *registry.Portfolio) error {
	options := registry.FairnessOptions{Where: strings.TrimSpace(f.Query.Get("where"))}
	if by := strings.TrimSpace(f.Query.Get("by")); by != "" {
		options.By = strings.Split(by, ",")
	}
	candidate, err := f.candidate()
	switch {
	case f.Rollout != "":
		f.Fairness, err = p.Rollout(f.Rollout).Fairness(ctx, options)
	case err == nil:
		f.Fairness, err = p.Fairness(ctx, candidate, options)
	}
	if errors.Is(err, registry.ErrInvalid) {
		f.Problem = fault.Spell(err, formLabel)
		return nil
	}
	return err
}

// formLabel names the grouping as the form does, since whoever typed it saw no flag.
func formLabel(field fault.Field) string {
	if field.Flag() == "--by" {
		return "“Group by”"
	}
	return field.Words()
}

func (f *fairnessView) candidate() (champion.Arm, error) {
	arm, text := champion.Arm{Model: f.Model}, strings.TrimSuffix(strings.TrimSpace(f.Query.Get("approve")), "%")
	if text == "" {
		return arm, nil
	}
	percent, err := strconv.ParseFloat(text, 64)
	if err != nil || !(percent > 0 && percent <= 100) {
		return arm, fault.Invalid("%.40q is no share to approve; give a percentage above 0, such as 70", text)
	}
	arm.Cutoff.ApprovalRate = percent / 100
	return arm, nil
}

func fairnessPage(v *visit) (*page, error) {
	f := fairnessView{Model: v.PathValue("model"), Rollout: v.PathValue("rollout"), Query: v.URL.Query()}
	p := &page{template: "fairness", Section: "models", Title: "Fairness of " + f.Model + f.Rollout}
	if f.Rollout != "" {
		p.Section = "rollouts"
	}
	portfolio := v.portfolio
	found, age, err := lastOrNew(v, func(ctx context.Context) (fairnessView, error) {
		measured := f
		err := measured.measure(ctx, portfolio)
		return measured, err
	})
	found.Age = age
	p.Body = &found
	return p, err
}

// fairnessForReport returns nil for a portfolio that protects nothing.
func fairnessForReport(ctx context.Context, p *registry.Portfolio, f fairnessView) (*fairnessView, error) {
	rules, err := p.Rules(ctx)
	if err != nil || len(rules.Protected) == 0 {
		return nil, err
	}
	return &f, f.measure(ctx, p)
}
