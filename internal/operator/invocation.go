package operator

import (
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/internal/pure/shell"
)

// Invocation is how a container was drained, so that a message can give a command that goes on from there.
// A field is empty where the default or the environment served.
type Invocation struct {
	Endpoint, Database, Container string
	Journal, JournalContainer     string
	Resolver                      string
	SkipCheck                     bool
}

func flag(name, value string) string {
	if value == "" {
		return ""
	}
	return " --" + name + " " + shell.Word(value)
}

func (in Invocation) flags() string {
	return flag("endpoint", in.Endpoint) + flag("database", in.Database) + flag("container", in.Container) +
		flag("journal", in.Journal) + flag("journal-container", in.JournalContainer)
}

// Command returns the command that shows, applies or discards an entry.
func (in Invocation) Command(verb, entry string) string {
	flags := in.flags()
	if verb == "apply" && in.Resolver != "" {
		flags += flag("resolver", in.Resolver)
		if in.SkipCheck {
			flags += " --skip-check"
		}
	}
	// A resource id can start with a hyphen, and would then pass for a flag.
	if strings.HasPrefix(entry, "-") {
		return "tiebreak conflicts " + verb + flags + " -- " + shell.Word(entry)
	}
	return "tiebreak conflicts " + verb + " " + shell.Word(entry) + flags
}

// UndoCommand returns the command that takes a run back.
func (in Invocation) UndoCommand(run string) string {
	return "tiebreak drain" + flag("undo", run) + in.flags()
}

// FailureOf describes an entry that stays in the feed, with the commands that settle it.
func (in Invocation) FailureOf(o drain.Outcome) Failure {
	f := Failure{Subject: SubjectOf(o.Entry), Reason: o.Reason}
	if o.Reason == drain.ResolverError {
		in.Resolver = "" // It would only fail again.
	}
	if o.Reason != drain.Unsupported && o.Reason != drain.NoKey {
		f.Commands = append(f.Commands, in.Command("apply", f.Entry))
	}
	f.Commands = append(f.Commands, in.Command("discard", f.Entry))
	return f.Because(o.Err.Error())
}

// Because returns the failure with other words for why it stays.
func (f Failure) Because(why string) Failure {
	f.Why = why
	f.Message = fmt.Sprintf("%s; to settle it, run `%s`", why, strings.Join(f.Commands, "` or `"))
	return f
}
