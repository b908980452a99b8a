package journal

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/recent"
)

const (
	lineStart     = `{"version":`
	linesKept     = 2000
	lineMax       = 64 << 20
	byteOrderMark = "\ufeff"
)

// File is a journal in a JSON Lines file. It is safe for concurrent use, and several processes
// of one machine may share it: each appends whole lines, and reads what the others have added.
// Its errors are of type [*source.Error].
type File struct {
	path   string
	file   *os.File
	mirror *File // See [File.Mirror]. It may be nil.

	mu      sync.Mutex
	reader  *bufio.Reader
	indexed int64 // The offset up to which lines have been read.
	lines   int
	index   *index
	decoded recent.Map[int64, keyedLine] // By offset.

	syncing sync.Mutex
	synced  int64
	broken  error // After a failed sync the system may have dropped the data, and will not say so again.
}

// OpenFile reads a journal, or creates one that only its owner can read.
func OpenFile(path string) (*File, error) {
	f := &File{path: path, reader: bufio.NewReaderSize(nil, 64<<10), index: newIndex()}
	f.decoded.Size = linesKept
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, &source.Error{File: path, Message: "a journal must be an ordinary file, since it is read as well as written", Fix: "name a file"}
	}
	var err error
	if f.file, err = os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600); err != nil {
		return nil, f.failed(err)
	}
	if _, err := f.catchUp(nil); err != nil {
		_ = f.Close()
		return nil, err
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // Makes a new file's name durable, on the systems that need and allow it.
		_ = folder.Close()
	}
	return f, nil
}

// Close releases the file.
func (f *File) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.index.close()
	if f.mirror != nil {
		_ = f.mirror.Close() // It has only copies.
	}
	return f.file.Close()
}

func (f *File) failed(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return &source.Error{File: f.path, Message: "cannot keep the journal: " + err.Error(), Fix: "put it in a folder that exists, can be written and has room"}
}

// catchUp indexes the lines that have been added, and reports whether one of them is wanted.
func (f *File) catchUp(wanted []byte) (found bool, err error) {
	f.reader.Reset(io.NewSectionReader(f.file, f.indexed, 1<<62))
	for {
		text, err := readLine(f.reader)
		if err != nil && !errors.Is(err, io.EOF) {
			return false, f.failed(err)
		}
		whole := err == nil
		if err := f.take(text, whole); err != nil || !whole {
			return found, err
		}
		found = found || bytes.Equal(text, wanted)
		f.indexed, f.lines = f.indexed+int64(len(text)), f.lines+1
	}
}

func readLine(reader *bufio.Reader) ([]byte, error) {
	text, err := reader.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		text = slices.Clone(text)
	}
	for errors.Is(err, bufio.ErrBufferFull) && len(text) <= lineMax {
		var more []byte
		more, err = reader.ReadSlice('\n')
		text = append(text, more...)
	}
	return text, err
}

// take indexes the line at f.indexed. One that a kill or a power cut left unfinished is passed
// over: whoever was writing it never went on to the step that it announced.
func (f *File) take(raw []byte, whole bool) error {
	trimmed := bytes.TrimPrefix(raw, []byte(byteOrderMark))
	text := strings.TrimSpace(string(trimmed))
	record, err := item.Parse(text)
	if !startsLikeARecord(text) || err == nil && record.Field("fingerprint").Text() == "" {
		return &source.Error{File: f.path, Line: f.lines + 1, Message: "this is not a line of a Tiebreak journal",
			Fix: "name a new file, or restore this one to UTF-8 with one record on each line"}
	}
	if intact := err == nil && whole; !intact {
		return nil
	}
	if err := checkVersion(record); err != nil {
		return &source.Error{File: f.path, Line: f.lines + 1, Message: err.Error(), Fix: "upgrade Tiebreak"}
	}
	for _, key := range keysOf(record) {
		f.index.add(key, span{f.indexed + int64(len(raw)-len(trimmed)), int64(len(trimmed))})
	}
	return nil
}

// startsLikeARecord allows for a line that was cut short, with or without another joined to it,
// and for the zeros that a power cut can leave.
func startsLikeARecord(text string) bool {
	same := 0
	for same < min(len(text), len(lineStart)) && text[same] == lineStart[same] {
		same++
	}
	rest := text[same:]
	return same == len(lineStart) || rest == "" || strings.HasPrefix(rest, lineStart) || strings.HasPrefix(rest, "\x00\x00\x00\x00")
}

func (f *File) append(origin Origin, r drain.Record) error {
	text, err := encode(origin, r)
	if err != nil {
		return f.failed(err)
	}
	end, err := f.write(text)
	if err == nil && f.mirror != nil {
		_, err = f.mirror.write(text)
	}
	if err != nil || r.Step != drain.Planned {
		return err
	}
	return f.sync(end)
}

// write appends a line and reads it back. If it landed on the end of an unfinished line, the two
// make one that is passed over, and it is written again. That way no lock is needed, which
// a process that is stopped could hold for ever.
func (f *File) write(text []byte) (end int64, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for range 4 {
		if _, err := f.file.Write(text); err != nil {
			return 0, f.failed(err)
		}
		if found, err := f.catchUp(text); err != nil || found {
			return f.indexed, err
		}
	}
	return 0, f.failed(errors.New("what is written cannot be read back, as when the file has been cut short"))
}

// sync makes the file durable up to an offset. Callers that wait together share one sync.
func (f *File) sync(end int64) error {
	f.syncing.Lock()
	defer f.syncing.Unlock()
	if f.broken == nil && f.synced < end {
		f.mu.Lock()
		f.synced = f.indexed
		f.mu.Unlock()
		if err := f.file.Sync(); err != nil {
			f.broken = f.failed(err)
		}
	}
	return f.broken
}

// find returns the lines that may have a key, once it has read what others have added.
func (f *File) find(key string) ([]span, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, err := f.catchUp(nil); err != nil {
		return nil, err
	}
	spans, err := f.index.find(key)
	if err != nil {
		return nil, f.failed(err)
	}
	return spans, nil
}
