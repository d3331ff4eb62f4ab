package pages

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/scorebook/scorebook/cmd/registry/internal/demo"
	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// A browser is a tab of Chromium, and what its console has said. Chromium reports
// a failed request and a breach of the security policy there too.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu      sync.Mutex
	console []string
}

func newBrowser(t *testing.T, program string) *browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	limited, stop := context.WithTimeout(context.Background(), 5*time.Minute)
	allocator, kill := chromedp.NewExecAllocator(limited, options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(func() { closeTab(); kill(); stop() })
	b := &browser{t: t, ctx: ctx}
	b.do(chromedp.Navigate("about:blank"))
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err == nil && message.Type != chromedp.ConsoleDebug {
				b.mu.Lock()
				b.console = append(b.console, message.String()+" at "+message.URL)
				b.mu.Unlock()
			}
		}
	}()
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// follow takes steps that lead to another page, and checks that it says a phrase.
func (b *browser) follow(phrase string, steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(chromedp.RunResponse(b.ctx, steps...))
	if said := must(chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))); !strings.Contains(said, phrase) {
		b.t.Errorf("the page does not say %q in: %.600s", phrase, said)
	}
}

// drain returns all that the console has said since the last call.
func (b *browser) drain() []string {
	const last = "end of messages"
	must(chromedp.Run(b.ctx, chromedp.Evaluate[bool](`console.log("`+last+`"), true`)))
	for b.ctx.Err() == nil {
		b.mu.Lock()
		end, said := slices.IndexFunc(b.console, func(s string) bool { return strings.Contains(s, last) }), b.console
		if end >= 0 {
			b.console = b.console[end+1:]
		}
		b.mu.Unlock()
		if end >= 0 {
			return said[:end]
		}
		time.Sleep(time.Millisecond)
	}
	return []string{b.ctx.Err().Error()}
}

// layoutFaults lists what is wrong with the page as it is laid out, with its folded parts open.
const layoutFaults = `(() => {
	const faults = [], width = document.documentElement.clientWidth, all = s => [...document.querySelectorAll(s)];
	const folded = all("main details:not([open])");
	folded.forEach(d => d.open = true);
	if (getComputedStyle(document.body).marginTop !== "0px") faults.push("the style sheet is not applied");
	if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
	if (all("h1").length !== 1) faults.push("there is not exactly one h1");
	if (all("script").length > 0) faults.push("there is a script");
	for (const card of all(".card")) {
		if (card.scrollWidth > card.clientWidth + 1) faults.push("a card cuts off " + card.innerText.slice(0, 30));
	}
	for (const table of all(".scroll").filter(table => width < 640 && table.scrollWidth > table.clientWidth + 1)) {
		const label = table.querySelector("tbody tr:not(.group) > :first-child"), before = label.getBoundingClientRect().left;
		table.scrollLeft = table.scrollWidth;
		if (Math.abs(label.getBoundingClientRect().left - before) > 1) faults.push("the first column scrolls away in " + table.ariaLabel);
		table.scrollLeft = 0;
	}
	for (const field of all("input:not([type=hidden]), select, textarea")) {
		if (!field.labels.length && !field.ariaLabel) faults.push("no label on " + field.name);
	}
	for (const chart of all(".chart")) {
		const shown = [...chart.querySelectorAll("svg")].filter(svg => svg.getBoundingClientRect().width > 0);
		const size = shown.length === 1 ? 12 * shown[0].getBoundingClientRect().width / shown[0].viewBox.baseVal.width : 0;
		if (size < 10 || size > 17) faults.push("a chart's text is " + size + " pixels high");
	}
	folded.forEach(d => d.open = false);
	return faults;
})()`

