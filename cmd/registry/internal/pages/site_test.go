package pages

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

func TestEmptyPagesGiveTheNextCommand(t *testing.T) {
	r := newRegistry(t)
	v := signedIn(t, r)
	v.want("/", http.StatusOK, "This registry is empty", "registry import")
	v.want("/p/default", http.StatusNotFound)
	importLoans(t.Context(), r.Portfolio("cars"), 50)
	v.want("/", http.StatusOK, "No models yet", "--portfolio cars")
	v.want("/p/cars/models", http.StatusOK, "registry fit pd")
	v.want("/p/cars/rollouts", http.StatusOK, "registry rollout start")
	v.want("/p/cars/runs", http.StatusOK, "No runs yet")
	v.want("/p/cars/in-force", http.StatusOK, "no rollout had begun")
	v.want("/p/cars/log?search=absent", http.StatusOK, "No event matches")
}

func TestAnOddPortfolio(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		r := openRegistry(t, address)
		p := r.Portfolio("odd")
		fillOddPortfolio(t.Context(), p)
		events := must(p.Summary(t.Context())).Events
		for name, test := range map[string]func(*visitor, *registry.Portfolio){
			"every link leads to a sound page": testEveryLink, "banners": testBanners, "figures": testFigures,
			"mistakes": testMistakes, "reports": testReports,
		} {
			t.Run(name, func(t *testing.T) { test(signedIn(t, r), p) })
		}
		if now := must(p.Summary(t.Context())).Events; now != events {
			t.Errorf("looking wrote %d events", now-events)
		}
	})
}

var (
	// leaks are what html/template, fmt or a division by zero leave behind.
	leaks         = regexp.MustCompile(`<script|</svg>"|ZgotmplZ|%!\w|NaN|\bInf\b|&lt;nil&gt;|0xc0| style=| on[a-z]+=|[\x{200e}\x{200f}\x{202a}-\x{202e}\x{2066}-\x{2069}]`)
	openingTag    = regexp.MustCompile(`<(div|section|table|tbody|tr|td|th|details|figure|svg|dl|p|form)[ >]`)
	outsideSource = regexp.MustCompile(`(?:href|src|action)="[^"#][^"]*|url\(|@import`)
)

func wantSound(t *testing.T, name, page string) {
	t.Helper()
	if at := leaks.FindStringIndex(page); at != nil {
		t.Errorf("%s holds %s", name, page[max(at[0]-80, 0):at[1]])
	}
	opened := map[string]int{}
	for _, match := range openingTag.FindAllStringSubmatch(page, -1) {
		opened[match[1]]++
	}
	for tag, n := range opened {
		if closed := strings.Count(page, "</"+tag+">"); closed != n {
			t.Errorf("%s opens %s %d times and closes it %d times", name, tag, n, closed)
		}
	}
}

func testEveryLink(v *visitor, p *registry.Portfolio) {
	escaped := url.QueryEscape(markup)
	found := v.crawl("/", "/p/odd/models/pd@7/diff?from=pd@1", "/p/odd/models/pd@1/diff?from=pd@1", "/p/odd/models/pd@3/diff?from=ancien-modèle",
		"/p/odd/applications?id="+url.QueryEscape(oddID+"March 3"), "/p/odd/log?search="+escaped+"&actor="+escaped+"&kind="+escaped+"&subject="+escaped)
	for address, a := range found {
		wantSound(v.t, address, a.body)
		if a.header.Get("Content-Security-Policy") != sitePolicy || a.header.Get("Cache-Control") != "no-store" || a.header.Get("X-Content-Type-Options") != "nosniff" {
			v.t.Errorf("%s has the headers %v", address, a.header)
		}
	}
	for _, version := range must(p.Models(v.t.Context())) {
		if !strings.Contains(found["/p/odd/models/"+url.PathEscape(version.Label())].body, version.Digest) {
			v.t.Errorf("no link led to %s", version.Label())
		}
	}
	v.want("/p/odd/models/pd@1", http.StatusOK, "Reason given: "+markup, "note "+markup, "Approved by "+markup)
}

