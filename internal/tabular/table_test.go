package tabular

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

const plain = "id,job,income\n007,café owner,1200.5\nNA,none,900\n3,nurse,\n"

func encoded(charset encoding.Encoding, text string) string {
	text, _ = charset.NewEncoder().String(text)
	return text
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	w.Close()
	return packed.String()
}

// zipped takes names and contents in turn.
func zipped(files ...string) string {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for file := range slices.Chunk(files, 2) {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: file[0]})
		_, _ = io.WriteString(w, file[1])
	}
	archive.Close()
	return packed.String()
}

func TestOrdinaryFilesReadAsTheCleanOne(t *testing.T) {
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	header, body, _ := strings.Cut(plain, "\n")
	for name, c := range map[string]struct{ content, note string }{
		"clean":              {plain, ""},
		"semicolons":         {replace(",", ";"), ""},
		"tabs":               {replace(",", "\t"), ""},
		"bars":               {replace(",", " | "), ""},
		"crlf":               {replace("\n", "\r\n"), ""},
		"cr":                 {replace("\n", "\r"), ""},
		"no last line end":   {strings.TrimSpace(plain), ""},
		"quotes and spaces":  {replace("café owner", ` "café owner" `, "job", `"JOB "`), ""},
		"formula id":         {replace("007", `="007"`), ""},
		"decomposed":         {replace("é ", "e\u0301\u00a0", "nurse", "nurse\x00"), ""},
		"mark":               {"\ufeff" + plain, ""},
		"utf-16":             {encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plain), ""},
		"utf-16 without bom": {encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain), ""},
		"windows-1252":       {encoded(charmap.Windows1252, plain), "Windows-1252"},
		"gzip":               {gzipped(plain), ""},
		"zip":                {zipped("a.csv", plain, "__MACOSX/._a.csv", "x"), ""},
		"sep line":           {"sep=;\n" + replace(",", ";"), ""},
		"trailing delimiter": {replace("\n", ",\n"), ""},
		"the same, in rows":  {header + "\n" + strings.ReplaceAll(body, "\n", ",\n"), ""},
		"empty first column": {",id,job,income\n,007,café owner,1200.5\n,NA,none,900\n,3,nurse,\n", ""},
		"row index":          {",id,job,income\n0,007,café owner,1200.5\n1,NA,none,900\n2,3,nurse,\n", "numbers the rows"},
		"titles":             {"Loans, all branches\nMarch,,\n\n" + plain, "lines 1, 2 above the header"},
		"details":            {"# Source: bank\nExported,2025-01-31\nBy:,Risk,\n" + plain, "lines 1, 2, 3 above"},
		"codes":              {",X1,Y\n" + plain, "line 1 above"},
		"groups":             {"Person,,Money\n" + plain, "line 1 above"},
		"units":              {header + "\n,,USD\n" + body, "line 2 below the header"},
		"blank lines":        {replace("NA,", "\n   \n,,\nNA,"), "blank lines 3, 4, 5"},
		"total":              {plain + "\nTotal,,2100.5\nSource: bank\n", "lines 6, 7 below the data"},
		"row count":          {plain + "(3 rows)\n", "line 5 below"},
		"joined files":       {replace("NA,", header+"\nNA,"), "repeat of the header on line 3"},
		"code fence":         {"```csv\n" + plain + "```\n", "line 6 below"},
		"json lines": {`{"id":"007","job":"caf\u00e9 owner","income":1200.5}` + "\n" +
			`{"income":900,"id":"NA","job":"none"}` + "\n\n" + `{"id":3,"job":"nurse"}`, ""},
		"json array": {`[{"id":"007","job":"café owner","income":1200.5},` + "\n" +
			`{"id":"NA","job":"none","income":900}, {"id":3,"job":"nurse","income":null}]`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := mustRead(t, c.content, Options{}, Want{Skip: true})
			if want := "007|café owner|1200.5 / NA|none|900 / 3|nurse|"; r.values != want || strings.ToLower(r.header) != "id|job|income" {
				t.Errorf("got %s: %s", r.header, r.values)
			}
			hashed := strings.NewReplacer(",", "\x00", "\n", "\x00\n").Replace(plain)
			if r.Fingerprint != fmt.Sprintf("%x", sha256.Sum256([]byte(hashed))) {
				t.Error("the fingerprint is not the documented one")
			}
			if !strings.Contains(r.notes, c.note) || (c.note == "") != (r.notes == "") {
				t.Errorf("notes %q, want %q", r.notes, c.note)
			}
		})
	}
}

