package main

import (
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
)

func TestPolicyEditChangesOnlyWhatWasGiven(t *testing.T) {
	var edit policyEdit
	app := cli.App{Flags: edit.flags(), Action: func(*cli.Context) error { return nil }}
	if err := app.Run([]string{"set", "--control", "2%", "--auto-promote=false", "--max-bad-rate", "0"}); err != nil {
		t.Fatal(err)
	}
	got := champion.DefaultPolicy(2, 7)
	got.AutoPromote, got.MaxBadRate, got.MaxStep = true, 0.1, 0.3
	want := got
	want.Control, want.AutoPromote, want.MaxBadRate = 0.02, false, 0
	edit.apply(&got)
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
