package registry

import (
	"cmp"
	"context"
	"encoding/json"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// The kinds of run.
const (
	runFit         = "fit"
	runModelImport = "model-import"
	runExperiment  = "experiment"
	runSimulation  = "simulation"
)

// Run is a fit, a model's import, an experiment or a simulation, on record.
type Run struct {
	Number int64 `json:"run"`
	// Kind is "fit", "model-import", "experiment" or "simulation".
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Parameters holds the options of its kind, with every default filled in.
	Parameters json.RawMessage `json:"parameters"`
	Seed       uint64          `json:"seed"`
	// Sample is zero, and DataDigest empty, for a run that read no applicants.
	Sample     Sample `json:"sample,omitzero"`
	DataDigest string `json:"data_digest"`
	Build      string `json:"build"`
	Stamp

	result string // JSON, of a type that depends on Kind
}

// Stamp says who made a record, and when on both clocks.
type Stamp struct {
	Actor      string    `json:"actor"`
	Reason     string    `json:"reason,omitempty"`
	At         time.Time `json:"at"`
	RecordedAt time.Time `json:"recorded_at"`
}

// stampRow is a Stamp as stampColumns select it from the events e.
type stampRow struct {
	Actor, Reason string
	At            int64
	RecordedAt    int64 `db:"recorded_at"`
}

const stampColumns = "e.actor, e.reason, e.at, e.recorded_at"

func (s stampRow) stamp() Stamp {
	return Stamp{s.Actor, s.Reason, fromMicros(s.At), fromMicros(s.RecordedAt)}
}

// newRun is a run to store. Its parameters and result are marshalled as JSON.
type newRun struct {
	kind, name         string
	parameters, result any
	seed               uint64
	sample             Sample
	dataDigest         string
}

// appendRun returns the run's seq.
func (w writing) appendRun(run newRun) (int64, error) {
	var docs documents
	sample := "{}"
	if run.sample != (Sample{}) {
		sample = docs.text(run.sample)
	}
	seq := w.tx.Append(store.Runs, run.kind, run.name, docs.text(run.parameters), strconv.FormatUint(run.seed, 10),
		sample, run.dataDigest, docs.text(run.result), Build())
	return seq, cmp.Or(docs.err, w.tx.Err())
}

// Runs returns the portfolio's runs, oldest first.
func (p *Portfolio) Runs(ctx context.Context) ([]Run, error) {
	return view(ctx, p, func(r reading) ([]Run, error) { return r.runs("''", r.Portfolio.Seq(0), r.Portfolio.End()) })
}

// run returns a run with its result.
func (r reading) run(number int64) (Run, error) {
	runs, err := r.runs("r.result", r.Portfolio.Seq(number), r.Portfolio.Seq(number))
	if err != nil || len(runs) == 0 {
		return Run{}, cmp.Or(err, fault.NotFound("there is no run %d in this portfolio; `registry experiment list` shows the runs", number))
	}
	return runs[0], nil
}

func (r reading) runs(result string, first, last int64) ([]Run, error) {
	var rows []struct {
		Seq                                                         int64
		Kind, Name, Parameters, Seed, Sample, Digest, Result, Build string
		stampRow
	}
	err := r.Select(&rows, `SELECT r.seq, r.kind, r.name, r.parameters, r.seed, r.sample, r.data_digest AS digest, r.build, `+
		result+` AS result, `+stampColumns+` FROM runs r JOIN events e ON e.seq = r.event
		WHERE r.portfolio = ? AND r.seq BETWEEN ? AND ? ORDER BY r.seq`, r.Portfolio.Number, first, last)
	runs := make([]Run, len(rows))
	for i, row := range rows {
		runs[i] = Run{Number: store.Ordinal(row.Seq), Kind: row.Kind, Name: row.Name, DataDigest: row.Digest,
			Build: row.Build, Stamp: row.stamp(), result: row.Result}
		err = cmp.Or(err, unmarshalStored("run", row.Parameters, &runs[i].Parameters),
			unmarshalStored("run", row.Seed, &runs[i].Seed), unmarshalStored("run", row.Sample, &runs[i].Sample))
	}
	return runs, err
}

// result reads the result of a run, which must be of the given kind.
func (p *Portfolio) result(ctx context.Context, number int64, kind string, into any) error {
	run, err := view(ctx, p, func(r reading) (Run, error) { return r.run(number) })
	if err != nil {
		return err
	}
	if run.Kind != kind {
		return fault.NotFound("run %d is of the kind %s, not %s; `registry experiment list` shows the runs", number, run.Kind, kind)
	}
	return unmarshalStored("run", run.result, into)
}
