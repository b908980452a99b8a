// Package term writes text for people: safe for a terminal, and coloured when it is one.
package term

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Style is an ANSI colour or weight.
type Style string

// The styles. Meaning never rests on them alone.
const (
	Plain  Style = ""
	Bold   Style = "1"
	Dim    Style = "2"
	Red    Style = "1;31"
	Green  Style = "32"
	Yellow Style = "33"
	Cyan   Style = "36"
)

// Span is styled text, as an argument to [Printer.Printf] or a cell of [Printer.Table].
type Span struct {
	Style Style
	Text  string
}

// Of returns text in this style.
func (s Style) Of(text string) Span { return Span{s, text} }

// Printer writes to one stream. Every argument passes through [Safe], so users' text
// cannot move the cursor, recolour the screen or start a line of its own.
type Printer struct {
	w      io.Writer
	colour bool
	width  int
}

// New returns a printer that uses colour only on a terminal, and never under NO_COLOR.
func New(w io.Writer) *Printer {
	const widthMin, widthMax = 40, 100
	p := &Printer{w: w, width: widthMax}
	if f, ok := w.(*os.File); ok && IsTerminal(w) {
		p.colour = os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
		if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 {
			p.width = min(max(columns, widthMin), widthMax)
		}
	}
	return p
}

// IsTerminal reports whether a person is watching the stream.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Safe spells out control and direction-changing characters, and turns a tab into a space.
func Safe(text string) string {
	unsafe := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) }
	if !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '\t':
			b.WriteByte(' ')
		case unsafe(r):
			b.WriteString(strings.Trim(fmt.Sprintf("%+q", r), "'"))
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

func (p *Printer) render(span Span) string {
	if !p.colour || span.Style == Plain {
		return Safe(span.Text)
	}
	return "\x1b[" + string(span.Style) + "m" + Safe(span.Text) + "\x1b[0m"
}

// Printf is fmt.Fprintf with safe arguments. Print a [Span] with %s.
func (p *Printer) Printf(format string, args ...any) {
	safe := make([]any, len(args))
	for i, arg := range args {
		switch arg := arg.(type) {
		case Span:
			safe[i] = p.render(arg)
		case int, int64, uint64, float64:
			safe[i] = arg
		default:
			safe[i] = Safe(fmt.Sprint(arg))
		}
	}
	_, _ = fmt.Fprintf(p.w, format, safe...) // A closed pipe ends the process by signal.
}

// Wrap prints a paragraph after a label, folded to the width and indented under itself.
func (p *Printer) Wrap(label Span, text string) {
	indent := utf8.RuneCountInString(label.Text)
	column := indent
	p.Printf("%s", label)
	for word := range strings.FieldsSeq(Safe(text)) {
		size := utf8.RuneCountInString(word)
		if column > indent && column+1+size > p.width {
			p.Printf("\n%s", strings.Repeat(" ", indent))
			column = indent
		} else if column > indent {
			word, size = " "+word, size+1
		}
		p.Printf("%s", word)
		column += size
	}
	p.Printf("\n")
}

// Table prints rows in aligned columns, indented by two spaces. A row's last cell widens no
// column, so a short row can hold a sentence.
func (p *Printer) Table(rows [][]Span) {
	widths := map[int]int{}
	size := func(cell Span) int { return utf8.RuneCountInString(Safe(cell.Text)) }
	for _, row := range rows {
		for i, cell := range row[:max(len(row)-1, 0)] {
			widths[i] = max(widths[i], size(cell))
		}
	}
	for _, row := range rows {
		gap := 2
		for i, cell := range row {
			if cell.Text != "" {
				p.Printf("%s%s", strings.Repeat(" ", gap), cell)
				gap = 0
			}
			if widths[i] > 0 {
				gap += widths[i] - size(cell) + 2
			}
		}
		p.Printf("\n")
	}
}

// Row returns cells that all have one style.
func Row(style Style, cells ...string) []Span {
	row := make([]Span, len(cells))
	for i, cell := range cells {
		row[i] = style.Of(cell)
	}
	return row
}

// Finding prints a finding's severity, rule and place, then its message and fix.
func (p *Printer) Finding(f finding.Finding) {
	style := map[finding.Severity]Style{finding.Error: Red, finding.Warning: Yellow, finding.Info: Cyan}[f.Severity]
	place := (&source.Error{File: f.File, Line: f.Line}).Place()
	p.Printf("%s%s\n", style.Of(fmt.Sprintf("%s[%s]", f.Severity, f.Rule)), strings.TrimRight(" "+place, " "))
	p.Wrap(Plain.Of("  "), f.Message)
	if f.Fix != "" {
		p.Wrap(Green.Of("  fix: "), f.Fix)
	}
}

// InputError prints bad input with the user's own line, a mark under the column, and the fix.
func (p *Printer) InputError(e *source.Error) {
	if place := e.Place(); place != "" {
		p.Printf("%s ", Bold.Of(place+":"))
	}
	p.Printf("%s %s\n", Red.Of("error:"), e.Message)
	if e.Text != "" {
		p.Printf("%5d | %s\n", e.Line, e.Text)
		if text, before := []rune(e.Text), e.Column-max(e.TextColumn, 1); before >= 0 && before <= len(text) {
			p.Printf("      | %s%s\n", strings.Repeat(" ", utf8.RuneCountInString(Safe(string(text[:before])))), Red.Of("^"))
		}
	}
	if e.Fix != "" {
		p.Wrap(Green.Of("  fix: "), e.Fix)
	}
}
