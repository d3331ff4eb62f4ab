package registry_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// walk puts a registry through every kind of write in a random order. Files are written in
// small parts, and some are cut short as by a crash.
type walk struct {
	*lender
	dice  *rand.Rand
	month int
	// files has the events that can be retracted, and histories the text of each import so far.
	files     []int64
	histories []string
	erased    []string
	// fitted has the versions that were made since the last erasure, and so must reproduce.
	fitted []string
	done   map[string]int
}

func (w *walk) day(day int) string { return fmt.Sprintf("2024-%02d-%02d", w.month, day) }

// some returns a random share of the ids of the applications that meet a condition.
func (w *walk) some(condition string, share float64) []string {
	table := must(w.registry.SQL(w.t.Context(), "SELECT id FROM v_applications WHERE id IS NOT NULL AND "+condition+" ORDER BY applicant_key", registry.SQLLimits{}))(w.t)
	return slices.DeleteFunc(column(table, "id"), func(string) bool { return w.dice.Float64() >= share })
}

const ofTheWalk = "source = 'rollout' AND month >= '2024-04'"

func (w *walk) keep(event int64) {
	if event != 0 {
		w.files = append(w.files, event)
	}
}

func (w *walk) importFile(text string, options registry.ImportOptions) error {
	summary, err := w.Import(w.t.Context(), modeller, file(text), options)
	if err == nil {
		w.keep(summary.Event)
	}
	return err
}

func (w *walk) importHistory() error {
	if len(w.histories) == 0 || w.dice.IntN(2) == 0 {
		w.histories = append(w.histories, w.history(40, "2022-07-01"))
	}
	return w.importFile(w.histories[w.dice.IntN(len(w.histories))], historyOptions)
}

func (w *walk) addColumn() error {
	return w.importFile("id,bureau\n"+tape(w.some("1 = 1", 0.03), "700"), registry.ImportOptions{ID: "id", AddColumns: true})
}

func (w *walk) decide() error {
	applications := w.applications(40, w.day(10))
	w.afterLiveDecision(applications[w.dice.IntN(len(applications))])
	_, err := w.Rollout("live").DecideFile(w.t.Context(), on(w.day(10)), file(csvOf(applications)), registry.DecideOptions{},
		func(registry.Decision) error { return nil })
	return err
}

// afterLiveDecision has half of the files meet a live decision on one of their own applications.
func (w *walk) afterLiveDecision(a registry.Application) {
	if w.dice.IntN(2) == 0 {
		w.afterPart(1, func() error { return errorOf(w.Rollout("live").Decide(w.t.Context(), on(w.day(10)), a)) })
	}
}

func (w *walk) reportOutcomes() error {
	var reports []registry.Report
	for _, id := range w.some(ofTheWalk+" AND decision = 'approve'", 0.3) {
		reports = append(reports, registry.Report{ID: id, Outcome: []registry.Outcome{w.outcome(id), w.outcome(id), registry.OpenLoan}[w.dice.IntN(3)]})
	}
	summary, err := w.ReportOutcomes(w.t.Context(), registry.By{Actor: "servicing"}, registry.ReportScope{AsOf: date(w.day(28))}, reports...)
	if err == nil {
		w.keep(summary.Event)
	}
	return err
}

func (w *walk) serve() error {
	var rows strings.Builder
	for _, id := range w.some(ofTheWalk+" AND decision = 'approve'", 0.7) {
		fmt.Fprintf(&rows, "%s,%d,\n", id, map[bool]int{true: 95}[w.bad[id]])
	}
	summary, err := w.tryService(w.day(28), rows.String(), func(o *registry.OutcomeOptions) { o.WholeBook = true })
	if err == nil {
		w.keep(summary.Event)
	}
	return err
}

func (w *walk) override() error {
	var overrides []registry.Override
	for _, id := range w.some(ofTheWalk+" AND outcome IS NULL", 0.3) {
		overrides = append(overrides, registry.Override{ID: id, Decision: []registry.Verdict{registry.Approve, registry.Decline}[w.dice.IntN(2)],
			Reason: "the review of " + w.day(28)})
	}
	return errorOf(w.OverrideAll(w.t.Context(), on(w.day(28)), overrides...))
}

func (w *walk) redate() error {
	ids := w.some(ofTheWalk+" AND applicant_key NOT IN (SELECT applicant_key FROM v_outcomes)", 0.3)
	if len(ids) == 0 {
		return nil
	}
	return errorOf(w.Redate(w.t.Context(), mender, registry.Redating{IDs: ids, Date: date(w.day(5))}))
}

