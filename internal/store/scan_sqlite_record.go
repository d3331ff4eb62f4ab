package store

// recordLayout turns a row, in SQLite's record format, into the cells that a scan wants.
type recordLayout struct {
	// columns are the table's, as far as the last that is wanted.
	columns []storedColumn
	cells   []RawCell
	// keyCell is the position of seq among the cells, or -1. A record holds NULL in its place.
	keyCell int
}

type storedColumn struct {
	// cell is its position among the cells, or -1 if it is not wanted.
	cell int
	// isReal marks a column of real numbers, the whole ones among which are stored as integers.
	isReal bool
}

// A record's header gives each column a serial type. Those not named here are integers.
const (
	serialNull = 0
	serialReal = 7
	serialZero = 8
	// From serialBytes on, an even type is a blob and an odd one is a text.
	serialBytes = 12
)

var serialSizes = [serialBytes]int64{0, 1, 2, 3, 4, 6, 8, 8}

// decode fills the cells, and reports false if the record is damaged. A column that
// was added after the row was written is not in the record, and is NULL.
func (l *recordLayout) decode(key int64, record string) bool {
	headerSize, rest := cutVarint(record)
	headerStart := len(record) - len(rest)
	if headerSize < int64(headerStart) || headerSize > int64(len(record)) || record == "" {
		return false
	}
	header, body := record[headerStart:headerSize], record[headerSize:]
	for _, column := range l.columns {
		var serial int64
		switch {
		case header == "":
		case header[0] < 0x80:
			serial = int64(header[0])
			header = header[1:]
		default:
			serial, header = cutVarint(header)
		}
		size := (serial - serialBytes) >> 1
		if uint64(serial) < serialBytes {
			size = serialSizes[serial]
		}
		if uint64(size) > uint64(len(body)) {
			return false
		}
		value := body[:size]
		body = body[size:]
		if column.cell < 0 {
			continue
		}
		cell := &l.cells[column.cell]
		switch {
		case serial == serialNull:
			*cell = RawCell{}
		case serial >= serialBytes && serial&1 == 1:
			*cell = RawCell{Kind: TextCell, Bytes: value}
		case serial >= serialBytes:
			*cell = RawCell{Kind: BlobCell, Bytes: value}
		case serial == serialReal:
			*cell = RawCell{Kind: RealCell, Number: storedInteger(serial, value)}
		case column.isReal:
			*cell = realCell(float64(storedInteger(serial, value)))
		default:
			*cell = RawCell{Kind: IntegerCell, Number: storedInteger(serial, value)}
		}
	}
	if l.keyCell >= 0 {
		l.cells[l.keyCell] = RawCell{Kind: IntegerCell, Number: key}
	}
	return true
}

// storedInteger reads a big-endian number in two's complement.
func storedInteger(serial int64, b string) int64 {
	switch len(b) {
	case 0:
		return serial - serialZero
	case 6:
		return int64(int8(b[0]))<<40 | int64(b[1])<<32 | int64(b[2])<<24 | int64(b[3])<<16 | int64(b[4])<<8 | int64(b[5])
	case 8:
		return int64(b[0])<<56 | int64(b[1])<<48 | int64(b[2])<<40 | int64(b[3])<<32 |
			int64(b[4])<<24 | int64(b[5])<<16 | int64(b[6])<<8 | int64(b[7])
	}
	unused := 64 - 8*len(b)
	return bigEndian(b) << unused >> unused
}

// bigEndian reads a number without a sign.
func bigEndian(b string) (n int64) {
	for i := range len(b) {
		n = n<<8 | int64(b[i])
	}
	return n
}

// cutVarint reads the number of up to nine bytes that starts b, and returns what follows it.
// Each byte gives seven bits and says whether another follows, but a ninth gives all eight.
func cutVarint(b string) (n int64, rest string) {
	for i := range len(b) {
		if i == 8 {
			return n<<8 | int64(b[i]), b[i+1:]
		}
		n = n<<7 | int64(b[i]&0x7f)
		if b[i] < 0x80 {
			return n, b[i+1:]
		}
	}
	return n, ""
}
