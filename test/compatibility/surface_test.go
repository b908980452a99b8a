package compatibility

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/resolvers"
)

// tiebreak runs the command in an empty folder, and returns what it prints.
func tiebreak(t *testing.T, arguments ...string) string {
	t.Helper()
	cmd := exec.Command("tiebreak", arguments...)
	cmd.Dir = t.TempDir()
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("tiebreak %s: %v\n%s", arguments, err, output)
	}
	return string(output)
}

// flags lists the commands and flags that --help shows, and the names that commands take.
func flags(t *testing.T) []string {
	lines := commandFlags(t, nil)
	for _, name := range builtin.Names() {
		lines = append(lines, "tiebreak run "+name)
	}
	for _, r := range resolvers.All() {
		lines = append(lines, "tiebreak init "+r.Name)
	}
	return lines
}

func commandFlags(t *testing.T, words []string) []string {
	help, name := tiebreak(t, append(words, "--help")...), strings.Join(append([]string{"tiebreak"}, words...), " ")
	lines := append(flagsIn(name, help), name)
	_, commands, _ := strings.Cut(help, "\nAvailable Commands:\n")
	commands, _, _ = strings.Cut(commands, "\n\n")
	for line := range strings.Lines(commands) {
		lines = append(lines, commandFlags(t, append(words, strings.Fields(line)[0]))...)
	}
	return lines
}

var flagLine = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)(?: (\S+))?  .*?(?:\((default [^ )]+)\))?$`)

func flagsIn(command, help string) (lines []string) {
	_, help, _ = strings.Cut(help, "\nFlags:\n")
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		short, name, value, preset := match[1], command+" "+match[2], match[3], match[4]
		switch {
		case strings.Contains(value, "|"):
			for choice := range strings.SplitSeq(value, "|") {
				lines = append(lines, name+" = "+choice)
			}
		case value != "":
			lines = append(lines, name+" VALUE")
		default:
			lines = append(lines, name)
		}
		if short != "" {
			lines = append(lines, name+" or "+short)
		}
		if preset != "" {
			lines = append(lines, name+" "+preset)
		}
	}
	return lines
}

func TestFlagsAreReadFromTheHelp(t *testing.T) {
	const help = "Usage:\n\nFlags:\n      --format text|json   output format (default text)\n  -h, --help   help\n      --seed uint   the seed\n"
	wantLines(t, flagsIn("c", help), "c --format = text", "c --format = json", "c --format default text", "c --help", "c --help or -h", "c --seed VALUE")
}

// named lists what a pattern captures in some source files. It is for names that no program can
// ask for. The tests of each part show that they work.
func named(t *testing.T, kind, files, pattern string) (lines []string) {
	for _, path := range glob(t, root, files) {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(read(t, path), -1) {
			lines = append(lines, kind+" "+match[1])
		}
	}
	if lines == nil {
		t.Errorf("nothing in %s matches %s; if the code has moved, follow it", files, pattern)
	}
	return lines
}

func routes(t *testing.T) []string {
	lines := named(t, "control", "cosmos/gateway/*.go", `(?m)^\t"([A-Z]+ /\S*)":`)
	lines = append(lines, named(t, "control key", "cosmos/gateway/control*.go", `\bo\.(?:text|flag|count|duration|body\.Field|query\.Get)\("(\w+)"\)`)...)
	lines = append(lines, named(t, "functions", "functions/internal/app/*.go", `HandleFunc\("(.+?)"`)...)
	lines = append(lines, named(t, "functions setting", "functions/internal/app/*.go", `"(TIEBREAK_\w+)"`)...)
	for _, path := range glob(t, root, "functions/*/function.json") {
		function, err := item.Parse(strings.TrimSpace(read(t, path)))
		must(t, err)
		for binding := range function.Field("bindings").Elements() {
			line := "function " + filepath.Base(filepath.Dir(path)) + " " + binding.Field("type").Text() + " " + binding.Field("queueName").Text()
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

func element(t *testing.T) []string {
	const source, declarations = "web/src/sim/element.ts", "web/package/tiebreak.d.ts"
	var lines []string
	for _, c := range [][3]string{
		{"element", source, `customElements\.define\("(.+?)"`},
		{"event", source, `new CustomEvent\("(.+?)"`},
		{"attribute", source, `(?:this\.(?:get|has)Attribute\(|name === )"(\w+)"`},
		{"attribute", "web/src/sim/sim.css", `:host\(\[(theme="\w+")\]\)`},
		{"property", source, `(?m)^  ([gs]et \w+)\(`},
		{"variable", "web/draw/theme.css", `var\(\s*(--tiebreak-[\w-]+)`},
		{"export", "web/src/index.ts", `(?m)^export (?:const|function|class) (\w+)`},
		{"declared", declarations, `(?m)^export (.+?)(?:;| \{)$`},
	} {
		lines = append(lines, named(t, c[0], c[1], c[2])...)
	}
	member := regexp.MustCompile(`(?m)^  (\w.*?)(?:;| \{)$`)
	for _, block := range regexp.MustCompile(`(?ms)^export interface (\w+)(.*?)^\}`).FindAllStringSubmatch(read(t, root, declarations), -1) {
		for _, match := range member.FindAllStringSubmatch(block[2], -1) {
			lines = append(lines, "declared "+block[1]+"."+match[1])
		}
	}
	return lines
}

func coreModule(t *testing.T) []string {
	imports := without(named(t, "", "wasm/module/*.go", `//go:wasmimport tiebreak (\w+)`), nil)
	lines := []string{"imports" + strings.Join(imports, "")} // As a whole, because a host must supply them all.
	lines = append(lines, named(t, "export", "wasm/module/*.go", `//go:wasmexport (\w+)`)...)
	return append(lines, named(t, "op", "wasm/internal/service/service.go", `case "(\w+)":`)...)
}
