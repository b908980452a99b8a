// Package files is the one place where users' files are read and decoded.
package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Read returns a file's text. The error is a [*source.Error].
func Read(path string) (source.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return source.File{}, readError(path, err)
	}
	defer func() { _ = f.Close() }()
	return ReadFrom(path, f)
}

// ReadFrom is [Read] for a stream. It reads no more than the limit.
func ReadFrom(name string, r io.Reader) (source.File, error) {
	data, err := io.ReadAll(io.LimitReader(r, source.MaxBytes+1))
	if err != nil {
		return source.File{}, readError(name, err)
	}
	if len(data) > source.MaxBytes {
		return source.File{}, &source.Error{File: name, Message: fmt.Sprintf("the file is larger than %d MB", source.MaxBytes>>20), Fix: "split it"}
	}
	return Decode(name, data)
}

// Beside returns a loader for the files that the one at path names, relative to its folder.
func Beside(path string) source.Loader {
	return func(name string) (source.File, error) {
		name = filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
		if !filepath.IsAbs(name) {
			name = filepath.Join(filepath.Dir(path), name)
		}
		return Read(name)
	}
}

// Decode turns bytes as people save them into clean UTF-8: with or without a byte-order
// mark, in UTF-16 or UTF-32, with any line ending, or in Windows-1252.
func Decode(name string, data []byte) (source.File, error) {
	if enc := detect(data); enc != nil {
		decoded, err := enc.NewDecoder().Bytes(data)
		if err != nil {
			return source.File{}, &source.Error{File: name, Message: "cannot decode the file: " + err.Error(), Fix: "save it as UTF-8"}
		}
		data = decoded
	}
	file := source.File{Name: name, Text: string(data)}.Clean()
	if strings.ContainsRune(file.Text, 0) {
		return source.File{}, &source.Error{File: name, Message: "this is not a text file", Fix: "save it as UTF-8 text"}
	}
	if at := firstInvalid(file.Text); at >= 0 {
		return source.File{}, file.ErrorAt(1+strings.Count(file.Text[:at], "\n"), 0,
			"the file mixes UTF-8 with another encoding", "retype the accented letters on this line, and save as UTF-8")
	}
	return file, nil
}

// detect returns nil for UTF-8. Without a mark, UTF-16 shows by the zero half of its first,
// ASCII, character. Windows-1252 is assumed only when nothing in the file looks like UTF-8.
func detect(data []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(data) > 1 && data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(data), bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError }):
		return nil
	}
	return charmap.Windows1252
}

func firstInvalid(text string) int {
	for at, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[at:], string(utf8.RuneError)) {
			return at
		}
	}
	return -1
}

func readError(path string, err error) error {
	if info, statErr := os.Stat(path); statErr == nil && info.IsDir() {
		return &source.Error{File: path, Message: "this is a folder", Fix: "name a file in it"}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return &source.Error{File: path, Message: "no such file", Fix: nearby(path)}
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return &source.Error{File: path, Message: "cannot read the file: " + err.Error(), Fix: "check its permissions"}
}

// nearby proposes a file of the same kind in the same folder.
func nearby(path string) string {
	entries, _ := os.ReadDir(filepath.Dir(path))
	var names []string
	for _, entry := range entries {
		if !entry.IsDir() && strings.EqualFold(filepath.Ext(entry.Name()), filepath.Ext(path)) {
			names = append(names, entry.Name())
		}
	}
	if len(names) == 0 {
		return "check the path"
	}
	return source.Suggest(filepath.Base(path), names)
}