func (w *walk) retractFile() error {
	if len(w.files) == 0 {
		return nil
	}
	i := w.dice.IntN(len(w.files))
	_, err := w.Retract(w.t.Context(), mender, w.files[i], registry.RetractOptions{})
	if err == nil {
		w.files = slices.Delete(w.files, i, i+1)
	}
	return err
}

func (w *walk) erase() error {
	ids := w.some(ofTheWalk, 0.05)
	if len(ids) == 0 {
		return nil
	}
	w.erased, w.fitted = append(w.erased, ids...), nil
	return errorOf(w.Erase(w.t.Context(), mender, ids...))
}

func (w *walk) refit() error {
	w.fitted = append(w.fitted, w.fit(on(w.day(28)), "income", "debt").Label())
	return nil
}

// takeMonth makes each kind of write once, after the month's first decisions.
func (w *walk) takeMonth() {
	type step struct {
		name string
		take func() error
	}
	steps := []step{
		{"decide", w.decide}, {"import", w.importHistory}, {"add columns", w.addColumn}, {"report", w.reportOutcomes}, {"serve", w.serve},
		{"override", w.override}, {"redate", w.redate}, {"retract", w.retractFile}, {"retract", w.retractFile}, {"erase", w.erase}, {"fit", w.refit},
	}
	w.lend(40, w.day(3))
	w.dice.Shuffle(len(steps), func(i, j int) { steps[i], steps[j] = steps[j], steps[i] })
	for _, s := range steps {
		w.registry.BetweenParts(nil)
		if w.dice.IntN(4) == 0 {
			w.afterPart(1, func() error { return errCrash })
		}
		switch err := s.take(); {
		case errors.Is(err, errCrash):
			w.done["crash"]++
		case err != nil:
			w.t.Fatalf("month %d, %s: %v", w.month, s.name, err)
		default:
			w.done[s.name]++
		}
	}
	w.registry.BetweenParts(nil)
}

// agrees checks that the views count as the running sums do, and that the past still reproduces.
func (w *walk) agrees() {
	t, status := w.t, w.status(w.day(28))
	var bad int64
	for _, arm := range status.Arms {
		bad += arm.Bad
	}
	equal(t, "applications, walk-aways and bad loans in month "+w.day(28),
		w.scalar(`SELECT count(*) || ' ' || count(*) FILTER (WHERE outcome = 'not-taken-up') || ' ' || count(*) FILTER (WHERE outcome = 'bad')
			FROM v_applications WHERE source = 'rollout'`), fmt.Sprint(status.Applications, status.NotTakenUp, bad))
	equal(t, "the portfolio's size", w.scalar("SELECT count(*) FROM v_applications"), fmt.Sprint(must(w.Summary(t.Context()))(t).Applicants))
	equal(t, "ids that count twice", w.scalar("SELECT count(id) - count(DISTINCT id) FROM v_applications"), "0")
	equal(t, "rows that name someone erased", w.scalar("SELECT count(*) FROM applicants WHERE id IN ('"+strings.Join(w.erased, "', '")+"')"), "0")
	for _, model := range w.fitted {
		equal(t, model+" is reproduced", must(w.Reproduce(t.Context(), model))(t).Reproduced, true)
	}
}

func TestAnUpgradedRegistryStaysSoundThroughEveryWriteInAnyOrder(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		ctx := t.Context()
		checkpoint := storedRegistry(t, 1, address)
		w := &walk{lender: newLender(t, address), dice: rand.New(rand.NewPCG(2, 17)), done: map[string]int{}}
		w.applications(5000, "2024-01-01") // past the ids that it holds
		w.keep(must(w.Log(ctx, registry.LogFilter{Kind: "outcomes"}))(t)[0].Number)
		w.registry.SetPartRows(15)
		for w.month = 4; w.month <= 7; w.month++ {
			w.takeMonth()
			w.agrees()
		}
		equal(t, "kinds of write that were completed, and crashes", len(w.done), 11)
		must(w.Rollout("live").Monitor(ctx, registry.MonitorOptions{Date: date("2024-06-30")}))(t)
		must(w.Fairness(ctx, champion.Arm{Model: "pd@2"}, registry.FairnessOptions{By: []string{"housing"}}))(t)
		w.checkStored(checkpoint)

		backup := testenv.SQLite(t)
		check(t, w.registry.Backup(ctx, backup))
		newLender(t, backup).checkStored(checkpoint)
	})
}