func TestLayouts(t *testing.T) {
	for name, c := range map[string]struct {
		content       string
		options       Options
		header, cells string
	}{
		"spaces":               {"A11  6 x\n A12 48 \"y z\" \n", Options{NoHeader: true}, "c1|c2|c3", "A11|6|x / A12|48|y z"},
		"spaces, commas":       {"age rate\n41 1,5\n27 2,25\n", Options{}, "age|rate", "41|1,5 / 27|2,25"},
		"one column":           {"outcome\nnot taken up\ngood\n", Options{}, "outcome", "not taken up / good"},
		"one column, commas":   {"rate\n1,5\n2,5\n", Options{}, "rate", "1,5 / 2,5"},
		"one column of units":  {"currency\nUSD\nEUR\n", Options{}, "currency", "USD / EUR"},
		"one column, a phrase": {"loan rate\n1,5\n2,5\n", Options{}, "loan rate", "1,5 / 2,5"},
		"spaces, all text":     {"id home\nA own\n", Options{Expect: []string{"id"}}, "id|home", "A|own"},
		"counted total":        {"id,a\n1,2\nTOTAL (1 loan),2\n", Options{}, "id|a", "1|2"},
		"header only":          {"id,outcome\n", Options{}, "id|outcome", ""},
		"all text":             {"id,outcome\nA,bad\nB,good\n", Options{Expect: []string{"bad"}}, "id|outcome", "A|bad / B|good"},
		"years as names":       {"id,2023,2024\n1,5,6\n", Options{}, "id|2023|2024", "1|5|6"},
		"codes are the names":  {"x1,x2,y\n1,2,3\n", Options{}, "x1|x2|y", "1|2|3"},
		"codes are asked for":  {"X1,X2,Y\nage,debt,bad\n1,2,3\n", Options{Expect: []string{"Y"}}, "X1|X2|Y", "1|2|3"},
		"descriptions":         {"age,debt\nAge in years,All debts\n1,2\n", Options{}, "age|debt", "1|2"},
		"first row is missing": {"id,a,b\nx,NA,\ny,1,2\n", Options{}, "id|a|b", "x|NA| / y|1|2"},
		"expected under text":  {"Bank,North\nid,outcome\nA,bad\n", Options{Expect: []string{"id", "outcome"}}, "id|outcome", "A|bad"},
		"unnamed column":       {"a,,b\n1,x,2\n", Options{}, "a|c2|b", "1|x|2"},
		"total is a category":  {"cover,n\nTotal,1\nPart,2\nTotal,3\n", Options{}, "cover|n", "Total|1 / Part|2 / Total|3"},
		"total is the one row": {"cover,n\nTotal,1\n", Options{}, "cover|n", "Total|1"},
		"stray quotes":         {"a,b\n5\" disk,\"Big\" Joe\n", Options{}, "a|b", `5" disk|"Big" Joe`},
		"named delimiter":      {"a^b\n1^2\n", Options{Delimiter: "^"}, "a|b", "1|2"},
		"gbk":                  {encoded(simplifiedchinese.GBK, "性别,a\n男,1\n女,2\n"), Options{}, "性别|a", "男|1 / 女|2"},
		"accents in a row":     {encoded(charmap.Windows1252, "Größe,AÇÃO\n1\u00a0€,2\n"), Options{}, "Größe|AÇÃO", "1 €|2"},
		"named charset":        {encoded(charmap.Windows1251, "доход,a\n1,2\n"), Options{Charset: "CP1251"}, "доход|a", "1|2"},
		"nested json":          {`{"a":{"b":1.234,"c":[1, "}"]},"d":NaN,"e":true}`, Options{}, "a.b|a.c|d|e", `1.2340|[1, "}"]|NaN|true`},
	} {
		t.Run(name, func(t *testing.T) {
			if r := mustRead(t, c.content, c.options); r.header != c.header || r.cells != c.cells {
				t.Errorf("got %s: %s", r.header, r.cells)
			}
		})
	}
}

