package record

import "github.com/scorebook/scorebook/internal/store"

// Kind says what an event did. Its text is stored, and users filter the log by it, so it never changes.
type Kind = store.EventKind

// The events that take in applications and what became of them.
const (
	KindImport   Kind = "import"
	KindDecide   Kind = "decide"
	KindOverride Kind = "override"
	KindOutcomes Kind = "outcomes"
	KindRedate   Kind = "redate"
	KindRetract  Kind = "retract"
	KindMend     Kind = "mend"
	KindErase    Kind = "erase"
	// KindBatchPart holds a part of a batch. A batch is a file's rows, written in several
	// short transactions so that decisions can pass between them.
	KindBatchPart Kind = "batch.part"
)

// The events of runs and models.
const (
	KindFit              Kind = "fit"
	KindEvaluate         Kind = "evaluate"
	KindExperiment       Kind = "experiment"
	KindSimulate         Kind = "simulate"
	KindModelImport      Kind = "model.import"
	KindModelRecalibrate Kind = "model.recalibrate"
	KindModelAlias       Kind = "model.alias"
	KindModelApprove     Kind = "model.approve"
	KindModelRetire      Kind = "model.retire"
	KindModelNote        Kind = "model.note"
	KindModelTag         Kind = "model.tag"
	KindModelUntag       Kind = "model.untag"
)

// The changes that people make to a rollout.
const (
	KindStart      Kind = "rollout.start"
	KindAdd        Kind = "rollout.add"
	KindDrop       Kind = "rollout.drop"
	KindReinstate  Kind = "rollout.reinstate"
	KindHold       Kind = "rollout.hold"
	KindRelease    Kind = "rollout.release"
	KindCap        Kind = "rollout.cap"
	KindSetWeights Kind = "rollout.set-weights"
	KindSetPolicy  Kind = "rollout.set-policy"
	KindPause      Kind = "rollout.pause"
	KindResume     Kind = "rollout.resume"
	KindStop       Kind = "rollout.stop"
	KindPromote    Kind = "rollout.promote"
	KindRollback   Kind = "rollout.rollback"
)

// The changes to a rollout that follow from its rules.
const (
	KindReview      Kind = "rollout.review"
	KindWeights     Kind = "rollout.weights"
	KindSuspend     Kind = "rollout.suspend"
	KindAutoPromote Kind = "rollout.auto-promote"
	// KindRewind puts back the weights that were in force before a retracted file.
	KindRewind Kind = "rollout.rewind"
)

// The events of governance.
const (
	KindPropose         Kind = "rollout.propose"
	KindReject          Kind = "rollout.reject"
	KindSettings        Kind = "settings"
	KindSettingsPropose Kind = "settings.propose"
	KindSettingsReject  Kind = "settings.reject"
	KindLayout          Kind = "layout"
	KindTokenCreate     Kind = "token.create"
	KindTokenRevoke     Kind = "token.revoke"
)
