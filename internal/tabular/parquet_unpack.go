package tabular

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// A Parquet file is copied with its pages unpacked before parquet-go reads it. That
// library lacks Hadoop's LZ4, refuses a metadata key without a value, and unpacks a
// page to any size, whatever the file declared.

// parquetFooter is the part of parquet.thrift's FileMetaData that reading needs.
type parquetFooter struct {
	Version   int32                  `thrift:"1,required"`
	Schema    []format.SchemaElement `thrift:"2,required"`
	Rows      int64                  `thrift:"3,required"`
	RowGroups []parquetRowGroup      `thrift:"4,required"`
	Metadata  []parquetKeyValue      `thrift:"5,optional"`
}

type parquetKeyValue struct {
	Key   string `thrift:"1,required"`
	Value string `thrift:"2,optional"`
}

type parquetRowGroup struct {
	Chunks []struct {
		Offset int64        `thrift:"2,required"`
		Chunk  parquetChunk `thrift:"3,required"`
	} `thrift:"1,required"`
	Bytes int64 `thrift:"2,required"`
	Rows  int64 `thrift:"3,required"`
}

// parquetChunk is one column's pages in one row group.
type parquetChunk struct {
	Type             format.Type             `thrift:"1,required"`
	Encodings        []format.Encoding       `thrift:"2,required"`
	Path             []string                `thrift:"3,required"`
	Codec            format.CompressionCodec `thrift:"4,required"`
	Values           int64                   `thrift:"5,required"`
	UnpackedBytes    int64                   `thrift:"6,required"`
	PackedBytes      int64                   `thrift:"7,required"`
	DataOffset       int64                   `thrift:"9,required"`
	DictionaryOffset int64                   `thrift:"11,optional"`
}

const parquetMagic = "PAR1"

var thriftProtocol = new(thrift.CompactProtocol)

