package files

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Text is the content of a file.
type Text struct {
	// Content is valid UTF-8 with LF line ends.
	Content string
	// Guessed says that some bytes were not Unicode and were read as
	// Windows-1252. A file does not name its code page, so the characters
	// outside ASCII may not be those that its author typed.
	Guessed bool
}

// ReadText is Read for text, whatever an editor or a spreadsheet wrote. An error names
// the path, the cause and the fix, and wraps the system's, so errors.Is(err, fs.ErrNotExist) works.
func ReadText(path string, limit int64) (Text, error) {
	data, err := Read(path, limit)
	if err != nil {
		return Text{}, fmt.Errorf("%s: %w", path, explain(err, path, limit))
	}
	text, err := decode(data)
	if err != nil {
		return Text{}, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// explain adds the fix to an error of Read, and drops the path that ReadText adds.
func explain(err error, path string, limit int64) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	switch info, statErr := os.Stat(path); {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; give this user the right to read it", err)
	case statErr == nil && info.IsDir():
		return errors.New("is a directory; name a file inside it")
	case errors.Is(err, errTooLarge):
		return fmt.Errorf("is larger than the limit of %s; check that it is the right file, or shorten it", formatSize(limit))
	default:
		return fmt.Errorf("%w; check the path", err)
	}
}

func formatSize(size int64) string {
	switch {
	case size >= 1<<20 && size%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", size>>20)
	case size >= 1<<10 && size%(1<<10) == 0:
		return fmt.Sprintf("%d KiB", size>>10)
	}
	return fmt.Sprintf("%d bytes", size)
}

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

// CR CR LF is what a CRLF becomes when Windows writes it in text mode.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// tidy removes what editors put around the text: byte-order marks, which a
// second conversion can double, and the end-of-file mark of DOS.
func tidy(content string) string {
	content = strings.TrimLeft(content, "\uFEFF")
	content = strings.TrimSuffix(content, "\x1a")
	return lineEnds.Replace(content)
}

func detectWide(data []byte) (wideEncoding, bool) {
	// UTF-32 comes first, since its little-endian mark begins with UTF-16's.
	for _, wide := range []wideEncoding{utf32LE, utf32BE, utf16LE, utf16BE} {
		if bytes.HasPrefix(data, []byte(wide.mark)) {
			return wide, true
		}
	}
	// Without a mark, UTF-16 is recognizable when it is mostly ASCII: one byte of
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
	// The decoders replace damaged bytes with U+FFFD. Only a round trip tells that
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
	const fix = "check that it is the right file, and save it as UTF-8 text"
	if at := strings.IndexByte(content, 0); at >= 0 {
		line := 1 + strings.Count(content[:at], "\n")
		return fmt.Errorf("holds binary data (a zero byte on line %d); %s", line, fix)
	}
	controls := 0
	for _, r := range content {
		if r < ' ' && r != '\t' && r != '\n' && r != '\f' {
			controls++
		}
	}
	if controls > 2+len(content)/50 {
		return fmt.Errorf("holds binary data (%d control characters); %s", controls, fix)
	}
	return nil
}
