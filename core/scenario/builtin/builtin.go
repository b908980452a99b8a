// Package builtin holds the scenarios that come with Tiebreak.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package builtin

import (
	"embed"
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// A scenario's file is NNN-name.yaml, where the number gives its place in the list.
//
//go:embed *.yaml *.js
var files embed.FS

// Names lists the built-in scenarios, in the order in which they are best read.
func Names() []string {
	var names []string
	each(func(name, _ string) { names = append(names, name) })
	return names
}

func each(visit func(name, path string)) {
	entries, _ := files.ReadDir(".") // The folder is part of the program.
	for _, entry := range entries {
		if numbered, ok := strings.CutSuffix(entry.Name(), ".yaml"); ok {
			_, name, _ := strings.Cut(numbered, "-")
			visit(name, entry.Name())
		}
	}
}

// File returns the text of a built-in scenario, or of a script that one names.
// It is a [source.Loader].
func File(name string) (source.File, error) {
	path := name
	each(func(known, its string) {
		if known == name {
			path = its
		}
	})
	text, err := files.ReadFile(path)
	if err != nil {
		return source.File{}, &source.Error{Message: fmt.Sprintf("there is no built-in scenario %.60q", name), Fix: source.Suggest(name, Names())}
	}
	return source.File{Name: name, Text: string(text)}, nil
}

// Parse returns a built-in scenario.
func Parse(name string) (*scenario.Scenario, error) {
	file, err := File(name)
	if err != nil {
		return nil, err
	}
	return scenario.Parse(file, File)
}

// Summary is a built-in scenario in a list.
type Summary struct {
	Name        string `json:"name"`
	Title       string `json:"title"`
	Description string `json:"description"`
}

// List describes the built-in scenarios, in the order of [Names].
func List() ([]Summary, error) {
	var list []Summary
	for _, name := range Names() {
		s, err := Parse(name)
		if err != nil {
			return nil, err
		}
		list = append(list, Summary{name, s.Name, s.Description})
	}
	return list, nil
}
