// Package keypath reads and writes the paths of partition keys and unique keys.
//
// The service's form is not that of [item.ParsePath]: a name with odd characters goes in quotes, and a
// tilde means nothing. The rules here are those by which the .NET and JavaScript SDKs find an item's key.
package keypath

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Parse reads a path from a container's settings, such as /address/city, /'a b' or /"a/b".
func Parse(text string) (item.Path, error) {
	// The SDKs overlook a final slash, and the spaces around a name that has no quotes.
	return split(text, strings.TrimSuffix(text, "/"), strings.TrimSpace)
}

// ParseWritten reads a key's path from a scenario, a spec or a flag. It takes the service's quotes,
// so that a path can be pasted from a container's settings, and otherwise is [item.ParsePath].
func ParseWritten(text string) (item.Path, error) {
	path, err := split(text, text, func(name string) string { return name })
	if err != nil {
		return item.ParsePath(text) // To which a stray quote is part of a name.
	}
	for i, name := range path {
		path[i] = strings.NewReplacer("~1", "/", "~0", "~").Replace(name)
	}
	return path, nil
}

// split returns the names in rest, with tidy applied to those that have no quotes. Errors quote the text.
func split(text, rest string, tidy func(string) string) (item.Path, error) {
	if !strings.HasPrefix(text, "/") {
		return nil, fmt.Errorf("the path %q does not start with a slash", text)
	}
	var path item.Path
	for rest != "" || path == nil {
		rest = strings.TrimPrefix(rest, "/")
		var name string
		if startsWithQuote(rest) {
			end := closingQuote(rest)
			if end < 0 || end+1 < len(rest) && rest[end+1] != '/' {
				return nil, fmt.Errorf("the path %q has a quote that does not close at the end of a name", text)
			}
			name, rest = rest[1:end], rest[end+1:]
		} else {
			name, _, _ = strings.Cut(rest, "/")
			name, rest = tidy(name), rest[len(name):]
		}
		if name == "" {
			return nil, fmt.Errorf("the path %q has an empty part", text)
		}
		path = append(path, name)
	}
	return path, nil
}

func startsWithQuote(text string) bool {
	return strings.HasPrefix(text, `"`) || strings.HasPrefix(text, "'")
}

// closingQuote finds the match of the quote that starts the text, or returns -1. A quote after a
// backslash does not close the name, and the SDKs leave both characters in it.
func closingQuote(text string) int {
	for i := 1; i < len(text); i++ {
		if text[i] == text[0] && text[i-1] != '\\' {
			return i
		}
	}
	return -1
}

// Format returns the form that [Parse] reads, with quotes only where they are needed.
func Format(path item.Path) string {
	var text strings.Builder
	for _, name := range path {
		text.WriteString(spell(name))
	}
	return text.String()
}

// FormatWritten returns the form that [ParseWritten] reads.
func FormatWritten(path item.Path) string { return strings.ReplaceAll(Format(path), "~", "~0") }

func spell(name string) string {
	for _, quote := range []string{"", `"`, "'"} {
		text := "/" + quote + name + quote
		if read, _ := Parse(text); slices.Equal(read, item.Path{name}) {
			return text
		}
	}
	return `/"` + name + `"` // No container can have such a key, and a client will say so.
}
