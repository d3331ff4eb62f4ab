package tabular

import (
	"archive/zip"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
)

// Packed data may always unpack to freeUnpackedBytes, and beyond that to
// maxPackingRatio times its size. Real tables pack about 5 to 30 times.
const (
	freeUnpackedBytes = 256 << 20
	maxPackingRatio   = 200
)

func (t *Table) unpackedLimit(packedBytes int64) int64 {
	limit := max(freeUnpackedBytes, packedBytes*maxPackingRatio)
	if t.options.MaxBytes > 0 {
		return min(limit, t.options.MaxBytes)
	}
	return limit
}

func (t *Table) tooLargeUnpacked() error {
	if most := t.options.MaxBytes; most > 0 {
		return fault.WithCode(fault.CodeTooLarge, fault.Invalid("%s unpacks to more than the limit of %d bytes, or to over %d MiB and "+
			"%d times its size; if it is genuine, give it in parts", t.name, most, freeUnpackedBytes>>20, maxPackingRatio))
	}
	return fault.Invalid("%s unpacks to more than the limit of %d MiB and %d times its size; if it is genuine, give it as plain CSV",
		t.name, freeUnpackedBytes>>20, maxPackingRatio)
}

func (t *Table) damaged(kind string, cause error) error {
	if fault.OfRequest(cause) || t.ctx.Err() != nil {
		return cause
	}
	return fault.Invalid("%s is a damaged or incomplete %s file (%s); copy or export it again", t.name, kind, quote(cause.Error()))
}

const saveAsCSV = "save it as CSV"

// unsupportedFormats are told by the bytes at an offset.
var unsupportedFormats = []struct {
	offset              int
	magic, kind, remedy string
}{
	{12, "\xc2\xea\x81\x60\xb3\x14\x11\xcf", "a SAS data set (sas7bdat)",
		`convert it to CSV with PROC EXPORT, or in Python with pandas.read_sas(FILE, encoding="latin1").to_csv("out.csv", index=False), giving the file's own encoding`},
	{0, "HEADER RECORD*******", "a SAS transport file", "convert it to CSV with PROC EXPORT or pandas.read_sas"},
	{0, "\xd0\xcf\x11\xe0", "an old Excel workbook (.xls) or one with a password", "save it as .xlsx without a password, or as CSV"},
	{0, "$FL2", "an SPSS file", saveAsCSV},
	{0, "$FL3", "an SPSS file", saveAsCSV},
	{0, "<stata_dta>", "a Stata file", "convert it to CSV with export delimited"},
	{0, "RDX2\n", "an R workspace", "convert it to CSV with write.csv"},
	{0, "RDX3\n", "an R workspace", "convert it to CSV with write.csv"},
	{0, "X\n\x00\x00\x00", "an R object (.rds)", "convert it to CSV with write.csv"},
	{0, "PARE\x15", "an encrypted Parquet file", "save it without encryption"},
	{0, "Obj\x01", "an Avro file", "save it as Parquet or CSV"},
	{0, "\x89HDF", "an HDF5 file", "save it as Parquet or CSV"},
	{0, "ARROW1", "an Arrow or Feather file", "save it as Parquet or CSV"},
	{0, "\x80\x04\x95", "a Python pickle", "save it as Parquet or CSV"},
	{0, "\x80\x05\x95", "a Python pickle", "save it as Parquet or CSV"},
	{0, "SQLite format 3\x00", "a SQLite database", "export a table with sqlite3 -header -csv"},
	{4, "Standard ACE DB", "an Access database", "export a table as CSV"},
	{4, "Standard Jet DB", "an Access database", "export a table as CSV"},
	{0, "%PDF-", "a PDF document", "export the table from its source as CSV"},
	{0, "\xfd7zXZ", "packed with xz", "unpack it first"},
	{0, "\x28\xb5\x2f\xfd", "packed with zstd", "unpack it first"},
	{0, "7z\xbc\xaf", "a 7-Zip archive", "unpack it first"},
	{0, "Rar!\x1a", "a RAR archive", "unpack it first"},
	{257, "ustar\x00", "a tar archive", "unpack it first"},
	{257, "ustar  \x00", "a tar archive", "unpack it first"},
	{0, "version https://git-lfs", "a Git LFS pointer", "fetch the data with git lfs pull"},
}

func (t *Table) unsupported(kind, remedy string) error {
	return fault.Invalid("%s is %s, which is not a supported format; %s", t.name, kind, remedy)
}

