package registry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// withPeople starts a rollout that knows people by "customer", and returns a function that applies to it.
func (l *lender) withPeople() func(id, customer string, edit func(*registry.Application)) {
	l.importCard("pd", "base,,600\nincome,<2000,0\nincome,>=2000,200\n")
	l.importCard("pd", "base,,600\nincome,<2500,0\nincome,>=2500,200\n")
	rollout := l.start(func(o *registry.RolloutOptions) { o.Policy.Person = "customer" })
	return func(id, customer string, edit func(*registry.Application)) {
		l.t.Helper()
		a := registry.Application{ID: id, Attributes: map[string]scorecard.Value{
			"income": scorecard.Number(3000), "customer": scorecard.Category(customer),
		}}
		if edit != nil {
			edit(&a)
		}
		must(rollout.Decide(l.t.Context(), on("2024-01-10"), a))(l.t)
	}
}

func TestAPersonIsFoundAndErasedWhereverTheyApplied(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, person := t.Context(), `José "J", 7`
		quoted := `"José ""J"", 7"`
		apply := l.withPeople()
		options := registry.ImportOptions{ID: "id", Outcome: "outcome", Bad: []string{"bad"}}
		load := func(rows string) int64 {
			return must(l.Import(ctx, modeller, file("id,customer,note,outcome\n"+rows), options))(t).Event
		}
		// The second row only quotes the person, in another attribute.
		load("imported," + quoted + ",,bad\nother,B,\",\"\"customer\"\":\"\"x\",good\n")
		l.retract(load("retracted," + quoted + ",,bad\nreused," + quoted + ",,bad\n"))
		apply("reused", "C", nil)
		apply("first", person, nil)
		apply("shouted", strings.ToUpper(person), nil)
		apply("minor", person, func(a *registry.Application) { a.PolicyDecline = "Under 18" })
		apply("amended", "", func(a *registry.Application) { a.Supersedes = "first" })
		apply("nearly", person+"7", nil)

		found := must(l.Person(ctx, " "+strings.ToLower(person)))(t)
		var ids []string
		for _, story := range found.Applications {
			ids = append(ids, story.ID)
		}
		for _, void := range found.Void {
			ids = append(ids, fmt.Sprint("void ", void.ID, " of ", void.Attributes["customer"]))
		}
		equal(t, "the record", strings.Join(ids, "|"),
			"imported|first|shouted|minor|amended|void retracted of "+person+"|void reused of "+person)

		by := registry.By{Actor: "dpo", Reason: strings.ToUpper(person) + " asked, of first"}
		erasure := must(l.EraseMany(ctx, by, registry.ErasureRequest{Person: person}))(t)
		equal(t, "the erasure", erasure, registry.Erasure{Erased: 7, Open: 2})
		equal(t, "those left", l.scalar("SELECT min(id) || max(id) || count(id) FROM applicants"), "nearlyreused3")
		equal(t, "the reason", l.scalar("SELECT reason FROM events WHERE kind = 'erase'"), "the person asked, of applicant #6")
		l.refuses(registry.ErrNotFound, "erase --scrub", func() error {
			return errorOf(l.EraseMany(ctx, by, registry.ErasureRequest{Person: person}))
		})
		l.refuses(registry.ErrNotFound, "as its customer", func() error { return errorOf(l.Person(ctx, "x")) })
		l.refuses(registry.ErrInvalid, "blank", func() error { return errorOf(l.Person(ctx, " ")) })
		l.refuses(registry.ErrInvalid, "goes alone", func() error {
			return errorOf(l.EraseMany(ctx, by, registry.ErasureRequest{Person: "C", IDs: []string{"other"}}))
		})
		l.sound()
	})
}

func TestAPersonWhoseNumberLostItsZerosIsFound(t *testing.T) {
	t.Parallel()
	ctx, l := t.Context(), newLender(t, testenv.SQLite(t))
	must(l.Import(ctx, modeller, file("id,customer,outcome\na,12345678901,bad\nb,5,good\n"),
		registry.ImportOptions{ID: "id", Outcome: "outcome", Bad: []string{"bad"}}))(t)
	l.refuses(registry.ErrInvalid, "identifies people", func() error { return errorOf(l.Person(ctx, "5")) })
	l.withPeople()("c", "012345678901", nil)
	equal(t, "their applications", len(must(l.Person(ctx, "012345678901"))(t).Applications), 2)
}

func TestAnApplicationIsErasedWithItsAmendments(t *testing.T) {
	t.Parallel()
	ctx, l := t.Context(), newLender(t, testenv.SQLite(t))
	apply, by := l.withPeople(), on("2024-02-01")
	apply("stated", "A", nil)
	apply("verified", "A", func(a *registry.Application) { a.Supersedes = "stated" })
	apply("final", "A", func(a *registry.Application) { a.Supersedes = "verified" })
	apply("later", "A", nil)
	byAge := registry.ErasureRequest{Before: date("2024-02-01")}
	equal(t, "while the loan is open", must(l.EraseMany(ctx, by, byAge))(t), registry.Erasure{Kept: 4})
	equal(t, "by one id", must(l.Erase(ctx, by, "verified"))(t), registry.Erasure{Erased: 3, Open: 1})
	equal(t, "those left", l.scalar("SELECT group_concat(id) FROM applicants"), "later")
	l.sound()
}

func TestAnErasureSaysWhereFreeTextKeepsTheID(t *testing.T) {
	t.Parallel()
	ctx, l := t.Context(), newLender(t, testenv.SQLite(t))
	apply := l.withPeople()
	apply("A-1042", "C-20417", nil)
	apply("A-104", "C-2041", nil)
	must(l.Note(ctx, registry.By{Actor: "ana", Reason: "after a complaint (A-1042)."}, "pd@1", "looked at"))(t)
	must(l.Note(ctx, registry.By{Actor: "ana", Reason: "c-20417 rang"}, "pd@1", "looked again"))(t)
	equal(t, "of another", must(l.EraseMany(ctx, on("2024-02-01"), registry.ErasureRequest{Person: "C-2041"}))(t).Unfinished, "")
	unfinished := must(l.EraseMany(ctx, on("2024-02-01"), registry.ErasureRequest{Person: "C-20417"}))(t).Unfinished
	if !strings.Contains(unfinished, "2 events (6, 7)") {
		t.Errorf("got %q", unfinished)
	}
}
