package wire

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"unsafe"
)

func appendString(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func appendFloat(b []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
}

// reader takes fields off a body. After the first that does not fit, it yields
// zeros and whole reports false.
type reader struct {
	rest   string
	broken bool
}

func (r *reader) whole() bool { return !r.broken && r.rest == "" }

func (r *reader) fail() { r.rest, r.broken = "", true }

func (r *reader) number() uint64 {
	var n uint64
	for i := 0; i < len(r.rest) && i < binary.MaxVarintLen64; i++ {
		n |= uint64(r.rest[i]&0x7f) << (7 * uint(i))
		if r.rest[i] < 0x80 {
			r.rest = r.rest[i+1:]
			return n
		}
	}
	r.fail()
	return 0
}

// below reads a number that must be less than limit.
func (r *reader) below(limit int) int {
	n := r.number()
	if n >= uint64(limit) {
		r.fail()
		return 0
	}
	return int(n)
}

// count reads a length, which the bytes that are left bound.
func (r *reader) count() int {
	n := r.number()
	if n > uint64(len(r.rest)) {
		r.fail()
		return 0
	}
	return int(n)
}

func (r *reader) text() string {
	n := r.count()
	s := r.rest[:n]
	r.rest = r.rest[n:]
	return s
}

func (r *reader) float() float64 {
	if len(r.rest) < 8 {
		r.fail()
		return 0
	}
	x := floatAt(r.rest)
	r.rest = r.rest[8:]
	return x
}

// floatAt reads what appendFloat wrote.
func floatAt(s string) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64([]byte(s[:8])))
}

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
