package pointstable

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
)

// Many published cards have no column of features. They give each feature a block, one below or beside another:
//
//	Age,Points      Age             Bin,Points      Age,<25,25+
//	<25,0           Bin,Points      Age,            Points,0,18
//	25+,18          <25,0           <25,0
//
// These are rearranged as the usual table before it is read.

var longHeader = []string{"feature", "bin", "points", "reason"}

// rearrange returns nil for a table that is not in blocks.
func (c Columns) rearrange(rows []tabular.Row) []tabular.Row {
	const mostAbove = 50
	for _, row := range rows[:min(len(rows), mostAbove)] {
		if c.isUsualHeader(row.Cells) {
			return nil
		}
	}
	if long := c.fromBlocks(rows); long != nil {
		return long
	}
	return c.fromPairsOfRows(rows)
}

func (c Columns) isUsualHeader(cells []string) bool {
	var counts [columnCount]int
	for _, cell := range cells {
		if role := c.roleOf(cell); role >= 0 {
			counts[role]++
		}
	}
	// "Attribute" may head the features, beside another heading for bins.
	hasFeature := counts[featureColumn] > 0 || counts[binColumn] > counts[pointsColumn]
	return hasFeature && counts[binColumn]+counts[lowerColumn] > 0 && counts[pointsColumn] > 0
}

// block is one feature's part of the sheet.
type block struct {
	first, last           int // its columns
	label, points, reason int // reason is -1 if it has none
	feature               string
	// isNamed says that the feature's name stands in the block's header or above it, and not among its rows.
	isNamed bool
}

func cellAt(row tabular.Row, column int) string {
	if column < 0 || column >= len(row.Cells) {
		return ""
	}
	return row.Cells[column]
}

// blocksOf returns the blocks that a row heads, if it is a header. The row above may hold their titles.
func (c Columns) blocksOf(header, above tabular.Row) (blocks []block) {
	start := 0
	for points, heading := range header.Cells {
		if points == start || c.roleOf(heading) != pointsColumn {
			continue
		}
		b := block{first: start, last: points, points: points, reason: -1}
		if len(blocks) > 0 && !sameHeading(heading, header.Cells[blocks[0].points]) {
			continue // another column of the first block, such as "Score - Final" after "Score - Preliminary"
		}
		b.label = start + c.labelAmong(header.Cells[start:points])
		if c.roleOf(cellAt(header, points+1)) == reasonColumn {
			b.reason = points + 1
			b.last = points + 1
		}
		b.feature = header.Cells[b.label]
		if c.isGeneric(b.feature) {
			b.feature = b.soleCell(above)
		}
		b.isNamed = b.feature != ""
		blocks = append(blocks, b)
		start = b.last + 1
	}
	return blocks
}

// labelAmong returns the position of the heading for a block's bins.
func (c Columns) labelAmong(cells []string) int {
	for _, role := range []int{binColumn, featureColumn} {
		if at := slices.IndexFunc(cells, func(cell string) bool { return c.roleOf(cell) == role }); at >= 0 {
			return at
		}
	}
	return max(0, slices.IndexFunc(cells, func(cell string) bool { return cell != "" }))
}

// isGeneric reports whether a heading says only what kind of thing stands below it. "Age group" names a feature.
func (c Columns) isGeneric(heading string) bool {
	_, isUsual := usualRoles[tabular.LabelKey(heading)]
	role := c.roleOf(heading)
	return heading == "" || (isUsual || len(wordsOf(heading)) == 1) && (role == binColumn || role == featureColumn)
}

// soleCell returns the text of a row that fills just one of the block's cells, as a title does.
func (b block) soleCell(row tabular.Row) (text string) {
	for column := b.first; column <= b.last; column++ {
		if cell := cellAt(row, column); cell != "" && text != "" {
			return ""
		}
		text = cmp.Or(text, cellAt(row, column))
	}
	if len(remarksIn(tabular.Row{Cells: []string{text}})) > 0 {
		return ""
	}
	return titlePrefix().ReplaceAllString(strings.TrimRight(text, ": "), "")
}

var titlePrefix = lazy.Regexp(`^(?i:(variable|feature|characteristic|predictor)( name)?) ?: *`)

