package term

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

// Progress is a one-line bar for long work. It draws only on a terminal, and only once the
// work has lasted long enough to need it. It is safe for concurrent use.
type Progress struct {
	mu    sync.Mutex
	w     io.Writer
	next  time.Time
	drawn bool
}

// NewProgress returns a bar on w, which should be standard error.
func NewProgress(w io.Writer) *Progress {
	if !IsTerminal(w) {
		w = io.Discard
	}
	return &Progress{w: w, next: time.Now().Add(300 * time.Millisecond)}
}

// Set shows how much is done. A total of 0 means that it is not known.
func (p *Progress) Set(label string, done, total int) {
	const width = 24
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Now().Before(p.next) {
		return
	}
	p.next, p.drawn = time.Now().Add(100*time.Millisecond), true
	bar := fmt.Sprint(done)
	if total > 0 {
		filled := min(done, total) * width / total
		bar = fmt.Sprintf("[%s%s] %d/%d", strings.Repeat("#", filled), strings.Repeat(".", width-filled), done, total)
	}
	_, _ = fmt.Fprintf(p.w, "\r\x1b[K%s %s", bar, Safe(label))
}

// Clear erases the bar.
func (p *Progress) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.drawn {
		_, _ = io.WriteString(p.w, "\r\x1b[K")
		p.drawn = false
	}
}
