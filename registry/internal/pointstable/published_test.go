package pointstable

import (
	"fmt"
	"math"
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

// withCategories gives every feature these categories in the portfolio.
func withCategories(names ...string) Options {
	known := Known{Format: tabular.Format{Type: scorecard.Categorical}, Categories: map[string]bool{}}
	for _, name := range names {
		known.Categories[name] = true
	}
	return Options{Known: func(string) Known { return known }}
}

func TestOtherLayoutsAndLabels(t *testing.T) {
	const (
		agesRead = "0; age: (-inf, 25)=1 [25, inf)=2 (missing)=3"
		listRead = "0; h: a | b=5 (other)=5? (missing)=5?"
	)
	numbers := portfolioOf(t, "1", "2", "7")
	for name, c := range map[string]struct {
		content string
		options Options
		want    string // or part of the refusal
	}{
		"MATLAB":                     {"Predictors;Bin;Points\nage;[-Inf,25);1\nage;[25,Inf];2\nage;<missing>;3\n", Options{}, agesRead},
		"MATLAB without missing":     {head + "age;[-Inf,Inf];1\nage;<missing>;NaN\n", Options{}, "0; age: (-inf, inf)=1 (missing)=1?"},
		"toad's ordinals":            {"name;value;score\nage;00.[-inf ~ 25);1\nage;01.[25 ~ inf);2\nage;02.nan;3\n", Options{}, agesRead},
		"lettered bins":              {head + "age;a) <25;1\n;b) 25+;2\n;Unknown;3\n", Options{}, agesRead},
		"numbered categories":        {head + "h;1. Own;5\n", Options{}, "0; h: 1. Own=5 (other)=5? (missing)=5?"},
		"SAS with digits in a name":  {head + "age;AGE2< 25;1\n;25<= AGE2;2\n;_MISSING_;3\n", Options{}, agesRead},
		"SQL conditions":             {head + "age;age < 25;1\n;age >= 25;2\n;age IS NULL;3\n", Options{}, agesRead},
		"between":                    {head + "n;between 1 and 3;1\n;else;0\n", Options{}, "0; n: (-inf, 1)=0 [1, 3]=1 (3, inf)=0 (missing)=0"},
		"a unit":                     {head + "age;under 25 years;1\n;25+ yrs;2\n;No information;3\n", numbers, agesRead},
		"two units":                  {head + "t;<6 months;1\n;>=1 year;2\n", numbers, `line 2: "<6 months" is not a range`},
		"a column of bin numbers":    {"Variable;Bin;Range;Points\nage;1;<25;1\nage;2;>=25;2\nage;3;missing;3\n", Options{}, agesRead},
		"edges in columns":           {"feature;bin;min;max;points\nage;1;;25;1\nage;2;25;;2\nage;3;missing;;3\n", Options{Closed: "left"}, agesRead},
		"edges need a closed end":    {"feature;lower;upper;points\nage;-inf;25;1\nage;25;inf;2\n", Options{}, "which both take 25"},
		"observed extremes":          {"feature;bin;min;max;points\nage;<25;18;24;1\nage;>=25;25;91;2\nage;missing;;;3\n", Options{}, agesRead},
		"pandas' categorical array":  {head + "h;\"['a', 'b']\nCategories (3, object): ['a', 'b', 'c']\";5\n", Options{}, listRead},
		"pandas' string array":       {head + "h;\"<ArrowStringArray>\n['a', 'b']\nLength: 2, dtype: str\";5\n", Options{}, listRead},
		"numpy 2's scalars":          {head + "h;[np.str_('a'), np.str_('b')];5\n", Options{}, listRead},
		"numpy's floats":             {head + "h;[1. 2.];5\n", Options{}, "0; h: 1 | 2=5 (other)=5? (missing)=5?"},
		"two known categories":       {head + "h;a or b;5\n", withCategories("a", "b"), listRead},
		"one with a comma":           {head + "h;a, b;5\n", withCategories("a, b"), "0; h: a, b=5 (other)=5? (missing)=5?"},
		"one with a slash":           {head + "h;a/b;5\n", withCategories("a", "b", "a/b"), "0; h: a/b=5 (other)=5? (missing)=5?"},
		"categories that are ranges": {head + "h;18-24;1\n;25+;2\n", withCategories("18-24", "25+"), "0; h: 18-24=1 25+=2 (other)=1? (missing)=1?"},
		"other or missing":           {head + "h;a;5\n;Other/Missing;1\n", Options{}, "0; h: a=5 (other)=1 (missing)=1"},
		"a category or missing":      {head + "h;a or missing;5\n", Options{}, "0; h: a=5 (missing)=5 (other)=5?"},
		"keywords as categories":     {head + "h;Other;5\n;missing;1\n", withCategories("other", "missing"), "0; h: Other=5 (other)=5 missing=1 (missing)=1"},
		"too many values":            {head + "h;" + strings.Repeat("a|", 500_000) + ";1\n", Options{}, "which no card needs"},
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

func TestTheBaseIsFoundWhereverItStands(t *testing.T) {
	const homes = "h;own;1\nh;rent;2\n"
	for _, content := range []string{
		"Starting value;500\n" + head + homes,
		"Card v3 (base points = 500, PDO = 20)\n" + head + homes,
		head + "Base score (all applicants);;500\n" + homes,
		head + "Base points;All;500\n" + homes,
		head + "const;-;500\n" + homes,
		head + homes + ";Base points;500\n",
		"Model constant;500\n" + head + homes,
		"Score de base;500\n" + head + homes,
		"Base points;Version\n500;3\n" + head + homes,
		head + "Base points;All applicants;500\n" + homes,
		head + "Intercept;1;500\n" + homes,
		"feature;bin;points;base_points\nh;own;1;500\nh;rent;2;500\n",
		"feature;bin;points;;Base points;500\nh;own;1;;;\nh;rent;2;;;\n",
	} {
		result, err := read(content)
		if err != nil || summary(result.Definition) != "500; h: own=1 rent=2 (other)=1? (missing)=1?" {
			t.Errorf("%q gives %+v, %v", content, result, err)
		}
	}
	for content, want := range map[string]string{
		"Everyone starts with 500 points\n" + head + homes: `if line 1, "Everyone starts with 500 points", has them`,
		head + homes: "even its best score, 2, has a p_bad of 1.00",
	} {
		if result, err := read(content); err != nil || !strings.Contains(strings.Join(result.Warnings, "\n"), want) {
			t.Errorf("%q gives %+v, %v", content, result, err)
		}
	}
}

func TestScalingsAsPeopleStateThem(t *testing.T) {
	const rows = "x;a;1\n"
	for _, content := range []string{
		"Base score;660\nBase odds;15:1\nPDO;40\n" + head + rows,
		"points0: 660\nodds0: 1/15\npdo: 40\n" + head + rows,
		"Target score;660\nOdds (bad:good);1:15\nPDO;40\n" + head + rows,
		"Target score = 660\nOdds = 150 to 10\nPDO = 40\nOffset = 503.7\nFactor = 57.7\n" + head + rows,
		"Target score;Odds;PDO\n660;15:1;40\n" + head + rows,
		"Score de base;660\nOdds;15\nPDO;40\n" + head + rows,
		"Offset: 503.724376\nFactor: 57.707802\n" + head + rows,
		head + "Base score;;660\nBase odds;;15\nPDO;;40\n" + rows,
	} {
		result, err := read(content)
		if err != nil {
			t.Fatalf("%q: %v", content, err)
		}
		// At 660 points the odds are 15 to 1, and at 700 they are 30 to 1.
		card, _ := scorecard.New(result.Definition)
		if math.Abs(card.PBad(660)-1.0/16) > 1e-7 || math.Abs(card.PBad(700)-1.0/31) > 1e-7 || result.Definition.Base != 0 {
			t.Errorf("%q gives %+v", content, result.Definition)
		}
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
