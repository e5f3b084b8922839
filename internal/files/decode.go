package files

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// wideEncoding is a form of Unicode with several bytes to every character.
type wideEncoding struct {
	name  string
	mark  string
	codec encoding.Encoding
}

var (
	utf16LE = wideEncoding{"UTF-16", "\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}
	utf16BE = wideEncoding{"UTF-16", "\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}
	utf32LE = wideEncoding{"UTF-32", "\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}
	utf32BE = wideEncoding{"UTF-32", "\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}
)

func decode(data []byte) (Text, error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return Text{}, errors.New("is a workbook, document or archive, not text; export it as plain text or CSV")
	}
	if wide, ok := detectWide(data); ok {
		var err error
		if data, err = wide.toUTF8(data); err != nil {
			return Text{}, err
		}
	}
	text := Text{Content: string(data), Guessed: !utf8.Valid(data)}
	if text.Guessed {
		text.Content = guessLegacy(data)
	}
	text.Content = tidy(text.Content)
	return text, refuseBinary(text.Content)
}

func detectWide(data []byte) (wideEncoding, bool) {
	// UTF-32 comes first, since its little-endian mark begins with UTF-16's.
	for _, wide := range []wideEncoding{utf32LE, utf32BE, utf16LE, utf16BE} {
		if bytes.HasPrefix(data, []byte(wide.mark)) {
			return wide, true
		}
	}
	// Without a mark, UTF-16 is plain when it is mostly ASCII: one byte of
	// most pairs is zero, and the other hardly ever.
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	pairs := len(data) / 2
	switch {
	case zeros[1] > pairs/2 && zeros[0] <= pairs/10:
		return utf16LE, true
	case zeros[0] > pairs/2 && zeros[1] <= pairs/10:
		return utf16BE, true
	}
	return wideEncoding{}, false
}

func (w wideEncoding) toUTF8(data []byte) ([]byte, error) {
	// The decoders paper over damage with U+FFFD. Only a round trip tells that
	// from a U+FFFD that the file really holds.
	if decoded, err := w.codec.NewDecoder().Bytes(data); err == nil {
		if again, err := w.codec.NewEncoder().Bytes(decoded); err == nil && bytes.Equal(again, data) {
			return decoded, nil
		}
	}
	return nil, fmt.Errorf("looks like %s but is cut off or damaged; save it again as UTF-8", w.name)
}

// guessLegacy reads each byte that is not UTF-8 as Windows-1252 and keeps the
// rest, since a file that two editors have touched can hold both.
func guessLegacy(data []byte) string {
	var text strings.Builder
	text.Grow(len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = legacyRune(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

func legacyRune(b byte) rune {
	if r := charmap.Windows1252.DecodeByte(b); r != utf8.RuneError && (r < 0x80 || r > 0x9f) {
		return r
	}
	// Five bytes that other code pages use have no character in this one.
	// Windows turns them into controls, which YAML forbids even in a comment,
	// so each gets a Latin letter of its own.
	return 0x100 + rune(b)
}

// refuseBinary lets a stray control character through, for the caller's parser
// to judge, but not a zero byte or the share of controls that random data has.
func refuseBinary(content string) error {
	const mend = "check that it is the right file, and save it as UTF-8 text"
	if at := strings.IndexByte(content, 0); at >= 0 {
		line := 1 + strings.Count(content[:at], "\n")
		return fmt.Errorf("holds binary data (a zero byte on line %d); %s", line, mend)
	}
	controls := 0
	for _, r := range content {
		if r < ' ' && r != '\t' && r != '\n' && r != '\f' {
			controls++
		}
	}
	if controls > 2+len(content)/50 {
		return fmt.Errorf("holds binary data (%d control characters); %s", controls, mend)
	}
	return nil
}
