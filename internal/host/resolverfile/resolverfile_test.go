package resolverfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/tiebreak-sim/tiebreak/core/source"
)

const resolver = "function resolver(incoming, existing) {\n  __.replaceDocument(existing._self, incoming); // é\n}\n"

// page lets a test write ´ for the backtick, and BODY for the resolver.
func page(text string) string {
	return strings.NewReplacer("´", "`", "BODY", resolver).Replace(text)
}

func TestJSONGivesItsBody(t *testing.T) {
	body := strconv.Quote(strings.ReplaceAll(resolver, "\n", "\r\n"))
	for _, shape := range []string{
		`{"id": "/subscriptions/s", "location": null, "name": "r", "resource": {"body": %s, "id": "r", "ts": 1.0}, "tags": null}`,
		`{"id": "r", "body": %s}`,
		`{"properties": {"resource": {"body": %s}}}`,
		`{"Resource": {"Body": %s}}`,
		`{"StoredProcedures": [{"body": %s}], "_count": 1}`,
		`{"value": [{"properties": {"resource": {"body": %s}}}]}`,
		`[{"resource": {"body": %s}}]`,
		"// Saved.\n{\"body\": %s,}",
		`%s`,
	} {
		for _, name := range []string{"r.json", "r.js", "stdin"} {
			got, err := extract(source.File{Name: name, Text: fmt.Sprintf(shape, body)})
			if want := (source.File{Name: name + "#body", Text: resolver}); got != want {
				t.Errorf("%s in %s: got %q, %v", shape, name, got, err)
			}
		}
	}
}

func TestMarkdownKeepsItsLineNumbers(t *testing.T) {
	behind := func(margin string) string {
		return margin + strings.ReplaceAll(resolver, "\n", "\n"+margin)
	}
	for text, line := range map[string]int{
		"´´´js\nBODY´´´\n":                                     2,
		"# Carts\n\n´´´JavaScript title=\"r.js\"\nBODY´´´":     4,
		"Use this:\n~~~\nBODY~~~\nThat is all.\n":              3,
		"Use this:\n´´´´ js\nBODY´´´´´\n":                      3,
		"Never closed:\n´´´js\n" + strings.TrimSpace(resolver): 3,
		"1. Save:\n   ´´´js\n" + behind("   ") + "´´´\n":       3,
		"- ´´´js\n" + behind("  ") + "´´´\n":                   2,
		"> ´´´js\n" + behind("> ") + "´´´\n":                   2,

		"# A\n´´´csharp\nusing System;\n´´´\n´´´js\nBODY´´´\n":                               6,
		"# A\n´´´js\nawait scripts.create({ id: 'resolver', body });\n´´´\n´´´js\nBODY´´´\n": 6,
		"# A\n´´´´md\n´´´js\nBODY´´´\n´´´´\n´´´js\nBODY´´´\n":                                10,
	} {
		for _, name := range []string{"r.md", "r.js", "stdin"} {
			got, err := extract(source.File{Name: name, Text: page(text)})
			if want := (source.File{Name: name, Text: strings.Repeat("\n", line-1) + resolver}); got != want {
				t.Errorf("%q in %s: got %q, %v", text, name, got, err)
			}
		}
	}
}

