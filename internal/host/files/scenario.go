package files

import (
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Scenario returns the scenario that a name stands for, and the loader of its scripts.
// A file of that name comes before a built-in scenario.
func Scenario(name string) (source.File, source.Loader, error) {
	if !meansBuiltin(name) {
		file, err := Read(name)
		return file, Beside(name), err
	}
	file, err := builtin.File(name)
	if input, ok := errors.AsType[*source.Error](err); ok && !strings.HasPrefix(input.Fix, "did you mean") {
		input.Fix = "name a file, or list the built-in ones with tiebreak run"
	}
	return file, builtin.File, err
}

func meansBuiltin(name string) bool {
	info, err := os.Stat(name)
	if err != nil {
		// A bare word that is no file is more likely a misspelt built-in name than a path.
		return !strings.ContainsAny(name, `./\`)
	}
	return info.IsDir() && slices.Contains(builtin.Names(), name)
}
