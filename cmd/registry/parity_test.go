package main

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

// An operation is one thing that Scorebook does, under its names in the three front ends.
// Each has the same options in all of them, apart from the differences that are listed here with their reasons.
type operation struct {
	// commands are separated by commas. Routes, by their operation ids, and methods are separated by spaces.
	commands, routes, methods string
	// arguments are what it acts on. They are no options, and each front end has its own place for them.
	arguments string
	// spellings gives the flag for each option that has another name elsewhere, as "flag=other".
	spellings string
	// notOffered says why a front end lacks the operation, if one does.
	notOffered  string
	differences []difference
}

// A difference is some options that only some front ends have: "cli", "http" or "go".
type difference struct{ options, only, reason string }

// usualSpellings hold in every operation.
const usualSpellings = "cutoff=min-score cutoff=max-p-bad cutoff=approval-rate base-score=score base-odds=odds strategy=strategies " +
	"segment=segments unreported=unreported-good challenger=challengers shadow=shadows checkpoint=checkpoints id=id-column " +
	"missing=missing-by-column special=special-by-column"

// The reasons that recur.
const (
	printsOnly     = "it only changes what the command prints or where"
	sharedStruct   = "Go's struct is shared with other operations, and this one has no use for the field"
	readsFile      = "it says how to read a file, and the route takes JSON"
	takesEveryCore = "it takes every core for minutes, which a server keeps for decisions"
	operatorsOnly  = "it needs the database itself, which only an operator should reach"
	fixedAtStart   = "the policy is one struct, and a change to this field is refused"
)

const (
	fileOptions   = "charset date-order decimal delimiter no-header sheet"
	layoutOptions = "date-format layout save-layout"
	armState      = "anchor guard-from held on-resume"
)

