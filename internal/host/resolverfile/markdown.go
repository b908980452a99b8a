package resolverfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/source"
)

var (
	// The groups are the margin of a list or a quotation, the marks, and the language.
	opensFence = regexp.MustCompile("^([ \t>]*(?:(?:[-*+]|\\d+[.)]) +)?)(```+|~~~+)[ \t{.]*([\\w#-]*)[^`]*$")

	startsLikeScript = regexp.MustCompile(`^\s*(?:/[/*]|#!|\(|["']use strict|(?:async|function|var|let|const)\b)`)
	definesFunction  = regexp.MustCompile(`\bfunction\b|=>`)

	// Any one sign is enough: the server-side API, a resolver's usual names, or its four parameters.
	// A false match only leads to an error that asks for a choice, but a miss could pick the wrong block.
	mayBeResolver = regexp.MustCompile(`getContext\s*\(|\b__\.|(?i:incoming|tombstone|conflicting|(?:function|var|let|const)\s+\w*(?:resolv|merge))` +
		`|function\s*\w*\s*\((?:[^(),]+,){3}|\((?:[^(),]+,){3}[^(),]+\)\s*=>`)
)

// fence is a block of code in Markdown.
type fence struct {
	line     int    // Of its opening marks.
	language string // In lower case. Empty if it names none.
	code     string
}

// looksLikeMarkdown is false for a script that has a fence in a comment. If such a script has a
// mistake, the user needs to hear of that, and not have the comment checked.
func looksLikeMarkdown(text string) bool {
	return !startsLikeScript.MatchString(text) && len(fences(text)) > 0
}

// fromMarkdown returns the block that holds the resolver, after enough empty lines for each of
// its lines to keep its number.
func fromMarkdown(file source.File) (source.File, error) {
	all := fences(file.Text)
	scripts := keep(all, fence.isScript)
	resolvers := keep(scripts, func(f fence) bool { return mayBeResolver.MatchString(f.code) })
	if len(resolvers) > 0 {
		scripts = resolvers
	}
	switch len(scripts) {
	case 0:
		return source.File{}, noScript(file, all)
	case 1:
		return source.File{Name: file.Name, Text: strings.Repeat("\n", scripts[0].line) + scripts[0].code}, nil
	}
	var lines []string
	for _, f := range scripts {
		lines = append(lines, strconv.Itoa(f.line))
	}
	return source.File{}, file.ErrorAt(scripts[1].line, 0,
		fmt.Sprintf("%d blocks of JavaScript could be the resolver, on lines %s", len(scripts), shortList(lines)),
		"copy the one that you mean into a .js file, and name that")
}

func noScript(file source.File, all []fence) error {
	for _, f := range all {
		if other := languageCalled(f.language); other != nil {
			return other.refuse(file, f.line)
		}
	}
	return file.ErrorAt(0, 0, "the Markdown has no block of JavaScript", "put the resolver between a line of ```js and a line of ```")
}

func (f fence) isScript() bool {
	if f.language == "" {
		return definesFunction.MatchString(f.code)
	}
	return slices.Contains([]string{"js", "javascript", "cjs", "mjs", "jsx", "node", "ecmascript"}, f.language)
}

func keep(all []fence, wanted func(fence) bool) []fence {
	return slices.DeleteFunc(slices.Clone(all), func(f fence) bool { return !wanted(f) })
}

// fences lists a page's blocks. As in CommonMark, one that is never closed runs to the end.
func fences(text string) []fence {
	var found []fence
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		opening := opensFence.FindStringSubmatch(lines[i])
		if opening == nil {
			continue
		}
		margin, marks := opening[1], opening[2]
		block := fence{line: i + 1, language: strings.ToLower(opening[3])}
		var code strings.Builder
		for i++; i < len(lines); i++ {
			line := withoutMargin(lines[i], margin)
			if closesFence(line, marks) {
				break
			}
			code.WriteString(line + "\n")
		}
		block.code = code.String()
		found = append(found, block)
	}
	return found
}

// withoutMargin takes off as much indentation, and as many marks of quotation, as the opening line has.
func withoutMargin(line, margin string) string {
	blank := " \t"
	if strings.Contains(margin, ">") {
		blank += ">"
	}
	width := len(line) - len(strings.TrimLeft(line, blank))
	return line[min(width, len(margin)):]
}

// closesFence needs at least as many marks as opened the block, so that a block can hold a shorter fence.
func closesFence(line, marks string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, marks) && strings.Trim(line, marks[:1]) == ""
}
