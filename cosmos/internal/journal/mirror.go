package journal

import (
	"bytes"
	"os"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Mirror takes in the records of another file that this one lacks, and from then on gives that
// file a copy of each new record. It owns the other file now. Call it before any other use.
func (f *File) Mirror(other *File) error {
	if isSameFile(f.file, other.file) {
		return other.Close()
	}
	f.mirror = other
	end := int64(0)
	for text, err := range other.wholeLines() {
		if err != nil {
			return err
		}
		record, err := item.Parse(string(text))
		if err != nil {
			continue // A kill cut it short.
		}
		known, err := f.hasLine(record.Field("fingerprint").Text(), text)
		if err == nil && !known {
			end, err = f.write(append(slices.Clone(text), '\n'))
		}
		if err != nil {
			return err
		}
	}
	return f.sync(end)
}

func isSameFile(a, b *os.File) bool {
	first, errA := a.Stat()
	second, errB := b.Stat()
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func (f *File) hasLine(fingerprint string, wanted []byte) (bool, error) {
	spans, err := f.find(fingerprint)
	if err != nil {
		return false, err
	}
	for _, s := range spans {
		text, err := f.textAt(s)
		if err != nil || bytes.Equal(bytes.TrimSpace(text), wanted) {
			return err == nil, err
		}
	}
	return false, nil
}
