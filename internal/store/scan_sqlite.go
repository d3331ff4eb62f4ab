package store

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/scorebook/scorebook/internal/store/internal/direct"
)

// This file walks a table's b-tree, as https://www.sqlite.org/fileformat2.html specifies it. That takes
// a fifth of the time of stepping through a query. The pages come from SQLite's own sqlite_dbpage, so they
// are those of the transaction's snapshot, write-ahead log included.

const (
	// pagesPerRead spreads the cost of a query over pages that still fit in the processor's cache.
	pagesPerRead = 48
	// maxTreeDepth is SQLite's own limit. It ends the walk of a damaged tree that leads back to itself.
	maxTreeDepth = 20
)

// tableTree reads the rows of one table from its pages.
type tableTree struct {
	root int64
	// pages returns the pages with the given numbers, in that order, without any reserved bytes.
	pages  func(numbers ...int64) ([]string, error)
	record recordLayout
}

// openTree returns nil if the table has been changed so that its pages no longer say all that a query would.
func (r *Reader) openTree(t *Table, wanted []string) (*tableTree, error) {
	var columns []struct {
		Name, Type string
		Root       int64
		Key, Plain bool
	}
	err := r.Select(&columns, `SELECT c.name, c.type, s.rootpage AS root, c.pk > 0 AS key,
			c.hidden = 0 AND c.dflt_value IS NULL AND NOT EXISTS (SELECT 1 FROM pragma_index_list(s.name) WHERE origin = 'pk') AS plain
		FROM sqlite_schema s, pragma_table_xinfo(s.name) c WHERE s.type = 'table' AND s.name = ? ORDER BY c.cid`, t.name)
	if err != nil {
		return nil, err
	}
	tree := &tableTree{record: recordLayout{cells: make([]RawCell, len(wanted)), keyCell: slices.Index(wanted, "seq")}}
	found := 0
	for _, c := range columns {
		if !c.Plain || c.Key != (c.Name == "seq") {
			return nil, nil
		}
		tree.root = c.Root
		cell := slices.Index(wanted, c.Name)
		if cell >= 0 {
			found++
		}
		tree.record.columns = append(tree.record.columns, storedColumn{cell: cell, isReal: c.Type == "REAL"})
		if found == len(wanted) {
			break
		}
	}
	if found < len(wanted) {
		return nil, nil
	}
	first, err := r.readPages([]int64{1}, 0)
	if err != nil {
		return nil, err
	}
	const reservedBytes, textEncoding, utf8 = 20, 56, 1 // two offsets in the file's header, and a value
	if bigEndian(first[0][textEncoding:textEncoding+4]) != utf8 {
		return nil, nil
	}
	reserved := int(first[0][reservedBytes])
	tree.pages = func(numbers ...int64) ([]string, error) { return r.readPages(numbers, reserved) }
	return tree, nil
}

func (r *Reader) readPages(numbers []int64, reserved int) ([]string, error) {
	list, err := json.Marshal(numbers)
	if err != nil {
		return nil, err
	}
	const query = "SELECT page.data FROM json_each(?) wanted CROSS JOIN sqlite_dbpage page WHERE page.pgno = wanted.value"
	pages := make([]string, 0, len(numbers))
	err = r.session.useDirectly(r.ctx, query, func(statement *direct.Statement) error {
		statement.BindText(string(list))
		return statement.Run(func(page []byte) { pages = append(pages, string(page[:max(len(page)-reserved, 0)])) })
	})
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading pages: %w", err)
	case len(pages) < len(numbers):
		return nil, errDamagedPage
	}
	return pages, nil
}

// treeWalk is one scan in progress. After rises to the key of each row that has been visited.
type treeWalk struct {
	*tableTree
	after, last int64
	visit       func([]RawCell) error
}

func (t *tableTree) scan(after, last int64, visit func([]RawCell) error) error {
	walk := &treeWalk{tableTree: t, after: after, last: last, visit: visit}
	return walk.descend([]int64{t.root}, 1)
}

