package architecture

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

// layers lists the folders from the bottom up. Each imports only from its own layer and those
// before it. A dot is the package tiebreak.
var layers = [][]string{
	purePackages,
	{"wasm"},
	{"internal/host"},
	{"."},
	{"cosmos"},
	{"web"},
	{"internal/infra", "internal/operator", "internal/report", "internal/release"},
	{"functions"},
	{"internal/cli", "cmd"},
	{"internal/testkit"},
	{"test"},
}

func layerOf(t *testing.T, folder string) int {
	layer := slices.IndexFunc(layers, func(folders []string) bool {
		return slices.ContainsFunc(folders, func(top string) bool { return under(folder, top) })
	})
	if layer < 0 {
		t.Fatalf("%s is in no layer; give it one here and in docs/architecture.md", folder)
	}
	return layer
}

// upwardImports lists what a file, at a path from the root, imports from a layer above its own.
func upwardImports(t *testing.T, name string, file *ast.File) (found []string) {
	own := layerOf(t, path.Dir(name))
	for imported, folder := range importsOf(file) {
		if folder != "" && layerOf(t, folder) > own {
			found = append(found, "imports "+imported+", which is above it")
		}
	}
	return found
}

func TestPlantedUpwardImportsAreCaught(t *testing.T) {
	for _, c := range []struct {
		file, imported string
		upward         bool
	}{
		{"cosmos/c.go", "/internal/operator", true},
		{"wasm/w.go", "", true},
		{"run.go", "/cosmos", true},
		{"internal/cli/c.go", "/internal/testkit/checkout", true},
		{"cosmos/gateway/g.go", "/internal/host/sandbox", false},
	} {
		file, _ := parser.ParseFile(token.NewFileSet(), "", `package p; import "`+module+c.imported+`"`, 0)
		if found := upwardImports(t, c.file, file); (found != nil) != c.upward {
			t.Errorf("%+v: %q", c, found)
		}
	}
}

// A page would download a megabyte more for the first, and a program that only runs scenarios
// has no use for the second.
func TestHeavyLibrariesStayWhereTheyAreNeeded(t *testing.T) {
	for _, c := range []struct{ of, system, needs, heavy string }{
		{"./wasm/module", "GOOS=wasip1 GOARCH=wasm", "core/sim", "goccy/go-json"},
		{".", "", "wazero", "azure-sdk-for-go"},
	} {
		list := exec.Command("go", "list", "-deps", c.of)
		list.Dir = "../.."
		list.Env = append(list.Environ(), strings.Fields(c.system)...)
		out, err := list.Output()
		if err != nil || !strings.Contains(string(out), c.needs) || strings.Contains(string(out), c.heavy) {
			t.Errorf("%s must not need %s: %v\n%s", c.of, c.heavy, err, out)
		}
	}
}
