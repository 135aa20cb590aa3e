// Package textfile reads the small files that people write, however an editor saved them or a browser copied them.
package textfile

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileBytes = 1 << 20

// Read returns a small file as UTF-8 with Unix line ends, however an
// editor saved it.
func Read(path string) (string, error) {
	raw, err := readSmallFile(path)
	if err != nil {
		return "", err
	}
	decoder := unicode.BOMOverride(guessEncoding(raw).NewDecoder())
	decoded, _, err := transform.Bytes(decoder, raw)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	content := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	for i, line := range strings.Split(content, "\n") {
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("%s line %d is not UTF-8 or UTF-16; save the file as UTF-8", path, i+1)
		}
	}
	return content, nil
}

func readSmallFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > maxFileBytes {
		return nil, fmt.Errorf("%s is over 1 MiB; check that it is the right file", path)
	}
	return raw, nil
}

// guessEncoding is for a file with no byte order mark. In UTF-16, one byte of a
// leading ASCII character is zero.
func guessEncoding(raw []byte) encoding.Encoding {
	switch {
	case len(raw) > 0 && raw[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case len(raw) > 1 && raw[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return encoding.Nop
}
