package pages

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/workbook"
	"github.com/scorebook/scorebook/registry"
)

// ModelWorkbook returns a version's validation pack as an .xlsx file, with a sheet for each stage. It holds no applicant's id.
func ModelWorkbook(ctx context.Context, p *registry.Portfolio, model string) ([]byte, error) {
	checkpoint, err := p.Checkpoint(ctx)
	if err != nil {
		return nil, err
	}
	m, err := loadPack(ctx, p, model)
	if err != nil {
		return nil, err
	}
	first := stage{Name: "Summary", Tables: []*table{m.identityTable(p.Name(), checkpoint), m.warningsTable()}}
	last := stage{Name: "History", Tables: []*table{m.evaluationsTable(), m.lineageTable()}}
	var sheets []workbook.Sheet
	for _, s := range slices.Concat([]stage{first}, m.Stages, []stage{last}) {
		sheet := workbook.Sheet{Name: s.Name}
		for _, t := range s.Tables {
			if len(t.Rows) > 0 {
				t.appendTo(&sheet)
			}
		}
		sheets = append(sheets, sheet)
	}
	var file bytes.Buffer
	err = workbook.Write(&file, sheets...)
	return file.Bytes(), err
}

func (m *modelView) identityTable(portfolio, checkpoint string) *table {
	t := newTable("Validation pack of "+m.Label(), "Item", "Value")
	add := func(item, value string) {
		if value != "" {
			t.add(textCell(item), textCell(value))
		}
	}
	add("Portfolio", portfolio)
	add("Strategy", m.Strategy)
	add("What it assumes", m.Assumption)
	if m.Fitted != nil {
		add("Unfit for use", m.Fitted.Unfit)
	}
	add("Parent", m.Parent)
	if m.Recalibration != nil {
		add("Recalibration", m.Recalibration.String())
	}
	add("Made", fmt.Sprintf("by %s on %s, in run %d", m.Actor, display.Date(m.At), m.Run))
	add("Status", m.Status)
	if a := m.Approval; a != nil {
		add("Approved", fmt.Sprintf("by %s on %s", a.Actor, display.Date(a.At)))
		add("Reason for approval", a.Reason)
	}
	for _, rollout := range m.Live {
		add("Role in rollout "+rollout, m.Roles[rollout])
	}
	add("Card's SHA-256", m.Digest)
	add("Data's SHA-256", m.Origin.DataDigest)
	add("Scorebook build", registry.Build())
	add("To check the record", links{portfolio: portfolio}.command("audit verify --checkpoint", checkpoint))
	return t
}

func (m *modelView) warningsTable() *table {
	t := newTable("To watch", "Warning")
	for _, warning := range m.Warnings {
		t.add(cell{Style: workbook.Note, Text: warning})
	}
	return t
}

func (m *modelView) evaluationsTable() *table {
	t := newTable("Evaluations", slices.Concat([]string{"Run", "Loans measured", "Learnt from"}, figuresHeader,
		[]string{"Champion", "Gini less the champion's", "From", "To"})...)
	for _, e := range m.Evaluations {
		for _, own := range e.Models {
			if own.Model != m.Label() {
				continue
			}
			learnt := countCell(own.SeenRows)
			if own.SeenUnknown {
				learnt = textCell("unknown")
			}
			row := slices.Concat([]cell{countCell(e.Run), textCell("financed loans" + e.Options.Scope()), learnt},
				figuresCells(own.Figures))
			if d := own.FromChampion; d != nil && d.Gini != nil {
				row = append(row, textCell(e.Champion.String()), threeCell(d.Gini.Estimate), threeCell(d.Gini.Low), threeCell(d.Gini.High))
			}
			t.add(row...)
		}
	}
	return t
}

func (m *modelView) lineageTable() *table {
	t := newTable("Lineage and approvals", "Event", "Step", "Date", "By", "Detail", "Reason")
	for _, step := range m.Lineage {
		t.add(countCell(step.Event), textCell(step.Step), dateCell(step.At), textCell(step.Actor), textCell(step.Detail),
			textCell(step.Reason))
	}
	return t
}
