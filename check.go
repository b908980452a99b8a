package tiebreak

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
	"github.com/tiebreak-sim/tiebreak/internal/host/resolverfile"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

// CheckRequest is all that decides a check's result. Only its Resolver is needed.
type CheckRequest = check.Request

// CheckResult is the result of [Check].
type CheckResult = check.Result

// Item is a JSON value, such as a sample or what a region holds. Its String is the JSON text.
type Item = item.Value

// Path is a place in an item, such as a partition key. /address/city is Path{"address", "city"}.
type Path = item.Path

// ReadResolver returns the request to check a resolver's file, with its spec and the samples that
// the spec names. If spec is empty, it takes NAME.check.yaml beside NAME.js, where that exists.
//
// The file holds JavaScript, a stored procedure in JSON, or Markdown with a block of JavaScript:
// see docs/scripts.md. The path "-" reads standard input.
func ReadResolver(path, spec string) (CheckRequest, error) {
	resolver, err := resolverfile.Read(path)
	if err != nil {
		return CheckRequest{}, err
	}
	request := CheckRequest{Resolver: resolver}
	if spec == "" && path != resolverfile.Stdin {
		spec = findSpec(path)
	}
	if spec == "" {
		return request, nil
	}
	specFile, err := files.Read(spec)
	if err != nil {
		return CheckRequest{}, err
	}
	return request.WithSpec(specFile, files.Beside(spec))
}

// findSpec returns a spec that exists even if it cannot be read, so that none is passed over.
func findSpec(resolver string) string {
	stem := strings.TrimSuffix(check.SpecName(resolver), ".yaml")
	for _, extension := range []string{".yaml", ".yml", ".json"} {
		if _, err := os.Lstat(stem + extension); !errors.Is(err, fs.ErrNotExist) {
			return stem + extension
		}
	}
	return ""
}

// ReadSamples reads items for a request's Samples. A file holds an item, a list of items,
// JSON Lines, or the reply to a query.
func ReadSamples(paths ...string) ([]Item, error) {
	var all []Item
	for _, path := range paths {
		file, err := files.Read(path)
		if err != nil {
			return nil, err
		}
		samples, err := check.ParseSamples(file)
		if err != nil {
			return nil, err
		}
		all = append(all, samples...)
	}
	return all, nil
}

// CheckOptions say how a check is carried out. None of them changes its result.
type CheckOptions struct {
	Workers  int                   // How many cases run at once. 0 is one for each core.
	Progress func(done, total int) // If not nil, it is told how many cases have run.
}

// Check generates concurrent versions of an item, lets them reach the hub in every order, and judges
// what the resolver stores. If the context ends first, the result has what was found so far, and is
// never a pass.
func Check(ctx context.Context, request CheckRequest, options CheckOptions) (CheckResult, error) {
	return check.Run(ctx, request, check.Options{
		Engine:   sandbox.Shared(),
		Parallel: func(n int, do func(int)) { parallel.Times(options.Workers, n, do) },
		Progress: options.Progress,
	})
}
