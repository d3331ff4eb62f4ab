package tabular

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/scorebook/scorebook/internal/fault"
)

const charsetRemedy = "save the file as UTF-8, or pass %s, such as windows-1252, windows-1251, gbk or shift_jis"

// decode returns a way to read the content, any number of times, as UTF-8. A
// byte-order mark outranks Options.Charset, which outranks detection.
func (t *Table) decode(content *io.SectionReader, start string) (func() io.Reader, error) {
	var charset encoding.Encoding
	var err error
	if t.options.Charset != "" {
		if charset, err = namedCharset(t.options.Charset); err != nil {
			return nil, err
		}
	}
	switch even, odd := zeroBytes(start); {
	case strings.HasPrefix(start, "\xff\xfe\x00\x00"), strings.HasPrefix(start, "\x00\x00\xfe\xff"):
		return nil, t.unsupported("UTF-32 text", "save it as UTF-8")
	case strings.HasPrefix(start, "\xef\xbb\xbf"):
		content, charset = io.NewSectionReader(content, 3, content.Size()-3), unicode.UTF8
	case strings.HasPrefix(start, "\xff\xfe"), charset == nil && odd*8 > len(start) && odd > 8*even:
		charset = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case strings.HasPrefix(start, "\xfe\xff"), charset == nil && even*8 > len(start) && even > 8*odd:
		charset = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case charset == nil && isBinary(start):
		return nil, t.unsupported("binary data", "give CSV, xlsx, Parquet or JSON Lines")
	}
	if charset == nil || charset == unicode.UTF8 {
		if charset, err = t.detectCharset(content, charset != nil); err != nil {
			return nil, err
		}
	}
	if charset == unicode.UTF8 {
		return func() io.Reader { return rewound(content) }, nil
	}
	text := func() io.Reader { return charset.NewDecoder().Reader(rewound(content)) }
	return text, t.checkDecodes(text())
}

func namedCharset(name string) (encoding.Encoding, error) {
	aliases := map[string]string{
		"latin-1": "latin1", "utf16": "utf-16", "utf-8-sig": "utf-8", "utf-8-bom": "utf-8",
		"cp936": "gbk", "cp932": "shift_jis", "cp949": "euc-kr", "cp950": "big5",
	}
	label := strings.ToLower(name)
	if alias, known := aliases[label]; known {
		label = alias
	}
	charset, err := htmlindex.Get(label)
	if err != nil || charset == encoding.Replacement {
		return nil, fault.Invalid("%s %s is not a known character set; use one such as utf-8, utf-16, windows-1252 or gbk", charsetField, quote(name))
	}
	return charset, nil
}

// zeroBytes counts NULs at even and odd offsets. UTF-16 has one for each ASCII character.
func zeroBytes(start string) (even, odd int) {
	var counts [2]int
	for i := range len(start) {
		if start[i] == 0 {
			counts[i%2]++
		}
	}
	return counts[0], counts[1]
}

// isBinary looks for control characters other than those that text and padding hold.
func isBinary(start string) bool {
	controls := 0
	for i := range len(start) {
		if c := start[i]; c < ' ' && !strings.ContainsRune("\x00\t\n\r\f\x1a\x1b", rune(c)) {
			controls++
		}
	}
	return controls*50 > len(start) || (start != "" && strings.Trim(start, "\x00") == "")
}

// detectCharset reads the whole file, for its one accent may be on the last line.
func (t *Table) detectCharset(content *io.SectionReader, declaredUTF8 bool) (encoding.Encoding, error) {
	lines := lineScanner(rewound(content))
	var runs highRuns
	line, firstInvalid := 0, 0
	for lines.Scan() {
		line++
		if utf8.Valid(lines.Bytes()) {
			if runs.utf8 < enoughRuns && !isASCII(lines.Bytes()) {
				runs.utf8++
			}
			continue
		}
		if firstInvalid == 0 {
			firstInvalid = line
		}
		runs.addLine(lines.Bytes())
		if runs.invalid >= enoughRuns {
			break
		}
	}
	if err := t.scanError(lines, line+1); err != nil || firstInvalid == 0 {
		return unicode.UTF8, err
	}
	switch {
	case declaredUTF8 || (runs.utf8 > 0 && (runs.utf8 >= runs.invalid || runs.western == runs.invalid)):
		return nil, t.lineError(firstInvalid, "the file is UTF-8 but this line is not; retype its accents and symbols, or "+charsetRemedy, charsetField)
	case runs.western*20 >= runs.invalid*19:
		t.note("not UTF-8, so read as Windows-1252; if letters look wrong, pass --charset")
		return charmap.Windows1252, nil
	case runs.commonChinese*10 >= runs.pairs*8 && runs.unpaired == 0:
		t.note("not UTF-8, so read as GBK (Chinese); if the text looks wrong, pass --charset")
		return simplifiedchinese.GBK, nil
	}
	return nil, t.lineError(firstInvalid, "the text is not UTF-8 and its character set is in doubt; "+charsetRemedy, charsetField)
}

func isASCII(text []byte) bool {
	var union uint64
	for ; len(text) >= 8; text = text[8:] {
		union |= binary.LittleEndian.Uint64(text)
	}
	for _, c := range text {
		union |= uint64(c)
	}
	return union&0x8080808080808080 == 0
}

const enoughRuns = 10_000

// highRuns sorts the runs of bytes above ASCII in a file that is not all UTF-8.
type highRuns struct {
	utf8, invalid, western         int // runs
	pairs, commonChinese, unpaired int // characters, were the lines GBK
}

func (h *highRuns) addLine(line []byte) {
	for start := 0; start < len(line); start++ {
		end := start
		for end < len(line) && line[end] >= utf8.RuneSelf {
			end++
		}
		switch run := line[start:end]; {
		case len(run) == 0:
		case utf8.Valid(run):
			h.utf8++
		default:
			h.invalid++
			if isWestern(run, (start > 0 && isLetter(line[start-1])) || (end < len(line) && isLetter(line[end]))) {
				h.western++
			}
		}
		start = end
	}
	for i := 0; i < len(line); i++ {
		switch lead := line[i]; {
		case lead < utf8.RuneSelf:
		case i+1 == len(line) || line[i+1] < 0x40:
			h.unpaired++
		default:
			i++
			h.pairs++
			// GB 2312 keeps punctuation and its 3,755 everyday characters in these rows.
			if line[i] >= 0xa1 && ((0xa1 <= lead && lead <= 0xa3) || (0xb0 <= lead && lead <= 0xd7)) {
				h.commonChinese++
			}
		}
	}
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

// isWestern reports whether a run looks like Windows-1252: one character, a few
// accents inside a word, or a space with a currency sign or quotation mark.
func isWestern(run []byte, inWord bool) bool {
	if len(run) == 1 {
		return true
	}
	for _, c := range run {
		punctuation := bytes.IndexByte([]byte("\xa0\x80\x85\x91\x92\x93\x94\x96"), c) >= 0
		if !punctuation && (!inWord || c < 0xc0) && (bytes.IndexByte(run, 0xa0) < 0 || c >= 0xc0) {
			return false
		}
	}
	return len(run) <= 3
}

// checkDecodes refuses bytes that the character set has no letter for.
func (t *Table) checkDecodes(text io.Reader) error {
	lines, line := lineScanner(text), 1
	for ; lines.Scan(); line++ {
		if bytes.Contains(lines.Bytes(), []byte("\ufffd")) {
			return t.lineError(line, "the line has bytes that are not text in the file's character set; "+charsetRemedy, charsetField)
		}
	}
	return t.scanError(lines, line)
}