// readParquetFooter reads the end of the file: the footer, its length, and the magic.
func readParquetFooter(content *io.SectionReader) (*parquetFooter, error) {
	var tail [8]byte
	end := content.Size() - int64(len(tail))
	if _, err := content.ReadAt(tail[:], end); err != nil || string(tail[4:]) != parquetMagic {
		return nil, errors.New("its end is absent")
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > end {
		return nil, errors.New("its footer is longer than the file")
	}
	encoded := make([]byte, size)
	if _, err := content.ReadAt(encoded, end-size); err != nil {
		return nil, err
	}
	footer := new(parquetFooter)
	return footer, thrift.NewDecoder(thriftProtocol.NewReaderFromBytes(encoded)).Decode(footer)
}

// parquetCopier writes the unpacked copy.
type parquetCopier struct {
	table            *Table
	content          *io.SectionReader
	out              io.Writer
	written          int64
	zstd             *zstd.Decoder
	packed, unpacked []byte
}

// unpackParquet returns the copy. It changes the footer to describe it.
func (t *Table) unpackParquet(content *io.SectionReader, footer parquetFooter) (*io.SectionReader, error) {
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
	if err != nil {
		return nil, err
	}
	defer decoder.Close()
	return t.spool(func(w io.Writer) error {
		c := parquetCopier{table: t, content: content, out: w, zstd: decoder}
		if err := c.copyFile(footer); err != nil {
			return t.damaged("Parquet", err)
		}
		return nil
	})
}

func (c *parquetCopier) write(parts ...[]byte) error {
	for _, part := range parts {
		if _, err := c.out.Write(part); err != nil {
			return err
		}
		c.written += int64(len(part))
	}
	return nil
}

func (c *parquetCopier) copyFile(footer parquetFooter) error {
	if err := c.write([]byte(parquetMagic)); err != nil {
		return err
	}
	for _, group := range footer.RowGroups {
		for i := range group.Chunks {
			if err := c.copyChunk(&group.Chunks[i].Chunk); err != nil {
				return err
			}
		}
	}
	footer.Metadata = nil
	encoded, err := thrift.Marshal(thriftProtocol, &footer)
	if err != nil {
		return err
	}
	return c.write(encoded, binary.LittleEndian.AppendUint32(nil, uint32(len(encoded))), []byte(parquetMagic))
}

func (c *parquetCopier) copyChunk(chunk *parquetChunk) error {
	from, start := chunk.DataOffset, c.written
	if chunk.DictionaryOffset > 0 {
		from = chunk.DictionaryOffset
	}
	if from < 0 || chunk.PackedBytes < 0 || chunk.PackedBytes > c.content.Size()-from {
		return errors.New("a column lies outside the file")
	}
	pages := bufio.NewReader(io.NewSectionReader(c.content, from, chunk.PackedBytes))
	headers := thrift.NewDecoder(thriftProtocol.NewReader(pages))
	chunk.DataOffset, chunk.DictionaryOffset = start, 0
	for {
		if _, err := pages.Peek(1); errors.Is(err, io.EOF) {
			break
		}
		var header format.PageHeader
		if err := headers.Decode(&header); err != nil {
			return err
		}
		if err := c.copyPage(header, pages, chunk); err != nil {
			return err
		}
		if header.Type == format.DictionaryPage {
			chunk.DictionaryOffset, chunk.DataOffset = start, c.written
		}
	}
	chunk.Codec, chunk.PackedBytes, chunk.UnpackedBytes = format.Uncompressed, c.written-start, c.written-start
	return nil
}

func (c *parquetCopier) copyPage(header format.PageHeader, pages io.Reader, chunk *parquetChunk) error {
	packedSize, size := int(header.CompressedPageSize), int(header.UncompressedPageSize)
	if packedSize < 0 || size < 0 || int64(packedSize) > chunk.PackedBytes {
		return errors.New("a page has an impossible size")
	}
	if c.written+int64(size) > c.table.unpackedLimit(c.content.Size()) {
		return c.table.tooLargeUnpacked()
	}
	c.packed = slices.Grow(c.packed[:0], packedSize)[:packedSize]
	if _, err := io.ReadFull(pages, c.packed); err != nil {
		return err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(c.packed) {
		return errors.New("a page fails its checksum")
	}
	// In version 2, the levels that open a page are never packed, and the rest need not be.
	levels, codec := 0, chunk.Codec
	if v2 := &header.DataPageHeaderV2; v2.Valid {
		levels = int(v2.V.DefinitionLevelsByteLength) + int(v2.V.RepetitionLevelsByteLength)
		if v2.V.IsCompressed.Valid && !v2.V.IsCompressed.V {
			codec = format.Uncompressed
		}
	}
	if levels < 0 || levels > min(packedSize, size) {
		return errors.New("a page has an impossible size")
	}
	values := c.packed[levels:]
	if codec != format.Uncompressed {
		c.unpacked = slices.Grow(c.unpacked[:0], size-levels)[:size-levels]
		if err := c.decompress(codec, c.unpacked, values); err != nil {
			return err
		}
		values = c.unpacked
	}
	header.CompressedPageSize, header.CRC = int32(levels+len(values)), 0
	encoded, err := thrift.Marshal(thriftProtocol, &header)
	if err != nil {
		return err
	}
	return c.write(encoded, c.packed[:levels], values)
}

var errPageSize = errors.New("a page is not of its declared size")

// decompress fills page exactly.
func (c *parquetCopier) decompress(codec format.CompressionCodec, page, packed []byte) error {
	var size int
	var err error
	switch {
	case len(page) == 0:
	case codec == format.Snappy:
		if size, err = snappy.DecodedLen(packed); err == nil && size == len(page) {
			_, err = snappy.Decode(page, packed)
		}
	case codec == format.Gzip:
		var r *gzip.Reader
		if r, err = gzip.NewReader(bytes.NewReader(packed)); err == nil {
			size, err = readAllInto(page, r)
		}
	case codec == format.Brotli:
		size, err = readAllInto(page, brotli.NewReader(bytes.NewReader(packed)))
	case codec == format.Zstd:
		var whole []byte
		whole, err = c.zstd.DecodeAll(packed, page[:0:len(page)])
		size = copy(page, whole)
	case codec == format.Lz4 && decompressHadoopLZ4(page, packed):
		size = len(page)
	case codec == format.Lz4, codec == format.Lz4Raw: // early versions of Arrow wrote bare blocks as Lz4
		size, err = lz4.UncompressBlock(packed, page)
	default:
		return c.table.unsupported(fmt.Sprintf("a Parquet file packed with %s", codec), "save it with Snappy or Zstandard")
	}
	if err == nil && size != len(page) {
		return errPageSize
	}
	return err
}

// readAllInto reads a stream to its end, where its checksum is verified.
func readAllInto(page []byte, r io.Reader) (int, error) {
	size, err := io.ReadFull(r, page)
	if err != nil {
		return size, err
	}
	more, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return size + int(more), err
}

// decompressHadoopLZ4 reads Hadoop's framing, and reports whether the data has it.
// Each frame is its unpacked size and then one or more LZ4 blocks, each after its
// own size. Sizes are four bytes, big-endian.
func decompressHadoopLZ4(page, packed []byte) bool {
	takeSize := func() int {
		if len(packed) < 4 {
			return -1
		}
		size := int(int32(binary.BigEndian.Uint32(packed)))
		packed = packed[4:]
		return size
	}
	for len(packed) > 0 {
		left := takeSize()
		if left < 0 || left > len(page) {
			return false
		}
		for left > 0 {
			size := takeSize()
			if size <= 0 || size > len(packed) {
				return false
			}
			n, err := lz4.UncompressBlock(packed[:size], page[:left])
			if err != nil {
				return false
			}
			page, packed, left = page[n:], packed[size:], left-n
		}
	}
	return len(page) == 0
}
