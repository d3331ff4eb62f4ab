package pages

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// A committee is a portfolio under the strict rule, in which pd@1 is live and pd@2 is not yet approved.
type committee struct {
	*registry.Portfolio
	t        *testing.T
	registry *registry.Registry
	tokens   map[string]string
}

func newCommittee(t *testing.T) *committee {
	ctx, r := t.Context(), newRegistry(t)
	c := &committee{Portfolio: r.Portfolio(""), t: t, registry: r, tokens: map[string]string{}}
	importLoans(ctx, c.Portfolio, 600)
	for _, features := range [][]string{{"income"}, {"income", "home"}} {
		must(c.Fit(ctx, registry.By{Actor: "modeller"}, "pd", registry.FitOptions{Options: fitting.Options{Features: features}}))
	}
	admin := registry.By{Actor: "admin"}
	must(c.Rollout("spring").Start(ctx, admin, registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: []champion.Arm{{Model: "pd@1"}}}))
	must(c.SetRules(ctx, admin, registry.RulesChange{FourEyes: registry.FourEyesStrict}))
	for name, role := range map[string]registry.Role{
		"first": registry.Approver, "second": registry.Approver, "reader": registry.Reader, "underwriter": registry.Underwriter,
	} {
		c.tokens[name] = must(r.CreateToken(ctx, admin, name, role, ""))
	}
	return c
}

func (c *committee) visitAs(name string) *visitor {
	v := newVisitor(c.t, c.registry)
	v.do(v.form("/sign-in", "token="+c.tokens[name]))
	return v
}

func (c *committee) proposeControl(share float64) *registry.Proposal {
	return must(c.Rollout("spring").SetPolicy(c.t.Context(), registry.By{Actor: "first"}, func(p *champion.Policy) { p.Control = share })).Waiting
}

// formKey returns the key that the visitor's forms would carry, whether or not any is shown.
func (v *visitor) formKey() string {
	return formKeyOf(v.client.Jar.Cookies(must(url.Parse(v.server.URL)))[0].Value)
}

func TestOnlyAnApproversOwnFormChangesAnything(t *testing.T) {
	t.Parallel()
	c := newCommittee(t)
	stale, waiting := c.proposeControl(0.2), c.proposeControl(0.1)
	head := must(c.Checkpoint(t.Context()))
	fields := fmt.Sprintf("rollout=spring&model=pd@2&event=%d&form_key=", waiting.Event)
	refuses := func(what string, v *visitor, request *http.Request, status int, phrase string) {
		t.Helper()
		if a := v.do(request); a.status != status || !strings.Contains(text(a.body), phrase) {
			t.Errorf("%s at %s: got %d, want %d and %q: %.400s", what, request.URL.Path, a.status, status, phrase, text(a.body))
		}
		if must(c.Checkpoint(t.Context())) != head {
			t.Fatalf("%s at %s changed the record", what, request.URL.Path)
		}
	}
	first, second, stranger := c.visitAs("first"), c.visitAs("second"), newVisitor(t, c.registry)
	readers := map[string]*visitor{"the link": signedIn(t, c.registry), "a reader": c.visitAs("reader"), "an underwriter": c.visitAs("underwriter")}
	for action := range signOffActions {
		address := "/p/default/sign-off/" + action
		for who, v := range readers {
			refuses(who, v, v.form(address, fields+v.formKey()), http.StatusForbidden, "approver's token")
		}
		refuses("a stranger", stranger, stranger.form(address, fields), http.StatusOK, "Sign in")
		refuses("no key", second, second.form(address, fields), http.StatusForbidden, "not from this sign-in")
		refuses("another's key", second, second.form(address, fields+first.formKey()), http.StatusForbidden, "not from this sign-in")
		crossSite := second.form(address, fields+second.formKey())
		crossSite.Header.Set("Sec-Fetch-Site", "cross-site")
		refuses("another site", second, crossSite, http.StatusForbidden, "")
		link := must(http.NewRequest(http.MethodGet, second.server.URL+address+"?"+fields+second.formKey(), nil))
		refuses("a link", second, link, http.StatusNotFound, "")
	}
	refuses("the proposer", first, first.form("/p/default/sign-off/approve-change", fields+first.formKey()), http.StatusConflict, "someone else must")
	for _, action := range []string{"approve-change", "reject-change"} {
		old := fmt.Sprintf("rollout=spring&event=%d&form_key=%s", stale.Event, second.formKey())
		refuses("a replaced proposal", second, second.form("/p/default/sign-off/"+action, old), http.StatusConflict, "Nothing was changed")
	}
	for who, v := range readers {
		for address, a := range v.crawl("/p/default") {
			if strings.Contains(a.body, "form_key") {
				t.Errorf("%s is shown a form at %s", who, address)
			}
		}
	}

	rejected := second.do(second.form("/p/default/sign-off/reject-change", "reason=too+much&"+fields+second.formKey()))
	last := must(c.Log(t.Context(), registry.LogFilter{Limit: 1}))[0]
	if last.Kind != "rollout.reject" || last.Actor != "second" || last.Reason != "too much" || !strings.Contains(text(rejected.body), "On record as event") {
		t.Errorf("a rejection left %+v, and the page says %.300s", last, text(rejected.body))
	}
}

