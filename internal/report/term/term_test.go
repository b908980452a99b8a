package term

import (
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/source"
)

func TestUsersTextStaysText(t *testing.T) {
	const hostile = "a\x1b[2J\u202e\nb"
	var out strings.Builder
	p := New(&out)
	p.Printf("%s %s|", hostile, Red.Of(hostile))
	p.Wrap(Plain.Of(""), hostile)
	p.Table([][]Span{Row(Bold, hostile)})
	p.InputError(&source.Error{File: hostile, Line: 1, Text: hostile, Message: hostile, Fix: hostile})
	if got := out.String(); strings.ContainsAny(got, "\x1b\u202e") || strings.Count(got, `a\x1b[2J\u202e\nb`) != 8 {
		t.Errorf("got %q", got)
	}
}

func TestColourIsOnlyAddedRoundSafeText(t *testing.T) {
	var out strings.Builder
	(&Printer{w: &out, colour: true}).Printf("%s", Green.Of("\x1b"))
	if got := out.String(); got != "\x1b[32m\\x1b\x1b[0m" {
		t.Errorf("got %q", got)
	}
}