var operations = []operation{
	{commands: "import", routes: "import-history", methods: "Portfolio.Import", arguments: "name file-name max-bytes"},
	{commands: "profile", routes: "profile-applications", methods: "Portfolio.Profile"},
	{commands: "fit", routes: "fit-model", methods: "Portfolio.Fit", arguments: "name", differences: []difference{
		{"write-spec", "cli", printsOnly},
	}},
	{commands: "score", routes: "score score-batch", methods: "Portfolio.Score Portfolio.ScoreFile Portfolio.ScoreWithPoints Portfolio.ScoreFileWithPoints",
		arguments: "model applications attributes name max-bytes", differences: []difference{
			{fileOptions, "cli go", readsFile},
			{layoutOptions, "go", sharedStruct},
			{"points", "cli http", "Go has methods of their own for it"},
		}},
	{commands: "experiment run", methods: "Portfolio.RunExperiment", arguments: "name",
		notOffered: takesEveryCore, differences: []difference{
			{"metric plot", "cli", printsOnly},
			{"base-score base-odds pdo whole-points holdout holdout-from", "go", sharedStruct},
		}},
	{commands: "experiment list", routes: "list-runs", methods: "Portfolio.Runs"},
	{commands: "experiment show", routes: "show-experiment show-simulation show-evaluation",
		methods: "Portfolio.Experiment Portfolio.Simulation Portfolio.Evaluation", arguments: "number run", differences: []difference{
			{"metric plot strategy", "cli", printsOnly},
		}},

	{commands: "model list", routes: "list-models", methods: "Portfolio.Models"},
	{commands: "model show", routes: "show-model list-model-evaluations", methods: "Portfolio.Model Portfolio.Evaluations Portfolio.Economics",
		arguments: "model", differences: []difference{
			{"gain loss", "cli", printsOnly},
		}},
	{commands: "model diff", routes: "diff-models", methods: "Portfolio.Diff", arguments: "a b"},
	{commands: "model evaluate", routes: "evaluate-models", methods: "Portfolio.Evaluate", arguments: "models"},
	{commands: "model recalibrate", routes: "recalibrate-model", methods: "Portfolio.Recalibrate", arguments: "model"},
	{commands: "model reproduce", routes: "reproduce-model", methods: "Portfolio.Reproduce", arguments: "model"},
	{commands: "model rows", routes: "list-model-rows", methods: "Portfolio.ModelRows", arguments: "model"},
	{commands: "model export", routes: "export-model", methods: "Portfolio.ExportModel", arguments: "model as form", differences: []difference{
		{"output", "cli", printsOnly},
	}},
	{commands: "model import", routes: "import-model", methods: "Portfolio.ImportCard Portfolio.ImportExternal",
		arguments: "name max-bytes", spellings: "external=p-bad", differences: []difference{
			{layoutOptions, "go", sharedStruct},
		}},
	{commands: "model approve", routes: "approve-model", methods: "Portfolio.Approve", arguments: "model"},
	{commands: "model retire", routes: "retire-model", methods: "Portfolio.Retire", arguments: "model"},
	{commands: "model note", routes: "add-note", methods: "Portfolio.Note", arguments: "model text"},
	{commands: "model tag", routes: "add-tag remove-tag", methods: "Portfolio.Tag Portfolio.Untag", arguments: "model tag remove"},
	{commands: "model alias", routes: "set-alias remove-alias set-champion-alias remove-champion-alias",
		methods: "Portfolio.SetAlias Portfolio.RemoveAlias", arguments: "model name alias remove"},

	{commands: "rollout start", routes: "start-rollout", methods: "Rollout.Start",
		arguments: "name arms champion challenger shadow cutoff cap", differences: []difference{
			{"seed", "cli go", "whoever knows the seed can foresee every draw, so a token cannot set one"},
		}},
	{commands: "rollout list", routes: "list-rollouts", methods: "Portfolio.Rollouts"},
	{commands: "rollout status", routes: "rollout-status estimate-model", methods: "Rollout.Status Rollout.StatusWith Rollout.Estimate",
		arguments: "model estimate cutoff", spellings: "as-of=date", differences: []difference{
			{armState + " cap role weight", "go", sharedStruct},
			{"monitor", "go", "the command and the route always ask for it"},
		}},
	{commands: "rollout add", routes: "rollout-add", methods: "Rollout.Add", arguments: "model cutoff", differences: []difference{
		{armState, "go", sharedStruct},
	}},
	{commands: "rollout set", routes: "rollout-set", methods: "Rollout.SetPolicy", differences: []difference{
		{"amount gain horizon loss person window", "http go", fixedAtStart},
	}},
	{commands: "rollout weights", routes: "rollout-weights", methods: "Rollout.SetWeights", arguments: "weights"},
	{commands: "rollout promote", routes: "rollout-promote", methods: "Rollout.Promote", arguments: "model arm"},
	{commands: "rollout hold", routes: "rollout-hold", methods: "Rollout.Hold", arguments: "model arm weight"},
	{commands: "rollout cap", routes: "rollout-cap", methods: "Rollout.Cap", arguments: "model arm weight"},
	{commands: "rollout drop", routes: "rollout-drop", methods: "Rollout.Drop", arguments: "model arm"},
	{commands: "rollout release", routes: "rollout-release", methods: "Rollout.Release", arguments: "model arm"},
	{commands: "rollout reinstate", routes: "rollout-reinstate", methods: "Rollout.Reinstate", arguments: "model arm"},
	{commands: "rollout rollback", routes: "rollout-rollback", methods: "Rollout.Rollback"},
	{commands: "rollout pause", routes: "rollout-pause", methods: "Rollout.Pause"},
	{commands: "rollout resume", routes: "rollout-resume", methods: "Rollout.Resume"},
	{commands: "rollout stop", routes: "rollout-stop", methods: "Rollout.Stop"},
	{commands: "rollout waiting", routes: "list-waiting", methods: "Portfolio.Proposals"},
	{commands: "rollout approve", routes: "rollout-approve", methods: "Rollout.Approve"},
	{commands: "rollout reject", routes: "rollout-reject", methods: "Rollout.Reject"},
	{commands: "simulate", methods: "Portfolio.Simulate", arguments: "arms champion challenger shadow cutoff cap",
		spellings: "history-bads=assume-history history-bads=bad-ages", notOffered: takesEveryCore, differences: []difference{
			{"plot", "cli", printsOnly},
			{"prior rows", "go", "the registry fills them in from the portfolio"},
		}},

	{commands: "decide", routes: "decide decide-batch", methods: "Rollout.Decide Rollout.DecideBatch Rollout.DecideFile",
		arguments: "rollout applications attributes name max-bytes", differences: []difference{
			{fileOptions + " " + layoutOptions, "cli go", readsFile},
		}},
	{commands: "override", routes: "override override-batch", methods: "Portfolio.OverrideWithWarnings Portfolio.OverrideAll Portfolio.OverrideFile",
		arguments: "id overrides file name max-bytes", differences: []difference{
			{fileOptions, "cli go", readsFile},
			{layoutOptions, "go", sharedStruct},
		}},
	{commands: "outcomes", routes: "report-outcomes report-outcomes-file", methods: "Portfolio.ReportOutcomes Portfolio.ReportOutcomesFile",
		arguments: "outcomes reports name file-name max-bytes"},
	{commands: "monitor", routes: "monitor-rollout", methods: "Rollout.Monitor", spellings: "as-of=date"},
	{commands: "fairness", routes: "model-fairness rollout-fairness", methods: "Portfolio.Fairness Rollout.Fairness",
		arguments: "model rollout", differences: []difference{
			{armState + " cap role weight", "go", sharedStruct},
		}},
	{commands: "retract", routes: "retract", methods: "Portfolio.Retract", arguments: "event"},
	{commands: "mend", routes: "mend", methods: "Portfolio.Mend"},
	{commands: "redate", routes: "redate", methods: "Portfolio.Redate", arguments: "ids", differences: []difference{
		{"event", "cli go", "it corrects a whole file of decisions, and those are not sent over HTTP"},
	}},

	{commands: "audit decision", routes: "show-application", methods: "Portfolio.Story", arguments: "id"},
	{commands: "audit person", routes: "audit-person", methods: "Portfolio.Person", arguments: "person"},
	{commands: "audit log", routes: "audit-log", methods: "Portfolio.Log", differences: []difference{
		{"before", "go", "it pages through the log, as the route's cursor does"},
	}},
	{commands: "audit at", routes: "audit-at", methods: "Portfolio.At", arguments: "date moment"},
	{commands: "audit verify", routes: "audit-verify", methods: "Registry.Verify"},
	{commands: "audit checkpoint", routes: "audit-checkpoint", methods: "Portfolio.Checkpoint"},
	{commands: "audit replay", routes: "audit-replay", methods: "Portfolio.Replay"},
	{commands: "audit report", routes: "rollout-briefing validate-model", methods: "Rollout.Briefing Portfolio.Validation",
		arguments: "model rollout", spellings: "as-of=date", differences: []difference{
			{"output", "cli", printsOnly},
		}},
	{commands: "query", routes: "list-queries run-query", methods: "Portfolio.Query",
		arguments: "name parameters as-of attribute id kind model rollout", differences: []difference{
			{"show-sql", "cli", printsOnly},
		}},
	{commands: "sql", methods: "Registry.SQL", arguments: "query", spellings: "max-rows=rows timeout=time",
		notOffered: "free SQL could read every portfolio, and a token may be for only one"},

	{commands: "portfolio list", routes: "list-portfolios show-portfolio show-rules list-layouts",
		methods: "Registry.Portfolios Portfolio.Summary Portfolio.Rules Portfolio.Layouts"},
	{commands: "portfolio set", routes: "set-rules", methods: "Portfolio.SetRules", differences: []difference{
		{"loosening-waits", "go", "the route always sets it, and the command never"},
	}},
	{commands: "portfolio approve", routes: "approve-rules", methods: "Portfolio.ApproveRules"},
	{commands: "portfolio reject", routes: "reject-rules", methods: "Portfolio.RejectRules"},
	{commands: "erase", routes: "erase", methods: "Portfolio.Erase Portfolio.EraseMany Registry.Scrub",
		arguments: "ids", spellings: "scrub=scrub-only", differences: []difference{
			{"before include-open file id", "cli go", "erasing by age or from a file cannot be undone for thousands of people, so it is an operator's"},
			{fileOptions, "cli", "Go has them in the file's own struct"},
		}},
	{commands: "token create,token list,token revoke", methods: "Registry.CreateToken Registry.Tokens Registry.RevokeToken",
		arguments: "name", notOffered: operatorsOnly},
	{commands: "backup,copy", methods: "Registry.Backup Registry.CopyTo", arguments: "path address to", notOffered: operatorsOnly},
}

