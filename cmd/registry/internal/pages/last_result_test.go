package pages

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestMonitoringTakesADateAndASlowPageShowsItsLastResult(t *testing.T) {
	r := newRegistry(t)
	p := r.Portfolio("odd")
	fillOddPortfolio(t.Context(), p)
	v := signedIn(t, r)
	const monitoring, diff = "/p/odd/rollouts/été/monitoring", "/p/odd/models/pd@7/diff?from=pd@1"
	v.want(monitoring, http.StatusOK, "Dropped arms", "ancien-modèle@1")
	if !strings.Contains(v.get(monitoring).body, "?as_of=2024-09-10") {
		t.Error("no link leads to the day of the drop")
	}
	v.want(monitoring+"?as_of=2024-09-10", http.StatusOK, "on 10 Sep 2024")
	v.want(monitoring+"?as_of=soon", http.StatusBadRequest, "is not a date")
	v.want("/p/odd/rollouts/absent/monitoring", http.StatusNotFound)

	v.site.lastResults.keepAll = true
	const dated, outdated, examples = "This is the result of", "It may be out of date", "The first applicants decided differently"
	if first := v.get(diff).body; strings.Contains(first, dated) || !strings.Contains(first, examples) {
		t.Error("the first visit should get a new result, with examples")
	}
	v.want(diff, http.StatusOK, dated, "Nothing has been recorded since", examples)

	must(p.Erase(t.Context(), byOn(10), markup+"1"))
	if stale := v.get(diff).body; !strings.Contains(stale, outdated) || strings.Contains(stale, examples) {
		t.Error("an outdated result should say so, and name no applicant")
	}
	for deadline := time.Now().Add(time.Minute); strings.Contains(v.get(diff).body, outdated); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the result was never renewed")
		}
	}
}
