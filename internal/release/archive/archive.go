// Package archive writes the release's archives and the Functions app's zip. The same files give
// the same bytes. Modes are set here, since some systems have none and a program needs its own.
package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"time"
)

// File is one file of an archive.
type File struct {
	Name string // With forward slashes.
	Mode fs.FileMode
	Data []byte
}

// stamp is every file's time, so that an archive depends on its content alone.
var stamp = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// TarGzip returns a .tar.gz archive.
func TarGzip(files []File) ([]byte, error) {
	var out bytes.Buffer
	compressed := gzip.NewWriter(&out)
	w := tar.NewWriter(compressed)
	for _, f := range files {
		if err := w.WriteHeader(&tar.Header{Name: f.Name, Mode: int64(f.Mode), Size: int64(len(f.Data)), ModTime: stamp}); err != nil {
			return nil, err
		}
		if _, err := w.Write(f.Data); err != nil {
			return nil, err
		}
	}
	err := errors.Join(w.Close(), compressed.Close())
	return out.Bytes(), err
}

// Zip returns a .zip archive.
func Zip(files []File) ([]byte, error) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range files {
		header := &zip.FileHeader{Name: f.Name, Method: zip.Deflate, Modified: stamp}
		header.SetMode(f.Mode)
		entry, err := w.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := entry.Write(f.Data); err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return out.Bytes(), err
}
