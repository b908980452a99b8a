package journal

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// keysOf returns all that a record in a file can be looked up by. A fingerprint or a link stands
// for itself, and any other key starts with the name of its field.
func keysOf(record item.Value) []string {
	var keys []string
	var changes item.Value
	linked := false
	for name, value := range record.Members() {
		switch name {
		case "fingerprint":
			keys = append(keys, value.Text())
		case "stored", "insert":
			keys = append(keys, name+" "+value.Text())
		case "links":
			linked = true
			for each := range value.Elements() {
				keys = append(keys, each.Text())
			}
		case "rids":
			for each := range value.Elements() {
				keys = append(keys, name+" "+each.Text())
			}
		case "changes":
			changes = value
		}
	}
	if !linked {
		keys = append(keys, olderLinks(record, changes)...)
	}
	return keys
}

// olderLinks works out the links of a plan that was stored without them.
func olderLinks(record, changes item.Value) link.Set {
	var links link.Set
	for change := range changes.Elements() {
		if change.Field("written").True() {
			links.Add(link.Of(change.Field("after"), change.Field("before").RID()))
		}
	}
	if len(links) > 0 && record.Field("operation").Text() != "delete" {
		links.Add(link.OfLosing(record.Field("losing"), ""))
	}
	return links
}

// For returns the file as the journal of one container. Several may share it.
func (f *File) For(origin Origin) Journal { return fileFor{f, origin} }

type fileFor struct {
	*File
	origin Origin
}

func (f fileFor) Append(r drain.Record) error { return f.append(f.origin, r) }

func (f fileFor) Records(fingerprint string) ([]drain.Record, error) {
	lines, err := f.lookUp(fingerprint)
	return recordsOf(lines), err
}

func (f fileFor) RecordsOfRID(rid string) ([]drain.Record, error) {
	lines, err := f.lookUp("rids " + rid)
	return recordsOf(lines), err
}

func (f fileFor) MovedAt(stored string) (int64, error) {
	lines, err := f.lookUp("stored " + stored)
	return movedAtOf(lines), err
}

func (f fileFor) Heir(insert string) (heir string, known bool, err error) {
	lines, err := f.lookUp("insert " + insert)
	heir, known = heirOf(lines)
	return heir, known, err
}

func (f fileFor) lookUp(key string) ([]line, error) {
	spans, err := f.find(key)
	if err != nil {
		return nil, err
	}
	var lines []line
	for _, s := range spans {
		l, err := f.lineAt(s)
		if err != nil {
			return nil, err
		}
		if f.origin.covers(l.Origin) && slices.Contains(l.keys, key) {
			lines = append(lines, l.line)
		}
	}
	return lines, nil
}

// keyedLine is a line with all that it can be looked up by.
type keyedLine struct {
	line
	keys []string
}

// lineAt keeps recent small lines decoded. An item that goes back and forth between two contents has
// all of its plans under two links, and each of its entries reads them.
func (f *File) lineAt(s span) (keyedLine, error) {
	const keptBytesMax = 4 << 10
	f.mu.Lock()
	kept, isKept := f.decoded.Get(s.offset)
	f.mu.Unlock()
	if isKept {
		return kept, nil
	}
	text, err := f.textAt(s)
	if err != nil {
		return kept, err
	}
	if kept.line, err = decode(text); err != nil {
		return kept, f.failed(err)
	}
	record, _ := item.Parse(strings.TrimSpace(string(text))) // It has just been decoded.
	kept.keys = keysOf(record)
	if s.size <= keptBytesMax {
		f.mu.Lock()
		f.decoded.Set(s.offset, kept)
		f.mu.Unlock()
	}
	return kept, nil
}

func (f fileFor) Repairs(run string) ([]Repair, error) {
	var repairs []Repair
	err := f.eachLineWith(run, func(l line) {
		if l.Run == run && l.Account == f.origin.Account && l.Step == drain.Planned {
			repairs = append(repairs, Repair{l.Database, l.Container, l.Key, l.Fingerprint, l.Attempt, l.Time})
		}
	})
	return repairs, err
}

func (f fileFor) LastPlan(entry string) (*drain.Record, error) {
	var last *drain.Record
	err := f.eachLineWith(entry, func(l line) {
		if f.origin.isPlanFor(entry, l) {
			last = &l.Record
		}
	})
	return last, err
}

func (o Origin) isPlanFor(entry string, l line) bool {
	return l.Step == drain.Planned && l.Entry == entry && l.Database == o.Database && l.Container == o.Container && o.covers(l.Origin)
}

// eachLineWith reads the whole file, and visits the records whose text has a word.
// It passes over unfinished lines, as indexing does.
func (f *File) eachLineWith(word string, visit func(line)) error {
	for text, err := range f.wholeLines() {
		if err != nil {
			return err
		}
		if !bytes.Contains(text, []byte(word)) {
			continue
		}
		if l, err := decode(text); err == nil {
			visit(l)
		}
	}
	return nil
}

// wholeLines yields each line that has its line break, without that. An error is the last thing that it yields.
func (f *File) wholeLines() iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		reader := bufio.NewReaderSize(io.NewSectionReader(f.file, 0, 1<<62), 64<<10)
		for {
			text, err := readLine(reader)
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(nil, f.failed(err))
				return
			}
			if !yield(bytes.TrimSpace(bytes.TrimPrefix(text, []byte(byteOrderMark))), nil) {
				return
			}
		}
	}
}

func (f *File) textAt(s span) ([]byte, error) {
	text := make([]byte, s.size)
	if _, err := f.file.ReadAt(text, s.offset); err != nil {
		return nil, f.failed(err)
	}
	return text, nil
}
