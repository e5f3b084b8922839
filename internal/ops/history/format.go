package history

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"time"
)

// formatVersion is that of the file, which docs/dashboard.md describes. Any change
// to this file's encodings needs a new version, and a new sample in testdata.
const formatVersion = 1

var (
	metaBucket   = []byte("meta")
	versionKey   = []byte("version")
	eventsBucket = []byte("events")
)

// tier is a bucket that holds all signals at one resolution.
type tier struct {
	bucket []byte
	span   int64
}

// tiers run from every sample to the coarsest summaries.
var tiers = [...]tier{{[]byte("samples"), 0}, {[]byte("10s"), 10_000}, {[]byte("5m"), 300_000}}

// longestChunk bounds how long before a moment the chunk that holds it may begin.
const longestChunk = int64(time.Minute / time.Millisecond)

// keyOf puts time first, so that writing only appends, and expiry only cuts the front.
func keyOf(time int64, rest string) []byte {
	return append(binary.BigEndian.AppendUint64(nil, uint64(max(time, 0))), rest...)
}

func timeOf(key []byte) int64 { return int64(binary.BigEndian.Uint64(key)) }

// seal adds a checksum, since bbolt has none for values.
func seal(value []byte) []byte {
	return binary.LittleEndian.AppendUint32(value, crc32.ChecksumIEEE(value))
}

func unseal(value []byte) ([]byte, error) {
	end := len(value) - 4
	if end < 0 || binary.LittleEndian.Uint32(value[end:]) != crc32.ChecksumIEEE(value[:end]) {
		return nil, damage("a record fails its checksum")
	}
	return value[:end], nil
}

// encodeChunk names its columns, so that a file outlives changes of configuration.
func encodeChunk(t tier, columns []string, rows []row) []byte {
	chunk := append([]byte(strings.Join(columns, ",")), '\n')
	for _, r := range rows {
		chunk = binary.LittleEndian.AppendUint32(chunk, uint32(r.time-rows[0].time))
		for _, values := range [][]float32{r.mean, r.min, r.max}[:t.figures()] {
			for _, x := range values {
				chunk = binary.LittleEndian.AppendUint32(chunk, math.Float32bits(x))
			}
		}
	}
	return seal(chunk)
}

// figures returns how many numbers a row has for each column.
func (t tier) figures() int {
	if t.span == 0 {
		return 1
	}
	return 3
}

// decodeChunk returns rows with the wanted columns, whichever the chunk has.
func decodeChunk(t tier, start int64, sealed []byte, wanted []string) ([]row, error) {
	chunk, err := unseal(sealed)
	if err != nil {
		return nil, err
	}
	end := slices.Index(chunk, '\n')
	stored, body := strings.Split(string(chunk[:max(end, 0)]), ","), chunk[end+1:]
	size := 4 + 4*len(stored)*t.figures()
	if end < 0 || len(body)%size != 0 {
		return nil, damage("a record has the wrong length")
	}
	places := make([]int, len(wanted))
	for i, name := range wanted {
		places[i] = slices.Index(stored, name)
	}
	rows := make([]row, 0, len(body)/size)
	for record := range slices.Chunk(body, size) {
		r := row{time: start + int64(binary.LittleEndian.Uint32(record)), span: t.span, mean: pick(record[4:], places)}
		if r.min, r.max = r.mean, r.mean; t.span > 0 {
			r.min, r.max = pick(record[4+4*len(stored):], places), pick(record[4+8*len(stored):], places)
		}
		rows = append(rows, r)
	}
	return rows, nil
}

func pick(numbers []byte, places []int) []float32 {
	values := blank(len(places))
	for i, place := range places {
		if place >= 0 {
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(numbers[4*place:]))
		}
	}
	return values
}
