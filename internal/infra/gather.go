package infra

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/infra/arm"
	"github.com/tiebreak-sim/tiebreak/internal/infra/bicep"
	"github.com/tiebreak-sim/tiebreak/internal/infra/reach"
	"github.com/tiebreak-sim/tiebreak/internal/infra/resource"
	"github.com/tiebreak-sim/tiebreak/internal/infra/terraform"
	"github.com/tiebreak-sim/tiebreak/internal/infra/tree"
)

const (
	stdinName = "stdin"
	filesMax  = 500_000 // In one folder, with all that lies under it.
)

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// setBounds allows each folder that is named, and the folder of each file.
func (r *reader) setBounds() error {
	for _, pattern := range r.Exclude {
		if _, err := path.Match(pattern, ""); err != nil {
			return &source.Error{Message: fmt.Sprintf("--exclude %s is not a valid pattern", pattern), Fix: "close its square brackets"}
		}
	}
	for _, allowed := range r.Allow {
		r.bounds.Allow(allowed)
	}
	for _, named := range r.Paths {
		if r.bounds.Allow(named); !isFolder(named) {
			r.bounds.Allow(filepath.Dir(named))
		}
	}
	return nil
}

// gather sorts the files by kind. Those that are named come first, so that they count as named.
func (r *reader) gather(ctx context.Context) {
	for _, named := range r.Paths {
		if named == "-" {
			file, err := files.ReadFrom(stdinName, r.Stdin)
			r.sort(file, err, true)
		} else if !isFolder(named) {
			r.open(filepath.Clean(named), true)
		}
	}
	for _, named := range r.Paths {
		if named != "-" && isFolder(named) {
			r.walk(ctx, filepath.Clean(named))
		}
	}
}

func (r *reader) excluded(root, name string) bool {
	relative, _ := filepath.Rel(root, name)
	for _, pattern := range r.Exclude {
		for _, candidate := range []string{filepath.Base(name), relative, name} {
			if matched, _ := path.Match(path.Clean(filepath.ToSlash(pattern)), filepath.ToSlash(candidate)); matched {
				return true
			}
		}
	}
	return false
}

func (r *reader) walk(ctx context.Context, root string) {
	count := 0
	// The separator makes the walk enter a root that is a link.
	_ = filepath.WalkDir(root+string(filepath.Separator), func(name string, entry fs.DirEntry, err error) error {
		name = filepath.Clean(name)
		if count++; count > filesMax {
			r.result.Broken(finding.Error, &source.Error{File: root, Message: fmt.Sprintf("the folder holds more than %d files", filesMax), Fix: "name the folders that hold the templates"})
			return fs.SkipAll
		}
		switch {
		case err != nil:
			r.result.Broken(finding.Error, &source.Error{File: name, Message: "cannot list the folder", Fix: "check its permissions, or pass it to --exclude"})
		case name == root:
		case strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules" || r.excluded(root, name):
			if entry.IsDir() {
				return fs.SkipDir
			}
		case !entry.IsDir():
			if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
				r.open(name, false)
			}
		}
		return ctx.Err()
	})
}

// fresh reports whether a path is met for the first time.
func (r *reader) fresh(path string) bool {
	resolved := reach.Real(path)
	first := !r.seen[resolved]
	r.seen[resolved] = true
	return first
}

func hasExtension(name string, extensions ...string) bool {
	for _, extension := range extensions {
		if strings.EqualFold(filepath.Ext(name), extension) {
			return true
		}
	}
	return false
}

func (r *reader) open(name string, named bool) {
	_, missing := os.Stat(name)
	switch folder := filepath.Dir(name); {
	case missing == nil && terraform.IsConfig(name):
		if r.fresh(folder) {
			r.folders = append(r.folders, folder)
		}
		if named {
			r.noteSiblingValues(folder)
		}
	case filepath.Base(name) == "terragrunt.hcl":
		r.result.Note(reach.NotApplied, finding.Warning, audit.Place{File: name}, "Terragrunt's inputs are not applied", "audit the output of terragrunt show -json for a plan")
	case !named && terraform.IsValues(name):
		if !terraform.IsAutomatic(name) && r.fresh(name) {
			r.spareValues = append(r.spareValues, name)
		}
	case !named && !hasExtension(name, ".json", ".jsonc", ".bicep", ".bicepparam") && (hasExtension(name, ".backup", ".bak") || !startsLikeJSON(name)):
	case !named && r.bounds.Check(name) != nil:
		r.result.SkippedFile(name, audit.Place{File: name}, r.bounds.Check(name))
	case r.fresh(name):
		r.progress(name)
		file, err := files.Read(name)
		file.Name = name
		r.sort(file, err, named)
	}
}