// inspect looks at a page on a desktop and on a phone. If SCOREBOOK_SCREENSHOTS
// names a folder, it leaves a picture of each there.
func (b *browser) inspect(name, address string) {
	b.t.Helper()
	b.do(chromedp.Navigate(address))
	for _, width := range []int64{1280, 390} {
		b.do(chromedp.EmulateViewport(width, 800))
		if folder := os.Getenv("SCOREBOOK_SCREENSHOTS"); folder != "" {
			check(os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d.png", name, width)), must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100))), 0o600))
		}
		for _, fault := range must(chromedp.Run(b.ctx, chromedp.Evaluate[[]string](layoutFaults))) {
			b.t.Errorf("%s at %d pixels: %s", name, width, fault)
		}
	}
	for _, message := range b.drain() {
		b.t.Errorf("%s: %s", name, message)
	}
}

func TestEveryPageInChromium(t *testing.T) {
	program, ctx, r := testenv.Program(t, "chromium"), t.Context(), newRegistry(t)
	story := must(demo.Play(ctx, r, demo.Options{Seed: 1, End: time.Now(), Narrate: func(string) {}}))
	fillOddPortfolio(ctx, r.Portfolio("odd"))
	v, b := newVisitor(t, r), newBrowser(t, program)

	b.inspect("sign-in", v.server.URL+"/p/default")
	b.follow("Portfolios", chromedp.Navigate(v.server.URL+v.site.SignInPath()))
	pages := map[string]string{
		"portfolios": "/portfolios", "overview": "/p/default", "models": "/p/default/models", "diff": "/p/default/models/pd@3/diff?from=pd@1",
		"rollouts": "/p/default/rollouts", "rollout": "/p/default/rollouts/launch", "monitoring": "/p/default/rollouts/launch/monitoring",
		"runs": "/p/default/runs", "find": "/p/default/applications", "application": "/p/default/applications?id=" + story.Declined,
		"fairness": "/p/default/rollouts/launch/fairness", "model-fairness": "/p/default/models/pd@2/fairness",
		"log": "/p/default/log", "sign-off": "/p/default/sign-off", "in-force": "/p/default/in-force",
		"odd-overview": "/p/odd", "odd-raw": "/p/odd/models/pd@7", "odd-imported": "/p/odd/models/ancien-modèle@1",
		"odd-idle": "/p/odd/rollouts/idle", "odd-rollout": "/p/odd/rollouts/été", "odd-monitoring": "/p/odd/rollouts/été/monitoring",
		"odd-application": "/p/odd/applications?id=" + url.QueryEscape(oddID+"March 3"), "odd-log": "/p/odd/log",
	}
	for _, version := range must(r.Portfolio("").Models(ctx)) {
		pages[version.Label()] = "/p/default/models/" + version.Label()
	}
	for _, run := range must(r.Portfolio("").Runs(ctx)) {
		pages[fmt.Sprint(run.Kind, run.Number)] = fmt.Sprint("/p/default/runs/", run.Number)
	}
	for name, address := range pages {
		b.inspect(name, v.server.URL+address)
	}
	onFirstSheet := map[string][]string{
		"model-report":   {"Model report"},
		"rollout-report": {"For the committee", "Lent", "In the last month", "Overrides"},
	}
	for name, report := range map[string]*Report{
		"model-report":   must(ModelReport(ctx, r.Portfolio(""), story.Champion)),
		"rollout-report": must(RolloutReport(ctx, r.Portfolio(""), story.Rollout, time.Time{})),
	} {
		file := filepath.Join(t.TempDir(), report.FileName)
		check(os.WriteFile(file, report.HTML, 0o600))
		address := (&url.URL{Scheme: "file", Path: file}).String()
		b.inspect(name, address)
		b.checkPrinting(address, onFirstSheet[name]...)
	}

	// The forms work under the security policy.
	b.do(chromedp.Navigate(v.server.URL + "/p/default/applications"))
	b.follow("Declined by", chromedp.SendKeys(chromedp.CSS("[name=id]"), story.Declined+"\r"))
	b.do(chromedp.Navigate(v.server.URL + "/p/default/models/pd@5"))
	b.follow("pd@5 against", chromedp.Click(chromedp.CSS("main button")))
	b.follow("API token", chromedp.Click(chromedp.CSS(".bar button")))
	token := must(r.CreateToken(ctx, byOn(1), "committee", "reader", "default"))
	b.follow("Weights in launch", chromedp.SendKeys(chromedp.CSS("[name=token]"), token+"\r"))
	if said := b.drain(); len(said) > 0 {
		t.Errorf("the console says %q", said)
	}

	// A missing page is an error in the console, which shows that errors are heard.
	b.follow("Not found", chromedp.Navigate(v.server.URL+"/p/default/models/absent"))
	if said := b.drain(); len(said) != 1 || !strings.Contains(said[0], "404") {
		t.Errorf("after a missing page, the console says %q", said)
	}
}
