package registry_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

var twinSeeds = flag.Uint64("twins", 3, "how many random histories to compare with their twins")

const twinMonths = 7

// twins are two registries that get the same history, except that the second never gets a file
// that the first will retract. The weights are held, so both give the same decisions.
type twins struct {
	t             *testing.T
	mended, clean *lender
	dice          *rand.Rand
	month         int
	loans         []servicedLoan
	// troubled are the few loans that most corrections are about, so that these pile up.
	troubled []string
	// sent has every file so far, so that any can come again.
	sent []twinFile
	// doomed has the events that are still to be retracted.
	doomed []int64
	// applications goes by id, and has the amendments too.
	applications map[string]registry.Application
}

// twinFile is a file of outcomes, or a servicer's.
type twinFile struct {
	text    string
	options registry.OutcomeOptions
}

func (w *twins) both(do func(*lender)) {
	do(w.mended)
	do(w.clean)
}

func (w *twins) oneIn(n int) bool { return w.dice.IntN(n) == 0 }

func (w *twins) day(day int) time.Time {
	return time.Date(2024, time.Month(w.month), day, 0, 0, 0, 0, time.UTC)
}

func newTwins(t *testing.T, seed uint64, address func(testing.TB) string) *twins {
	w := &twins{t: t, mended: newLender(t, address(t)), clean: newLender(t, address(t)), applications: map[string]registry.Application{}}
	w.dice = rand.New(rand.NewPCG(seed, 20))
	w.mended.registry.SetPartRows(40)
	w.both(func(l *lender) {
		l.withModels().start(func(o *registry.RolloutOptions) {
			o.Hold = true
			o.Policy.Window = 3
			o.Policy.BadDays = 90
			o.Policy.Amount = "income"
			o.Policy.UnreportedGood = seed%2 == 1
		})
	})
	return w
}

func (w *twins) play() {
	for w.month = 1; w.month <= twinMonths; w.month++ {
		w.lend()
		steps := []func(){
			w.serve, w.serveWrongly, w.correct, w.correct, w.correct, w.reportLateBads,
			w.sendAgain, w.sendAgain, w.override, w.amend, w.amend, w.redate, w.retract, w.retract, w.retract,
		}
		w.dice.Shuffle(len(steps), func(i, j int) { steps[i], steps[j] = steps[j], steps[i] })
		for _, step := range steps {
			step()
		}
	}
	for len(w.doomed) > 0 {
		w.retract()
	}
}

func (w *twins) lend() {
	applications := w.clean.applications(50, w.day(10).Format(time.DateOnly))
	var approvals []registry.Decision
	w.both(func(l *lender) { approvals = w.decide(l, applications...) })
	approvals = slices.DeleteFunc(approvals, func(d registry.Decision) bool { return d.Decision != registry.Approve })
	for i, approval := range approvals {
		w.loans = append(w.loans, newServicedLoan(w.dice, approval.ID, w.month, twinMonths))
		if i < 3 {
			w.troubled = append(w.troubled, approval.ID)
		}
	}
}

func (w *twins) decide(l *lender, applications ...registry.Application) []registry.Decision {
	for _, a := range applications {
		w.applications[a.ID] = a
	}
	return must(l.Rollout("live").Decide(w.t.Context(), on(w.day(10).Format(time.DateOnly)), applications...))(w.t)
}

// amend gives a few applications another income, and some of them another date. Files go on using their first ids.
func (w *twins) amend() {
	var amendments []registry.Application
	for _, id := range w.inBoth(isUndecided) {
		amendment := amendmentOf(w.applications[id], float64(4000+w.dice.IntN(3000)))
		if w.oneIn(2) {
			amendment.Date = w.day(10).AddDate(0, -w.dice.IntN(4), 0)
		}
		amendments = append(amendments, amendment)
	}
	if len(amendments) > 0 {
		w.both(func(l *lender) { w.decide(l, amendments...) })
	}
}

const isUndecided = "outcome IS NULL AND decision <> 'superseded'"

