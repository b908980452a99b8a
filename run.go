package tiebreak

import (
	"context"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

// Scenario is an account, its containers, and what clients and faults do to them.
// docs/scenarios.md has the format.
type Scenario = scenario.Scenario

// Report is the result of [Run].
type Report = sim.Report

// ReadScenario reads a YAML or JSON file, or failing that the built-in scenario of that name.
func ReadScenario(name string) (*Scenario, error) {
	file, load, err := files.Scenario(name)
	if err != nil {
		return nil, err
	}
	return scenario.Parse(file, load)
}

// ParseScenario reads a scenario from its text. Scripts that it names are read from the folder
// of the file's name.
func ParseScenario(file File) (*Scenario, error) {
	return scenario.Parse(file, files.Beside(file.Name))
}

// RunOptions are the choices that are not the scenario's. The zero value runs it as written.
type RunOptions struct {
	Seed     *uint64 // If not nil, it takes the place of the scenario's.
	Timeline bool    // Adds the report's Timeline, from which a run is drawn.
}

// Run runs a scenario to its end. The same scenario and seed give the same report on every platform.
func Run(ctx context.Context, s *Scenario, options RunOptions) (*Report, error) {
	return sim.Run(ctx, s, sim.Options{Engine: sandbox.Shared(), Seed: options.Seed, Timeline: options.Timeline})
}
