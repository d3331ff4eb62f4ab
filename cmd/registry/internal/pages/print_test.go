package pages

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"

	"github.com/chromedp/chromedp"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// markRows puts a line of its own at the start and at the end of each table's row, and counts the rows.
// A row is then tall enough to be split, and a PDF's text shows where each of its ends was printed.
const markRows = `(() => {
	const mark = text => Object.assign(document.createElement("div"), {textContent: text, style: "font-size: 5px; white-space: nowrap"});
	const rows = [...document.querySelectorAll("tbody tr")];
	rows.forEach((row, i) => {
		row.firstElementChild.prepend(mark("q" + i + "begins"));
		row.lastElementChild.append(mark("."), mark("."), mark("q" + i + "ends"));
	});
	return rows.length;
})()`

// printedPages returns the text of each sheet of the page that is open.
func (b *browser) printedPages(paper chromedp.PaperSize) []string {
	extract := exec.CommandContext(b.ctx, testenv.Program(b.t, "pdftotext"), "-raw", "-", "-")
	extract.Stdin = bytes.NewReader(must(chromedp.Run(b.ctx, chromedp.PrintToPDF(chromedp.PDFPaper(paper)))))
	return strings.Split(string(must(extract.Output())), "\f")
}

// checkPrinting prints a report on A4 and on Letter. The first sheet must have some phrases,
// and no table's row may be cut off at the side or split between sheets.
func (b *browser) checkPrinting(address string, onFirstSheet ...string) {
	b.t.Helper()
	for name, paper := range map[string]chromedp.PaperSize{"A4": chromedp.PaperA4, "Letter": chromedp.PaperLetter} {
		b.do(chromedp.Navigate(address))
		first := strings.Join(strings.Fields(b.printedPages(paper)[0]), " ")
		for _, phrase := range onFirstSheet {
			if !strings.Contains(first, phrase) {
				b.t.Errorf("on %s, the first sheet of %s lacks %q: %s", name, address, phrase, first)
			}
		}
		rows := must(chromedp.Run(b.ctx, chromedp.Evaluate[int](markRows)))
		sheets := b.printedPages(paper)
		if rows < 20 || len(sheets) < 3 {
			b.t.Errorf("%s has only %d rows on %d sheets", address, rows, len(sheets))
		}
		for row := range rows {
			if !anyHasBoth(sheets, fmt.Sprintf("q%dbegins", row), fmt.Sprintf("q%dends", row)) {
				b.t.Errorf("on %s, row %d of %s is split or cut off", name, row, address)
			}
		}
	}
}

func anyHasBoth(sheets []string, first, second string) bool {
	for _, sheet := range sheets {
		if strings.Contains(sheet, first) && strings.Contains(sheet, second) {
			return true
		}
	}
	return false
}
