package resolverfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/source"
)

// language is one that people keep resolvers in or beside, and that the service does not run.
type language struct {
	name  string
	words []string       // Its extensions, and what fences call it.
	sign  *regexp.Regexp // A line that is plainly in it.
	fix   string
}

const useAudit = "run tiebreak audit on it, which checks the resolvers that it deploys, or name the resolver's own .js file"

// C# comes before TypeScript, since both have interfaces.
var languages = []language{
	{
		name:  "C#",
		words: []string{"cs", "csx", "csharp", "c#"},
		sign: anyLine(
			`using (?:static )?[A-Z][\w.]*;`,
			`namespace [A-Z]\w*(?:\.\w+)*;`,
			`(?:public|internal|private) (?:\w+ )*(?:class|record|void|string|Task\S*) \w+`,
			`(?:var|string|const string) \w+ = \$?@"`,
		),
		fix: "copy the JavaScript of the procedure's Body into a .js file, or give the output of az cosmosdb sql stored-procedure show",
	},
	{
		name:  "Terraform",
		words: []string{"tf", "tfvars", "tofu", "hcl", "terraform"},
		sign:  anyLine(`(?:resource|data) +"[\w-]+" +"[\w-]+" *\{`, `(?:provider|module|variable) +"[\w-]+" *\{`, `(?:terraform|locals) *\{`),
		fix:   useAudit,
	},
	{
		name:  "Bicep",
		words: []string{"bicep"},
		sign:  anyLine(`resource \w+ '[\w./]+@[\w-]+'`),
		fix:   useAudit,
	},
	{
		name:  "TypeScript",
		words: []string{"ts", "tsx", "mts", "cts", "typescript"},
		sign: anyLine(
			`(?:export )?interface \w+[^\n=(]*\{`,
			`(?:export )?type \w+(?:<.*>)? =`,
			`(?:declare (?:function|const|var|let)|import type) `,
			`(?:export )?(?:const|let|var) \w+: *\w`,
			// A type on a function's first parameter, or on its result.
			`(?:export )?(?:default )?(?:async )?function\b *\w*(?:<.*>)? *\((?:\s*\w+\??:|[^()]*\): *\w)`,
			`(?:export )?(?:const|let|var) \w+ = (?:async )?(?:function *\w* *)?\(\s*\w+\??:`,
		),
		fix: "compile it to JavaScript, as with tsc --target es2015, and name the .js file that you deploy",
	},
}

func anyLine(starts ...string) *regexp.Regexp {
	return regexp.MustCompile(`(?m)^[ \t]*(?:` + strings.Join(starts, "|") + `)`)
}

// languageCalled takes an extension without its dot, or the language of a fence. It may return nil.
func languageCalled(word string) *language {
	for i := range languages {
		if slices.Contains(languages[i].words, word) {
			return &languages[i]
		}
	}
	return nil
}

var commentOrTemplate = regexp.MustCompile("(?s)//[^\n]*|/\\*.*?\\*/|`[^`]*`")

// guessLanguage returns a language that the text shows a sign of, and the line of the sign, or nil.
func guessLanguage(text string) (*language, int) {
	// A script with a slip in it may quote another language, and is still a script.
	code := commentOrTemplate.ReplaceAllStringFunc(text, func(quoted string) string {
		return strings.Repeat("\n", strings.Count(quoted, "\n"))
	})
	for i := range languages {
		if at := languages[i].sign.FindStringIndex(code); at != nil {
			return &languages[i], 1 + strings.Count(code[:at[0]], "\n")
		}
	}
	return nil, 0
}

func (l *language) refuse(file source.File, line int) error {
	return file.ErrorAt(line, 0, "this is "+l.name+", and a resolver must be JavaScript", l.fix)
}
