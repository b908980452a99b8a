// Command release builds the archives that users download. Run it from the module's root:
//
//	go run ./internal/release FOLDER VERSION OS/ARCH...
//
// The same source and toolchain give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/internal/release/archive"
)

func main() {
	if err := release(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(args []string) error {
	if len(args) < 3 {
		return errors.New("give a folder, a version, and one or more platforms such as linux/amd64")
	}
	folder, version := args[0], args[1]
	if !regexp.MustCompile(`^[\w.+-]+$`).MatchString(version) {
		return fmt.Errorf("%q cannot be a version; write one such as v1.2.0", version)
	}
	manual, err := readManual()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, platform := range args[2:] {
		system, architecture, _ := strings.Cut(platform, "/")
		program, err := build(system, architecture, version)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		name, packed, err := pack(fmt.Sprintf("tiebreak_%s_%s_%s", version, system, architecture), system == "windows", slices.Concat(program, manual))
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(folder, name), packed, 0o644); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(packed), name)
		fmt.Printf("%s  %.1f MB\n", filepath.Join(folder, name), float64(len(packed))/1e6)
	}
	return os.WriteFile(filepath.Join(folder, "SHA256SUMS"), sums.Bytes(), 0o644)
}

// pack returns an archive and its name. Its files are in one folder, named as it is.
func pack(folder string, zipped bool, files []archive.File) (string, []byte, error) {
	files = slices.Clone(files)
	for i := range files {
		files[i].Name = folder + "/" + files[i].Name
	}
	write, extension := archive.TarGzip, ".tar.gz"
	if zipped {
		write, extension = archive.Zip, ".zip"
	}
	packed, err := write(files)
	return folder + extension, packed, err
}

// readManual returns the licence, the README and the pages that it links to.
func readManual() ([]archive.File, error) {
	var entries []archive.File
	err := fs.WalkDir(os.DirFS("."), ".", func(path string, d fs.DirEntry, err error) error {
		top, _, _ := strings.Cut(path, "/")
		wanted := slices.Contains([]string{".", "docs", "LICENSE", "README.md", "CONTRIBUTING.md"}, top)
		if err == nil && d.IsDir() && !wanted {
			return fs.SkipDir
		}
		if err != nil || d.IsDir() || !wanted {
			return err
		}
		data, err := os.ReadFile(path)
		entries = append(entries, archive.File{Name: path, Mode: 0o644, Data: data})
		return err
	})
	return entries, err
}

// build returns the program for one platform, and the licences of all that it links.
func build(system, architecture, version string) ([]archive.File, error) {
	tool := func(args ...string) (string, error) {
		cmd := exec.Command("go", args...)
		cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture), os.Stderr
		out, err := cmd.Output()
		return strings.TrimSpace(string(out)), err
	}
	scratch, err := os.MkdirTemp("", "tiebreak-release-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	program := archive.File{Name: "tiebreak", Mode: 0o755}
	if system == "windows" {
		program.Name += ".exe"
	}
	path := filepath.Join(scratch, program.Name)
	if _, err := tool("build", "-trimpath", "-buildvcs=false", "-o", path,
		"-ldflags=-s -X github.com/tiebreak-sim/tiebreak/internal/cli.version="+version, "./cmd/tiebreak"); err != nil {
		return nil, err
	}
	if program.Data, err = os.ReadFile(path); err != nil {
		return nil, err
	}
	modules, err := tool("list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}", "./cmd/tiebreak")
	if err != nil {
		return nil, err
	}
	root, err := tool("env", "GOROOT")
	if err != nil {
		return nil, err
	}
	text, err := notices(append(strings.Split(modules, "\n"), "Go "+root))
	return []archive.File{program, {Name: "THIRD_PARTY_NOTICES", Mode: 0o644, Data: text}}, err
}

// notices joins the licence files of modules, each given as its name, a space and its folder.
func notices(modules []string) ([]byte, error) {
	var text bytes.Buffer
	isNotice := regexp.MustCompile(`(?i)^(licen[cs]e|notice|copying)`)
	for _, module := range slices.Compact(slices.Sorted(slices.Values(modules))) {
		name, folder, found := strings.Cut(module, " ")
		if !found {
			continue
		}
		files, err := os.ReadDir(folder)
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(&text, "==== %s\n\n", name)
		for _, file := range files {
			if !file.IsDir() && isNotice.MatchString(file.Name()) {
				data, err := os.ReadFile(filepath.Join(folder, file.Name()))
				if err != nil {
					return nil, err
				}
				fmt.Fprintf(&text, "%s\n\n", bytes.TrimSpace(data))
			}
		}
	}
	return text.Bytes(), nil
}
