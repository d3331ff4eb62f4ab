package tabular

import (
	"compress/gzip"
	"strings"
	"testing"
)

func TestNoticesAreNotRows(t *testing.T) {
	const head, first, second = "id,income,purpose,status\n", "A1,1800,car,paid\n", "A2,2400,home,default\n"
	for name, c := range map[string]struct{ content, note string }{
		"padded":        {first + "Loans outside policy,,,\n" + second + "Total paid out under scheme 2: 4600,,,\n", "line 3 among the data"},
		"bare":          {first + second + "\n\nTotal paid out under scheme 1: 7300\nTotal paid out under scheme 2: 0\n", "lines 6, 7 below the data"},
		"bare between":  {first + "Loans that do not meet the policy\n" + second, "line 3 among the data"},
		"one word":      {first + second + "Confidential,,,\n", "line 4 below"},
		"with a figure": {first + "Total for scheme 1,1800,,\n" + second + "Number of records,2,,\n", "line 5 below"},
		"a trailer":     {first + second + "TRAILER,2\n", "line 4 below"},
	} {
		r, err := read(t, head+c.content, Options{})
		if err != nil || r.Rows != 2 || !strings.Contains(r.notes, c.note) {
			t.Errorf("%s: got %q, %q and %v", name, r.cells, r.notes, err)
		}
	}
	for name, content := range map[string]string{
		"an id alone":     head + first + "A9,,,\n" + second,
		"a longer name":   "name,income,status\nAnn Lee,1,paid\nJan van Dyke,,\nBo Wu,2,paid\n",
		"a firm's name":   "name,income,status\nAcme,1,paid\nTotal Energy,5,paid\nBolt,2,paid\n",
		"a blank outcome": "id,outcome\nA1,good\nA 2,\nA3,bad\n",
	} {
		if r := mustRead(t, content, Options{}); r.Rows != 3 {
			t.Errorf("%s: got %q", name, r.cells)
		}
	}
	_, err := read(t, head+first+second+"A3", Options{})
	wantRefusal(t, err, "line 4", "cut off")
}

func TestADelimiterAtTheEndOfTheHeaderOrOfTheRows(t *testing.T) {
	for _, content := range []string{
		"id|lender|income|\nA1|North, Ltd|1\nA2|River, Inc|2\n",
		"id|lender|income\nA1|North, Ltd|1|\nA2|River, Inc|2|\nA3|Lake, Inc|2|\n",
		"id;lender;income;\nA1;North, Ltd;1\nA2;River, Inc;2\n",
	} {
		if r := mustRead(t, content, Options{}); r.header != "id|lender|income" || r.rows[0][1] != "North, Ltd" {
			t.Errorf("%q: got %s and %s", content, r.header, r.cells)
		}
	}
}

func TestEveryMixedColumnIsNamedAtOnce(t *testing.T) {
	_, err := read(t, "a,b,c\n1,2,3\n4,5,6\n12k,7,8\n9,10,none yet\n", Options{Importing: true})
	wantRefusal(t, err, `line 4, column "a"`, "--categorical a", `line 5, column "c"`, "--categorical c")
}

func TestRowsThatRanIntoTheHeaderAreNotAnEmptyFile(t *testing.T) {
	_, err := read(t, "id,dpd,noteG1,0,xG2,95,y", Options{Expect: []string{"id", "dpd"}}, Want{Skip: true})
	wantRefusal(t, err, "line ends may have been lost")
}

func TestALowerLimitOnUnpacking(t *testing.T) {
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte("id\n" + strings.Repeat("A1\n", 1000))); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	mustRead(t, packed.String(), Options{MaxBytes: 3003})
	_, err := read(t, packed.String(), Options{MaxBytes: 3002})
	wantRefusal(t, err, "limit of 3002 bytes")
}

func TestConditions(t *testing.T) {
	const content = "id;code;lost;why\nA;03;1.200,50;Charged-Off\nB;3;0;R&D\nC;;;\nD;01;-5;paid\n"
	table, err := Open("f", strings.NewReader(content), Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer table.Close()
	survey, err := table.Survey(nil)
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"code=03|09": "AB", "code != 1": "AB", "code=missing": "C", "code!=missing": "ABD", "lost>0": "A", "lost<=0": "BD", "lost>=1200.5": "A",
		"why=charged off": "A", "why=R&D & code=3": "B", "lost>x": "not a plain number", "code=": "not a comparison", "cod=3": "did you mean",
		"code=3|why=paid": "not a list", "code=>3": "not a comparison",
	} {
		condition, err := table.ParseCondition(text)
		if err != nil {
			wantRefusal(t, err, want)
			continue
		}
		got := ""
		err = table.Each(func(row Row) error {
			if condition.Holds(row, survey.Formats) {
				got += row.Cells[0]
			}
			return nil
		})
		if err != nil || got != want {
			t.Errorf("%s: got %s and %v, want %s", text, got, err, want)
		}
	}
}
