package pointstable

import (
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// One card, in the shapes in which cards are published.
func TestOneCardInManyShapes(t *testing.T) {
	const want = "480; age: (-inf, 25)=0 [25, 40)=18 [40, inf)=31 (missing)=0?; home: own=22 rent=0 (other)=0? (missing)=0?"
	const ages, homes = "<25,0\n25-39,18\n>=40,31\n", "own,22\nrent,0\n"
	const long = "Intercept,,480\nage,<25,0\nage,25-39,18\nage,>=40,31\nhome,own,22\nhome,rent,0\n"
	history := func(feature string) Known {
		return map[string]Known{
			"age":  {Format: tabular.Format{Type: scorecard.Numeric}},
			"home": {Format: tabular.Format{Type: scorecard.Categorical}, Categories: map[string]bool{"own": true, "rent": true}},
		}[feature]
	}
	for name, c := range map[string]struct {
		content string
		columns []string
		known   func(string) Known
	}{
		"names before the bins": {content: "Feature name,Category name,Score - Final\nIntercept,Intercept,480\n" +
			"age,age:<25,0\nage,age:25-39,18\nage,age:>=40,31\nhome,home:own,22\nhome,home:rent,0\n"},
		"one column, and the working": {content: "Feature name,p_values,Original feature name,Score - Preliminary,Score - Final\n" +
			"Intercept,,Intercept,481,480\nage:25-39,0.1,age,1,18\nage:>=40,0.1,age,1,31\nhome:own,0.1,home,1,22\nage:<25,,age,0,0\nhome:rent,,home,0,0\n"},
		"underscores": {content: "Dummy,Beta,Scores_int\nconst,1,480\nage_<25,1,0\nage_25-39,1,18\nage_40+,1,31\nhome_own,1,22\nhome_rent,1,0\n",
			known: history},
		"ranges with underscores": {content: "Feature,Score\nIntercept,480\nage:<25,0\nage:25_39,18\nage:40+,31\nhome:own,22\nhome:rent,0\n"},
		"conditions":              {content: "Variable,Points\nbase,480\nage<25,0\n25<=age<40,18\nage >= 40,31\nhome=own,22\nhome = rent,0\n"},
		"edges": {content: "VAR_NAME,MIN_VALUE,MAX_VALUE,WOE,SCORE\nbase,,,,480\n" +
			"age,,24,1,0\nage,25,39,1,18\nage,40,,1,31\nhome,own,own,1,22\nhome,rent,rent,1,0\n"},
		"the working, with an index": {content: ",index,Feature name,Score - Calculation,Difference,Score - Final\n0,0,Intercept,1,1,480\n" +
			"1,1,age:<25,1,1,0\n2,2,age:25-39,1,1,18\n3,3,age:>=40,1,1,31\n4,4,home:own,1,1,22\n5,5,home:rent,1,1,0\n"},
		"no header":              {content: "Our card\nBase points: 480\nage\n" + ages + "\nhome\n" + homes},
		"titles and totals":      {content: "Base points,480\nVariable: age\nBin,Points\n" + ages + "Total,49\nVariable: home\nBin,Points\n" + homes},
		"Markdown":               {content: "| Feature | Bin | Points |\n|---|:---|---:|\n|" + strings.NewReplacer(",", "|", "\n", "|\n|").Replace(long)},
		"German":                 {content: "Merkmal,Ausprägung,Punkte\n" + long},
		"Chinese":                {content: "变量名,分箱,得分\n" + long},
		"named by the user":      {content: "Who,What,Worth\n" + long, columns: []string{"feature=who", "bin=What", "points=Worth"}},
		"named against the rule": {content: "bin,feature,points\n" + long, columns: []string{"feature=bin", "bin=feature"}},
		"a header for each":      {content: "base_score,[480]\nage,Score\n" + ages + "home,Score\n" + homes},
		"a title for each":       {content: "Base points: 480\n\nage\nAttribute,Points\n" + ages + "\nhome\nAttribute,Points\n" + homes},
		"headings among rows":    {content: "Characteristic,Points\nIntercept,480\nage,\n" + ages + "home\n" + homes},
		"the base last":          {content: "age,Points\n" + ages + "home,Points\n" + homes + "Base points,480\n"},
		"blocks with statistics": {content: "Base points,480\nage,,,\nBin,Count,WoE,Points\n<25,5,1,0\n25-39,5,1,18\n>=40,5,1,31\n" +
			"home,,,\nBin,Count,WoE,Points\nown,5,1,22\nrent,5,1,0\n"},
		"blocks side by side": {content: "Base points,480,,,\nage,Points,,home,Points\n<25,0,,own,22\n25-39,18,,rent,0\n>=40,31,,,\n"},
		"rows of bins":        {content: "Base points,480,,\nage,<25,25-39,>=40\nPoints,0,18,31\nhome,own,rent,\n,22,0,\n"},
	} {
		columns, err := ParseColumns(c.columns)
		if err != nil {
			t.Fatal(err)
		}
		result, err := readWith(c.content, Options{Columns: columns, Known: c.known})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if got := summary(result.Definition); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestBinsOfDummyVariables(t *testing.T) {
	const head = "feature,points\nbase,500\n"
	homes := func(string) Known {
		return Known{Format: tabular.Format{Type: scorecard.Categorical}, Categories: map[string]bool{"own": true, "rent": true, "with_family": true}}
	}
	for name, c := range map[string]struct {
		content string
		known   func(string) Known
		want    string // of the card, its warnings or the refusal
	}{
		"merged categories":       {head + "h:RENT_with_family,1\nh:own,2\n", homes, "h: RENT | with_family=1 own=2"},
		"perhaps merged":          {head + "h:rent_none,1\nh:own,2\n", nil, `read "rent_none" as one category`},
		"thousands":               {head + "i:<20K,1\ni:20K to <37.5K,2\ni:>=37.5K,3\n", nil, "(-inf, 20000)=1 [20000, 37500)=2 [37500, inf)=3"},
		"a K for both ends":       {head + "i:<20K,1\ni:20-40K,2\ni:>40K,3\n", nil, `read "<20K" (line 3) as a category`},
		"a name without its end":  {head + "home_type_own,1\nhome_type_rent,2\n", nil, "import the history first"},
		"a category or a prefix":  {"feature,bin,points\nhome,home_owner,1\nhome,tenant,2\n", nil, `read "home_owner" as a category, name and all`},
		"two columns of points":   {"feature,bin,Score A,Score B\nh,own,1,2\n", nil, `"Score A" or "Score B" may hold the points`},
		"no column of points":     {"feature,bin,worth\nh,own,1\n", nil, "CardOptions.Columns feature=Var"},
		"a bin that lacks points": {"age,Points\n<25,1\n>=25,\nhome,Points\nown,1\nrent,2\n", nil, `line 3, column "points": the bin ">=25" has no points`},
		"a category that does":    {"age,Points\n<25,1\n>=25,2\nhome,Points\nown,\nrent,2\n", nil, `the bin "own" has no points`},
		"one unknown header":      {"Term,Score\nage_young,1\nage_old,2\n", nil, "CardOptions.Columns"},
		"pairs of edges":          {"feature,bin,points\na,<1.5,1\na,\"1.5,3.0\",2\na,>3.0,3\n", nil, "(-inf, 1.5)=1 [1.5, 3]=2 (3, inf)=3"},
	} {
		result, err := readWith(c.content, Options{Known: c.known})
		var got string
		if err != nil {
			got = err.Error()
		} else {
			got = summary(result.Definition) + strings.Join(result.Warnings, "\n")
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestNamesOfColumnsAreChecked(t *testing.T) {
	for _, items := range [][]string{{"score=a"}, {"points"}, {"points=a", "points=b"}, {"bin=a", "points=a"}, {"lower=a"}} {
		if _, err := ParseColumns(items); err == nil {
			t.Errorf("%q was accepted", items)
		}
	}
}