// descend visits the wanted rows on and under some pages.
func (w *treeWalk) descend(numbers []int64, depth int) error {
	if depth > maxTreeDepth {
		return errDamagedPage
	}
	for some := range slices.Chunk(numbers, pagesPerRead) {
		pages, err := w.pages(some...)
		if err != nil {
			return err
		}
		for _, text := range pages {
			if err := w.visitPage(text, depth); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *treeWalk) visitPage(text string, depth int) error {
	page, ok := parseTablePage(text)
	switch {
	case !ok:
		return errDamagedPage
	case page.isLeaf:
		return w.visitLeaf(page)
	}
	// A cell of an interior page leads to the rows with keys up to its own. The right child has the rest.
	var children []int64
	for i := page.firstAbove(w.after); i <= page.cells; i++ {
		if i == page.cells {
			children = append(children, bigEndian(text[8:12]))
			break
		}
		cell := page.cell(i)
		if len(cell) < 5 {
			return errDamagedPage
		}
		children = append(children, bigEndian(cell[:4]))
		if page.key(i) >= w.last {
			break
		}
	}
	return w.descend(children, depth+1)
}

func (w *treeWalk) visitLeaf(page tablePage) error {
	for i := page.firstAbove(w.after); i < page.cells; i++ {
		size, rest := cutVarint(page.cell(i))
		key, rest := cutVarint(rest)
		if key > w.last {
			return nil
		}
		if key <= w.after {
			return errDamagedPage
		}
		w.after = key
		payload, err := w.payload(rest, size, len(page.text))
		if err != nil {
			return err
		}
		if !w.record.decode(key, payload) {
			return errDamagedPage
		}
		if err := w.visit(w.record.cells); err != nil {
			return err
		}
	}
	return nil
}

// payload returns a row's record, which starts in its cell and may go on over a chain of overflow pages.
func (t *tableTree) payload(cell string, size int64, pageSize int) (string, error) {
	if size < 0 || size > math.MaxInt32 {
		return "", errDamagedPage
	}
	whole, mostLocal := int(size), pageSize-35
	if whole <= mostLocal {
		if whole > len(cell) {
			return "", errDamagedPage
		}
		return cell[:whole], nil
	}
	leastLocal := (pageSize-12)*32/255 - 23
	local := leastLocal + (whole-leastLocal)%(pageSize-4)
	if local > mostLocal {
		local = leastLocal
	}
	if local+4 > len(cell) {
		return "", errDamagedPage
	}
	payload, next := []byte(cell[:local]), bigEndian(cell[local:local+4])
	for seen := map[int64]bool{}; len(payload) < whole; {
		if seen[next] {
			return "", errDamagedPage
		}
		seen[next] = true
		pages, err := t.pages(next)
		if err != nil {
			return "", err
		}
		payload = append(payload, pages[0][4:]...)
		next = bigEndian(pages[0][:4])
	}
	return string(payload[:whole]), nil
}

// tablePage is a page of a table's b-tree.
type tablePage struct {
	text   string
	isLeaf bool
	// cells is how many it has, and pointers is where the list of their offsets starts.
	cells, pointers int
}

func parseTablePage(text string) (page tablePage, ok bool) {
	const smallestPage = 480
	if len(text) < smallestPage || text[0] != tableLeaf && text[0] != tableInterior {
		return page, false
	}
	page = tablePage{text: text, isLeaf: text[0] == tableLeaf, cells: int(bigEndian(text[3:5])), pointers: 12}
	if page.isLeaf {
		page.pointers = 8
	}
	return page, page.pointers+2*page.cells <= len(text)
}

// cell returns the page from the start of a cell on. That is empty if its offset is damaged.
func (p tablePage) cell(i int) string {
	at := p.pointers + 2*i
	return p.text[min(int(p.text[at])<<8|int(p.text[at+1]), len(p.text)):]
}

func (p tablePage) key(i int) int64 {
	cell := p.cell(i)
	if p.isLeaf {
		_, cell = cutVarint(cell) // the record's size
	} else {
		cell = cell[min(4, len(cell)):] // the child's page number
	}
	key, _ := cutVarint(cell)
	return key
}

// firstAbove returns the first cell with a key above the given one, or the number of cells.
func (p tablePage) firstAbove(key int64) int {
	return sort.Search(p.cells, func(i int) bool { return p.key(i) > key })
}
