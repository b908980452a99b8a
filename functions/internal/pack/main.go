// Command pack writes the Functions app's zip. It runs from the repository's root:
//
//	pack ZIP HANDLER [RESOLVER.js | FOLDER]...
package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/release/archive"
)

const handlerName = "tiebreak-functions" // As host.json has it.

// contents maps each name in the zip to the file that it comes from.
type contents map[string]string

func main() {
	if err := pack(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(2)
	}
}

func pack(args []string) error {
	if len(args) < 2 {
		return errors.New("usage: pack ZIP HANDLER [RESOLVER.js | FOLDER]")
	}
	c := contents{"host.json": "host.json", handlerName: args[1]}
	for _, function := range []string{"drain", "drain-range", "validate"} {
		c[function+"/function.json"] = filepath.Join("functions", function, "function.json")
	}
	var names []string
	for _, arg := range args[2:] {
		resolvers, err := resolversIn(arg)
		if err != nil {
			return err
		}
		for _, resolver := range resolvers {
			if err := c.addResolver(resolver); err != nil {
				return err
			}
			names = append(names, filepath.Base(resolver))
		}
	}
	if err := c.write(args[0]); err != nil {
		return err
	}
	fmt.Printf("Wrote %s, with these resolvers: %s\n", args[0], strings.Join(names, ", "))
	return nil
}

func resolversIn(name string) ([]string, error) {
	entries, err := os.ReadDir(name)
	if err != nil {
		return []string{name}, nil //nolint:nilerr // It is no folder, and reading it as a file will say what is wrong.
	}
	var resolvers []string
	for _, entry := range entries {
		if !entry.IsDir() && filepath.Ext(entry.Name()) == ".js" && !strings.HasPrefix(entry.Name(), ".") {
			resolvers = append(resolvers, filepath.Join(name, entry.Name()))
		}
	}
	if len(resolvers) == 0 {
		return nil, &source.Error{File: name, Message: "this folder holds no .js file", Fix: "set RESOLVERS to the folder of your resolvers"}
	}
	return resolvers, nil
}

// addResolver takes a resolver, its check spec and the samples that the spec names. Nothing else
// of its folder goes in, as that may hold keys.
func (c contents) addResolver(resolver string) error {
	request, err := tiebreak.ReadResolver(resolver, "")
	if err != nil {
		return err
	}
	needed := []string{resolver}
	if spec := request.Spec; spec.Name != "" {
		needed = append(needed, spec.Name)
		_, err = request.WithSpec(spec, func(name string) (source.File, error) {
			if !filepath.IsLocal(strings.ReplaceAll(name, `\`, "/")) {
				return source.File{}, &source.Error{File: spec.Name, Message: fmt.Sprintf("the samples %q lie outside the resolver's folder", name), Fix: "copy them into it"}
			}
			file, err := files.Beside(spec.Name)(name)
			needed = append(needed, file.Name)
			return file, err
		})
		if err != nil {
			return err
		}
	}
	for _, file := range needed {
		relative, err := filepath.Rel(filepath.Dir(resolver), file)
		if err != nil {
			return err
		}
		name, file := path.Join("resolvers", filepath.ToSlash(relative)), filepath.Clean(file)
		if other, taken := c[name]; taken && other != file {
			return &source.Error{File: file, Message: "it would take the place of " + other, Fix: "rename one of them"}
		}
		c[name] = file
	}
	return nil
}

func (c contents) write(target string) error {
	var packed []archive.File
	for _, name := range slices.Sorted(maps.Keys(c)) {
		data, err := os.ReadFile(c[name])
		if err != nil {
			return err
		}
		file := archive.File{Name: name, Mode: 0o644, Data: data}
		if name == handlerName {
			file.Mode = 0o755 // The app does not start without it.
		}
		packed = append(packed, file)
	}
	zipped, err := archive.Zip(packed)
	if err != nil {
		return err
	}
	return os.WriteFile(target, zipped, 0o644)
}
