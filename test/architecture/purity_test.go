// Package architecture holds the tree to the rules in docs/architecture.md.
package architecture

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"iter"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/tiebreak-sim/tiebreak"

// purePackages lists the packages, with all below them, that do no I/O, read no clock, start no
// goroutine and change no global. Being pure has nothing to do with being exported.
var purePackages = []string{"core", "internal/pure", "resolvers"}

// pureImports lists what they may import besides one another: nothing that reaches the world.
var pureImports = []string{
	"bytes", "cmp", "container/heap", "context", "embed", "encoding/base64", "encoding/binary", "encoding/json", "errors", "fmt", "hash/fnv", "io", "iter",
	"maps", "math", "math/big", "math/bits", "path", "reflect", "regexp", "regexp/syntax", "slices", "sort", "strconv", "strings", "sync/atomic",
	"time", "unicode", "unicode/utf16", "unicode/utf8",
	"go.yaml.in/yaml/v3", "github.com/twmb/murmur3",
	"github.com/santhosh-tekuri/jsonschema/v6", // Its loader of files is switched off: see core/check/internal/schema.
	"github.com/dop251/goja/ast", "github.com/dop251/goja/file", "github.com/dop251/goja/parser", "github.com/dop251/goja/token",
}

var impure = []string{
	"time.Now", "time.Since", "time.Until", "time.Sleep", "time.After", "time.AfterFunc", "time.NewTimer", "time.NewTicker", "time.Local",
	"context.WithTimeout", "context.WithDeadline", "fmt.Print", "fmt.Printf", "fmt.Println",
}

// under reports whether a path from the root is a folder, or lies in it.
func under(path, folder string) bool { return path == folder || strings.HasPrefix(path, folder+"/") }

func isPure(path string) bool {
	return slices.ContainsFunc(purePackages, func(folder string) bool { return under(path, folder) })
}

// importsOf yields each import of a file, and its folder if it is one of this module's.
func importsOf(file *ast.File) iter.Seq2[string, string] {
	return func(yield func(imported, folder string) bool) {
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			folder := ""
			if under(imported, module) {
				folder = cmp.Or(strings.TrimPrefix(imported[len(module):], "/"), ".")
			}
			if !yield(imported, folder) {
				return
			}
		}
	}
}

// impurities lists the ways in which a file of a pure package, at a path from the root, is not pure.
func impurities(path string, file *ast.File) []string {
	if !isPure(path) {
		return nil
	}
	var found []string
	for imported, folder := range importsOf(file) {
		if !isPure(folder) && !slices.Contains(pureImports, imported) {
			found = append(found, "imports "+imported)
		}
	}
	globals := map[string]bool{}
	for _, decl := range file.Decls {
		if general, ok := decl.(*ast.GenDecl); ok && general.Tok == token.VAR {
			for _, spec := range general.Specs {
				for _, name := range spec.(*ast.ValueSpec).Names {
					globals[name.Name] = true
				}
			}
		}
	}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.GoStmt:
			found = append(found, "starts a goroutine")
		case *ast.SelectorExpr:
			if from, ok := n.X.(*ast.Ident); ok && slices.Contains(impure, from.Name+"."+n.Sel.Name) {
				found = append(found, "uses "+from.Name+"."+n.Sel.Name)
			}
		case *ast.AssignStmt:
			for _, target := range n.Lhs {
				if index, ok := target.(*ast.IndexExpr); ok {
					target = index.X
				}
				if name, ok := target.(*ast.Ident); ok && globals[name.Name] && n.Tok != token.DEFINE {
					found = append(found, "changes the global "+name.Name)
				}
			}
		}
		return true
	})
	return found
}

func TestThePurePackagesArePureAndImportsRunOneWay(t *testing.T) {
	checked := 0
	err := filepath.WalkDir("../..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{"node_modules", "testdata", ".git"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err == nil {
			path = strings.TrimPrefix(filepath.ToSlash(path), "../../")
			for _, fault := range slices.Concat(impurities(path, file), upwardImports(t, path, file)) {
				t.Errorf("%s %s", path, fault)
			}
			checked++
		}
		return err
	})
	if err != nil || checked < 50 {
		t.Fatalf("checked %d files: %v", checked, err)
	}
}

func TestPlantedImpuritiesAreCaught(t *testing.T) {
	file, _ := parser.ParseFile(token.NewFileSet(), "", `package p
		import ("os"; "`+module+`/wasm")
		var count int
		func f() { go g(); count = time.Now() }`, 0)
	want := []string{"imports os", "imports " + module + "/wasm", "starts a goroutine", "changes the global count", "uses time.Now"}
	if got := impurities("internal/pure/p/p.go", file); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
