package registry_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

var mender = registry.By{Actor: "operations", Reason: "a wrong file"}

func (l *lender) retract(event int64) *registry.Retraction {
	l.t.Helper()
	return must(l.Retract(l.t.Context(), mender, event, registry.RetractOptions{}))(l.t)
}

// slipStory is five months of lending, into which wrong files can be put.
type slipStory struct {
	*lender
	// reports has the true report on each loan so far, and wrong draws the wrong files.
	reports []registry.Report
	wrong   *rand.Rand
	// pending has the wrong files' events, by the month in which each is retracted.
	pending map[int][]int64
}

func monthEnd(month int) string { return date("2024-01-01").AddDate(0, month, -1).Format("2006-01-02") }

// tell plays the story. Both tellings of one seed get the same applications and the same
// right files. The weights are held, so that they also get the same decisions.
func (s *slipStory) tell(seed uint64, withSlips bool) {
	right := rand.New(rand.NewPCG(seed, 1))
	s.wrong, s.pending = rand.New(rand.NewPCG(seed, 2)), map[int][]int64{}
	s.registry.SetPartRows(100)
	s.withModels().start(func(o *registry.RolloutOptions) { o.Hold, o.Policy.Amount = true, "income" })
	const months = 5
	for month := 1; month <= months; month++ {
		_, reports := s.lend(150, fmt.Sprintf("2024-%02d-10", month))
		s.reports = append(s.reports, reports...)
		if withSlips && (month == 2 || s.wrong.IntN(3) == 0) {
			due := month + s.wrong.IntN(months-month+1)
			s.pending[due] = append(s.pending[due], s.slip(month))
		}
		// Like a servicer's, each right file repeats most of what earlier ones said.
		s.report(monthEnd(month), slices.DeleteFunc(slices.Clone(s.reports), func(r registry.Report) bool {
			return r.Date.After(date(monthEnd(month))) || right.IntN(4) == 0
		})...)
		for _, event := range s.pending[month] {
			s.retract(event)
		}
	}
}

// slip sends a wrong file, and returns its event.
func (s *slipStory) slip(month int) int64 {
	t := s.t
	if s.wrong.IntN(3) == 0 {
		var text strings.Builder
		fmt.Fprintf(&text, "id,date,income,stray%d,outcome,gone_bad\n", month)
		for i := range 250 {
			fmt.Fprintf(&text, "W%d-%d,2022-01-05,%d,%d,%s,2022-02-01\n", month, i, s.wrong.IntN(9)-1, i, []string{"good", "bad"}[i%2])
		}
		options := historyOptions
		options.OutcomeDate, options.Special = "gone_bad", []float64{-1}
		return must(s.Import(t.Context(), modeller, file(text.String()), options))(t).Event
	}
	var reports []registry.Report
	for _, r := range s.reports {
		if s.wrong.IntN(2) == 0 {
			// Some are right by chance, and so hide the right report that follows.
			r.Outcome = []registry.Outcome{registry.Good, registry.Bad, registry.Bad, registry.NotTakenUp}[s.wrong.IntN(4)]
			r.Date = r.Date.AddDate(0, 0, -s.wrong.IntN(25))
			reports = append(reports, r)
		}
	}
	return s.report(monthEnd(month+s.wrong.IntN(12)), reports...).Event
}

// findings is all that a retraction must leave as if the file had never come.
type findings struct {
	Evidence         champion.Evidence
	Arms             []registry.ArmStatus
	Monitoring       *registry.Monitoring
	Card, Data       string
	Views, Applicant string
	Applicants       int64
}

func (l *lender) findings(day string) (f findings) {
	t, ctx := l.t, l.t.Context()
	status := l.status(day)
	f.Evidence, f.Arms = status.Evidence, status.Arms
	f.Monitoring = must(l.Rollout("live").Monitor(ctx, registry.MonitorOptions{Date: date(day)}))(t)
	fitted := must(l.Model(ctx, l.fit(on(day)).Label()))(t)
	f.Card, f.Data = fitted.Digest, fitted.Origin.DataDigest
	for _, query := range []string{
		"SELECT id, date, decision, financed, outcome, CASE outcome WHEN 'bad' THEN outcome_date END, attributes FROM v_applications ORDER BY id",
		"SELECT count(*) FROM v_decisions", "SELECT feature, count(*) FROM v_attributes GROUP BY feature ORDER BY feature",
	} {
		f.Views += strings.ReplaceAll(string(must(json.Marshal(must(l.registry.SQL(ctx, query, registry.SQLLimits{}))(t)))(t)), "},", "}\n")
	}
	f.Applicants = must(l.Summary(ctx))(t).Applicants
	return f
}

func TestAHistoryWithRetractedFilesEqualsOneWithoutThem(t *testing.T) {
	for engine, address := range map[string]func(testing.TB) string{"sqlite": testenv.SQLite, "postgres": testenv.Postgres} {
		for seed := range uint64(4) {
			t.Run(fmt.Sprint(engine, seed), func(t *testing.T) {
				t.Parallel()
				clean, mended := slipStory{lender: newLender(t, address(t))}, slipStory{lender: newLender(t, address(t))}
				clean.tell(seed, false)
				mended.tell(seed, true)
				if diff := cmp.Diff(clean.findings("2024-06-15"), mended.findings("2024-06-15"), cmpopts.EquateApprox(1e-9, 1e-9)); diff != "" {
					t.Errorf("-never sent +retracted:\n%s", diff)
				}
				mended.sound()
			})
		}
	}
}

