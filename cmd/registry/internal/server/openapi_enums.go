package server

import (
	"reflect"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// enums holds the values of each type that has a fixed set of them. Every field
// of such a type gets them in the OpenAPI document, unless its own `enum` tag narrows
// them. A test compares this list with the constants in the source.
//
// An empty string is listed where an answer can hold one.
var enums = []enum{
	enumOf(registry.Approve, registry.Decline, registry.Refer, registry.PolicyDecline, registry.Superseded, ""),
	enumOf(registry.Good, registry.Bad, registry.NotTakenUp, registry.OpenLoan, ""),
	enumOf(registry.PartTraining, registry.PartHoldout, registry.PartDevelopment, registry.PartLater, registry.PartHistory),
	enumOf(registry.Business, registry.Recorded),
	enumOf(registry.Reader, registry.Originator, registry.Decider, registry.Underwriter, registry.Modeller, registry.Approver),
	enumOf(registry.FourEyesOff, registry.FourEyesOn, registry.FourEyesStrict),
	enumOf(champion.Running, champion.Paused, champion.Stopped, ""),
	enumOf(champion.Champion, champion.Challenger, champion.Shadow, champion.Suspended, champion.Dropped, ""),
	enumOf(champion.WeightsMoved, champion.ArmSuspended, champion.AutoPromoted),
	enumOf(champion.ScoreFlagged, champion.ReferFlagged, champion.DeclineFlagged),
	enumOf(champion.Worlds()...),
	{reflect.TypeFor[champion.WeightRule](), []any{int(champion.UniformRule), int(champion.AdaptiveRule), int(champion.CalmRule)}},
	enumOf(champion.StepWait, champion.StepPromote, champion.StepDecide, champion.StepRepair, champion.StepSignOff, champion.StepNone, ""),
	enumOf(champion.Young, champion.Matured, champion.HeldBack),
	enumOf(champion.FixedSplit, champion.PerArmThompson, champion.SharedEvidence, champion.EarlyEvidence),
	enumOf(fitting.Smooth, fitting.WoE, fitting.Dummy, fitting.Raw, ""),
	enumOf(fitting.OnLoans, fitting.OnInference, fitting.OnRule),
	enumOf(fitting.AutoTrend, fitting.Monotone, fitting.Ascending, fitting.Descending, fitting.Peak, fitting.Valley, fitting.NoTrend, ""),
	enumOf(scorecard.Numeric, scorecard.Categorical, scorecard.Date),
	enumOf(scorecard.Logit, scorecard.Probit, scorecard.Linear),
	enumOf(scorecard.RangeBin, scorecard.CategoryBin, scorecard.SpecialBin, scorecard.MissingBin, scorecard.OtherBin),
	enumOf(monitor.OK, monitor.Watch, monitor.Breach, monitor.NoData),
}

// fieldEnums holds the values of single fields, by their struct and name. Each is a plain
// string or number in Go, or has only some of its type's values.
var fieldEnums = map[reflect.Type]map[string]enum{
	reflect.TypeFor[registry.Decision](): {"Decision": answers, "Standing": standings},
	reflect.TypeFor[registry.Version]():  {"Status": enumOf("draft", "approved", "retired")},
	reflect.TypeFor[registry.Mark]():     {"Kind": enumOf("approve", "retire", "note", "tag", "untag")},
	reflect.TypeFor[registry.Run]():      {"Kind": enumOf("fit", "model-import", "evaluation", "recalibration", "experiment", "simulation")},
	reflect.TypeFor[registry.Step](): {"What": enumOf("approve", "decline", "refer", "policy-decline",
		"good", "bad", "not-taken-up", "open", "date corrected", "superseded")},
	reflect.TypeFor[champion.Outlook]():          {"Basis": enumOf("rollout", "history", "scores")},
	reflect.TypeFor[fitting.ExperimentOptions](): {"Mechanism": enumOf("mcar", "mar", "mnar")},
	reflect.TypeFor[monitor.Check]():             {"Name": enumOf(monitor.CheckNames...)},
}

var (
	answers   = enumOf(registry.Approve, registry.Decline, registry.Refer)
	standings = enumOf(registry.Approve, registry.Decline, registry.Refer, registry.Superseded)
)

type enum struct {
	of     reflect.Type
	values []any
}

func enumOf[T ~string](values ...T) enum {
	e := enum{of: reflect.TypeFor[T]()}
	for _, value := range values {
		e.values = append(e.values, string(value))
	}
	return e
}

// addEnum lists the values of a struct's field in its schema, if they are fixed.
func addEnum(property *huma.Schema, field declaredField, alwaysSent bool) {
	t := field.Type
	if t.Kind() == reflect.Slice && property.Items != nil {
		t, property = t.Elem(), property.Items
	}
	if property.Enum != nil {
		return
	}
	if e, isListed := fieldEnums[field.in][field.Name]; isListed {
		property.Enum = e.values
		return
	}
	for _, e := range enums {
		if e.of != t {
			continue
		}
		for _, value := range e.values {
			if value != "" || alwaysSent {
				property.Enum = append(property.Enum, value)
			}
		}
	}
}
