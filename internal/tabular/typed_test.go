package tabular

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/scorebook/scorebook/internal/fault"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func saved(t *testing.T, book *excelize.File) string {
	t.Helper()
	content, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return content.String()
}

func TestWorkbookCells(t *testing.T) {
	for _, date1904 := range []bool{false, true} {
		book := excelize.NewFile()
		must(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}))
		must(t, book.SetCellStr("Sheet1", "B1", "Loans"))
		must(t, book.SetSheetRow("Sheet1", "B3", &[]string{"id", "zip", "ratio", "used", "on", "own", "note"}))
		must(t, book.SetSheetRow("Sheet1", "B4", &[]any{123456789012, 501, 1.234, 0.837, time.Date(2025, 3, 4, 10, 30, 0, 0, time.UTC), true, " a\r\nb "}))
		must(t, book.SetSheetRow("Sheet1", "B6", &[]any{"007", nil, 0.1 + 1e-12}))
		for cell, code := range map[string]string{"C4": "00000", "D4": `0.0 "days"`, "E4": "0%", "F4": "dd/mm/yy"} {
			style, _ := book.NewStyle(&excelize.Style{CustomNumFmt: &code})
			must(t, book.SetCellStyle("Sheet1", cell, cell, style))
		}
		// A stored number is the same whatever --decimal says.
		r := mustRead(t, saved(t, book), Options{Decimal: Comma}, Want{Skip: true}, Want{Skip: true})
		if want := "123456789012|00501|1.234|83.7|1741084200|TRUE|a\nb / 007||0.100000000001||||"; r.values != want || !slices.Equal(r.lines, []int{4, 6}) {
			t.Errorf("got %q on rows %v", r.values, r.lines)
		}
	}
}

func TestWorkbookSheets(t *testing.T) {
	book := excelize.NewFile()
	must(t, book.SetCellStr("Sheet1", "A1", "Read me"))
	for _, name := range []string{"Hidden", "Loans", "Outcomes"} {
		_, err := book.NewSheet(name)
		must(t, err)
		must(t, book.SetSheetRow(name, "A1", &[]string{"id", name}))
		must(t, book.SetSheetRow(name, "A2", &[]int{1, 2}))
	}
	must(t, book.SetSheetVisible("Hidden", false))
	content := saved(t, book)
	for _, c := range []struct {
		options Options
		want    string
	}{
		{Options{}, "id|Loans"}, {Options{Expect: []string{"outcomes"}}, "id|Outcomes"},
		{Options{Sheet: "hidden"}, "id|Hidden"}, {Options{Sheet: "4"}, "id|Outcomes"},
	} {
		if r := mustRead(t, content, c.options); r.header != c.want || strings.Contains(r.notes, "--sheet") != (c.options.Sheet == "") {
			t.Errorf("%+v read %s, noting %q", c.options, r.header, r.notes)
		}
	}
	_, err := read(t, content, Options{Sheet: "Rejects"})
	wantRefusal(t, err, `no sheet "Rejects"`, `"Loans"`)
	_, err = read(t, content[:len(content)/2], Options{})
	wantRefusal(t, err, "damaged")
	_, err = read(t, sheetOf(`<row><c t="str"><v>a</v></c></row><row><c><f>1+1</f></c></row>`), Options{})
	wantRefusal(t, err, "line 2", "no stored result")
}

// sheetOf wraps rows of SpreadsheetML in the least workbook that is read.
func sheetOf(rows string) string {
	return zipped(
		workbookPath, `<workbook><sheets><sheet name="S" id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Type="x/worksheet" Target="/s.xml"/></Relationships>`,
		"s.xml", "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
}

func parquetFile(t *testing.T) []byte {
	t.Helper()
	type loan struct {
		ID     int64     `parquet:"id"`
		Big    uint64    `parquet:"big"`
		Ratio  float32   `parquet:"ratio"`
		Income *float64  `parquet:"income"`
		Amount int64     `parquet:"amount,decimal(3:12)"`
		Debt   [2]byte   `parquet:"debt,decimal(2:4)"`
		Day    int32     `parquet:"day,date"`
		At     time.Time `parquet:"at,timestamp(microsecond)"`
		Tags   []string  `parquet:"tags,list"`
		Job    string    `parquet:"job,dict"`
		Own    bool      `parquet:"own"`
	}
	var content bytes.Buffer
	if err := parquet.Write(&content, []loan{
		{1<<53 + 1, math.MaxUint64, 0.72, new(1200.0), 1234, [2]byte{0xff, 0x6a}, 1, time.Unix(90, 0), []string{"a", "b"}, " nurse", true},
		{ID: 2, Amount: 5000, At: time.Unix(-1, 0)},
	}); err != nil {
		t.Fatal(err)
	}
	return content.Bytes()
}

func TestParquet(t *testing.T) {
	r := mustRead(t, string(parquetFile(t)), Options{}, Want{Skip: true}, Want{Skip: true})
	want := "9007199254740993|18446744073709551615|0.72|1200|1.234|-1.5|86400|90|nurse|true / 2|0|0||5|0|0|-1||false"
	if r.values != want || r.header != "id|big|ratio|income|amount|debt|day|at|job|own" || !strings.Contains(r.notes, `"tags"`) {
		t.Errorf("got %s: %s, noting %q", r.header, r.values, r.notes)
	}
}

func TestDamagedParquetIsReadOrRefused(t *testing.T) {
	whole := parquetFile(t)
	_, err := read(t, string(whole[:len(whole)-20]), Options{})
	wantRefusal(t, err, "damaged")
	for i := 0; i < len(whole); i += 3 {
		damaged := slices.Clone(whole)
		damaged[i] ^= 0x55
		if _, err := read(t, string(damaged), Options{}); err != nil && !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("byte %d: %v", i, err)
		}
	}
}