func testBanners(v *visitor, _ *registry.Portfolio) {
	for address, phrases := range map[string][]string{
		"/rollouts/idle":            {"It is too early to judge", "registry decide march.csv --rollout idle --portfolio odd"},
		"/rollouts/idle/monitoring": {"There is nothing to check yet"},
		"/rollouts/over":            {"Stopped, with pd@2 as champion"},
		"/rollouts/été":             {"Paused, with all traffic on pd@7", "pd@7 made champion", "pd@3#3 shadow", "promoted pd@7 over ancien-modèle@1"},
		"/models/pd@8":              {"Retired"},
		"/models/pd@champion":       {"pd@7", "for each unit above", "both centred"},
		"/models/pd@3":              {"Not yet approved", "the link is probit", "rho"},
		"/models/ancien-modèle":     {"made elsewhere", "[25000, inf) 30.00"},
		"/in-force?date=2024-02-09": {"no rollout had begun"},
		"/in-force?date=2024-02-10": {"ancien-modèle@1 was champion of été", "pd@2 was champion of over"},
		"/in-force?date=2024-08-10": {"pd@7 was champion of été", "over had stopped"},

		"/in-force?date=2024-08-10&clock=recorded":             {"no rollout had begun"},
		"/applications?id=" + url.QueryEscape(markup+"1"):      {markup + "1", "in the imported history"},
		"/applications?id=" + url.QueryEscape(oddID+"March 3"): {oddID + "March 3", "with a score of"},
	} {
		v.want("/p/odd"+address, http.StatusOK, phrases...)
	}
}

// testFigures checks that the registry's figures stand under the right headings.
func testFigures(v *visitor, p *registry.Portfolio) {
	ctx, ascii := v.t.Context(), strings.NewReplacer("−", "-", ",", "")
	wantRow := func(address, format string, figures ...any) {
		if said, row := ascii.Replace(text(v.get(address).body)), fmt.Sprintf(format, figures...); !strings.Contains(said, row) {
			v.t.Errorf("%s does not say %q in: %s", address, row, said)
		}
	}
	model := must(p.Model(ctx, "pd@2"))
	bin, stats := model.Card.Definition().Features[0].Bins[0], model.Summary.Characteristics[0].Bins[0]
	wantRow("/p/odd/models/pd@2", "Gini %.3f %.3f in training KS %.3f", model.Metrics.Gini, model.Metrics.TrainGini, model.Metrics.KS)
	wantRow("/p/odd/models/pd@2", "%s %.2f %.1f%% %.1f%% %.0f %.0f %.0f %.3f %.3f", ascii.Replace(bin.Label()), bin.Points,
		100**stats.BadRate, 100*stats.Share, stats.Good, stats.Bad, stats.NotFinanced, stats.WoE, stats.IV)

	diff := must(p.Diff(ctx, "pd@1", "pd@2", registry.DiffOptions{}))
	wantRow("/p/odd/models/pd@2/diff?from=pd@1", "Only pd@1 approves %d ", diff.SwapOut.Applicants)
	wantRow("/p/odd/models/pd@2/diff?from=pd@1", "Base points %.2f %.2f %+.2f", *diff.Points[0].A, *diff.Points[0].B, *diff.Points[0].B-*diff.Points[0].A)

	arm := must(p.Rollout("été").Status(ctx, byOn(12).At)).Arms[0]
	wantRow("/p/odd/rollouts/été", "%s %s to %s", ascii.Replace(signed(profit(arm.Lift.Estimate))), ascii.Replace(signed(profit(arm.Lift.Low))), ascii.Replace(signed(profit(arm.Lift.High))))
	wantRow("/p/odd/rollouts/été", "only it approves %d %d %d %.1f%%", arm.SwapIn.Applications, arm.SwapIn.Loans, arm.SwapIn.Bad, 100**arm.SwapIn.BadRate)
}

