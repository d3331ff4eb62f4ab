package pages

import (
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/registry"
)

type evaluationView struct {
	*registry.Evaluation
	// Focus names the one version whose bands and cut-offs are shown. Empty means all.
	Focus string
	// Brief folds away all but the main table.
	Brief bool
}

// An evaluationRow is one version's figures, on all the loans or on a segment.
type evaluationRow struct {
	Segment, Model string
	evaluation.Figures
}

func (e *evaluationView) First() registry.ModelEvaluation { return e.Models[0] }

// Overall takes its differences from the champion, where there was one.
func (e *evaluationView) Overall() (rows []evaluationRow) {
	for _, m := range e.Models {
		row := evaluationRow{Model: m.Model, Figures: m.Figures}
		if e.Champion != nil {
			row.Difference = m.FromChampion
		}
		rows = append(rows, row)
	}
	return rows
}

// BySegment keeps the versions of one segment together.
func (e *evaluationView) BySegment() (rows []evaluationRow) {
	for i, segment := range e.First().Segments {
		for _, m := range e.Models {
			rows = append(rows, evaluationRow{segment.Segment, m.Model, m.Segments[i].Figures})
		}
	}
	return rows
}

func (e *evaluationView) ProfitChart() chart.Chart { return plots.Profit(e.Evaluation) }

func (e *evaluationView) ReliabilityChart() chart.Chart {
	var results []evaluation.Result
	for _, m := range e.Models {
		results = append(results, m.Result)
	}
	return plots.Reliability(results)
}
