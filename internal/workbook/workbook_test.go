package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

var awkward = []string{`=HYPERLINK("x")`, "+1", "007", "2024-01-05", "<f>1</f>&", " spaced ", "two\nlines", "年é😀"}

func written(t *testing.T, rows ...[]Cell) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := Write(&file, Sheet{Name: "First"}, Sheet{Name: "Cut-offs", Rows: rows}); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestWhatXMLCannotHoldIsCoded(t *testing.T) {
	file := written(t, append(make([]Cell, 26), Cell{Text: "a\x00b\r_x0041_ <f>"}, Cell{Style: Percent, Number: math.NaN()}))
	archive, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	part, err := archive.Open("xl/worksheets/sheet2.xml")
	if err != nil {
		t.Fatal(err)
	}
	sheet, _ := io.ReadAll(part)
	const want = `<row r="1"><c r="AA1" s="1" t="inlineStr"><is><t xml:space="preserve">a_x0000_b_x000D__x005F_x0041_ &lt;f&gt;</t></is></c></row>`
	if !strings.Contains(string(sheet), want) {
		t.Errorf("got %s", sheet)
	}
}

func TestASheetThatIsTooLargeWritesNothing(t *testing.T) {
	var file bytes.Buffer
	err := Write(&file, Sheet{Name: "Points", Rows: [][]Cell{{{Text: strings.Repeat("😀", maxText/2+1)}}}})
	if err == nil || !strings.Contains(err.Error(), "32767 characters") || file.Len() > 0 {
		t.Errorf("got %v and %d bytes", err, file.Len())
	}
}

func TestAnotherProgramReadsTextAsText(t *testing.T) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import openpyxl").Run() != nil {
		testenv.Skip(t, "Debian's python3-openpyxl is not installed")
	}
	row := []Cell{{Style: Percent, Number: 0.125}}
	want := []string{"n 0.0% 0.125"}
	for _, text := range awkward {
		row = append(row, Cell{Text: text})
		want = append(want, "s @ "+text)
	}
	path := filepath.Join(t.TempDir(), "pack.xlsx")
	if err := os.WriteFile(path, written(t, row), 0o600); err != nil {
		t.Fatal(err)
	}
	const script = `import json, sys, openpyxl
print(json.dumps([f"{c.data_type} {c.number_format} {c.value}" for c in openpyxl.load_workbook(sys.argv[1])["Cut-offs"][1]]))`
	output, err := exec.Command(python, "-W", "error::UserWarning", "-c", script, path).CombinedOutput()
	var got []string
	if err != nil || json.Unmarshal(output, &got) != nil || strings.Join(got, "|") != strings.Join(want, "|") {
		t.Errorf("got %s (%v), want %q", output, err, want)
	}
}
