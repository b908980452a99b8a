// Package infra finds the files that describe Cosmos DB resources, tells their kinds by
// content, and hands each to its reader.
package infra

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/infra/bicep"
	"github.com/tiebreak-sim/tiebreak/internal/infra/reach"
	"github.com/tiebreak-sim/tiebreak/internal/infra/terraform"
	"github.com/tiebreak-sim/tiebreak/internal/infra/tree"
)

// Request says what to read.
type Request struct {
	Paths      []string // Files and folders. "-" is Stdin.
	Stdin      io.Reader
	VarFiles   []string          // For Terraform. The later wins.
	Parameters []string          // For ARM and Bicep. The later wins.
	Vars       map[string]string // For both, over any file.
	Allow      []string          // Further folders that templates may read from.
	Exclude    []string          // Patterns of names or paths to pass over in folders.

	// Progress, if set, is told of each file before it is read.
	Progress func(path string)
}

// input is a parsed file, and whether the user named it, or it was found in a folder.
type input struct {
	*tree.Value
	named    bool
	language audit.Language
}

func (in input) path() string { return in.Place.File }

type reader struct {
	Request
	result   reach.Result
	bounds   *reach.Bounds
	seen     map[string]bool // By real path.
	declared map[string]bool // The lower-case names of root templates' parameters.

	templates, parameters []input
	bicep                 []bicepFile
	folders               []string      // Those that hold Terraform.
	loose                 []source.File // Terraform that is not in a .tf file.
	values                []source.File // Files of Terraform variables that the user named.
	spareValues           []string      // And those that were only found.
}

// Found is all that was read.
type Found struct {
	reach.Result
	bounds *reach.Bounds // What may be read on the input's behalf.
}

// Read reads all that it can. Bad input is in the result's findings; the error is for bad usage.
func Read(ctx context.Context, request Request) (Found, error) {
	r := &reader{Request: request, bounds: &reach.Bounds{}, seen: map[string]bool{}, declared: map[string]bool{}}
	if err := r.setBounds(); err != nil {
		return Found{}, err
	}
	for _, path := range request.VarFiles {
		file, err := files.Read(path)
		if err != nil {
			return Found{}, err
		}
		r.values, r.seen[reach.Real(path)] = append(r.values, file), true
	}
	layered, err := r.layeredParameters()
	if err != nil {
		return Found{}, err
	}
	r.gather(ctx)
	r.readBicep(ctx, &bicep.Compiler{Bounds: r.bounds})
	r.readTemplates(ctx, layered)
	modules := terraform.NewReader(r.bounds, r.Vars)
	r.readTerraform(ctx, modules)
	if err := ctx.Err(); err != nil {
		return Found{}, err
	}
	// A value that reaches nothing would leave a default in force, unnoticed.
	for _, name := range slices.Sorted(maps.Keys(r.Vars)) {
		if !modules.Declares(name) && !r.declared[strings.ToLower(name)] {
			r.result.Note(reach.Unreadable, finding.Error, audit.Place{}, fmt.Sprintf("--var %s: no root module or template has a variable or parameter of this name", name), "check its spelling")
		}
	}
	// After a file that could not be read, that is the cause, and it is not known what the input has.
	unread := slices.ContainsFunc(r.result.Findings, func(f finding.Finding) bool { return f.Rule == reach.Unreadable && f.Severity == finding.Error })
	if len(r.result.Accounts)+len(r.result.Containers) == 0 && !unread {
		r.result.Note(reach.NoResources, finding.Error, audit.Place{}, "found no Cosmos DB account or container in "+strings.Join(r.Paths, ", ")+", so nothing was audited",
			"name a template, a Terraform folder or az output that has one, and give the values that switch it on")
	}
	return Found{r.result, r.bounds}, nil
}

func (r *reader) readTerraform(ctx context.Context, modules *terraform.Reader) {
	roots := modules.Roots(r.folders)
	if len(roots)+len(r.loose) == 0 {
		for _, file := range r.values {
			r.result.Note(reach.NotApplied, finding.Warning, audit.Place{File: file.Name}, "there is no Terraform source for these values", "name the module's folder too")
		}
	}
	for _, file := range r.loose {
		r.result.Merge(modules.ReadFile(file, r.values))
	}
	spare := map[string][]string{}
	for _, path := range r.spareValues {
		for _, root := range nearest(path, roots) {
			spare[root] = append(spare[root], path)
		}
	}
	for _, root := range roots {
		if ctx.Err() != nil {
			return
		}
		r.progress(root)
		found := modules.ReadFolder(root, r.values)
		r.result.Merge(found)
		for _, path := range spare[root] {
			if file, err := r.bounds.Read(path); err == nil && len(r.values) == 0 {
				r.compare(found, modules.ReadFolder(root, []source.File{file}), path, "--var-file")
			}
		}
	}
}

// nearest returns the closest of the folders that holds the file, or all of them if none does.
func nearest(path string, folders []string) []string {
	for folder := filepath.Dir(path); ; folder = filepath.Dir(folder) {
		if slices.Contains(folders, folder) {
			return []string{folder}
		}
		if folder == filepath.Dir(folder) {
			return folders
		}
	}
}

// compare warns of a file of values that was not applied, if the audit would differ with it.
func (r *reader) compare(without, with reach.Result, path, flag string) {
	outcome := func(result reach.Result) []string {
		report := audit.Run(result.Inventory, nil)
		var facts []string
		for _, row := range report.Containers {
			facts = append(facts, fmt.Sprint(row.Policy.Mode, row.Policy.Path, row.Conflicts, row.Loser))
		}
		for _, f := range report.Findings {
			facts = append(facts, fmt.Sprint(f.Rule, f.Severity))
		}
		slices.Sort(facts)
		return facts
	}
	if !slices.Equal(outcome(without), outcome(with)) {
		r.result.Note(reach.NotApplied, finding.Warning, audit.Place{File: path},
			"these values were not applied, and with them the audit would differ", "audit again with "+flag+" "+path)
	}
}

func (r *reader) progress(path string) {
	if r.Progress != nil {
		r.Progress(path)
	}
}