func (c Columns) fromBlocks(rows []tabular.Row) []tabular.Row {
	var long []tabular.Row
	var blocks []block
	features := map[string]bool{}
	isHeader := func(row tabular.Row) bool { return c.blocksOf(row, tabular.Row{}) != nil }
	isWide := func(row tabular.Row) bool { return filledCells(row) > 2 }
	if len(rows) > 0 && filledCells(rows[0]) == 1 && !slices.ContainsFunc(rows, isHeader) && !slices.ContainsFunc(rows, isWide) {
		// With no header at all, each name stands alone above its bins and their points.
		blocks = []block{{last: 1, points: 1, reason: -1}}
		long = []tabular.Row{{Line: 0, Cells: longHeader}}
	}
	for i, row := range rows {
		if headed := c.blocksOf(row, rowAt(rows, i-1)); headed != nil {
			if blocks == nil {
				long = append(slices.Clone(rows[:i]), tabular.Row{Line: row.Line, Cells: longHeader})
			}
			blocks = headed
			continue
		}
		isTitle := isHeader(rowAt(rows, i+1))
		for j := range blocks {
			b := &blocks[j]
			cells := b.read(row, isTitle)
			if cells == nil {
				continue
			}
			if cells[0] == "" { // a bin before any feature: the table is of another kind
				return nil
			}
			features[b.feature] = true
			long = append(long, tabular.Row{Line: row.Line, Cells: cells})
		}
	}
	// A single block may rather be a usual table whose headings are unknown.
	if delete(features, ""); len(features) < 2 {
		return nil
	}
	return withPlainRemarks(long)
}

func isTotal(label string) bool { return keyIn(label, "total", "totals") }

func rowAt(rows []tabular.Row, i int) tabular.Row {
	if i < 0 || i >= len(rows) {
		return tabular.Row{}
	}
	return rows[i]
}

// read returns a row of the usual table, or nil for one that only names a feature or is blank.
func (b *block) read(row tabular.Row, isAboveHeader bool) []string {
	label, points := cellAt(row, b.label), cellAt(row, b.points)
	sole := b.soleCell(row)
	if remarks := remarksIn(tabular.Row{Cells: []string{label}}); len(remarks) == 1 && points == "" {
		return []string{remarks[0].name, "", remarks[0].value, ""}
	}
	isBin := looksLikeRange(binRow{label: sole}) || isMissingLabel(sole) || isOther(sole)
	switch {
	case label == "" && points == "" && sole == "", isTotal(label):
		return nil
	case points == "" && sole != "" && !isBin && (isAboveHeader || !b.isNamed || sole != label):
		b.feature = sole
		return nil
	case settingNamed(label) != "" && (b.feature == "" || len(wordsOf(label)) > 1 || keyIn(label, "intercept", "pdo", "basepoints")):
		return []string{label, "", points, ""}
	}
	return []string{b.feature, label, points, cellAt(row, b.reason)}
}

// withPlainRemarks takes the brackets off a base that numpy has printed as [481.9], above the header.
func withPlainRemarks(rows []tabular.Row) []tabular.Row {
	for i, row := range rows {
		if len(row.Cells) > 1 && settingNamed(row.Cells[0]) != "" {
			rows[i].Cells = slices.Clone(row.Cells)
			rows[i].Cells[1] = strings.Trim(row.Cells[1], "[] ")
		}
	}
	return rows
}

// fromPairsOfRows reads a table in which each feature has a row of bins, and their points are in the row below.
func (c Columns) fromPairsOfRows(rows []tabular.Row) []tabular.Row {
	var long []tabular.Row
	pairs := 0
	for i := 0; i < len(rows); i++ {
		bins, points := rows[i], rowAt(rows, i+1)
		switch remarks := remarksIn(bins); {
		case c.isPair(bins, points):
			if pairs == 0 {
				long = append(long, tabular.Row{Line: bins.Line, Cells: longHeader})
			}
			pairs++
			i++
			for column := 1; column < len(bins.Cells) && bins.Cells[column] != ""; column++ {
				cells := []string{bins.Cells[0], bins.Cells[column], points.Cells[column], ""}
				long = append(long, tabular.Row{Line: points.Line, Cells: cells})
			}
		case pairs == 0 && (len(remarks) > 0 || filledCells(bins) == 1):
			long = append(long, bins)
		case len(remarks) == 1:
			long = append(long, tabular.Row{Line: bins.Line, Cells: []string{remarks[0].name, "", remarks[0].value, ""}})
		default:
			return nil
		}
	}
	if pairs == 0 {
		return nil
	}
	return long
}

func filledCells(row tabular.Row) int {
	return len(slices.DeleteFunc(slices.Clone(row.Cells), func(cell string) bool { return cell == "" }))
}

func (c Columns) isPair(bins, points tabular.Row) bool {
	count := filledCells(bins) - 1
	if count < 2 || len(points.Cells) <= count || slices.Contains(bins.Cells[:count+1], "") {
		return false
	}
	isNumbers := !slices.ContainsFunc(points.Cells[1:count+1], func(cell string) bool {
		return !hasDigit(cell) || strings.Trim(cell, "0123456789.,+-−") != ""
	})
	isLabelled := points.Cells[0] == "" || c.roleOf(points.Cells[0]) == pointsColumn
	return isNumbers && isLabelled && filledCells(tabular.Row{Cells: points.Cells[1:]}) == count
}
