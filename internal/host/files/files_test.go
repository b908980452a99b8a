package files

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingReadsAlike(t *testing.T) {
	const clean = "name: Zoë’s café\nseed: 1\n"
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"bare UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-32": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			data, _ := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(clean, "\n", ending)))
			if file, err := Decode("f", data); err != nil || file.Text != clean {
				t.Errorf("%s with %q: got %q, %v", name, ending, file.Text, err)
			}
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestRefusals(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "mes données")
	if os.Mkdir(folder, 0o700) != nil || os.WriteFile(filepath.Join(folder, "merge.js"), nil, 0o600) != nil {
		t.Fatal("cannot make the files")
	}
	load := Beside(filepath.Join(folder, "s.yaml"))
	_, found := load(`.\merge.js`)
	_, typo := load("marge.js")
	_, isFolder := Read(folder)
	_, large := ReadFrom("stdin", endless{})
	_, mixed := Decode("f", []byte("é\n\xe9"))
	_, binary := Decode("f", []byte("PK\x03\x04\x00"))
	for want, err := range map[string]error{
		"<nil>": found, `did you mean "merge.js"?`: typo, "this is a folder": isFolder, "larger than 16 MB": large, "f:2: the file mixes": mixed, "not a text file": binary,
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
