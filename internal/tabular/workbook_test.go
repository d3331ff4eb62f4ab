package tabular

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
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

func TestRowsBelowADeclaredTableAreWarnedOf(t *testing.T) {
	book := excelize.NewFile()
	for line, row := range map[int][]any{1: {"id", "income"}, 2: {"a", 1200}, 3: {"b", 900}, 5: {"Cut-off", 600}} {
		must(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", line), &row))
	}
	must(t, book.AddTable("Sheet1", &excelize.Table{Range: "A1:B3"}))
	if r := mustRead(t, saved(t, book), Options{}); !strings.Contains(r.notes, "ends on line 3, but it has more on line 5") {
		t.Errorf("noted %q", r.notes)
	}
}

// sheetOf wraps rows of SpreadsheetML in the least workbook that is read.
func sheetOf(rows string) string { return workbookOf("", "<sheetData>"+rows+"</sheetData>", "") }

func workbookOf(settings, sheet, sharedStrings string) string {
	return zipped(
		workbookPath, `<workbook><sheets><sheet name="S" id="a"/></sheets>`+settings+`</workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Type="x/worksheet" Target="/s.xml"/>`+
			`<Relationship Id="b" Type="x/sharedStrings" Target="t.xml"/></Relationships>`,
		"xl/t.xml", "<sst>"+sharedStrings+"</sst>",
		"s.xml", "<worksheet>"+sheet+"</worksheet>")
}

// grid writes rows of cells that are separated by bars. "=B2/C2>0.5" is a formula and its stored result.
func grid(rows ...string) string {
	sheet := "<sheetData>"
	for _, row := range rows {
		sheet += "<row>"
		for cell := range strings.SplitSeq(row, "|") {
			formula, stored, isFormula := strings.Cut(strings.TrimPrefix(cell, "="), ">")
			if _, isNumber := scanPlain(cell); isFormula {
				sheet += fmt.Sprintf("<c><f>%s</f><v>%s</v></c>", formula, stored)
			} else if isNumber {
				sheet += "<c><v>" + cell + "</v></c>"
			} else {
				sheet += `<c t="str"><v>` + cell + "</v></c>"
			}
		}
		sheet += "</row>"
	}
	return sheet + "</sheetData>"
}

func merges(ranges ...string) string {
	return `<mergeCells><mergeCell ref="` + strings.Join(ranges, `"/><mergeCell ref="`) + `"/></mergeCells>`
}

func TestWorkbookLayoutsAndFormulas(t *testing.T) {
	const pending = `<calcPr fullCalcOnLoad="1"/>`
	for name, c := range map[string]struct{ settings, sheet, want, note string }{
		"merged down":            {"", grid("s|x", "bad|1", "|2", "good|3", "|4") + merges("A2:A3", "A4:A5"), "bad|1 / bad|2 / good|3 / good|4", ""},
		"merged block":           {"", grid("id|a|b", "p|7|", "q||", "r|1|2") + merges("B2:C3"), "p|7|7 / q|7|7 / r|1|2", ""},
		"merged title and total": {"", grid("Loans", "id|k|x", "p|u|1", "q|v|2", "Total||3") + merges("A1:C1", "A5:B5"), "p|u|1 / q|v|2", "below the data"},
		"merged header":          {"", grid("id|Income|", "|gross|net", "p|2|1", "q|4|3") + merges("A1:A2", "B1:C1"), "p|2|1 / q|4|3", "above the header"},
		"merged for width":       {"", grid("id||x", "p||1", "q||2") + merges("A1:B1", "A2:B2", "A3:B3"), "p|1 / q|2", ""},
		"tall rows":              {"", grid("id|x", "p|1", "|", "q|2", "|") + merges("A2:A3", "B2:B3", "A4:A5", "B4:B5"), "p|1 / q|2", ""},
		"merged and empty":       {"", grid("s|x", "bad|1", "|2", "|3") + merges("A3:A4"), "bad|1 / |2 / |3", ""},

		"total in any language": {"", grid("id|x", "p|1", "q|2", "Razem|=SUM(B2:B3)>3", "Średnia|=AVERAGE(B2:B3)>1.5"), "p|1 / q|2", "totals on lines 4, 5"},
		"subtotals":             {"", grid("k|x", "p|1", "p Total|=SUBTOTAL(9,B2:B2)>1", "q|2"), "p|1 / q|2", "totals on line 3"},
		"rounded total":         {"", grid("id|x", "p|1", "q|2", "All|=ROUND(SUM(B2:B3),0)>3"), "p|1 / q|2", "totals on line 4"},
		"total by its values":   {"", grid("id|x|y", "p|1|5", "q|2|5", "r|3|5", "s|4|5", "All|10|20"), "p|1|5 / q|2|5 / r|3|5 / s|4|5 / All|10|20", "line 6 as data though it looks like a total"},
		"one sum by chance":     {"", grid("id|x|y", "p|1|5", "q|2|5", "r|3|5", "s|4|5", "t|10|5"), "p|1|5 / q|2|5 / r|3|5 / s|4|5 / t|10|5", ""},
		"pandas' levels":        {"", grid("|out|f|", "|s|x|y", "id", "p|bad|1|2", "q|good|3|4") + merges("C1:D1"), "p|bad|1|2 / q|good|3|4", "below the header"},
		"running sum":           {"", grid("x|run", "1|=SUM(A$2:A2)>1", "2|=SUM(A$2:A3)>3"), "1|1 / 2|3", ""},
		"imputed mean":          {"", grid("id|x", "p|1", "q|3", "r|=AVERAGE(B2:B3)>2"), "p|1 / q|3 / r|2", ""},

		"calculated zeros":   {"", grid("x|y", "1|=LN(A2)>0"), "1|0", ""},
		"placeholder zeros":  {pending, grid("x|y", "2|=LN(A2)>0", "3|=LN(A3)>0"), "!never been calculated", ""},
		"stale result":       {pending, grid("x|y|r", "9|2|=-(A2+1)/$B2*3>4"), `!gives -15 but its stored result is "4"`, ""},
		"manual calculation": {`<calcPr calcMode="manual" calcOnSave="0"/>`, grid("x|y", "2|=A2*2>6"), "!gives 4", ""},
		"right results":      {pending, grid("x|y", "0|=A2/4>0", "2|=A3/4>0.5"), "0|0 / 2|0.5", ""},
		"unchecked results":  {pending, grid("x|y", "1|=LN(A2)>0", "2|=LN(A3)>0.69"), "1|0 / 2|0.69", "may be out of date"},
		"formula in a title": {pending, grid("=TODAY()>0", "x|y|z", "1|2|3", "4|5|6"), "1|2|3 / 4|5|6", "above the header"},

		"error cells":   {"", grid("x|y", "1|#REF!", "2|5"), "1| / 2|5", `errors such as "#REF!"`},
		"hidden row":    {"", strings.Replace(grid("x|y", "1|2"), "</row><row>", `</row><row hidden="1">`, 1), "1|2", "1 hidden or filtered row"},
		"hidden column": {"", `<cols><col min="2" max="2" hidden="1"/></cols>` + grid("x|y", "1|2"), "1|2", `hidden columns too: "y"`},
	} {
		t.Run(name, func(t *testing.T) {
			r, err := read(t, workbookOf(c.settings, c.sheet, ""), Options{})
			check(t, r, err, c.want)
			if !strings.Contains(r.notes, c.note) || (c.note == "" && r.notes != "") {
				t.Errorf("noted %q, want %q", r.notes, c.note)
			}
		})
	}
}

func TestNumberFormats(t *testing.T) {
	for code, want := range map[string]string{
		"#,##0.00 USD": "1200", "0 days": "1200", "0 yrs": "1200", "General DKK": "1200", "# ##0 ILS;-# ##0 ILS": "1200", "#,##0,": "1200",
		`[$USD] 0.0;[Red]0`: "1200", "[h]:mm": "1200", `0.0"%"`: "1200%", `0\%`: "1200%", "0.0%": "120000%", "0.0;(0%)": "1200",
		"d-mmm-yy": "1903-04-14", "mmmm": "1903-04-14", "yyyy-mm-dd hh:mm:ss.000": "1903-04-14", "[$-409]m/d/yy;@": "1903-04-14",
	} {
		w := workbook{styles: []numberStyle{styleOf(code)}}
		if got := w.printNumber("1200", 0); got != want {
			t.Errorf("1200 shown as %s is %s, want %s", code, got, want)
		}
	}
}
