// Package finding defines what every Tiebreak command reports.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package finding

import "slices"

// Severity says whether a finding fails a command.
type Severity string

// An error always fails a command, a warning only under --strict, and an info never.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
	Info    Severity = "info"
)

// Finding is one thing that a user should know, and what to do about it.
type Finding struct {
	Rule     string   `json:"rule"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	Fix      string   `json:"fix"`
	File     string   `json:"file"`
	Line     int      `json:"line"` // From 1; 0 when no line is at fault.
}

// Fails reports whether this finding fails a command.
func (f Finding) Fails(strict bool) bool {
	return f.Severity == Error || strict && f.Severity == Warning
}

// AnyFails reports whether one of the findings fails a command.
func AnyFails(findings []Finding, strict bool) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return f.Fails(strict) })
}
