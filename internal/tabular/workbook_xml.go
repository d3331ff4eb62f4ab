package tabular

import (
	"archive/zip"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
)

// XML is slow to read and packs well, so a workbook's parts have tighter limits
// than packed text. Real sheets pack about 5 to 20 times.
const (
	freePartBytes = 32 << 20
	// maxTokenBytes leaves room for a cell of the largest size written in escapes.
	maxTokenBytes = 8 * maxCellBytes
	// maxListElements bounds a part that is held in memory, such as the styles.
	maxListElements = 1_000_000
)

// parts are the files inside a workbook, by their path in lower case.
type parts map[string]*zip.File

func partsOf(archive *zip.Reader) parts {
	all := parts{}
	for _, file := range archive.File {
		all[strings.ToLower(strings.ReplaceAll(file.Name, `\`, "/"))] = file
	}
	return all
}

func (p parts) find(name string) *zip.File { return p[strings.ToLower(name)] }

// partReader reads a part's XML in bounded memory. encoding/xml alone would hold a
// token of any length, and follow elements to any depth.
type partReader struct {
	book    *workbook
	source  io.Reader
	decoder *xml.Decoder
	pending int // bytes read since the last token
	depth   int
	// elementsLeft counts down in a part that is decoded whole. It starts at 0 in a
	// part that is streamed, and so never comes down to 0.
	elementsLeft int
}

func (r *partReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	r.pending += n
	r.book.bytesLeft -= int64(n)
	switch {
	case r.pending > maxTokenBytes:
		return 0, r.book.cellTooLong()
	case r.book.bytesLeft < 0:
		return 0, r.book.table.tooLargeUnpacked()
	}
	return n, err
}

// Token makes a partReader an [xml.TokenReader].
func (r *partReader) Token() (xml.Token, error) {
	token, err := r.decoder.RawToken()
	r.pending = 0
	switch token.(type) {
	case xml.StartElement:
		r.depth++
		r.elementsLeft--
		if r.depth > maxDepth {
			return nil, fmt.Errorf("elements are nested over %d deep", maxDepth)
		}
		if r.elementsLeft == 0 {
			return nil, fmt.Errorf("a list of styles or sheets has over %d entries", maxListElements)
		}
	case xml.EndElement:
		r.depth--
	}
	return token, err
}

func (w *workbook) cellTooLong() error {
	return fault.Invalid("%s has a cell longer than the limit of %d MiB; shorten it or leave its column out", w.table.name, maxCellBytes>>20)
}

// streamPart gives a part's tokens to use.
func (w *workbook) streamPart(name string, use func(*partReader) error) error {
	entry := w.parts.find(name)
	if entry == nil {
		return fmt.Errorf("%s is absent", name)
	}
	// archive/zip holds an entry to its declared size.
	packed := int64(min(entry.CompressedSize64, uint64(w.packedBytes)))
	if entry.UncompressedSize64 > uint64(max(freePartBytes, packed*maxPackingRatio)) {
		return fault.Invalid("%s has a part that unpacks to more than the limit of %d MiB and %d times its size; if it is genuine, give it as plain CSV",
			w.table.name, freePartBytes>>20, maxPackingRatio)
	}
	source, err := entry.Open()
	if err != nil {
		return err
	}
	defer source.Close()
	r := &partReader{book: w, source: source}
	r.decoder = xml.NewDecoder(r)
	return use(r)
}

// decodePart reads a whole part into a struct with xml tags.
func decodePart[T any](w *workbook, name string, into *T) error {
	return w.streamPart(name, func(r *partReader) error {
		r.elementsLeft = maxListElements
		return xml.NewTokenDecoder(r).Decode(into)
	})
}

// link is a part's reference to another part.
type link struct {
	ID     string `xml:"Id,attr"`
	Kind   string `xml:"Type,attr"`   // such as worksheet, styles or table
	Target string `xml:"Target,attr"` // the other part's path
}

func (w *workbook) linksOf(part string) ([]link, error) {
	folder, name := path.Split(part)
	listing := path.Join(folder, "_rels", name+".rels")
	if w.parts.find(listing) == nil {
		return nil, nil
	}
	var list struct {
		Links []link `xml:"Relationship"`
	}
	if err := decodePart(w, listing, &list); err != nil {
		return nil, err
	}
	for i, l := range list.Links {
		target, absolute := strings.CutPrefix(l.Target, "/")
		if !absolute {
			target = path.Join(folder, target)
		}
		list.Links[i] = link{l.ID, path.Base(l.Kind), target}
	}
	return list.Links, nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func isTrue(attribute string) bool { return attribute == "1" || attribute == "true" }

// cellContent is what stands inside a cell or a shared string.
type cellContent struct {
	text       string // its text or stored value, without phonetic guides
	formula    string
	hasFormula bool // a formula shared with another cell has no text of its own
}

// content reads up to the end of the named element.
func (r *partReader) content(element string) (cellContent, error) {
	var text, formula []byte
	var into *[]byte
	var phonetic, hasFormula bool
	for {
		token, err := r.Token()
		if err != nil {
			return cellContent{}, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			switch name := token.Name.Local; {
			case name == "rPh":
				phonetic = true
			case name == "f":
				into, hasFormula = &formula, true
			case !phonetic && (name == "t" || name == "v"):
				into = &text
			}
		case xml.CharData:
			if into != nil {
				*into = append(*into, token...)
			}
			if len(text)+len(formula) > maxTokenBytes {
				return cellContent{}, r.book.cellTooLong()
			}
		case xml.EndElement:
			if token.Name.Local == element {
				return cellContent{string(text), string(formula), hasFormula}, nil
			}
			into, phonetic = nil, phonetic && token.Name.Local != "rPh"
		}
	}
}

var xmlEscape = lazy.Regexp(`_x[0-9A-Fa-f]{4}_`)

// cellText undoes escapes such as _x000D_, which stand for what XML cannot hold.
func cellText(text string) string {
	if strings.Contains(text, "_x") {
		text = xmlEscape().ReplaceAllStringFunc(text, func(escape string) string {
			code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern has matched
			return string(rune(code))
		})
	}
	return clean(strings.ReplaceAll(text, "\r\n", "\n"))
}
