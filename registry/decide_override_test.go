package registry_test

import (
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func TestAnOldFileOfOverridesCannotUndoALaterOne(t *testing.T) {
	// The row has its own reason, or takes that of the write.
	for name, reason := range map[string]string{"own": "payslip of poor seen", "shared": ""} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				ctx, day := t.Context(), on("2024-01-10")
				must(l.startPlain(func(*champion.Policy) {}).Decide(ctx, day, applicant("poor", 1000, "rent")))(t)
				send := func(reason string) (*registry.OverrideSummary, error) {
					return l.OverrideFile(ctx, day, file("id,decision,reason\npoor,approve,"+reason+"\n"))
				}
				equal(t, "warnings of a first override", len(must(send(reason))(t).Warnings), 0)
				equal(t, "unchanged when sent again", must(send(reason))(t).Unchanged, 1)
				must(l.OverrideOne(ctx, day, registry.Override{ID: "poor", Decision: registry.Decline, Reason: "forged"}))(t)

				l.refuses(registry.ErrConflict, "a later one overturned it", func() error { return errorOf(send(reason)) })
				equal(t, "what stands", must(l.Story(ctx, "poor"))(t).Decision, registry.Decline)
				equal(t, "the warning with a new reason", strings.Join(must(send("genuine after all"))(t).Warnings, "\n"),
					"approved 1 application that an earlier override had declined")
				l.sound()
			})
		})
	}
}

func TestASetOfOverridesWarnsOfApprovingAPolicyDecline(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, day, barred := t.Context(), on("2024-01-10"), applicant("barred", 6000, "rent")
		barred.PolicyDecline = "Bankrupt"
		must(l.startPlain(func(*champion.Policy) {}).Decide(ctx, day, barred, applicant("poor", 1000, "rent")))(t)
		summary := must(l.OverrideFile(ctx, day, file("id,decision,reason\nbarred,approve,appeal\npoor,approve,appeal\n")))(t)
		equal(t, "the warnings", strings.Join(summary.Warnings, "\n"), "approved 1 application that a policy rule had declined")
	})
}