// send gives a file to both registries, or if it is doomed only to the one that will retract it.
func (w *twins) send(f twinFile, isDoomed bool) {
	f.options.SkipRefused = true
	w.sent = append(w.sent, f)
	by := registry.By{Actor: "servicing"}
	event := must(w.mended.ReportOutcomesFile(w.t.Context(), by, file(f.text), f.options))(w.t).Event
	switch {
	case !isDoomed:
		must(w.clean.ReportOutcomesFile(w.t.Context(), by, file(f.text), f.options))(w.t)
	case event != 0:
		w.doomed = append(w.doomed, event)
	}
}

// tape returns a servicer's file of one month, in which a few loans are marked closed.
func (w *twins) tape(month int, share float64, asOfMonth int) twinFile {
	rows := strings.SplitAfter(tapeOf(w.loans, month, share), "\n")
	for i, row := range rows {
		if w.oneIn(40) {
			rows[i] = strings.Replace(row, ",\n", ",yes\n", 1)
		}
	}
	f := twinFile{text: "id,dpd,closed\n" + strings.Join(rows, "")}
	f.options = registry.OutcomeOptions{DaysPastDue: "dpd", Closed: "closed"}
	f.options.AsOf = date(monthEnd(asOfMonth))
	return f
}

func (w *twins) serve() { w.send(w.tape(w.month, 1, w.month), w.oneIn(6)) }

// serveWrongly sends a servicer's file with a slip in it, which is usually retracted.
func (w *twins) serveWrongly() {
	f := w.tape(w.month, 1, w.month)
	switch w.dice.IntN(5) {
	case 0: // half of it is lost
		f = w.tape(w.month, 0.5, w.month)
		f.options.WholeBook = w.oneIn(2)
	case 1: // it is an earlier month's
		f = w.tape(w.month-1, 1, w.month)
	case 2: // its as-of is another month's
		f.options.AsOf = date(monthEnd(w.month - 1 + w.dice.IntN(5)))
	case 3: // its arrears are lost
		f.text = strings.NewReplacer(",45,", ",0,", ",90,", ",0,", ",135,", ",0,", ",180,", ",0,").Replace(f.text)
	case 4: // it is from the middle of the month
		f = w.tape(w.month-1, 1, w.month)
		f.options.AsOf = w.day(15)
	}
	w.send(f, !w.oneIn(4))
}

// correct reports a random outcome for some of the troubled loans.
func (w *twins) correct() {
	f := twinFile{text: "id,outcome,date\n"}
	for _, id := range w.troubled {
		if !w.oneIn(3) {
			continue
		}
		outcome := []string{"good", "good", "bad", "bad", "open", "not-taken-up"}[w.dice.IntN(6)]
		dated := []string{"", w.day(20 - w.dice.IntN(60)).Format(time.DateOnly)}[w.dice.IntN(2)]
		f.text += fmt.Sprintf("%s,%s,%s\n", id, outcome, dated)
	}
	f.options.AsOf = w.day(11 + w.dice.IntN(17))
	f.options.Partial = !w.oneIn(4)
	f.options.Correct = w.oneIn(4)
	w.send(f, w.oneIn(2))
}

// reportLateBads reports enough loans as having gone bad last month for a lag to be learnt.
func (w *twins) reportLateBads() {
	f := twinFile{text: "id,outcome,date\n"}
	for _, i := range w.dice.Perm(len(w.loans))[:10] {
		f.text += fmt.Sprintf("%s,bad,%s\n", w.loans[i].id, w.day(-3).Format(time.DateOnly))
	}
	f.options.AsOf = date(monthEnd(w.month + w.dice.IntN(2)))
	w.send(f, w.oneIn(2))
}

func (w *twins) sendAgain() {
	if len(w.sent) == 0 {
		return
	}
	f := w.sent[w.dice.IntN(len(w.sent))]
	if w.oneIn(3) {
		f.options.AsOf = date(monthEnd(w.month))
	}
	w.send(f, w.oneIn(2))
}

