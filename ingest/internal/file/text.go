package file

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// readText returns a file as UTF-8 with \n for line ends.
func readText(r io.Reader, maxBytes int64) (string, error) {
	raw, err := readAll(r, maxBytes)
	if err != nil {
		return "", err
	}
	text, err := toUTF8(raw)
	if err != nil {
		return "", err
	}
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	// Joined files have a byte order mark each.
	text = strings.ReplaceAll(text, "\ufeff", "")
	if strings.TrimSpace(text) == "" {
		return "", errors.New("the file is empty")
	}
	return text, nil
}

func readAll(r io.Reader, maxBytes int64) (string, error) {
	var content strings.Builder
	content.Grow(int(max(min(sizeOf(r), maxBytes), 0)))
	buffered := bufio.NewReader(r)
	r = buffered
	if magic, _ := buffered.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return "", fmt.Errorf("the gzip file is damaged: %w", err)
		}
		r = unzipped
	}
	size, err := io.Copy(&content, io.LimitReader(r, max(maxBytes+1, maxBytes)))
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return "", errors.New("the file is cut short")
	}
	if size > maxBytes {
		return "", fmt.Errorf("the file has more than %d bytes: export fewer series or a shorter time", maxBytes)
	}
	return content.String(), err
}

// sizeOf returns 0 unless the size is known, which saves copying a growing buffer.
func sizeOf(r io.Reader) int64 {
	switch sized := r.(type) {
	case interface{ Size() int64 }:
		return sized.Size()
	case fs.File:
		if info, err := sized.Stat(); err == nil {
			return info.Size()
		}
	}
	return 0
}

func toUTF8(raw string) (string, error) {
	var err error
	switch {
	case strings.HasPrefix(raw, "PK\x03\x04"), strings.HasPrefix(raw, "\xd0\xcf\x11\xe0"):
		return "", errors.New("this is a spreadsheet or a zip archive: save it as CSV")
	case strings.HasPrefix(raw, "\xff\xfe"), len(raw) > 1 && raw[0] != 0 && raw[1] == 0:
		raw, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().String(raw)
	case strings.HasPrefix(raw, "\xfe\xff"), len(raw) > 1 && raw[0] == 0 && raw[1] != 0:
		raw, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().String(raw)
	case !utf8.ValidString(raw):
		raw, err = charmap.Windows1252.NewDecoder().String(raw)
	}
	if err != nil || strings.IndexByte(raw, 0) >= 0 {
		return "", errors.New("this is not text in UTF-8, UTF-16 or Windows-1252: give a CSV file or the JSON of a range query")
	}
	return raw, nil
}

// unfence removes the code fence around a pasted text, and keeps its line numbers.
func unfence(text string) string {
	if trimmed := strings.TrimSpace(text); strings.HasPrefix(trimmed, "```") {
		open := strings.Index(text, "```")
		_, body, _ := strings.Cut(trimmed, "\n")
		return text[:open] + "\n" + strings.TrimSuffix(body, "```")
	}
	return text
}
