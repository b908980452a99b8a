package ci

import (
	"fmt"
	"io"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func writeGitHub(w io.Writer, report Report) error {
	var b strings.Builder
	for _, subject := range report.Subjects {
		for _, f := range subject.Findings {
			level := "notice"
			if f.Fails(report.Strict) {
				level = "error"
			} else if f.Severity == finding.Warning {
				level = "warning"
			}
			annotate(&b, level, report.Command, f)
		}
		for _, accepted := range subject.Accepted {
			f := accepted.Finding
			f.Message, f.Fix = f.Message+"\nAccepted: "+accepted.Reason, ""
			annotate(&b, "notice", report.Command, f)
		}
		if subject.NoVerdict != "" {
			annotate(&b, "error", report.Command, finding.Finding{Rule: "no verdict", Message: subject.NoVerdict, File: subject.Name})
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func annotate(b *strings.Builder, level, command string, f finding.Finding) {
	fmt.Fprintf(b, "::%s ", level)
	if f.File != "" {
		fmt.Fprintf(b, "file=%s,", escapeProperty(portable(f.File)))
		if f.Line > 0 {
			fmt.Fprintf(b, "line=%d,", f.Line)
		}
	}
	fmt.Fprintf(b, "title=%s::%s\n", escapeProperty("tiebreak "+command+" ("+f.Rule+")"), escapeData(describe(f)))
}

// escapeData keeps a user's text on one line, where it cannot start a command of its own.
func escapeData(text string) string {
	lines := strings.Split(strings.ReplaceAll(text, "%", "%25"), "\n")
	for i, line := range lines {
		lines[i] = term.Safe(line)
	}
	return strings.Join(lines, "%0A")
}

func escapeProperty(text string) string {
	return strings.NewReplacer(":", "%3A", ",", "%2C").Replace(escapeData(text))
}