func TestARetractedImportFreesItsIDsAndFeaturesAndItsVersionsStillReproduce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.registry.SetPartRows(300)
		right := l.history(1000, "2022-06-15")
		// Read as categories, and with the outcomes the wrong way round.
		wrong := historyOptions
		wrong.Categorical, wrong.Bad = []string{"noise"}, []string{"good"}
		event := must(l.Import(ctx, modeller, file(right), wrong))(t).Event
		l.fit(modeller, "income")
		l.report("2023-01-31", registry.Report{ID: "A00001", Outcome: registry.NotTakenUp})

		l.refuses(registry.ErrInvalid, "By.Reason", func() error { return errorOf(l.Retract(ctx, modeller, event, registry.RetractOptions{})) })
		head := must(l.Checkpoint(ctx))(t)
		preview := must(l.Retract(ctx, modeller, event, registry.RetractOptions{DryRun: true}))(t)
		equal(t, "the chain after a dry run", must(l.Checkpoint(ctx))(t), head)
		done := l.retract(event - 1) // a part's number stands for its file
		if diff := cmp.Diff(preview, done, cmpopts.IgnoreFields(registry.Retraction{}, "Event")); diff != "" {
			t.Errorf("-dry run +retraction:\n%s", diff)
		}
		equal(t, "taken back", fmt.Sprint(done.Applications, done.Outcomes, done.Versions, done.Features), "1000 800 [pd@1] [income debt housing noise]")
		equal(t, "the later outcome is named", strings.Contains(fmt.Sprint(done.Warnings), fmt.Sprintf("events [%d]", event+2)), true)
		equal(t, "applications", l.scalar("SELECT count(*) FROM v_applications"), "0")
		l.refuses(registry.ErrNotFound, "no application", func() error { return errorOf(l.Story(ctx, "A00001")) })
		l.refuses(registry.ErrConflict, "retracted", func() error { return errorOf(l.Score(ctx, "pd@1")) })
		for number, phrase := range map[int64]string{event: "already retracted", done.Event: "send the file again"} {
			l.refuses(registry.ErrConflict, phrase, func() error { return errorOf(l.Retract(ctx, mender, number, registry.RetractOptions{})) })
		}
		l.refuses(registry.ErrInvalid, "of the kind fit", func() error { return errorOf(l.Retract(ctx, mender, event+1, registry.RetractOptions{})) })
		l.refuses(registry.ErrNotFound, "no event 99", func() error { return errorOf(l.Retract(ctx, mender, 99, registry.RetractOptions{})) })

		equal(t, "added again", must(l.Import(ctx, modeller, file(right), historyOptions))(t).Added, 1000)
		equal(t, "added a third time", must(l.Import(ctx, modeller, file(right), historyOptions))(t).Added, 0)
		fresh := newLender(t, testenv.SQLite(t))
		must(fresh.Import(ctx, modeller, file(right), historyOptions))(t)
		equal(t, "the card, beside a fresh registry's", l.fit(modeller).Digest, fresh.fit(modeller).Digest)
		equal(t, "the version fitted on the wrong file", must(l.Reproduce(ctx, "pd@1"))(t).Identical, true)

		must(l.Erase(ctx, mender, "A00002"))(t)
		equal(t, "rows left of an erased id", l.scalar("SELECT count(*) FROM applicants WHERE id = 'A00002'"), "0")
		l.sound()
	})
}

func TestRetractingOutcomesSetsTheWeightsBackAndListsWhatRestedOnThem(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.UnreportedGood = true })
		_, reports := l.lend(3000, "2024-01-10")
		weights := func() string {
			arms := must(l.Rollouts(ctx))(t)[0].Arms
			return fmt.Sprint(arms[0].Weight, arms[1].Weight)
		}
		empty := l.report("2025-01-31").Event // a year ahead, and so every loan counts as good
		if weights() == "0.7 0.3" {
			t.Fatal("the wrong file moved no weight")
		}
		l.retract(empty)
		equal(t, "the weights", weights(), "0.7 0.3")
		status := l.status("2024-01-31")
		equal(t, "the day of the evidence", status.Date, date("2024-01-31"))
		equal(t, "matured", status.Arms[0].Matured, 0)
		must(rollout.Pause(ctx, on("2024-02-01")))(t) // the wrong date binds no later change
		must(rollout.Resume(ctx, on("2024-02-02")))(t)

		event := l.report("2024-03-31", reports...).Event
		must(rollout.Promote(ctx, on("2024-04-01"), "pd@2", false))(t)
		l.fit(on("2024-04-02"))
		r := l.retract(event)
		equal(t, "rested on it", fmt.Sprint(len(r.Promotions), r.Versions, r.Outcomes), fmt.Sprint(1, []string{"pd@3"}, len(reports)))
		equal(t, "the way back is named", strings.Contains(fmt.Sprint(r.Warnings), "rollout rollback live"), true)
		rewound := must(l.Log(ctx, registry.LogFilter{Kind: "rollout.rewind"}))(t)[1]
		equal(t, "the date of the state set back, which keeps the promotion", rewound.At, date("2024-04-01"))
		equal(t, "the champion, until someone rolls back", r.Rollouts[0].Champion, "pd@2")
		equal(t, "the version fitted meanwhile", must(l.Reproduce(ctx, "pd@3"))(t).Identical, true)
		equal(t, "recorded again", l.report("2024-03-31", reports...).Recorded, len(reports))
		l.sound()
	})
}
