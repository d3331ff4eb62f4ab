package tabular

import "io"

func (t *Table) open(content *io.SectionReader) error {
	return t.openDelimited(func() io.Reader { return rewound(content) }, "")
}
