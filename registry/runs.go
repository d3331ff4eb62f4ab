package registry

import (
	"context"
	"encoding/json"
	"strconv"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// The kinds of run.
const (
	runFit           = "fit"
	runModelImport   = "model-import"
	runExperiment    = "experiment"
	runSimulation    = "simulation"
	runEvaluation    = "evaluation"
	runRecalibration = "recalibration"
)

// Run is a fit, a model's import, an evaluation, a recalibration, an experiment or a simulation, on record.
type Run struct {
	Number int64 `json:"run"`
	// Kind is "fit", "model-import", "evaluation", "recalibration", "experiment" or "simulation".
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

// newRun describes a run that is about to be stored.
type newRun struct {
	kind, name string
	seed       uint64
	sample     Sample
	dataDigest string
}

// appendRun stores a run with its parameters and result, and returns its seq.
func appendRun[Parameters, Result any](w writeTx, run newRun, parameters Parameters, result Result) (int64, error) {
	row := record.Run{Kind: run.kind, Name: run.name, Seed: record.JSON[uint64](strconv.FormatUint(run.seed, 10)),
		Sample: "{}", DataDigest: run.dataDigest, Build: Build()}
	parametersText, err := record.Encode(parameters)
	if err != nil {
		return 0, err
	}
	resultText, err := record.Encode(result)
	if err != nil {
		return 0, err
	}
	row.Parameters, row.Result = string(parametersText), string(resultText)
	if run.sample != (Sample{}) {
		if row.Sample, err = record.Encode(run.sample.stored()); err != nil {
			return 0, err
		}
	}
	return w.tx.AppendRun(row), nil
}

// Runs returns the portfolio's runs, oldest first.
func (p *Portfolio) Runs(ctx context.Context) ([]Run, error) {
	return view(ctx, p, func(r readTx) ([]Run, error) { return r.runs(r.Portfolio.Seq(0), r.Portfolio.End()) })
}

func (r readTx) run(number int64) (Run, error) {
	runs, err := r.runs(r.Portfolio.Seq(number), r.Portfolio.Seq(number))
	if err != nil {
		return Run{}, err
	}
	if len(runs) == 0 {
		return Run{}, fault.NotFound("there is no run %d in this portfolio; `registry experiment list` shows the runs", number)
	}
	return runs[0], nil
}

func (r readTx) runs(first, last int64) ([]Run, error) {
	rows, err := r.Runs(first, last)
	if err != nil {
		return nil, err
	}
	runs := make([]Run, len(rows))
	for i, stamped := range rows {
		row, run := stamped.Row, &runs[i]
		*run = Run{Number: record.Number(row.Seq), Kind: row.Kind, Name: row.Name, DataDigest: row.DataDigest,
			Build: row.Build, Stamp: stampOf(stamped.Event), result: row.Result}
		if err := record.DecodeResult("run", row.Parameters, &run.Parameters); err != nil {
			return nil, err
		}
		if run.Seed, err = row.Seed.Decode("run"); err != nil {
			return nil, err
		}
		sample, err := row.Sample.Decode("run")
		if err != nil {
			return nil, err
		}
		run.Sample = sampleOf(sample)
	}
	return runs, nil
}

// runResult reads the result of a run, which must be of the given kind.
func runResult[Result any](ctx context.Context, p *Portfolio, number int64, kind string, into *Result) error {
	run, err := view(ctx, p, func(r readTx) (Run, error) { return r.run(number) })
	if err != nil {
		return err
	}
	if run.Kind != kind {
		return fault.NotFound("run %d is of the kind %s, not %s; `registry experiment list` shows the runs", number, run.Kind, kind)
	}
	return record.DecodeResult("run", run.result, into)
}