// open tells the format from the content. It undoes one layer of packing.
func (t *Table) open(content *io.SectionReader) error {
	for unpacked := false; ; unpacked = true {
		start, err := t.peek(rewound(content))
		if err != nil {
			return err
		}
		for _, f := range unsupportedFormats {
			if strings.HasPrefix(start[min(f.offset, len(start)):], f.magic) {
				return t.unsupported(f.kind, f.remedy)
			}
		}
		var inner func() (io.ReadCloser, error)
		switch {
		case strings.HasPrefix(start, "PAR1\x15"):
			return t.openParquet(content)
		case strings.HasPrefix(start, "\x1f\x8b"):
			inner = func() (io.ReadCloser, error) { return gzip.NewReader(rewound(content)) }
		case strings.HasPrefix(start, "BZh") && strings.HasPrefix(start[min(4, len(start)):], "1AY&SY"):
			inner = func() (io.ReadCloser, error) { return readBzip2(rewound(content)), nil }
		case strings.HasPrefix(start, "PK\x03\x04"):
			archive, err := zip.NewReader(content, content.Size())
			if err != nil {
				return t.damaged("xlsx or zip", err)
			}
			archive.RegisterDecompressor(zipBzip2, readBzip2)
			if parts := partsOf(archive); parts[workbookPath] != nil {
				return t.openWorkbook(parts, content.Size())
			}
			if inner, err = t.onlyEntry(archive); err != nil {
				return err
			}
		default:
			return t.openText(content, start)
		}
		if unpacked {
			return t.unsupported("packed twice", "unpack it first")
		}
		if content, err = t.unpack(inner, content.Size()); err != nil {
			return err
		}
	}
}

func (t *Table) peek(r io.Reader) (string, error) {
	start, err := io.ReadAll(io.LimitReader(r, 4096))
	if err != nil {
		return "", fmt.Errorf("reading %s: %w", t.name, err)
	}
	return string(start), nil
}

func (t *Table) onlyEntry(archive *zip.Reader) (func() (io.ReadCloser, error), error) {
	var files []*zip.File
	for _, file := range archive.File {
		switch base := path.Base(file.Name); {
		case base == "workbook.bin":
			return nil, t.unsupported("a binary Excel workbook (.xlsb)", "save it as .xlsx or CSV")
		case base == "mimetype":
			return nil, t.unsupported("an OpenDocument file (.ods)", "save it as .xlsx or CSV")
		case !file.FileInfo().IsDir() && !strings.HasPrefix(base, "."):
			files = append(files, file)
		}
	}
	if len(files) != 1 {
		return nil, t.unsupported("a zip archive of "+plural.Of(len(files), "file"), "unpack it and name the table")
	}
	const encrypted = 1 // a bit of the entry's flags
	switch file := files[0]; {
	case file.Flags&encrypted != 0:
		return nil, t.unsupported("a zip archive with a password", "unpack it first")
	case file.Method != zip.Store && file.Method != zip.Deflate && file.Method != zipBzip2:
		return nil, t.unsupported("a zip archive packed by a method other than Deflate or bzip2", "unpack it first")
	}
	return files[0].Open, nil
}

// zipBzip2 is bzip2's number among the zip format's methods.
const zipBzip2 = 12

func readBzip2(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) }

func (t *Table) unpack(open func() (io.ReadCloser, error), packedBytes int64) (*io.SectionReader, error) {
	return t.spool(func(w io.Writer) error {
		r, err := open()
		if err != nil {
			return t.damaged("compressed", err)
		}
		defer r.Close()
		switch _, err := io.CopyN(w, r, t.unpackedLimit(packedBytes)+1); {
		case err == nil:
			return t.tooLargeUnpacked()
		case !errors.Is(err, io.EOF):
			return t.damaged("compressed", err)
		}
		return nil
	})
}

func (t *Table) openText(content *io.SectionReader, rawStart string) error {
	text, err := t.decode(content, rawStart)
	if err != nil {
		return err
	}
	start, err := t.peek(text())
	if err != nil {
		return err
	}
	switch lower := strings.ToLower(strings.TrimSpace(start)); {
	case strings.HasPrefix(lower, "<?xml"), strings.HasPrefix(lower, "<!doctype"), strings.HasPrefix(lower, "<html"), strings.HasPrefix(lower, "<table"):
		return t.unsupported("HTML or XML", "open it in a spreadsheet and save it as .xlsx or CSV")
	case jsonStart().MatchString(start):
		return t.openJSON(text(), content.Size())
	case arffStart().MatchString(start):
		return t.openARFF(text(), content.Size())
	}
	return t.openDelimited(text, start)
}
