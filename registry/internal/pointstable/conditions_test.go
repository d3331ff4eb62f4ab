package pointstable

import (
	"strings"
	"testing"
)

func TestTablesWrittenAsRules(t *testing.T) {
	const (
		agesRead  = "0; age: (-inf, 25)=1 [25, 40)=2 [40, inf)=3 (missing)=1?"
		homesRead = "0; h: a | b=5 c=1 (other)=2 (missing)=1?"
		signs     = "variable;test;value;points\n"
	)
	for name, c := range map[string]struct {
		content string
		options Options
		want    string // or part of the refusal
	}{
		"a rising ladder":            {head + "age;<25;1\n;<40;2\n;>=40;3\n", Options{}, agesRead},
		"a falling ladder":           {head + "age;>=40;3\n;>=25;2\n;<25;1\n", Options{}, agesRead},
		"a ladder with closed steps": {head + "age;<=25;1\n;<=40;2\n;else;3\n", Options{}, "0; age: (-inf, 25]=1 (25, 40]=2 (40, inf)=3 (missing)=3"},
		"steps that may add up":      {head + "age;>=40;3\n;>=25;2\n", Options{}, "overlap between"},
		"steps out of order":         {head + "age;<40;2\n;<25;1\n;>=40;3\n", Options{}, "overlap between"},
		"a column of signs":          {signs + "age;<;25;1\nage;<;40;2\nage;>=;40;3\nh;=;a;1\n", Options{}, agesRead + "; h: a=1 (other)=1? (missing)=1?"},
		"two columns of signs":       {"variable;a;b;value;points\nage;>;<;25;1\n", Options{}, "second column of signs"},
		"a negative count":           {head + "n;<=-2;1\n;-1;2\n;0;3\n;>=1;4\n", Options{}, "0; n: (-inf, -1)=1 [-1, 0)=2 [0, 1)=3 [1, inf)=4 (missing)=1?"},
		"equalities":                 {head + "h;h = 'a' or h = 'b';5\n;h == c;1\n;Other values;2\n", Options{}, homesRead},
		"a negation":                 {head + "h;in (a, b);5\n;= c;1\n;h not in ('a', 'b', 'c');2\n", Options{}, homesRead},
		"a negation of too much":     {head + "h;a;5\n;<> b;1\n", Options{}, `leaves out "b", which no other row takes`},
		"a sign in a category":       {head + "h;x=1;5\n", Options{}, "0; h: x=1=5 (other)=5? (missing)=5?"},
		"lines in a cell":            {head + "h;\"a\nb\";5\n;c;1\n;Sonstige;2\n", withCategories("a", "c"), homesRead},
		"other or a category":        {head + "h;Other/Unknown;2\n", Options{}, "0; h: Unknown=2 (other)=2 (missing)=2?"},
		"other within a category":    {head + "h;Mining and other;2\n;Other;1\n", Options{}, "0; h: Mining and other=2 (other)=1 (missing)=1?"},
		"yes against 1":              {head + "o;Yes;3\n;No;1\n", portfolioOf(t, "1", "0"), "0; o: special 1=3 special 0=1 (-inf, inf)=1? (missing)=1?"},
		"words in a range":           {head + "n;bis 9;1\n;ab 10;2\n", portfolioOf(t, "1", "20"), `line 2: "bis 9" is not a range`},
		"two tables side by side":    {"feature;bin;points;feature.1;bin.1;points.1\na;x;1;b;y;2\n", Options{}, "a second table beside the first"},
		"a riskier card's lone base": {head + "Base;Everyone;500\nh;a;5\n", Options{HigherIsRiskier: true}, "700; h: a=-5 (other)=-5? (missing)=-5?"},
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

func TestDoubtfulReadingsAreWarnedOf(t *testing.T) {
	for content, want := range map[string]string{
		head + "h;own or rent;1\n":                             `read "own or rent" as one category`,
		head + "n;0;1\n;01-Feb;2\n":                            `read "01-Feb" (line 3) as a category`,
		head + "age;<25;1\n;<40;2\n;else;3\n":                  `the first that matches wins: read "<40" (line 3) as [25, 40)`,
		"feature,bin,points\npay,<1.500,1\npay,>=1.500,2\n":    "read the edge 1.500 as 1.5",
		"feature,bin,weight,points\nh,a,30%,1\n":               `passed over the column "weight"`,
		"segment,feature,bin,points\nnew,h,a,1\nold,job,b,2\n": `the column "segment" has several values`,
	} {
		result, err := read(content)
		if err != nil || !strings.Contains(strings.Join(result.Warnings, "\n"), want) {
			t.Errorf("%q gives %+v, %v", content, result, err)
		}
	}
}