func TestATotalWithNoLabelIsKeptWithAWarning(t *testing.T) {
	for rows, warning := range map[string]string{
		"rent,1\nown,2\n,3\n":                 "read line 4 as data though it looks like a total",
		"rent,1\nown,2\n,3\n\nSource: bank\n": "read line 4 as data though it looks like a total",
		"rent,1\nNorth Total,1\nown,2\n":      "read line 3 as data though it looks like a total",
		"rent,1\nown,2\nAverage,1.5\n":        "read line 4 as data though it looks like a total",
		"average,1\ngood,2\naverage,3\n":      "",
		"average,1\ngood,2\npoor,3\n":         "",
		"rent,1\n,2\nown,3\n":                 "",
		",1\nown,2\n,3\n":                     "",
		"1,rent\n2,own\n,own\n":               "",
	} {
		r := mustRead(t, "a,b\n"+rows, Options{})
		if len(r.lines) != 3 || !strings.Contains(r.notes, warning) || warning == "" && r.notes != "" {
			t.Errorf("%q gave the lines %v and the notes %q", rows, r.lines, r.notes)
		}
	}
}

func TestLinesCountBreaksInsideCells(t *testing.T) {
	r := mustRead(t, "Title\r\na,b\r\n\"x\r\ny\",1\r\n\r\nz,2\r\n", Options{})
	if !slices.Equal(r.lines, []int{3, 6}) || r.cells != "x\ny|1 / z|2" {
		t.Errorf("lines %v, cells %q", r.lines, r.cells)
	}
}

func TestAnAccentOnTheLastLineSetsTheCharset(t *testing.T) {
	r := mustRead(t, "a,b\n"+strings.Repeat("x,1\n", 50_000)+"caf\xe9,2\n", Options{})
	if !strings.HasSuffix(r.cells, "café|2") {
		t.Errorf("ends %q", r.cells[len(r.cells)-10:])
	}
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		content string
		options Options
		want    string
	}{
		"empty":              {"\n\n", Options{}, "f is empty"},
		"long row":           {"a,b\n1,2\n1,200,3\n4,5\n", Options{}, "line 3: the row has 3 cells where the table has 2 columns"},
		"shifted onto blank": {"a,b,c\n1,1,200,\n", Options{}, "line 2: the row has 4 cells"},
		"cut short":          {"a,b,c\n1,2,3\n4,5,6\nown", Options{}, "line 4: the row has 1 cell "},
		"short first row":    {"a,b,c\nx,y\n4,5,6\n7,8,9\n", Options{}, "line 2: the row has 2 cells"},
		"remark among data":  {"a,b\n1,2\nNote: see\n3,4\n", Options{}, "line 3"},
		"late unnamed cell":  {"a,b,\n" + strings.Repeat("1,2,\n", 300) + "1,2,3\n", Options{}, `line 302: "3" is in column 3`},
		"unclosed quote":     {"a,b\n1,\"x\n2,y\n3,\"z\"\n", Options{}, "line 2: a quote opens"},
		"no header":          {"A11,6,x\nA12,48,y\n", Options{}, "--no-header"},
		"repeated name":      {"age,Age\n1,2\n", Options{}, `two columns are named "age"`},
		"cyrillic":           {encoded(charmap.Windows1251, "a,b\nаренда,1\n"), Options{}, "line 2: the text is not UTF-8"},
		"stray byte":         {"a,b\ncafé,1\ncaf\xe9,2\n", Options{}, "line 3: the file is UTF-8 but"},
		"wrong charset":      {"a,b\ncaf\xe9,2\n", Options{Charset: "gbk"}, "line 2"},
		"charset flag":       {plain, Options{Charset: "klingon"}, "--charset"},
		"delimiter flag":     {plain, Options{Delimiter: "ab"}, "--delimiter"},
		"decimal flag":       {plain, Options{Decimal: "dot dot"}, "--decimal"},
		"order flag":         {plain, Options{DateOrder: "ydm"}, "--date-order"},
		"xls":                {"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", Options{}, "save it as .xlsx"},
		"ods":                {zipped("mimetype", "x", "content.xml", "y"), Options{}, "OpenDocument"},
		"html":               {"<!DOCTYPE html><html>", Options{}, "HTML"},
		"binary":             {"\x89PNG\r\n\x1a\n\x01\x02\x03", Options{}, "binary data"},
		"two files":          {zipped("a.csv", plain, "b.csv", plain), Options{}, "2 files"},
		"packed twice":       {gzipped(gzipped(plain)), Options{}, "packed twice"},
		"cut gzip":           {gzipped(plain)[:40], Options{}, "damaged or incomplete"},
		"cut json":           {"{\"a\":1}\n{\"a\":", Options{}, "line 2: the JSON is not closed"},
		"bad json":           {"{\"a\":1}\n{\"a\":1,}", Options{}, "line 2: the object is not valid JSON"},
		"repeated key":       {`{"a":1,"A":2}`, Options{}, "given twice"},
		"many columns":       {"a,b\n" + strings.Repeat("1,", maxColumns) + "1\n", Options{}, "limit of 10000"},
		"large cell":         {"a,b\n1," + strings.Repeat("x", maxCellBytes+1), Options{}, "limit of 1 MiB"},
		"endless line":       {strings.Repeat("x", maxRowBytes+1), Options{}, "limit of 16 MiB"},
		"bomb":               {strings.Repeat(gzipped(strings.Repeat("0", 1<<20)), 300), Options{}, "unpacks to more than"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := read(t, c.content, c.options)
			wantRefusal(t, err, c.want)
		})
	}
}

