package pointstable

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// portfolioOf gives every feature the format that these cells would be imported with.
func portfolioOf(t *testing.T, cells ...string) Options {
	table, err := tabular.Open("history.csv", strings.NewReader("x\n"+strings.Join(cells, "\n")), tabular.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer table.Close()
	survey, err := table.Survey(make([]tabular.Want, 1))
	if err != nil {
		t.Fatal(err)
	}
	return Options{Known: func(string) Known { return Known{Format: survey.Formats[0]} }}
}

// These are tables as other tools and published cards write them.
func TestPublishedTables(t *testing.T) {
	const (
		percent     = head + "u;<30%;60\n;30 to <57.1%;30\n;>=57.1%;0\n;special -9;5\n;missing;0\n"
		optbinning  = "Variable,Bin,Points\nage,\"(-inf, 30.50)\",10\nage,\"[30.50, inf)\",30\nage,Special,20\nage,Missing,20\n"
		sharedEdges = head + "age;<25;0\n;25 - 35;10\n;35 - 50;20\n;>50;30\n;missing;0\n"
		ages        = head + "age;<30;-10\n;>=30;15\n;missing;0\n"
		agesRead    = "; age: (-inf, 30)=-10 [30, inf)=15 (missing)=0"
		homesRead   = "0; h: own | mortgage=40 rent=10 (other)=10? (missing)=10?"
	)
	fractions, signed := portfolioOf(t, "0.1", "0.1", "0.95"), portfolioOf(t, "10%", "95%")
	for name, c := range map[string]struct {
		content string
		options Options
		want    string // or part of the refusal
	}{
		"percent against fractions":  {percent, fractions, "0; u: (-inf, 0.3)=60 [0.3, 0.571)=30 [0.571, inf)=0 special -9=5 (missing)=0"},
		"percent against percent":    {percent, signed, "0; u: (-inf, 30)=60 [30, 57.1)=30 [57.1, inf)=0 special -9=5 (missing)=0"},
		"percent against either":     {percent, portfolioOf(t, "0.5", "1.5", "1.8"), "may be fractions or percentages"},
		"fractions against percent":  {head + "u;<0.3;60\n;>=0.3;0\n", signed, "write the edges with their % sign"},
		"base above the header":      {"Base points;500;\n" + ages, Options{}, "500" + agesRead},
		"base in a title":            {"Our card\nBase score = 500\n\n" + ages, Options{}, "500" + agesRead},
		"base under the points":      {"Intercept;;500\n" + ages, Options{}, "500" + agesRead},
		"base below the rows":        {ages + "Base points: 500\n", Options{}, "500" + agesRead},
		"a base score beside odds":   {"Base score;600\nBase odds;50:1\nPDO;20\n" + ages, Options{}, "0" + agesRead},
		"brackets":                   {head + "h;[own, mortgage];40\n;[rent];10\n", Options{}, homesRead},
		"JSON lists":                 {head + "h;\"[\"\"own\"\", \"\"mortgage\"\"]\";40\n;\"[\"\"rent\"\"]\";10\n", Options{}, homesRead},
		"SQL lists":                  {head + "h;home in ('own', 'mortgage');40\n;'rent';10\n", Options{}, homesRead},
		"R lists":                    {head + "h;\"c(\"\"own\"\", \"\"mortgage\"\")\";40\n;(rent);10\n", Options{}, homesRead},
		"numpy lists":                {head + "h;['own' 'a, b' nan];40\n", Options{}, "0; h: own | a, b=40 (missing)=40 (other)=40?"},
		"lists of codes":             {head + "h;[1, 2];4\n;[3 4 5];1\n", portfolioOf(t, "1", "a", "b"), "0; h: 1 | 2=4 3 | 4 | 5=1 (other)=1? (missing)=1?"},
		"numbers listed one by one":  {head + "t;12, 36;9\n;60;4\n", portfolioOf(t, "12", "60"), "0; t: special 12=9 special 36=9 special 60=4 (-inf, inf)=4? (missing)=4?"},
		"SAS categories":             {head + "h;own, unknown;40\n;rent, _MISSING_, _UNKNOWN_;10\n", Options{}, "0; h: own | unknown=40 rent=10 (missing)=10 (other)=10"},
		"SAS ranges":                 {head + "a;age< 25, _MISSING_;1\n;25<= age;2\n", Options{}, "0; a: (-inf, 25)=1 (missing)=1 [25, inf)=2"},
		"Special without codes":      {optbinning, Options{}, "0; age: (-inf, 30.5)=10 [30.5, inf)=30 (missing)=20"},
		"a lone value among ranges":  {head + "b;0;-20\n;[-inf,300.0);10\n;[300.0,inf);30\n", Options{}, "0; b: special 0=-20 (-inf, 300)=10 [300, inf)=30 (missing)=-20?"},
		"a lone value on an edge":    {head + "b;0;9\n;0-5;5\n;>5;1\n", Options{}, "0; b: special 0=9 (-inf, 0)=1? [0, 5]=5 (5, inf)=1 (missing)=1?"},
		"shared edges":               {sharedEdges, Options{}, "which both take 35"},
		"shared edges, closed left":  {sharedEdges, Options{Closed: "left"}, "0; age: (-inf, 25)=0 [25, 35)=10 [35, 50]=20 (50, inf)=30 (missing)=0"},
		"shared edges, closed right": {sharedEdges, Options{Closed: "right"}, "0; age: (-inf, 25)=0 [25, 35]=10 (35, 50]=20 (50, inf)=30 (missing)=0"},
		"spelt-out ends stay":        {head + "a;<=25;0\n;25-35;1\n;35+;2\n", Options{Closed: "left"}, "0; a: (-inf, 25]=0 (25, 35)=1 [35, inf)=2 (missing)=0?"},
		"higher is riskier":          {head + "base;;500\na;<1;0\n;>=1;60\n", Options{HigherIsRiskier: true}, "700; a: (-inf, 1)=0 [1, inf)=-60 (missing)=-60?"},
		"Special with codes": {
			optbinning, Options{Known: func(string) Known { return Known{Special: []float64{-9, -8}} }},
			"0; age: (-inf, 30.5)=10 [30.5, inf)=30 special -9=20 special -8=20 (missing)=20",
		},
	} {
		result, err := readWith(c.content, c.options)
		switch {
		case err != nil && !strings.Contains(err.Error(), c.want):
			t.Errorf("%s: %v", name, err)
		case err == nil && summary(result.Definition) != c.want:
			t.Errorf("%s:\ngot  %s\nwant %s", name, summary(result.Definition), c.want)
		}
	}
}

func TestAScalingAboveTheHeader(t *testing.T) {
	result, err := read("Base score;660\nBase odds;15:1\nPDO;40\n" + head + "x;a;1\n")
	if err != nil || result.Definition.Scaling != (scorecard.Scaling{Score: 660, Odds: 15, PDO: 40}) {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestBinsHaveTheirOwnReasons(t *testing.T) {
	result, err := read("feature,bin,points,reason\nb,missing,0,No score\n,<500,1,Low score\n,500-599,2,Fair score\n,600+,3,\n")
	if err != nil {
		t.Fatal(err)
	}
	f := result.Definition.Features[0]
	var wordings []string
	for _, bin := range f.Bins {
		wordings = append(wordings, f.Wording(bin))
	}
	if got := fmt.Sprintf("%q", wordings); got != `["No score" "Low score" "Fair score" "Low score"]` {
		t.Errorf("got %s", got)
	}
}