// inOneFrontEnd has what only one front end has or needs, with the reason.
var inOneFrontEnd = map[string]string{
	"demo,serve,completion": "they are programs of their own, and no operations on a registry",
	"restore":               "it runs while no registry is open, so Go has the function registry.Restore",
	"health,readiness,metrics,openapi,openapi-yaml,show-token":                 "they describe the server",
	"Registry.Init,Registry.Ready,Registry.Close,Registry.String":              "they serve a program that holds a registry open",
	"Registry.Authenticate,Registry.SignIn,Registry.SignedIn,Registry.SignOut": "they are how a server checks its callers",
	"Registry.Portfolio,Portfolio.Rollout,Portfolio.Name":                      "they name what the other methods act on",
	"Portfolio.RejectProposal":                                                 "it serves a page, whose reader may be looking at a proposal that has been replaced",
	"rollout-history,Rollout.History":                                          "the command line has `query weight-history` and `audit log`",
}

// offered returns, for each of the operation's options, the front ends that have it. It takes the operation out of their lists.
func (o operation) offered(t *testing.T, frontEnds map[string]frontEnd) (options map[string]string, all string) {
	flags := map[string]string{}
	for pair := range strings.FieldsSeq(usualSpellings + " " + o.spellings) {
		flag, other, _ := strings.Cut(pair, "=")
		flags[other] = flag
	}
	names := map[string][]string{"cli": strings.Split(o.commands, ","), "http": strings.Fields(o.routes), "go": strings.Fields(o.methods)}
	options = map[string]string{}
	for _, end := range []string{"cli", "http", "go"} {
		if len(names[end]) == 0 {
			continue
		}
		all = strings.TrimSpace(all + " " + end)
		found := map[string]bool{}
		for _, name := range names[end] {
			own, exists := frontEnds[end][name]
			if !exists {
				t.Errorf("%s: %s has no %s", o.commands, end, name)
			}
			delete(frontEnds[end], name)
			for _, option := range own {
				if flag, respelt := flags[option]; respelt {
					option = flag
				}
				found[option] = !slices.Contains(strings.Fields(o.arguments), option)
			}
		}
		for option, isOption := range found {
			if isOption {
				options[option] = strings.TrimSpace(options[option] + " " + end)
			}
		}
	}
	return options, all
}

