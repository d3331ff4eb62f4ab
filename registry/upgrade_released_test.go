package registry_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// released is a registry that a released binary wrote. testdata/write-released.sh says what it holds.
type released struct {
	*lender
	checkpoint string
	fitted     []string
}

func onReleased(t *testing.T, release int, test func(*testing.T, released)) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		name := fmt.Sprint("testdata/release-", release)
		unpackRegistry(t, name+".sqlite.gz", release, address)
		r := released{lender: newLender(t, address), checkpoint: strings.TrimSpace(string(must(os.ReadFile(name + ".checkpoint"))(t)))}
		r.fitted = column(must(r.registry.SQL(t.Context(), "SELECT model FROM v_models WHERE name = 'pd'", registry.SQLLimits{}))(t), "model")
		test(t, r)
	})
}

// holds checks that the registry verifies against its old checkpoint, replays and reproduces. It returns the replay's warnings.
func (r released) holds() []string {
	t, ctx := r.t, r.t.Context()
	t.Helper()
	verified := must(r.registry.Verify(ctx, registry.VerifyOptions{Checkpoints: []string{r.checkpoint}}))(t)
	equal(t, "its problems", fmt.Sprint(verified.Problems), "[]")
	for _, model := range r.fitted {
		equal(t, model+" is reproduced", must(r.Reproduce(ctx, model))(t).Reproduced, true)
	}
	replay := must(r.Replay(ctx))(t)
	equal(t, "its replay", fmt.Sprint(replay.Differences, replay.Decisions > 0, replay.WeightUpdates > 0), "[] true true")
	return replay.Warnings
}

func TestWhatRelease1WroteWithASeededRolloutAndRefitsHolds(t *testing.T) {
	onReleased(t, 1, func(t *testing.T, r released) {
		ctx := t.Context()
		equal(t, "its fits", len(r.fitted), 4)
		equal(t, "warnings", fmt.Sprint(r.holds()), "[]")

		// Release 1 believed any date. Only the seeded rollout still does.
		complete := func(rollout string) time.Time { return must(r.Rollout(rollout).Status(ctx, time.Time{}))(t).Complete }
		equal(t, "the seeded rollout's reports", complete("seeded"), date("2033-06-30"))
		equal(t, "the live one's lie in the future", complete("live").After(date("2033-01-01")), false)

		bad := "SELECT count(*) FROM v_applications WHERE outcome = 'bad' AND id LIKE 'S%'"
		equal(t, "any bad loans in its servicer's file", r.scalar(bad) != "0", true)
		r.retract(must(r.Log(ctx, registry.LogFilter{Kind: "outcomes"}))(t)[0].Number)
		equal(t, "bad loans without that file", r.scalar(bad), "0")
		r.fit(on("2033-08-01"), "income")
		equal(t, "warnings afterwards", fmt.Sprint(r.holds()), "[]")
	})
}

func TestWhatRelease2LeftWrongIsWarnedOfAndMended(t *testing.T) {
	onReleased(t, 2, func(t *testing.T, r released) {
		ctx := t.Context()
		warnings := r.holds()
		warnsOf(t, warnings, `left 2 loans with an outcome that the reports do not give, such as application "L1"`)
		warnsOf(t, warnings, "left rollout live with a reporting lag")
		warnsOf(t, warnings, "`registry mend` puts it right")
		equal(t, "the lag before", r.status("2024-11-30").ReportLag, 2)

		head := must(r.Checkpoint(ctx))(t)
		preview := must(r.Mend(ctx, mender, registry.MendOptions{DryRun: true}))(t)
		equal(t, "the chain after a dry run", must(r.Checkpoint(ctx))(t), head)
		mended := must(r.Mend(ctx, mender, registry.MendOptions{}))(t)
		equal(t, "what was mended", fmt.Sprint(mended.Loans, mended.Rollouts), fmt.Sprint(preview.Loans, preview.Rollouts))
		for id, want := range map[string]string{
			"L1": "bad 2024-05-03", "L3": "open", "L4": "good 2024-04-30", "L5": "good 2024-04-30", "L6": "bad 2024-04-30",
			"L7": "good 2024-07-20", "L57": "not-taken-up 2024-03-31",
		} {
			equal(t, id, r.standing(id), want)
		}
		equal(t, "the lag afterwards", r.status("2024-11-30").ReportLag, 0)
		equal(t, "walk-aways, one of them erased", r.status("2024-11-30").NotTakenUp, 5)
		equal(t, "warnings afterwards", fmt.Sprint(r.holds()), "[]")
		equal(t, "the event of mending again", must(r.Mend(ctx, mender, registry.MendOptions{}))(t).Event, 0)
	})
}

func TestACorrectionMendsOneLoanThatRelease2LeftWrong(t *testing.T) {
	onReleased(t, 2, func(t *testing.T, r released) {
		options := registry.OutcomeOptions{}
		options.Partial = true
		must(r.reportFile("id,outcome,date\nL1,bad,2024-05-03\n", "2024-11-30", options))(t)
		equal(t, "L1", r.standing("L1"), "bad 2024-05-03")
		warnsOf(t, r.holds(), `left 1 loan with an outcome that the reports do not give, such as application "L3"`)
	})
}
