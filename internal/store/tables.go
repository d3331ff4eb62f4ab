package store

import (
	"slices"
	"strings"
)

// Table describes one table of the schema.
type Table struct {
	name    string
	columns []string
	// order is the position in ledgers.
	order int
}

// ledger describes a table whose own columns lie between event and seal.
func ledger(name, own string) *Table {
	return &Table{name: name, columns: strings.Fields("seq portfolio event " + own + " seal")}
}

// The ledgers. [Tx.Append] takes values for the columns named here, in order.
var (
	Features      = ledger("features", "name type spelling special")
	Imports       = ledger("imports", "file fingerprint options bad_ages")
	Applicants    = ledger("applicants", "at weight id attributes salt")
	erasures      = ledger("erasures", "applicant digest")
	Runs          = ledger("runs", "kind name parameters seed sample data_digest result build")
	RunMetrics    = ledger("run_metrics", "run series x metric value low high")
	ModelVersions = ledger("model_versions", "name version run strategy card digest report")
	ModelMarks    = ledger("model_marks", "version kind text")
	AliasMoves    = ledger("alias_moves", "name alias version")
	Settings      = ledger("settings", "name value")
	Rollouts      = ledger("rollouts", "name window_months secret")
	RolloutStates = ledger("rollout_states", "rollout status unreported state review evidence")
	Weights       = ledger("weights", "state arm version role weight cutoff")
	Decisions     = ledger("decisions", `applicant at source verdict state arm control arm_probability
		approval_probability score p_bad reasons flags scores scored_by approved_by amount`)
	Outcomes = ledger("outcomes", "applicant at outcome source")
	Tokens   = ledger("tokens", "name role everywhere hash")
)

// Events is the chain itself. Only [Tx.Record] writes to it.
var Events = &Table{name: "events", columns: strings.Fields(
	"seq portfolio format kind subject actor reason summary at recorded_at manifest hash")}

// ledgers lists each table after those that it refers to.
var ledgers = numbered(Features, Imports, Applicants, erasures, Runs, RunMetrics, ModelVersions, ModelMarks,
	AliasMoves, Settings, Rollouts, RolloutStates, Weights, Decisions, Outcomes, Tokens)

func numbered(tables ...*Table) []*Table {
	for i, t := range tables {
		t.order = i
	}
	return tables
}

// The positions of the columns that the chain treats specially.
var (
	eventColumn    = slices.Index(Applicants.columns, "event")
	personalColumn = slices.Index(Applicants.columns, "id") // id, attributes, salt
)

func (t *Table) selectAll() string {
	return "SELECT " + strings.Join(t.columns, ", ") + " FROM " + t.name
}

// derivedTables can be rebuilt from the ledgers, and lie outside the chain.
var derivedTables = []*Table{
	{name: "tally_cells", columns: strings.Fields(
		"rollout month scored_by approved_by approve control q loan bad_age applications amount amount_squared")},
	{name: "tally_traffic", columns: strings.Fields("rollout month arm drawn approved control bad expected")},
	{name: "tally_months", columns: strings.Fields("rollout month latest")},
}

var portfoliosTable = &Table{name: "portfolios", columns: strings.Fields("number name")}

// everyTable lists each table after those that it refers to.
var everyTable = slices.Concat([]*Table{portfoliosTable, Events}, ledgers, derivedTables)