func TestRefusalsGiveThePlaceAndTheCause(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"R.CS", "BODY", "R.CS: this is C#"},
		{"r.ts", "BODY", "r.ts: this is TypeScript"},
		{"main.tf", "", "main.tf: this is Terraform, and a resolver must be JavaScript; run tiebreak audit"},
		{"main.bicep", "", "main.bicep: this is Bicep"},
		{"stdin", "// A.\nusing System;\nclass A {}", "stdin:2: this is C#"},
		{"stdin", "var body = @\"BODY\";", "stdin:1: this is C#"},
		{"stdin", "# A.\nresource \"a\" \"b\" {\n  body = <<EOT\nBODYEOT\n}", "stdin:2: this is Terraform"},
		{"r.js", "/*\n*/\nfunction resolver(\n  incoming: Cart) {}", "r.js:3: this is TypeScript"},
		{"r.js", "interface Cart { id: string }\nBODY", "r.js:1: this is TypeScript"},
		{"r.js", "const resolver = (incoming?: Cart) => {}", "r.js:1: this is TypeScript"},

		{"r.md", "# A\n´´´ts\nBODY´´´", "r.md:2: this is TypeScript"},
		{"r.md", "# A\n´´´js\nfunction f(a): void {}\n´´´", "r.md:3: this is TypeScript"},
		{"r.md", "# A\n´´´\naz login\n´´´", "r.md: the Markdown has no block of JavaScript"},
		{"stdin", "´´´js\nBODY´´´\n´´´\nBODY´´´", "stdin:6: 2 blocks of JavaScript could be the resolver, on lines 1, 6"},
		{"r.md", "# A\n´´´js\nBODY´´´\n´´´js\nfunction f(a, b, c, d) {\n´´´", "r.md:7: 2 blocks"},
		{"r.md", "# A\n´´´js\nfunction f() {}\n´´´\n´´´js\nfunction g() {}\n´´´", "r.md:5: 2 blocks"},

		{"stdin", "[{\"resource\": {\"id\": \"a\", \"body\": \"\"}},\n{\"body\": \"\"}]", "stdin:2: the JSON holds 2 stored procedures: a, one with no id"},
		{"stdin", `{"resource": {"id": "carts"}}`, "stdin:1: the JSON holds no stored procedure"},
		{"r.json", `[]`, "r.json:1: the JSON holds no stored procedure"},
		{"r.json", `{"resources": []}`, "r.json:1: this is an ARM template"},
		{"r.json", "{\n\"body\": null}", "r.json:2:9: the body holds no script"},
		{"stdin", `{"body": "function`, "stdin:1:10: this string never ends"},
	} {
		if _, err := extract(source.File{Name: c.name, Text: page(c.text)}); !strings.HasPrefix(fmt.Sprint(err), c.want) {
			t.Errorf("%q: got %v, want %s", c.text, err, c.want)
		}
	}
}

func TestJavaScriptIsLeftAlone(t *testing.T) {
	// Each of these runs, so that no name but another language's may change how it is read.
	for _, text := range []string{
		"BODY",
		"/*\n´´´js\nfunction example() {}\n´´´\n*/\nBODY",
		"help = ´\n~~~js\nfunction example() {}\n~~~\n´\nBODY",
		"[{\"body\": \"x\"}].length;\nBODY",
		"var tick = '´', text = ´\nusing System;\nresource \"a\" \"b\" {\n´\nBODY",
		"var text = 'a\\\ninterface Cart {';\nfunction f() {}",
		"(function () { var text = 'a\\\nusing System;'; return BODY})()",
	} {
		for _, name := range []string{"r.js", "r.json", "r.md", "stdin"} {
			expectUntouched(t, name, text)
		}
	}
	// These do not run, and it is for the check to say why.
	for _, text := range []string{
		"",
		"{}",
		`"use strict"`,
		"var text = 'a\\\nusing System;';",
		"function f(a) { return a ? b : string",
		"/*\n´´´js\nBODY´´´\ninterface Cart {\n*/\nfunction f( {",
		"export function resolver() {}",
	} {
		expectUntouched(t, "r.js", text)
	}
}

func expectUntouched(t *testing.T, name, text string) {
	t.Helper()
	file := source.File{Name: name, Text: page(text)}
	if got, err := extract(file); got != file || err != nil {
		t.Errorf("%q in %s: got %q, %v", text, name, got, err)
	}
}

func TestWindowsCopiesReadAlike(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"r.js":   {resolver, resolver},
		"r.json": {"{\n\"body\": " + strconv.Quote(resolver) + "\n}\n", resolver},
		"r.txt":  {page("´´´js\nBODY´´´\n"), "\n" + resolver},
	} {
		for _, enc := range []encoding.Encoding{unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)} {
			path := filepath.Join(t.TempDir(), name)
			data, _ := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(c.text, "\n", "\r\n")))
			if err := os.WriteFile(path, data, 0o600); err != nil {
				t.Fatal(err)
			}
			if got, err := Read(path); got.Text != c.want {
				t.Errorf("%s in %s: got %q, %v", name, enc, got.Text, err)
			}
		}
	}
}
