// Package cli is the tiebreak command. Each subcommand has a file, which registers it.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// exitCode is an error that has been reported already, and only sets the exit status.
// Any other error is printed, and exits with exitUsage.
type exitCode int

const (
	exitFailed    exitCode = 1 // An error finding or a failed expectation.
	exitUsage     exitCode = 2 // Bad usage, unreadable input or an endpoint that cannot be used.
	exitNoVerdict exitCode = 3 // A budget ran out first.
)

func (c exitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

// version is set by the linker in release builds.
var version string

var commands []func() *cobra.Command

// register adds a subcommand. Call it from init.
func register(command func() *cobra.Command) { commands = append(commands, command) }

// Main runs the command line and returns the exit status. The first Ctrl-C cancels the
// command's context, so that it can report what it has; the second ends the process.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)

	cmd, err := newRoot().ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	}
	printError(cmd.ErrOrStderr(), err)
	return int(exitUsage)
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "tiebreak",
		Short:         "See what Azure Cosmos DB does to your writes when several regions take them",
		Example:       "  tiebreak run payments-incident\n  tiebreak check resolver.js",
		Version:       productVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return usageError(err.Error(), "see "+cmd.CommandPath()+" --help")
	})
	for _, command := range commands {
		root.AddCommand(command())
	}
	return root
}

func productVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	if version == "" {
		return "devel"
	}
	return version
}

// usageError is a mistake that belongs to no file.
func usageError(message, fix string) error { return &source.Error{Message: message, Fix: fix} }

func printError(w io.Writer, err error) {
	input, ok := errors.AsType[*source.Error](operator.InputError(err))
	if !ok {
		input = &source.Error{Message: strings.Join(strings.Fields(err.Error()), " ")}
	}
	term.New(w).InputError(input)
}

// choice is a flag that takes one of a few words.
type choice struct {
	value   string
	allowed []string
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return strings.Join(c.allowed, "|") }

func (c *choice) Set(value string) error {
	if !slices.Contains(c.allowed, value) {
		return errors.New(source.Suggest(value, c.allowed))
	}
	c.value = value
	return nil
}

// formatFlag adds --format, which takes text, json and any others given.
func formatFlag(cmd *cobra.Command, others ...string) *string {
	format := &choice{"text", append([]string{"text", "json"}, others...)}
	cmd.Flags().Var(format, "format", "output format")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(format.allowed, cobra.ShellCompDirectiveNoFileComp))
	return &format.value
}

// shard is the part of the work that one machine of a CI matrix takes.
type shard struct{ index, count int } // index counts from 1.

func (s *shard) String() string { return fmt.Sprintf("%d/%d", s.index, s.count) }
func (s *shard) Type() string   { return "I/N" }

func (s *shard) Set(value string) error {
	left, right, _ := strings.Cut(value, "/")
	index, _ := strconv.Atoi(left)
	count, _ := strconv.Atoi(right)
	if index < 1 || index > count {
		return errors.New("write I/N with I from 1 to N, as in 1/4")
	}
	s.index, s.count = index, count
	return nil
}

// holds reports whether the i-th piece of work, counted from 0, is this shard's.
func (s *shard) holds(i int) bool { return i%s.count == s.index-1 }

func shardFlag(cmd *cobra.Command, what string) *shard {
	s := &shard{1, 1}
	cmd.Flags().Var(s, "shard", "take only the I-th of N equal shares of the "+what)
	return s
}
