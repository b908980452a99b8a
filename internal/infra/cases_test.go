package infra_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/tiebreak-sim/tiebreak/internal/infra"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

var update = flag.Bool("update", false, "rewrite the expected results in testdata/cases")

// TestCases audits each archive in testdata/cases. A file named "> ARGUMENTS" holds the result for those arguments.
func TestCases(t *testing.T) {
	for _, path := range must(filepath.Glob("testdata/cases/*.txtar")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			path := must(filepath.Abs(path))
			archive := must(txtar.ParseFile(path))
			write(t, string(txtar.Format(archive)))
			for i, file := range archive.Files {
				if arguments, found := strings.CutPrefix(file.Name, "> "); found {
					got := summary(run(t, request(arguments)))
					if archive.Files[i].Data = []byte(got); got != string(file.Data) && !*update {
						t.Errorf("%s gives\n%s\nwant\n%s", arguments, got, file.Data)
					}
				}
			}
			if *update {
				must(0, os.WriteFile(path, txtar.Format(archive), 0o600))
			}
		})
	}
}

func request(arguments string) infra.Request {
	r := infra.Request{Vars: map[string]string{}}
	lists := map[string]*[]string{"--var-file": &r.VarFiles, "--parameters": &r.Parameters, "--allow-path": &r.Allow, "--exclude": &r.Exclude}
	for argument := range strings.FieldsSeq(arguments) {
		if name, value, found := strings.Cut(argument, "="); !found {
			r.Paths = append(r.Paths, argument)
		} else if list := lists[name]; list != nil {
			*list = append(*list, value)
		} else {
			r.Vars[name] = value
		}
	}
	return r
}

func TestLinksDoNotLeadOutside(t *testing.T) {
	write(t, `-- secret/main.tf --
resource "azurerm_cosmosdb_sql_container" "c" { name = "hunter2" }
-- secret/name --
hunter2
-- tree/main.tf --
module "m" { source = "./linked" }
resource "azurerm_cosmosdb_sql_container" "c" { name = file("linked/name") }
`)
	for link, target := range map[string]string{"tree/linked": "../secret", "tree/more.tf": "../secret/main.tf", "tree/a.json": "../secret/name", "tree/loop": "."} {
		must(0, os.Symlink(target, link))
	}
	if got := summary(run(t, request("tree"))); strings.Contains(got, "hunter2") || strings.Count(got, "outside the audited folders") != 3 {
		t.Error(got)
	}
}

func TestLimits(t *testing.T) {
	repeat := func(n int, format string) string {
		var b strings.Builder
		for i := range n {
			fmt.Fprintf(&b, format, i, i+1)
		}
		return b.String()
	}
	const uses = "resource \"azurerm_cosmosdb_account\" \"a\" { name = local.v0 }\n"
	template := func(name, rest string) string {
		return `{"contentVersion": "1", "resources": [{"type": "Microsoft.DocumentDB/databaseAccounts", "name": "` + name + `"` + rest + `}]}`
	}
	for _, c := range short.Sample(6, []struct{ name, text, want string }{
		{"main.tf", `resource "azurerm_cosmosdb_account" "a" { count = 1e9 }`, "main.tf:1 this count is more than 10000"},
		{"main.tf", `module "m" { source = "./" }`, "main.tf:1 modules nest deeper than 16 levels"},
		{"main.tf", "module \"m\" {\n source = \"./\"\n count = 9999\n}", "more than 100000 resources and modules"},
		{"main.tf", uses + repeat(60, "locals { v%d = [local.v%[2]d, local.v%[2]d] }\n"), "a value grows past"},
		{"main.tf", uses + repeat(60, "locals { v%d = \"${local.v%[2]d}${local.v%[2]d}\" }\n") + `locals { v60 = "x" }`, "a value grows past"},
		{"main.tf", uses + repeat(60, "locals { v%d = \"${local.v%[2]d}${local.v%[2]d}\" }\n"), "account {local."},
		{"main.tf", uses + repeat(2000, "locals { v%d = local.v%d }\n"), "references lead through more than 1000 values"},
		{"main.tf", uses + "locals {\n r = range(999)\n v0 = [for a in local.r : [for b in local.r : [for c in local.r : [for d in local.r : 1]]]]\n}", "steps to evaluate"},
		{"main.tf", "#" + strings.Repeat("x", 4<<20), "larger than 4 MB"},
		{"main.json", template("a", `, "copy": {"name": "c", "count": 2147483647}`), "runs 2147483647 times, and the limit is 10000"},
		{"main.json", template("[map(range(0, 9999), lambda('a', length(map(range(0, 9999), lambda('b', 1)))))]", ""), "steps to evaluate"},
		{"main.json", `{"contentVersion": "1", "resources": [{"type": "Microsoft.Resources/deployments", "properties": {"templateLink": {"relativePath": "main.json"}}}]}`, "nest deeper than 16 levels"},
		{"main.json", template("a", `, "properties": `+strings.Repeat("[", 100_000)), "nested deeper than 128 levels"},
	}) {
		t.Run(c.want, func(t *testing.T) {
			write(t, "-- "+c.name+" --\n"+c.text+"\n")
			if got := summary(run(t, request("."))); !strings.Contains(got, c.want) || len(got) > 10_000 {
				t.Errorf("got %.300s", got)
			}
		})
	}
}

// FuzzRead passes any text through every reader that needs no compiler.
func FuzzRead(f *testing.F) {
	for _, path := range must(filepath.Glob("testdata/forms/*/*.*")) {
		f.Add(string(must(os.ReadFile(path))))
	}
	f.Setenv("PATH", "")
	f.Chdir(f.TempDir())
	f.Fuzz(func(t *testing.T, text string) {
		report := run(t, infra.Request{Paths: []string{"-"}, Stdin: strings.NewReader(text)})
		if len(report.Accounts)+len(report.Containers)+len(report.Findings) == 0 {
			t.Error("an input with nothing in it passes")
		}
	})
}
