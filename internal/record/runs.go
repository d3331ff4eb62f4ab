package record

import (
	"time"

	"github.com/scorebook/scorebook/internal/store"
)

// Run is a fit, a model's import, an evaluation, a recalibration, an experiment or a simulation.
type Run struct {
	Entry
	Kind string `db:"kind"`
	Name string `db:"name"`
	// Parameters and Result are JSON, of types that depend on Kind.
	Parameters string       `db:"parameters"`
	Seed       JSON[uint64] `db:"seed"`
	Sample     JSON[Sample] `db:"sample"`
	DataDigest string       `db:"data_digest"`
	Result     string       `db:"result"`
	// Build is the version of Scorebook that computed it.
	Build string `db:"build"`
}

// Sample is the stored form of registry.Sample, which explains each field.
type Sample struct {
	From    time.Time  `json:"from,omitzero"`
	To      time.Time  `json:"to,omitzero"`
	Event   int64      `json:"through_event"`
	AsOf    time.Time  `json:"as_of"`
	Rows    int        `json:"rows"`
	LeftOut Exclusions `json:"left_out"`
}

// Exclusions is the stored form of registry.Exclusions.
type Exclusions struct {
	PolicyDeclined int `json:"policy_declined"`
	NotTakenUp     int `json:"not_taken_up"`
	TooYoung       int `json:"too_young"`
	HeldBack       int `json:"held_back"`
	Unreported     int `json:"unreported"`
	Erased         int `json:"erased"`
}

// RunMetric is one of a run's figures, stored apart from its result for SQL.
type RunMetric struct {
	Entry
	Run int64 `db:"run"`
	// Series is a strategy or a simulated rule, and X a point on the run's axis, if it has one.
	Series string   `db:"series"`
	X      *float64 `db:"x"`
	Metric string   `db:"metric"`
	Value  float64  `db:"value"`
	Low    *float64 `db:"low"`
	High   *float64 `db:"high"`
}

var (
	runs       = store.Declare[Run]("runs")
	runMetrics = store.Declare[RunMetric]("run_metrics")
)

// AppendRun adds a run, and returns its seq.
func (w *Writer) AppendRun(run Run) int64 { return runs.Append(w.tx, run) }

// AppendRunMetric adds a figure to a run.
func (w *Writer) AppendRunMetric(m RunMetric) { runMetrics.Append(w.tx, m) }

// Runs returns the runs whose seq lies from first to last, oldest first.
func (r *Reader) Runs(first, last int64) ([]store.Stamped[Run], error) {
	return runs.SelectStamped(r.sql, "WHERE t.portfolio = ? AND t.seq BETWEEN ? AND ? ORDER BY t.seq", r.Portfolio.Number, first, last)
}