func TestColumnLookup(t *testing.T) {
	table, err := Open("f", strings.NewReader("Loan Amount,pay_1,pay-1,income\n1,2,3,12k\n"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer table.Close()
	for name, want := range map[string]int{"loan AMOUNT": 0, "loan_amount": 0, "PAY_1": 1, "pay-1": 2} {
		if got, err := table.Column(name); got != want {
			t.Errorf("%q is column %d (%v), want %d", name, got, err, want)
		}
	}
	_, err = table.Column("incmoe")
	wantRefusal(t, err, `did you mean "income"`, `"Loan Amount", "pay_1"`)
	err = table.Each(func(row Row) error { return table.Invalid(row, 3, "is not %s; fix it", "money") })
	wantRefusal(t, err, `f line 2, column "income": "12k" is not money; fix it`)
}

func TestOnlyStreamsNeedTemporaryFilesAndNoneRemain(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "f.csv")
	if err := os.WriteFile(path, []byte(plain), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", folder)
	mustRead(t, gzipped(plain), Options{})
	if entries, _ := os.ReadDir(folder); len(entries) != 1 {
		t.Errorf("left behind: %v", entries)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	table, err := Open("f", file, Options{})
	if err != nil || len(table.temporary) > 0 {
		t.Fatalf("a regular file was not read in place: %v", err)
	}
	stop := errors.New("stop")
	if err := table.Each(func(Row) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("Each returned %v", err)
	}
}

func TestSplitterReadsWhatEncodingCSVWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		delimiter := rapid.SampledFrom([]byte(",;\t|")).Draw(t, "delimiter")
		alphabet := rapid.SampledFrom([]string{"a1#", "a1# ", "a1é,;\t|\" \n"}).Draw(t, "alphabet")
		cell := rapid.StringOfN(rapid.SampledFrom([]rune(alphabet)), 0, 300, -1)
		rows := rapid.SliceOfN(rapid.SliceOfN(cell, 2, 5), 1, 5).Draw(t, "rows")
		var text bytes.Buffer
		w := csv.NewWriter(&text)
		w.Comma, w.UseCRLF = rune(delimiter), rapid.Bool().Draw(t, "crlf")
		if err := w.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		err := new(Table).split(&text, delimiter, func(row Row) error {
			if !slices.EqualFunc(row.Cells, rows[0], func(got, written string) bool { return got == strings.TrimSpace(written) }) {
				t.Fatalf("read %q, wrote %q", row.Cells, rows[0])
			}
			rows = rows[1:]
			return nil
		})
		if err != nil || len(rows) > 0 {
			t.Fatalf("%d rows unread: %v", len(rows), err)
		}
	})
}

func TestATableInOneJSONObjectIsNotOneRow(t *testing.T) {
	for _, content := range []string{
		`{"age":{"0":25,"1":40},"home":{"0":"own","1":"rent"}}`, `{"0":{"age":25},"1":{"age":40}}`,
		`{"columns":["age"],"data":[[25],[40]]}`, `{"applications":[{"age":25},{"age":40}]}`,
	} {
		_, err := read(t, content, Options{})
		wantRefusal(t, err, "one object a row")
	}
	if r := mustRead(t, `{"id":"a","phones":["1","2"]}`, Options{}); r.Rows != 1 {
		t.Errorf("one application with a list gives %d rows", r.Rows)
	}
}

func TestAListOfIDsMayHaveATitle(t *testing.T) {
	if r := mustRead(t, "Erasure requests\n\nid\nA1\nA3\n", Options{Expect: []string{"id"}}); r.header != "id" || r.values != "A1 / A3" {
		t.Errorf("got %s over %s", r.header, r.values)
	}
}
