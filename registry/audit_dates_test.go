package registry_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/registry"
)

func (l *lender) stateAtEndOf(day string) champion.Status {
	l.t.Helper()
	return must(l.At(l.t.Context(), date(day).Add(24*time.Hour-time.Second), registry.Business))(l.t).Rollouts[0].State
}

func (l *lender) lastEvent() registry.Event {
	l.t.Helper()
	return must(l.Log(l.t.Context(), registry.LogFilter{Limit: 1}))(l.t)[0]
}

func TestAChangeCannotTakeEffectBeforeApplicationsAlreadyDecided(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start()
		l.lend(50, "2024-01-20")
		paused := must(rollout.Pause(t.Context(), on("2024-01-10")))(t)
		equal(t, "it takes effect on", paused.At, date("2024-01-20"))
		equal(t, "what it says", paused.Change, "paused; in force from 2024-01-20 and not 2024-01-10, since applications up to then were already decided")
		equal(t, "the date asked for", l.lastEvent().AskedAt, date("2024-01-10"))
		equal(t, "while challengers decided", l.stateAtEndOf("2024-01-15"), champion.Running)
		equal(t, "afterwards", l.stateAtEndOf("2024-01-20"), champion.Paused)
		l.sound()
	})
}

// The format-2 registry's rollout routed applications on 10 March 2024.
func TestABackDatedPauseOfRelease2IsShownFromWhenItReallyHeld(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		storedRegistry(t, 2, address)
		l := newLender(t, address)
		must(l.Rollout("live").Pause(t.Context(), on("2024-03-13")))(t)
		// Release 2 would have stored the date as it was given.
		l.intruder().dropGuards().exec(fmt.Sprintf("UPDATE events SET format = 2, at = %d WHERE kind = '%s'", date("2024-03-07").UnixMicro(), record.KindPause))
		equal(t, "before the last applications", l.stateAtEndOf("2024-03-08"), champion.Running)
		snapshot := must(l.At(t.Context(), date("2024-03-11"), registry.Business))(t)
		equal(t, "after them", snapshot.Rollouts[0].State, champion.Paused)
	})
}

func TestAnApprovalDatedInTheFutureIsAsAnyOtherChange(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Seed = nil })
		l.lend(50, "2024-01-20")
		l.makeStrict("pd@1", "pd@2")
		must(rollout.Promote(ctx, on("2024-02-01"), "pd@2", true))(t)
		must(rollout.Approve(ctx, registry.By{Actor: "second", At: date("2062-01-01")}, 0))(t)
		history := must(rollout.History(ctx))(t)
		promotion := history[len(history)-1]
		equal(t, "the change is in the future", promotion.At.After(time.Now()), false)
		equal(t, "its evidence is in the future", promotion.Evidence.Date.After(time.Now()), false)
		equal(t, "it says why", strings.HasSuffix(promotion.Change, "in force at once, since 2062-01-01 lies in the future"), true)
		equal(t, "it names its proposal", l.lastEvent().Proposal, promotion.Event-1)
		l.sound()
	})
}

func TestAVersionsLogHasItsFitAndEachChangeOfItsRole(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.registry.SetPartRows(400)
		l.withPromotion()
		must(l.Rollout("live").Cap(ctx, on("2024-03-20"), "pd@1", 0.2))(t)
		must(l.Rollout("live").Drop(ctx, on("2024-03-20"), "pd@1"))(t)
		kindsOf := func(subject string) string {
			var kinds []string
			for _, e := range must(l.Log(ctx, registry.LogFilter{Subject: subject}))(t) {
				kinds = append(kinds, e.Kind)
			}
			return strings.Join(kinds, " ")
		}
		equal(t, "pd@1", kindsOf("pd@1"), "fit rollout.start rollout.promote rollout.drop")
		equal(t, "pd@2", kindsOf("pd@2"), "fit rollout.start model.approve rollout.promote")

		imported := must(l.Log(ctx, registry.LogFilter{Kind: "import"}))(t)[0]
		equal(t, "the import has parts", imported.Parts > 0, true)
		equal(t, "its parts explain the numbers before it", int64(imported.Parts), imported.Number-1)
	})
}

func TestAnApprovalIsNeverEarlierThanItsCard(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		approved := must(l.withModels().Approve(t.Context(), on("2020-01-01"), "pd@1"))(t)
		equal(t, "its status", approved.Status, "approved")
		equal(t, "its date", approved.Marks[0].At, modeller.At)
		equal(t, "its warning", fmt.Sprint(approved.Warnings), "[pd@1 was made on 2023-12-01, so this is dated then, and not 2020-01-01]")
		equal(t, "the date asked for", l.lastEvent().AskedAt, date("2020-01-01"))
	})
}
