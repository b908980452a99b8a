package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/release/archive"
)

// The tar archive is unpacked and run in test/install.
func TestZip(t *testing.T) {
	name, packed, err := pack("tiebreak_v1", true, []archive.File{{Name: "tiebreak.exe", Mode: 0o755, Data: []byte("MZ")}, {Name: "docs/a.md", Mode: 0o644}})
	if err != nil || name != "tiebreak_v1.zip" {
		t.Fatal(name, err)
	}
	files, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		t.Fatal(err)
	}
	if data, err := fs.ReadFile(files, "tiebreak_v1/tiebreak.exe"); string(data) != "MZ" || len(files.File) != 2 {
		t.Errorf("got %q, %v", data, err)
	}
}
