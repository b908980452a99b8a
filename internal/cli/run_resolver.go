package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/resolverfile"
)

// resolverFlag adds --resolver to the run command, after its --core and --save.
func resolverFlag(cmd *cobra.Command) *string {
	path := cmd.Flags().String("resolver", "", "use this `file` in place of the resolver of every container that has one")
	// Both of these pass on the scenario's own text, which has the old resolver.
	cmd.MarkFlagsMutuallyExclusive("resolver", "core")
	cmd.MarkFlagsMutuallyExclusive("resolver", "save")
	return path
}

// readScenarioWith reads a scenario, and gives it the resolver that --resolver names, if any.
func readScenarioWith(cmd *cobra.Command, name, resolverPath string) (*scenario.Scenario, error) {
	switch {
	case !cmd.Flags().Changed("resolver"):
		return readScenario(cmd, name)
	case resolverPath == "":
		return nil, usageError("--resolver is empty", "name a file")
	case name == "-" && resolverPath == resolverfile.Stdin:
		return nil, usageError("the scenario and the resolver cannot both come from standard input", "name a file for one of them")
	}
	s, err := readScenario(cmd, name)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(s.Containers, func(c scenario.Container) bool { return c.Resolver != nil }) {
		return nil, &source.Error{File: s.File, Message: "no container has a resolver for --resolver to replace",
			Fix: "give one policy: { mode: Custom, resolver: FILE }, or try a resolver on every container with --compare FILE.js"}
	}
	resolver, err := resolverfile.Read(resolverPath)
	if err != nil {
		return nil, err
	}
	// The scripts are changed in place. Parsing a changed document would lose the scenario's line numbers.
	for _, c := range s.Containers {
		if c.Resolver != nil {
			c.Resolver.File = resolver
			c.Resolver.Inline = false
		}
	}
	return s, nil
}
