// Package resolverfile reads a resolver as people keep it: as JavaScript, as the JSON that Azure
// prints for a stored procedure, or in a Markdown page.
package resolverfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// Read returns the JavaScript of the resolver that a file holds. The error is a [*source.Error].
// A mistake in the JavaScript is no error here, since the check reports it as a finding.
func Read(path string) (source.File, error) {
	file, err := readText(path)
	if err != nil {
		return source.File{}, err
	}
	return extract(file)
}

func readText(path string) (source.File, error) {
	if path != Stdin {
		return files.Read(path)
	}
	file, err := files.ReadFrom("stdin", os.Stdin)
	// An empty pipe means that the command before it failed, which is no fault of a resolver.
	if err == nil && strings.TrimSpace(file.Text) == "" {
		return source.File{}, file.ErrorAt(0, 0, "standard input is empty", "pipe the resolver in, or name its file")
	}
	return file, err
}

func extract(file source.File) (source.File, error) {
	extension := strings.ToLower(filepath.Ext(file.Name))
	if other := languageCalled(strings.TrimPrefix(extension, ".")); other != nil {
		return source.File{}, other.refuse(file, 0)
	}
	var unpack func(source.File) (source.File, error)
	switch {
	case extension == ".json" || looksLikeJSON(file):
		unpack = fromJSON
	case extension == ".md" || extension == ".markdown" || looksLikeMarkdown(file.Text):
		unpack = fromMarkdown
	}
	// The form is a guess, so a file that runs as it stands is left alone.
	if unpack != nil && load(file.Text) != nil {
		var err error
		if file, err = unpack(file); err != nil {
			return source.File{}, err
		}
	}
	if other, line := guessLanguage(file.Text); other != nil && !isJavaScript(file.Text) {
		return source.File{}, other.refuse(file, line)
	}
	return file, nil
}

// isJavaScript asks the engine, and gives the text the benefit of any doubt.
func isJavaScript(text string) bool {
	if load(text) == nil {
		return true
	}
	// Valid JavaScript also fails to load if it defines no function, so try again with one.
	failure, _ := errors.AsType[*script.Failure](load(text + "\n;function added() {}"))
	return failure == nil || failure.Kind != script.Syntax
}

func load(text string) error {
	program, err := sandbox.Shared().Load(source.File{Text: text})
	if err != nil {
		return err
	}
	program.Close()
	return nil
}
