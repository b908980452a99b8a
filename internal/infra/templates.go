package infra

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/infra/arm"
	"github.com/tiebreak-sim/tiebreak/internal/infra/reach"
	"github.com/tiebreak-sim/tiebreak/internal/infra/tree"
)

// layeredParameters merges the files given with --parameters into one. It is nil if there are none.
func (r *reader) layeredParameters() (*tree.Value, error) {
	var layered *tree.Value
	for _, path := range r.Parameters {
		if path = strings.TrimPrefix(path, "@"); hasExtension(path, ".bicepparam") { // It names its own template.
			r.Paths = append(slices.Clone(r.Paths), path)
			r.bounds.Allow(path)
			continue
		}
		file, err := files.Read(path)
		if err != nil {
			return nil, err
		}
		v, err := tree.Parse(file)
		if err != nil {
			return nil, err
		}
		given := v.Field("parameters")
		if given == nil && len(v.Keys) > 0 && v.Items[0].Field("value") != nil {
			given = v
		}
		if given == nil || given.Keys == nil && len(given.Items) > 0 || arm.IsTemplate(v) {
			return nil, &source.Error{File: path, Message: "this is not a parameter file", Fix: `write { "parameters": { "name": { "value": ... } } }`}
		}
		if earlier := layered.Field("parameters"); earlier != nil {
			given, path = tree.Object(slices.Concat(earlier.Keys, given.Keys), slices.Concat(earlier.Items, given.Items)), layered.Place.File+" and "+path
		}
		layered, r.seen[reach.Real(file.Name)] = tree.Object([]string{"parameters"}, []*tree.Value{given}).At(audit.Place{File: path}), true
	}
	return layered, nil
}

// declaresAll reports whether a template has every parameter that a file gives, as ARM requires.
func declaresAll(template, parameters *tree.Value) bool {
	given := parameters.Field("parameters")
	return given == nil || !slices.ContainsFunc(given.Keys, func(name string) bool { return template.Field("parameters", name) == nil })
}

func stem(path string) string {
	return strings.ToLower(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
}

// namedFor reports whether a parameter file has a template's name, as main.parameters.prod.json has main.json's.
func namedFor(parameters, template string) bool {
	return strings.HasPrefix(stem(parameters), stem(template)+".") && filepath.Dir(parameters) == filepath.Dir(template)
}

// owners returns the templates that a parameter file could be for, by the best evidence that there is.
func (r *reader) owners(parameters input, byFolder map[string][]int) []int {
	folder := filepath.Dir(parameters.path())
	keep := func(among []int, fits func(template input) bool) []int {
		return slices.DeleteFunc(slices.Clone(among), func(i int) bool { return !fits(r.templates[i]) })
	}
	declares := func(template input) bool { return declaresAll(template.Value, parameters.Value) }
	if stated := parameters.Field("metadata", "template").Str(); stated != "" {
		stated = reach.Join(folder, stated)
		if found := keep(byFolder[filepath.Dir(stated)], func(t input) bool { return stem(t.path()) == stem(stated) }); len(found) > 0 {
			return found
		}
	}
	if found := keep(byFolder[folder], func(t input) bool { return namedFor(parameters.path(), t.path()) }); len(found) > 0 {
		return []int{slices.MaxFunc(found, func(a, b int) int { return len(stem(r.templates[a].path())) - len(stem(r.templates[b].path())) })}
	}
	for ; ; folder = filepath.Dir(folder) {
		if found := keep(byFolder[folder], declares); len(found) > 0 {
			return found
		}
		if folder == filepath.Dir(folder) {
			return keep(byFolder[""], declares)
		}
	}
}

// pair returns each template's parameter files, and those that might be its own.
func (r *reader) pair() (certain, possible map[int][]input) {
	certain, possible = map[int][]input{}, map[int][]input{}
	byFolder := map[string][]int{}
	for i, template := range r.templates {
		folder := filepath.Dir(template.path())
		byFolder[folder], byFolder[""] = append(byFolder[folder], i), append(byFolder[""], i)
	}
	for _, parameters := range r.parameters {
		owners := r.owners(parameters, byFolder)
		if len(owners) == 0 && parameters.named {
			r.result.Note(reach.Unreadable, finding.Error, parameters.Place, "no template in the input has all of these parameters", "name its template too")
		}
		for _, i := range owners {
			if len(owners) == 1 || parameters.named {
				certain[i] = append(certain[i], parameters)
			} else {
				possible[i] = append(possible[i], parameters)
			}
		}
	}
	return certain, possible
}

// siblings returns the parameter files that lie beside a template which was named by itself.
func (r *reader) siblings(template input) []input {
	var found []input
	entries, _ := os.ReadDir(filepath.Dir(template.path()))
	for _, entry := range entries {
		path := filepath.Join(filepath.Dir(template.path()), entry.Name())
		if !hasExtension(path, ".json", ".jsonc") || !namedFor(path, template.path()) {
			continue
		}
		if file, err := r.bounds.Read(path); err == nil {
			if v, _ := tree.Parse(file); arm.IsParameters(v) {
				found = append(found, input{Value: v})
			}
		}
	}
	return found
}

func (r *reader) deploy(template input, parameters *tree.Value) (reach.Result, []string) {
	if declared := template.Field("parameters"); declared != nil {
		for _, name := range declared.Keys {
			r.declared[strings.ToLower(name)] = true
		}
	}
	return arm.Deployment{Template: template.Value, Language: template.language, Parameters: parameters, Overrides: r.Vars, Bounds: r.bounds}.Read()
}

// readTemplates deploys each template once for each of its parameter files, or once with none.
func (r *reader) readTemplates(ctx context.Context, layered *tree.Value) {
	certain, possible := r.pair()
	results := make([]reach.Result, len(r.templates))
	linked, applied := map[string]bool{}, false
	for i, template := range r.templates {
		if ctx.Err() != nil {
			return
		}
		r.progress(template.path())
		sets := certain[i]
		if layered != nil && declaresAll(template.Value, layered) {
			sets, applied = []input{{Value: layered}}, true
		}
		if len(sets) == 0 && template.named {
			possible[i] = append(possible[i], r.siblings(template)...)
		}
		if len(sets) == 0 {
			sets = []input{{}}
		}
		for _, parameters := range sets {
			found, links := r.deploy(template, parameters.Value)
			results[i].Merge(found)
			for _, path := range links {
				linked[path] = linked[path] || path != reach.Real(template.path()) && !linked[reach.Real(template.path())]
			}
		}
		for _, parameters := range possible[i] {
			if with, _ := r.deploy(template, parameters.Value); sets[0].Value == nil {
				r.compare(results[i], with, parameters.path(), "--parameters")
			}
		}
	}
	for i, template := range r.templates {
		if !linked[reach.Real(template.path())] {
			r.result.Merge(results[i])
		}
	}
	if layered != nil && !applied {
		r.result.Note(reach.Unreadable, finding.Error, layered.Place, "no template in the input has all of these parameters", "name its template too, and check their spelling")
	}
}
