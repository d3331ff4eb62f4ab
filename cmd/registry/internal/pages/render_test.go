package pages

import (
	"net/http"
	"strings"
	"testing"
	"unicode"

	"github.com/scorebook/scorebook/registry"
)

func TestDirectionMarksAreShownAndNotObeyed(t *testing.T) {
	var marks strings.Builder
	for r := range rune(0x3000) {
		if unicode.Is(unicode.Bidi_Control, r) {
			marks.WriteRune(r)
		}
	}
	r := twoPortfolios(t)
	must(r.CreateToken(t.Context(), registry.By{Actor: "ana", Reason: "שלום \u202edenilced" + marks.String()}, "committee", registry.Reader, "cars"))
	page := signedIn(t, r).want("/p/cars/log", http.StatusOK, `שלום \u202edenilced`).body
	if strings.ContainsAny(page, marks.String()) {
		t.Error("the page holds a mark")
	}
}