func TestTwoPeopleSignOffInChromium(t *testing.T) {
	program := testenv.Program(t, "chromium")
	b := newBrowser(t, program)
	for _, width := range []int64{1280, 390} {
		ctx, c := t.Context(), newCommittee(t)
		site := newVisitor(t, c.registry).server.URL
		// open also checks the page's layout, and leaves it at this round's width.
		open := func(name, address string) {
			b.inspect(name, site+address)
			b.do(chromedp.EmulateViewport(width, 800))
		}
		signIn := func(name string) {
			open("sign-in", "/sign-in")
			b.follow("Overview", chromedp.SendKeys(chromedp.CSS("[name=token]"), c.tokens[name]+"\r"))
		}

		signIn("first")
		open("approve-version", "/p/default/models/pd@2")
		b.follow("approve pd@2", chromedp.Click(chromedp.CSS("form.sign button")))
		must(c.Rollout("spring").Add(ctx, registry.By{Actor: "first"}, champion.Arm{Model: "pd@2", Weight: 0.2}))
		b.follow("You proposed this, so someone else must approve it", chromedp.Navigate(site+"/p/default/sign-off"))
		b.follow("API token", chromedp.Click(chromedp.CSS(".bar button")))

		signIn("second")
		b.follow("pd@2 would join as a challenger, decide 20% of the applications", chromedp.Navigate(site+"/p/default/sign-off"))
		open("sign-off", "/p/default/sign-off")
		b.do(chromedp.SendKeys(chromedp.CSS(".banner textarea"), "agreed in committee"))
		b.follow("as first proposed", chromedp.Click(chromedp.CSS(".banner button.primary")))
		open("pause", "/p/default/rollouts/spring")
		b.follow("paused", chromedp.Click(chromedp.CSS("form.sign button")))

		var trail []string
		for _, e := range must(c.Log(ctx, registry.LogFilter{Limit: 4})) {
			trail = append(trail, strings.TrimSpace(e.Kind+" "+e.Actor+" "+e.Reason))
		}
		const want = "model.approve first; rollout.propose first; rollout.add second agreed in committee; rollout.pause second"
		if got := strings.Join(trail, "; "); got != want {
			t.Errorf("at %d pixels the trail is %q", width, got)
		}
		if replay := must(c.Replay(ctx)); !replay.OK || replay.SignOffs != 1 {
			t.Errorf("replay: %+v", replay)
		}
	}
}

var (
	commandsInPage = regexp.MustCompile(`(?s)<(code|pre)>\s*registry .*?</(code|pre)>|<style>.*?</style>`)
	flagInPage     = regexp.MustCompile(`.{0,60}[ (]--[a-z].{0,30}`)
)

func TestNoPageNamesAFlagOutsideACommand(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	fillOddPortfolio(t.Context(), r.Portfolio(""))
	for address, a := range signedIn(t, r).crawl("/p/default") {
		if found := flagInPage.FindString(text(commandsInPage.ReplaceAllString(a.body, ""))); found != "" {
			t.Errorf("%s says %q", address, found)
		}
	}
}