func testMistakes(v *visitor, _ *registry.Portfolio) {
	odd := url.QueryEscape(markup)
	for status, addresses := range map[int][]string{
		http.StatusNotFound: {"/absent", "/p/" + odd, "/p/odd/absent", "/p/odd/models/pd@99", "/p/odd/models/absent/report", "/p/odd/rollouts/absent",
			"/p/odd/rollouts/absent/monitoring", "/p/odd/runs/99", "/p/odd/runs/" + odd, "/p/odd/runs/5?metric=" + odd,
			"/p/odd/applications?id=" + odd, "/p/odd/applications?id=" + odd + "0"},
		http.StatusBadRequest: {"/p/odd/models/pd/diff", "/p/odd/log?from=" + odd, "/p/odd/log?before=" + odd, "/p/odd/log?before=-1", "/p/odd/log?search=%00",
			"/p/odd/log?from=2025-01-01&to=2024-01-01", "/p/odd/in-force?date=2024-02-30", "/p/odd/in-force?clock=" + odd, "/p/odd/rollouts/%ff", "/p/odd/applications?id=%00"},
	} {
		for _, address := range addresses {
			wantSound(v.t, address, v.want(address, status, "Scorebook").body)
		}
	}
	if v.log.Len() > 0 {
		v.t.Errorf("a visitor's mistakes were logged: %s", v.log)
	}
}

func testReports(v *visitor, p *registry.Portfolio) {
	ctx := v.t.Context()
	model, checkpoint := must(p.Model(ctx, "pd@3")), must(p.Checkpoint(ctx))
	for _, report := range []*Report{must(ModelReport(ctx, p, "pd@3")), must(RolloutReport(ctx, p, "été", time.Time{}))} {
		page := string(report.HTML)
		wantSound(v.t, report.FileName, page)
		for _, source := range outsideSource.FindAllString(page, -1) {
			if !strings.HasPrefix(source, `href="data:`) {
				v.t.Errorf("%s refers to %s", report.FileName, source)
			}
		}
		said := text(page)
		for _, phrase := range []string{model.Assumption, model.Digest, model.Origin.DataDigest, "Base points", "Gini", "Lineage and approvals", "good loans kept", checkpoint} {
			if !strings.Contains(said, phrase) {
				v.t.Errorf("%s lacks %q", report.FileName, phrase)
			}
		}
		if strings.Contains(said, oddID) || strings.Count(said, "Card's SHA-256 "+model.Digest) != 1 {
			v.t.Errorf("%s holds an applicant's id, or a card twice", report.FileName)
		}
	}
	if got := v.get("/p/odd/models/pd@3/report").header.Get("Content-Disposition"); got != `attachment; filename="model-pd@3.html"` {
		v.t.Errorf("the download is %s", got)
	}
}

func TestTheLogPagesThroughAFilter(t *testing.T) {
	r := newRegistry(t)
	importLoans(t.Context(), r.Portfolio(""), 10)
	var want, got []int
	for i := range 4*eventsPerPage + 2 {
		by := registry.By{Actor: []string{"ann & co", "bo"}[i%2]}
		level := []registry.FourEyes{registry.FourEyesOn, registry.FourEyesOff}[i%2]
		must(r.Portfolio("").SetRules(t.Context(), by, registry.RulesChange{FourEyes: level}))
		if i%2 == 0 {
			want = slices.Insert(want, 0, i+2)
		}
	}
	v, events, older := signedIn(t, r), regexp.MustCompile(`id="event-(\d+)"`), regexp.MustCompile(`rel="next" href="([^"]+)"`)
	pages := 0
	for address := "/p/default/log?actor=ann+%26+co"; address != ""; pages++ {
		page := v.want(address, http.StatusOK).body
		for _, match := range events.FindAllStringSubmatch(page, -1) {
			got = append(got, must(strconv.Atoi(match[1])))
		}
		address = ""
		if match := older.FindStringSubmatch(page); match != nil {
			address = html.UnescapeString(match[1])
		}
	}
	if pages != 3 || !slices.Equal(got, want) {
		t.Errorf("got the events %v on %d pages, want %v on 3", got, pages, want)
	}
}

func TestAFailureIsLoggedWithoutTheRequest(t *testing.T) {
	address := testenv.SQLite(t)
	r := openRegistry(t, address)
	importLoans(t.Context(), r.Portfolio(""), 10)
	v := signedIn(t, r)
	must(testenv.Connect(t, address).Exec("ALTER TABLE applicants RENAME TO mislaid"))
	a := v.want("/p/default/applications?id=private-id", http.StatusInternalServerError, "Something went wrong")
	if log := v.log.String(); !strings.Contains(log, "no such table") || strings.Contains(log, "private-id") || strings.Contains(a.body, "no such table") {
		t.Errorf("the log has %s and the page says %s", log, text(a.body))
	}
}
