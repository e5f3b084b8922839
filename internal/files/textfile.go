package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"strings"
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

// ReadText returns the text of a file or pipe, whatever an editor or a spreadsheet
// wrote, and never reads more than one byte past the limit. An error names the path,
// the cause and the fix, and wraps the system's, so errors.Is(err, fs.ErrNotExist) works.
func ReadText(path string, limit int64) (Text, error) {
	data, err := readBounded(path, limit)
	if err != nil {
		return Text{}, fmt.Errorf("%s: %w", path, err)
	}
	text, err := decode(data)
	if err != nil {
		return Text{}, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

func readBounded(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, explain(err)
	}
	defer func() { _ = file.Close() }() // Nothing was written, so nothing can be lost.

	info, err := file.Stat()
	if err != nil {
		return nil, explain(err)
	}
	if info.IsDir() {
		return nil, errors.New("is a directory; name a file inside it")
	}
	if info.Size() > limit {
		return nil, tooLarge(limit)
	}
	// Pipes and devices report no size, so the read needs its own bound.
	data, err := io.ReadAll(io.LimitReader(file, min(limit, math.MaxInt64-1)+1))
	if err != nil {
		return nil, explain(err)
	}
	if int64(len(data)) > limit {
		return nil, tooLarge(limit)
	}
	return data, nil
}

// explain adds the mend to a system error, and drops the path that ReadText adds.
func explain(err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; give this user the right to read it", err)
	}
	return fmt.Errorf("%w; check the path", err)
}

func tooLarge(limit int64) error {
	size := fmt.Sprintf("%d bytes", limit)
	switch {
	case limit >= 1<<20 && limit%(1<<20) == 0:
		size = fmt.Sprintf("%d MiB", limit>>20)
	case limit >= 1<<10 && limit%(1<<10) == 0:
		size = fmt.Sprintf("%d KiB", limit>>10)
	}
	return fmt.Errorf("is larger than the limit of %s; check that it is the right file, or shorten it", size)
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
