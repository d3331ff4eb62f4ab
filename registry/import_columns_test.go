package registry_test

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

var addColumns = registry.ImportOptions{ID: "id", AddColumns: true}

// backScored gives every applicant so far a bureau score that tells much of the risk.
func (l *lender) backScored() string {
	text := "id,bureau\n"
	for i, id := range slices.Sorted(maps.Keys(l.bad)) {
		score := 600 + i*37%100
		if l.bad[id] {
			score -= 60
		}
		text += fmt.Sprintf("%s,%d\n", id, score)
	}
	return text
}

func TestAddedColumnsReachNewWorkAndLeaveOldWorkAlone(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, live := t.Context(), l.withModels().start()
		sent := l.applications(40, "2024-01-10")
		first := must(live.Decide(ctx, on("2024-01-10"), sent...))(t)
		l.registry.SetPartRows(300)
		summary := must(l.Import(ctx, modeller, file(l.backScored()), addColumns))(t)
		equal(t, "applications that gained a value", summary.Added, 1040)
		equal(t, "warnings", len(summary.Warnings), 0)
		equal(t, "event of the same file again", must(l.Import(ctx, modeller, file(l.backScored()), addColumns))(t).Event, 0)

		if gini := l.fit(modeller, "bureau").Metrics.Gini; gini < 0.7 {
			t.Errorf("a card of the added column has a Gini of %v", gini)
		}
		candidate := champion.Arm{Model: "pd@3", Cutoff: champion.Cutoff{ApprovalRate: 0.5}}
		if rate := *must(live.Estimate(ctx, candidate, date("2024-01-20")))(t).ApprovalRate; rate < 0.25 || rate > 0.75 {
			t.Errorf("the new card, set to approve half, would have approved %v of the rollout's applicants", rate)
		}
		equal(t, "values in the view", l.scalar("SELECT count(*) FROM v_attributes WHERE feature = 'bureau' AND added = 1"), "1040")
		whole := l.scalar("SELECT attributes FROM v_applications WHERE id = 'A00001'")
		story := must(l.Story(ctx, "A00001"))(t)
		added := story.AddedAttributes[0]
		if !strings.HasPrefix(whole, `{"income":`) || !strings.HasSuffix(whole, `,"bureau":`+added.Attributes["bureau"].String()+"}") ||
			added.Event != summary.Event || len(story.Attributes) != 4 {
			t.Errorf("the view has %s, and the story %+v", whole, story)
		}

		sent[0].Attributes["bureau"] = scorecard.Number(1)
		equal(t, "a repeat's score", must(live.Decide(ctx, on("2024-01-11"), sent[0]))(t)[0].Score, first[0].Score)
		equal(t, "an older version", must(l.Reproduce(ctx, "pd@2"))(t).Reproduced, true)
		l.sound()

		// Once they are retracted, other values can take their place, and the card that learnt from them still reproduces.
		must(l.Retract(ctx, registry.By{Actor: "modeller", Reason: "the wrong file"}, summary.Event, registry.RetractOptions{}))(t)
		equal(t, "values after the retraction", l.scalar("SELECT count(*) FROM v_attributes WHERE feature = 'bureau'"), "0")
		equal(t, "the story after it", len(must(l.Story(ctx, "A00001"))(t).AddedAttributes), 0)
		equal(t, "other values", must(l.Import(ctx, modeller, file("id,bureau\nA00001,7\n"), addColumns))(t).Added, 1)
		equal(t, "the version that saw them", must(l.Reproduce(ctx, "pd@3"))(t).Reproduced, true)
		l.sound()
	})
}

func TestAddedColumnsNeverChangeTheRecordAndAreErased(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		must(l.Import(ctx, modeller, file("id,income\na,1\nb,\nc,3\n"), registry.ImportOptions{ID: "id", NotFinanced: true}))(t)
		add := func(text string, options registry.ImportOptions) func() error {
			return func() error { return errorOf(l.Import(ctx, modeller, file(text), options)) }
		}
		const employers = "id,employer,income\na,Zanzibar Mills,1\nb,Acme,2\n"
		summary := must(l.Import(ctx, modeller, file(employers), addColumns))(t)
		if warnings := strings.Join(summary.Warnings, "\n"); summary.Added != 2 || !strings.Contains(warnings, `already had the features ["income"]`) {
			t.Errorf("got %+v", summary)
		}
		equal(t, "an application that had no attributes", l.scalar("SELECT attributes FROM v_applications WHERE id = 'b'"), `{"income":2,"employer":"Acme"}`)
		l.refuses(registry.ErrConflict, `another "income"`, add("id,income\na,5\n", addColumns))
		l.refuses(registry.ErrConflict, `another "employer"`, add("id,employer\nc,Acme\nb,Other\n", addColumns))
		l.refuses(registry.ErrConflict, "repeated with other values", add("id,x\na,1\na,2\n", addColumns))
		l.refuses(registry.ErrInvalid, "no application", add("id,x\na,1\nz,2\n", addColumns))
		l.refuses(registry.ErrInvalid, "adds only features", add("id,x\na,1\n", registry.ImportOptions{ID: "id", AddColumns: true, NotFinanced: true}))
		skipping := registry.ImportOptions{ID: "id", AddColumns: true, SkipUnknown: true}
		equal(t, "added among unknown ids", must(l.Import(ctx, modeller, file("id,x\na,1\nz,2\n"), skipping))(t).Added, 1)

		must(l.Erase(ctx, registry.By{Actor: "modeller", Reason: "they asked"}, "a"))(t)
		equal(t, "added after an erasure", must(l.Import(ctx, modeller, file(employers), addColumns))(t).Added, 0)
		equal(t, "rows left", l.scalar("SELECT count(*) FROM added_attributes WHERE attributes IS NOT NULL"), "1")
		if content, err := os.ReadFile(l.address); err == nil && bytes.Contains(content, []byte("Zanzibar")) {
			t.Error("the erased value is still in the file")
		}
		l.sound()
	})
}
