package wire

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"unsafe"
)

// MaxWordSize is the most bytes that Words takes for one number.
const MaxWordSize = 9

// Words encodes a state vector, bit for bit. Most of its numbers are zero, small
// or whole, and so end in zero bytes. Those are left out, and a count of the
// others goes first.
func Words(words []float64) string {
	return frozen(AppendWords(make([]byte, 0, 4*len(words)+MaxWordSize), words))
}

// AppendWords is Words into a buffer.
func AppendWords(b []byte, words []float64) []byte {
	for _, word := range words {
		pattern := math.Float64bits(word)
		size := 8 - bits.TrailingZeros64(pattern)/8
		b = binary.BigEndian.AppendUint64(append(b, byte(size)), pattern)
		b = b[:len(b)-8+size]
	}
	return b
}

// NextWord takes the first number off an encoded vector. Any string will do, and
// one that has run out yields zeros.
func NextWord(words string) (word float64, rest string) {
	if words == "" {
		return 0, ""
	}
	size := min(int(words[0]), 8, len(words)-1)
	var pattern uint64
	for i := range size {
		pattern |= uint64(words[1+i]) << (56 - 8*uint(i))
	}
	return math.Float64frombits(pattern), words[1+size:]
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum tells strings apart that differ by accident. It is no defence against a liar.
func Checksum(s string) uint32 {
	return crc32.Checksum(Bytes(s), castagnoli)
}

// ChecksumWords is Checksum for a vector, as it lies in memory.
func ChecksumWords(words []float64) uint32 {
	return crc32.Checksum(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 8*len(words)), castagnoli)
}

// Bytes returns a string's bytes without copying them. Nobody may write to them.
func Bytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// frozen returns bytes as a string without copying them. Nobody may write to them again.
func frozen(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
