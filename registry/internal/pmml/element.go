package pmml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/scorebook/scorebook/internal/fault"
)

// These limits are far above any real card. They bound the memory that a file can take.
const (
	maxElements   = 500_000
	maxAttributes = 1_000_000
	maxDepth      = 50
)

// element is an XML element. Namespaces are dropped, so every version of PMML reads alike.
type element struct {
	name       string
	line       int
	attributes []xml.Attr
	children   []*element
	text       []byte // kept for an Array or a Constant only
}

func parseXML(text []byte) (*element, error) {
	// The decoder holds all of an element's attributes before it returns any.
	if bytes.Count(text, []byte("=")) > maxAttributes {
		return nil, fmt.Errorf("it has over %d attributes, which no scorecard needs", maxAttributes)
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = decodeCharset
	open := []*element{{}}
	for count := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) && len(open[0].children) == 1 {
			return open[0].children[0], nil
		}
		if errors.Is(err, io.EOF) {
			return nil, errors.New("an XML file has exactly one outermost element")
		}
		if err != nil {
			return nil, err
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			count++
			if count > maxElements || len(open) > maxDepth {
				return nil, fmt.Errorf("it has over %d elements or nests them over %d deep, which no scorecard needs", maxElements, maxDepth)
			}
			line, _ := decoder.InputPos()
			child := &element{name: token.Name.Local, line: line, attributes: token.Attr}
			parent.children = append(parent.children, child)
			open = append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			if parent.name == "Array" || parent.name == "Constant" {
				parent.text = append(parent.text, token...)
			}
		}
	}
}

func decodeCharset(label string, input io.Reader) (io.Reader, error) {
	if strings.HasPrefix(strings.ToLower(label), "utf-16") {
		return input, nil // the caller has converted it, or this declaration could not have been read
	}
	encoding, err := htmlindex.Get(label)
	if err != nil {
		return nil, err
	}
	return encoding.NewDecoder().Reader(input), nil
}

// lookup returns an attribute's value, and whether the element has it.
func (e *element) lookup(name string) (string, bool) {
	for _, attribute := range e.attributes {
		if attribute.Name.Local == name {
			return attribute.Value, true
		}
	}
	return "", false
}

// get returns an attribute's value, or "".
func (e *element) get(name string) string {
	value, _ := e.lookup(name)
	return value
}

// number returns a numeric attribute, or nil if the element lacks it.
func (e *element) number(name string) (*float64, error) {
	text, given := e.lookup(name)
	if !given {
		return nil, nil //nolint:nilnil // An absent attribute is no error.
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return nil, e.errorf("its %s is %.40q; give a finite number", name, text)
	}
	return &x, nil
}

// numberOr returns a numeric attribute, or a default if the element lacks it.
func (e *element) numberOr(name string, otherwise float64) (float64, error) {
	x, err := e.number(name)
	if x == nil {
		return otherwise, err
	}
	return *x, nil
}

// all returns the elements at the end of a path of names.
func (e *element) all(path ...string) (found []*element) {
	if len(path) == 0 {
		return []*element{e}
	}
	for _, child := range e.children {
		if child.name == path[0] {
			found = append(found, child.all(path[1:]...)...)
		}
	}
	return found
}

// except returns the children that have none of the names. It always leaves out
// extensions, which by the standard never change a result; see checkExtensions for those that do.
func (e *element) except(names ...string) []*element {
	return slices.DeleteFunc(slices.Clone(e.children), func(child *element) bool {
		return child.name == "Extension" || slices.Contains(names, child.name)
	})
}

func (e *element) errorf(format string, args ...any) error {
	return fault.Invalid("line %d, <%s>: %w", e.line, e.name, fault.Invalid(format, args...))
}

// newElement takes the attributes as names and values in turn, and leaves out those whose value is empty.
func newElement(name string, attributes ...string) *element {
	e := &element{name: name}
	for pair := range slices.Chunk(attributes, 2) {
		if pair[1] != "" {
			e.attributes = append(e.attributes, xml.Attr{Name: xml.Name{Local: pair[0]}, Value: pair[1]})
		}
	}
	return e
}

func (e *element) add(children ...*element) *element {
	e.children = append(e.children, children...)
	return e
}

// write appends the element, indented. It refuses text that XML cannot hold.
func (e *element) write(out *bytes.Buffer, indent string) error {
	out.WriteString(indent + "<" + e.name)
	for _, attribute := range e.attributes {
		out.WriteString(" " + attribute.Name.Local + `="`)
		if err := escape(out, attribute.Value); err != nil {
			return err
		}
		out.WriteByte('"')
	}
	switch {
	case len(e.text) > 0:
		out.WriteString(">" + arrayEscaper.Replace(string(e.text)) + "</" + e.name + ">\n")
	case len(e.children) == 0:
		out.WriteString("/>\n")
	default:
		out.WriteString(">\n")
		for _, child := range e.children {
			if err := child.write(out, indent+"  "); err != nil {
				return err
			}
		}
		out.WriteString(indent + "</" + e.name + ">\n")
	}
	return nil
}

// arrayEscaper leaves quotes readable. An Array is only written with printable text.
var arrayEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

func escape(out *bytes.Buffer, text string) error {
	forbidden := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF }
	if strings.ContainsFunc(text, forbidden) {
		return fmt.Errorf("%.40q has a control character, which XML cannot hold", text)
	}
	return xml.EscapeText(out, []byte(text))
}