// inBoth returns a few of the rollout's applications that meet a condition in both registries.
func (w *twins) inBoth(condition string) []string {
	ids := func(l *lender) []string {
		query := "SELECT id FROM v_applications WHERE source = 'rollout' AND " + condition + " ORDER BY id"
		return column(must(l.registry.SQL(w.t.Context(), query, registry.SQLLimits{}))(w.t), "id")
	}
	inClean := ids(w.clean)
	return slices.DeleteFunc(ids(w.mended), func(id string) bool {
		isChosen := w.oneIn(25) || slices.Contains(w.troubled, strings.TrimRight(id, "+")) && w.oneIn(3)
		return !isChosen || !slices.Contains(inClean, id)
	})
}

func (w *twins) override() {
	var overrides []registry.Override
	reason := fmt.Sprint("the review of month ", w.month)
	for _, id := range w.inBoth(isUndecided) {
		verdict := []registry.Verdict{registry.Approve, registry.Decline}[w.dice.IntN(2)]
		overrides = append(overrides, registry.Override{ID: id, Decision: verdict, Reason: reason})
	}
	if len(overrides) == 0 {
		return
	}
	by := registry.By{Actor: "underwriter", At: w.day(28)}
	w.both(func(l *lender) { must(l.OverrideAll(w.t.Context(), by, overrides...))(w.t) })
}

func (w *twins) redate() {
	redating := registry.Redating{Date: w.day(5).AddDate(0, -w.dice.IntN(4), 0)}
	redating.IDs = w.inBoth("outcome IS NULL AND (date >= '" + redating.Date.Format(time.DateOnly) + "' OR " +
		"applicant_key NOT IN (SELECT applicant_key FROM v_outcomes))")
	if len(redating.IDs) == 0 {
		return
	}
	w.both(func(l *lender) { must(l.Redate(w.t.Context(), mender, redating))(w.t) })
}

func (w *twins) retract() {
	if len(w.doomed) == 0 {
		return
	}
	i := w.dice.IntN(len(w.doomed))
	w.mended.retract(w.doomed[i])
	w.doomed = slices.Delete(w.doomed, i, i+1)
}

// twinFindings is what twins must agree on, beyond [findings].
type twinFindings struct {
	Outcomes []string
	Book     *registry.ServicerBook
	// Past has the loans, overdue and bad ones, and walk-aways of each month, as known at the end of each.
	Past []string
	Rest findings
}

func (l *lender) twinFindings() twinFindings {
	const query = `SELECT id || ' ' || outcome || ' ' || outcome_date AS standing FROM v_applications
		WHERE source = 'rollout' AND outcome IS NOT NULL ORDER BY id`
	f := twinFindings{Book: l.status("2025-01-31").Servicer}
	f.Outcomes = column(must(l.registry.SQL(l.t.Context(), query, registry.SQLLimits{}))(l.t), "standing")
	for month := 2; month <= twinMonths; month++ {
		status := l.status(monthEnd(month))
		for _, m := range status.Months {
			loans := fmt.Sprint(m.Loans, m.Overdue, m.Bad, status.NotTakenUp)
			f.Past = append(f.Past, fmt.Sprint(monthEnd(month), m.Month, m.Maturity, loans, status.ReportLag))
		}
	}
	f.Rest = l.findings("2025-01-31")
	return f
}

func TestARegistryAgreesWithATwinThatNeverGotTheRetractedFiles(t *testing.T) {
	t.Parallel()
	compare := func(seed uint64, address func(testing.TB) string) func(*testing.T) {
		return func(t *testing.T) {
			t.Parallel()
			w := newTwins(t, seed, address)
			w.play()
			want := w.clean.twinFindings()
			if len(want.Outcomes) < 50 {
				t.Errorf("the history gives only %d loans a result", len(want.Outcomes))
			}
			if diff := cmp.Diff(want, w.mended.twinFindings(), cmpopts.EquateApprox(1e-9, 1e-9)); diff != "" {
				t.Errorf("-never sent +retracted:\n%s", diff)
			}
			w.both((*lender).sound)
		}
	}
	for seed := range *twinSeeds {
		t.Run(fmt.Sprint("sqlite ", seed), compare(seed, testenv.SQLite))
		if seed%3 == 0 {
			t.Run(fmt.Sprint("postgres ", seed), compare(seed+1000, testenv.Postgres))
		}
	}
}
