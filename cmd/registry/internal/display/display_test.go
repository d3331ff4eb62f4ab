package display

import (
	"encoding/csv"
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"
)

func printed(format Format, write func(*Printer)) string {
	var out strings.Builder
	p := New(&out, format)
	write(p)
	_ = p.Flush()
	return out.String()
}

func TestEachFormatOfAResult(t *testing.T) {
	for format, want := range map[Format]string{
		Table: "Rates\n\nname   rate\n违约  33.3%\na         -\n\nMore\nn\n7\n",
		CSV:   "name,rate\n违约,0.3333333333333333\na,\n",
		JSON:  "[\n  1\n]\n",
	} {
		got := printed(format, func(p *Printer) {
			p.Show([]int{1}, func() {
				rates, more := NewGrid("name", "rate"), NewGrid("n")
				rates.Add(Text("违约"), Percent(1.0/3))
				rates.Add(Text("a"), Maybe(nil, Percent))
				more.Add(Int(7))
				p.Line("Rates")
				p.Main(rates)
				p.Aside("More", more)
				p.Aside("Nothing", NewGrid("n"))
			})
		})
		if got != want {
			t.Errorf("%s: got\n%s\nwant\n%s", format, got, want)
		}
	}
}

func TestStreamsOfAnyLengthAreWhole(t *testing.T) {
	for _, n := range []int{0, 1, heldRows, heldRows + 1} {
		stream := func(p *Printer) {
			rows := p.Rows("n")
			for i := range n {
				_ = rows.Add(i, Int(i))
			}
			rows.Close()
		}
		var values []int
		if err := json.Unmarshal([]byte(printed(JSON, stream)), &values); err != nil || values == nil || len(values) != n {
			t.Errorf("JSON has %d of %d: %v", len(values), n, err)
		}
		for _, format := range []Format{Table, CSV} {
			if lines := strings.Count(printed(format, stream), "\n"); lines != n+1 {
				t.Errorf("%s has %d lines for %d rows", format, lines, n)
			}
		}
	}
}

func TestTextStaysText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOf(rapid.OneOf(rapid.RuneFrom([]rune("=+-@ \t\r\n\x1b\u009b\u202e\",1A")), rapid.Rune())).Draw(t, "text")
		show := func(p *Printer) {
			grid := NewGrid("text", "end")
			grid.Add(Text(text), Text("."))
			p.Main(grid)
		}
		table := printed(Table, show)
		if strings.Count(table, "\n") != 2 || strings.ContainsFunc(table, func(r rune) bool { return r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) }) {
			t.Fatalf("the table is %q", table)
		}
		rows, err := csv.NewReader(strings.NewReader(printed(CSV, show))).ReadAll()
		if err != nil || len(rows) != 2 {
			t.Fatal(rows, err)
		}
		if cell := strings.TrimLeft(rows[1][0], " "); cell != "" && strings.ContainsAny(cell[:1], "=+-@\t\r") && !isNegativeNumber(cell) {
			t.Fatalf("a spreadsheet would run %q", cell)
		}
	})
}