func (r *reader) noteSiblingValues(folder string) {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if name := filepath.Join(folder, entry.Name()); terraform.IsValues(name) && !terraform.IsAutomatic(name) {
			r.spareValues = append(r.spareValues, name)
		}
	}
}

// startsLikeJSON looks at a file's first bytes, in any of the encodings.
func startsLikeJSON(name string) bool {
	f, err := os.Open(name)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	head, _ := io.ReadAll(io.LimitReader(f, 64))
	head = bytes.TrimLeftFunc(head, func(r rune) bool { return r <= ' ' || r == '\ufeff' || r == '\ufffd' })
	return len(head) > 0 && (head[0] == '{' || head[0] == '[')
}

// relevant matches the text of any JSON that the audit could need.
var relevant = regexp.MustCompile(`(?i)microsoft\.documentdb|azurerm_cosmosdb|deploymenttemplate|deploymentparameters|"contentVersion"|"terraform_version"`)

// sort puts a file with its kind, and reads at once those that need no other.
func (r *reader) sort(file source.File, err error, named bool) {
	text := strings.TrimSpace(file.Text)
	switch {
	case err != nil:
		r.unreadable(file, err, named || hasExtension(file.Name, ".bicep", ".bicepparam"))
	case hasExtension(file.Name, ".bicep", ".bicepparam"), named && bicep.Recognise(text):
		r.bicep = append(r.bicep, bicepFile{file, named})
	case named && terraform.IsValues(file.Name):
		r.values = append(r.values, file)
	case named && text != "" && !hasExtension(file.Name, ".json", ".jsonc") && !strings.ContainsAny(text[:1], "{["):
		r.sortText(file)
	default:
		r.sortJSON(file, named)
	}
}

var terraformBlock = regexp.MustCompile(`(?m)^\s*(?:resource|module|variable|provider|terraform|locals)\b[^\n=]*\{`)

func (r *reader) sortText(file source.File) {
	switch configuration, values := terraform.Recognise(file); {
	case values:
		r.values = append(r.values, file)
	case configuration || terraformBlock.MatchString(file.Text):
		r.loose = append(r.loose, file)
	case strings.HasPrefix(strings.TrimSpace(file.Text), "/"): // JSON that opens with a comment.
		r.sortJSON(file, true)
	default:
		r.unreadable(file, &source.Error{File: file.Name, Line: 1, Message: "this is not JSON, Bicep or Terraform",
			Fix: "give a template, or the output of az with --output json, or of terraform show -json"}, true)
	}
}

// unreadable reports a broken file. One that was only found, and shows no sign of mattering, fails nothing.
func (r *reader) unreadable(file source.File, err error, matters bool) {
	if matters || relevant.MatchString(file.Text) {
		r.result.Broken(finding.Error, err)
	} else if hasExtension(file.Name, ".json", ".jsonc", ".tfstate") {
		r.result.Broken(finding.Warning, err)
	}
}

func (r *reader) sortJSON(file source.File, named bool) {
	nodes, err := source.ParseJSONSequence(file)
	if err != nil {
		r.unreadable(file, err, named)
	}
	for _, node := range nodes {
		v := tree.FromNode(file.Name, node)
		if exported := v.Field("template"); arm.IsTemplate(exported) {
			v = exported
		}
		switch {
		case terraform.IsShown(v):
			r.result.Add(terraform.ReadShown(v))
		case arm.IsParameters(v):
			r.parameters = append(r.parameters, input{Value: v, named: named})
		case arm.IsTemplate(v):
			r.templates = append(r.templates, input{v, named, audit.ARM})
		case resource.AddReplies(&r.result.Inventory, v), !named, v.Is(item.Array) && len(v.Items) == 0:
		case v.Field("resource").Is(item.Object) && strings.Contains(file.Text, "azurerm_cosmosdb"):
			r.loose = append(r.loose, file)
		default:
			r.result.Note(reach.NotFollowed, finding.Warning, v.Place, "this JSON is not a template, a Terraform plan or state, or a Cosmos DB resource",
				"if it comes from az, keep its id: do not use --query")
		}
	}
}
