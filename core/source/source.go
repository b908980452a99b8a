// Package source reads users' YAML and JSON into a tree that knows its positions, so
// that every error can show the user's own line and propose a fix.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package source

import (
	"fmt"
	"strings"
)

// MaxBytes is the size of the largest file that Tiebreak reads.
const MaxBytes = 16 << 20

// File is a user's text, in UTF-8, and the name to blame in messages.
type File struct {
	Name string
	Text string
}

// Loader returns the file that another one names, such as a scenario's resolver.
// The name is as the user wrote it.
type Loader func(name string) (File, error)

// Clean returns the file without a byte-order mark, and with every line ended by \n.
func (f File) Clean() File {
	f.Text = strings.TrimPrefix(f.Text, "\ufeff")
	f.Text = strings.ReplaceAll(strings.ReplaceAll(f.Text, "\r\n", "\n"), "\r", "\n")
	return f
}

// lineText returns the text of a line, counted from 1, or "" if there is none.
func (f File) lineText(number int) string {
	for line := range strings.Lines(f.Text) {
		if number--; number == 0 {
			return strings.TrimRight(line, "\r\n")
		}
	}
	return ""
}

// ErrorAt blames a place in the file. Line and column count from 1, and 0 means unknown.
func (f File) ErrorAt(line, column int, message, fix string) *Error {
	const context = 80 // Characters kept on each side of the column, for minified files.
	text := []rune(f.lineText(line))
	from := min(max(column-1-context, 0), len(text))
	excerpt := string(text[from:min(from+2*context, len(text))])
	return &Error{File: f.Name, Line: line, Column: column, Text: excerpt, TextColumn: from + 1, Message: message, Fix: fix}
}

// Error is bad input: where it is, what is wrong and how to mend it.
type Error struct {
	File       string `json:"file"`
	Line       int    `json:"line"`
	Column     int    `json:"column"`
	Text       string `json:"text"`       // The user's line, or the part of a long one near Column.
	TextColumn int    `json:"textColumn"` // The column at which Text starts.
	Message    string `json:"message"`
	Fix        string `json:"fix"`
}

// Place returns file:line:column, or as much of it as is known.
func (e *Error) Place() string {
	switch {
	case e.Line == 0:
		return e.File
	case e.Column == 0:
		return fmt.Sprintf("%s:%d", e.File, e.Line)
	}
	return fmt.Sprintf("%s:%d:%d", e.File, e.Line, e.Column)
}

func (e *Error) Error() string {
	text := e.Message
	if place := e.Place(); place != "" {
		text = place + ": " + text
	}
	if e.Fix != "" {
		text += "; " + e.Fix
	}
	return text
}
