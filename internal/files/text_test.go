package files

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

const sample = "name: Kühler\nunit: °C # 🌡\n"

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.txt")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func encode(t *testing.T, wide wideEncoding, content string) string {
	t.Helper()
	encoded, err := wide.codec.NewEncoder().String(content)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestEveryUnicodeFormGivesTheSameText(t *testing.T) {
	crlf := strings.ReplaceAll(sample, "\n", "\r\n")
	for name, content := range map[string]string{
		"plain":            sample,
		"mark":             "\uFEFF" + sample,
		"doubled mark":     "\uFEFF\uFEFF" + sample,
		"CRLF":             crlf,
		"CR":               strings.ReplaceAll(sample, "\n", "\r"),
		"CR CR LF":         strings.ReplaceAll(sample, "\n", "\r\r\n"),
		"DOS end of file":  crlf + "\x1a",
		"UTF-16LE":         "\xff\xfe" + encode(t, utf16LE, crlf),
		"UTF-16BE":         "\xfe\xff" + encode(t, utf16BE, sample),
		"UTF-16LE no mark": encode(t, utf16LE, crlf),
		"UTF-16BE no mark": encode(t, utf16BE, sample),
		"UTF-32LE":         "\xff\xfe\x00\x00" + encode(t, utf32LE, sample),
		"UTF-32BE":         "\x00\x00\xfe\xff" + encode(t, utf32BE, crlf),
	} {
		got, err := ReadText(save(t, content), 1024)
		if err != nil || got != (Text{Content: sample}) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestLegacyBytesAreGuessedAndFlagged(t *testing.T) {
	for content, want := range map[string]Text{
		"\xb0C \x80\r\n":    {"°C €\n", true},
		"Kühler in \xb0C":   {"Kühler in °C", true},
		"\uFEFFin \xb0C":    {"in °C", true},
		"written as \uFFFD": {"written as \uFFFD", false},
		"":                  {},
	} {
		if got, err := ReadText(save(t, content), 1024); err != nil || got != want {
			t.Errorf("%q: got %+v, %v; want %+v", content, got, err, want)
		}
	}
}

func TestEachLegacyByteKeepsACharacterOfItsOwn(t *testing.T) {
	seen := map[rune]bool{}
	for b := 0x80; b <= 0xff; b++ {
		r := legacyRune(byte(b))
		if r == utf8.RuneError || unicode.IsControl(r) || seen[r] {
			t.Errorf("byte %#x became %U", b, r)
		}
		seen[r] = true
	}
}

func TestRefusalsNameThePathTheCauseAndTheFix(t *testing.T) {
	for path, cause := range map[string]string{
		t.TempDir():                            "is a directory",
		filepath.Join(t.TempDir(), "absent"):   "check the path",
		save(t, strings.Repeat("a", 1025)):     "limit of 1 KiB",
		save(t, "one\ntwo\x00three"):           "zero byte on line 2",
		save(t, strings.Repeat("\x00", 64)):    "binary data",
		save(t, strings.Repeat("\x01\x02", 9)): "control characters",
		save(t, "PK\x03\x04sheet"):             "workbook",
		save(t, "\xff\xfea\x00b"):              "UTF-16 but is cut off",
		save(t, "\xff\xfe\x00\xd8a\x00"):       "UTF-16 but is cut off",
	} {
		_, err := ReadText(path, 1024)
		if err == nil {
			t.Errorf("%s: accepted", cause)
			continue
		}
		for _, part := range []string{path + ": ", cause, "; "} {
			if !strings.Contains(err.Error(), part) {
				t.Errorf("%q lacks %q", err, part)
			}
		}
	}
}

func TestAFileMayFillTheLimit(t *testing.T) {
	if got, err := ReadText(save(t, "abcd"), 4); err != nil || got.Content != "abcd" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAMissingFileKeepsItsSystemError(t *testing.T) {
	if _, err := ReadText(filepath.Join(t.TempDir(), "absent"), 1); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestAnEndlessFileIsRefused(t *testing.T) {
	if _, err := os.Stat("/dev/zero"); err != nil {
		t.Skip("this system has no /dev/zero")
	}
	if _, err := ReadText("/dev/zero", 1<<20); err == nil || !strings.Contains(err.Error(), "limit of 1 MiB") {
		t.Errorf("got %v", err)
	}
}
