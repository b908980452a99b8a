// Package reach decides which files a template may make the audit read, and collects what
// the readers found and what they could not read.
package reach

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
)

// Bounds is a set of folders, with all that lies under them.
type Bounds struct{ roots []string }

// Allow adds a folder or a file.
func (b *Bounds) Allow(path string) { b.roots = append(b.roots, Real(path)) }

// Real returns a path that is absolute and free of links, as far as it exists.
func Real(path string) string {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	if resolved, err := filepath.EvalSymlinks(absolute); err == nil {
		return resolved
	}
	if parent := filepath.Dir(absolute); parent != absolute {
		return filepath.Join(Real(parent), filepath.Base(absolute))
	}
	return absolute
}

// Check refuses a path that lies outside, or that leads outside through a link.
func (b *Bounds) Check(path string) error {
	resolved := Real(path)
	for _, root := range b.roots {
		if relative, err := filepath.Rel(root, resolved); err == nil && filepath.IsLocal(relative) {
			return nil
		}
	}
	return &source.Error{File: path, Message: "it is outside the audited folders", Fix: "allow it with --allow-path"}
}

// Read reads a file that lies inside.
func (b *Bounds) Read(path string) (source.File, error) {
	if err := b.Check(path); err != nil {
		return source.File{}, err
	}
	return files.Read(filepath.Clean(path))
}

// Join resolves a path that a file in the folder names, with either kind of slash.
func Join(folder, name string) string {
	name = filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(folder, name)
}

func asInputError(err error) *source.Error {
	if input, ok := errors.AsType[*source.Error](err); ok {
		return input
	}
	return &source.Error{Message: err.Error()}
}