func (o operation) check(t *testing.T, frontEnds map[string]frontEnd) {
	options, all := o.offered(t, frontEnds)
	if isEverywhere := all == "cli http go"; isEverywhere != (o.notOffered == "") {
		t.Errorf("%s is offered by %s, and notOffered says %q", o.commands, all, o.notOffered)
	}
	for _, d := range o.differences {
		for option := range strings.FieldsSeq(d.options) {
			if options[option] != d.only {
				t.Errorf("%s: %s is listed as only in %q, and is in %q", o.commands, option, d.only, options[option])
			}
			delete(options, option)
		}
	}
	for _, option := range slices.Sorted(maps.Keys(options)) {
		if options[option] != all {
			t.Errorf("%s: only %q has %s; offer it everywhere, or list why not", o.commands, options[option], option)
		}
	}
}

func TestTheFrontEndsOfferTheSameOptions(t *testing.T) {
	frontEnds := map[string]frontEnd{"cli": commandLine(), "http": httpAPI(t), "go": goAPI(t)}
	for _, o := range operations {
		o.check(t, frontEnds)
	}
	for names := range inOneFrontEnd {
		for name := range strings.SplitSeq(names, ",") {
			listed := false
			for _, end := range frontEnds {
				_, has := end[name]
				listed = listed || has
				delete(end, name)
			}
			if !listed {
				t.Errorf("no front end has %s", name)
			}
		}
	}
	for end, left := range frontEnds {
		for name := range left {
			t.Errorf("%s has %s, which is in no operation; offer it everywhere, or list why not", end, name)
		}
	}
}
