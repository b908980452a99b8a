// Package bicep compiles Bicep files with the user's own compiler, and points the
// resulting template back at their lines.
package bicep

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/infra/reach"
	"github.com/tiebreak-sim/tiebreak/internal/infra/tree"
)

const compileTimeMax = 2 * time.Minute

// Compiler runs bicep, or else az bicep.
type Compiler struct {
	Bounds *reach.Bounds

	command []string // Nil if neither is installed.
	sought  bool
}

func (c *Compiler) find(ctx context.Context) {
	c.sought = true
	if path, err := exec.LookPath("bicep"); err == nil {
		c.command = []string{path}
	} else if path, err := exec.LookPath("az"); err == nil {
		// "az bicep build" would download a missing compiler. "az bicep version" only fails.
		if _, _, err := run(ctx, []string{path, "bicep", "version"}); err == nil {
			c.command = []string{path, "bicep"}
		}
	}
}

func run(ctx context.Context, args []string) (stdout, stderr []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, compileTimeMax)
	defer cancel()
	var out, diagnostics bytes.Buffer
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Env = append(os.Environ(), "AZURE_BICEP_CHECK_VERSION=false", "AZURE_CORE_COLLECT_TELEMETRY=false")
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &out, &diagnostics, time.Second
	if err = cmd.Run(); errors.Is(ctx.Err(), context.DeadlineExceeded) {
		err = fmt.Errorf("it did not finish in %s", compileTimeMax)
	}
	return out.Bytes(), diagnostics.Bytes(), err
}

func (c *Compiler) compile(ctx context.Context, verb, path string) (*tree.Value, error) {
	if err := c.checkReach(path, map[string]bool{}); err != nil {
		return nil, err
	}
	if !c.sought {
		c.find(ctx)
	}
	if c.command == nil {
		return nil, &source.Error{File: path, Message: "reading Bicep needs its compiler, and neither bicep nor az bicep is installed",
			Fix: "put bicep on the PATH, or run az bicep install, or audit the JSON that bicep build wrote elsewhere"}
	}
	absolute := reach.Real(path)
	if script := strings.ToLower(filepath.Ext(c.command[0])); (script == ".cmd" || script == ".bat") && strings.ContainsAny(absolute, `&|<>^%!"`) {
		return nil, &source.Error{File: path, Message: "the path has a character that az cannot be given safely on Windows", Fix: "rename it, or put bicep on the PATH"}
	}
	args := append(append([]string{}, c.command...), verb)
	if len(c.command) > 1 {
		args = append(args, "--file")
	}
	stdout, stderr, err := run(ctx, append(args, absolute, "--stdout", "--no-restore"))
	if err != nil {
		return nil, compileError(path, string(stderr), err)
	}
	output, err := files.Decode(path, stdout)
	if err == nil {
		var compiled *tree.Value
		if compiled, err = tree.Parse(output); err == nil {
			return compiled, nil
		}
	}
	return nil, &source.Error{File: path, Message: "the Bicep compiler did not print a template that can be read", Fix: "run bicep " + verb + " --stdout on the file to see why"}
}

var diagnostic = regexp.MustCompile(`(?m)^(?:ERROR: |WARNING: )?(.+)\((\d+),\d+\) : Error (\S+): (.*?)(?: \[https://.*)?\r?$`)

func compileError(path, stderr string, err error) error {
	match := diagnostic.FindStringSubmatch(stderr)
	if match == nil {
		first, _, _ := strings.Cut(strings.TrimSpace(stderr), "\n")
		return &source.Error{File: path, Message: fmt.Sprintf("the Bicep compiler failed: %.200s", cmp.Or(first, err.Error())), Fix: "run it on the file to see why"}
	}
	problem := &source.Error{File: match[1], Message: match[3] + ": " + match[4], Fix: "mend it, so that bicep build succeeds"}
	problem.Line, _ = strconv.Atoi(match[2])
	if relative, err := filepath.Rel(filepath.Dir(reach.Real(path)), match[1]); err == nil {
		problem.File = filepath.Join(filepath.Dir(path), relative)
	}
	if match[3] == "BCP190" {
		problem.Fix = "run bicep restore on the file first; the audit fetches nothing"
	}
	return problem
}

// Template compiles a .bicep file.
func (c *Compiler) Template(ctx context.Context, path string) (*tree.Value, error) {
	template, err := c.compile(ctx, "build", path)
	if err == nil {
		c.locate(template, path, 0)
	}
	return template, err
}

// Text compiles Bicep that is not in a .bicep file, such as standard input. It cannot use other files.
func (c *Compiler) Text(ctx context.Context, file source.File) (*tree.Value, error) {
	folder, err := os.MkdirTemp("", "tiebreak-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	path := filepath.Join(folder, "main.bicep")
	if err := os.WriteFile(path, []byte(file.Text), 0o600); err != nil {
		return nil, err
	}
	bounds := c.Bounds
	c.Bounds = &reach.Bounds{}
	c.Bounds.Allow(folder)
	template, err := c.Template(ctx, path)
	c.Bounds = bounds
	if problem, ok := errors.AsType[*source.Error](err); ok {
		problem.File = file.Name
	}
	template.Walk(func(v *tree.Value) {
		if v.Place.File != "" {
			v.Place.File = file.Name
		}
	})
	return template, err
}

// Parameters compiles a .bicepparam file into a parameter file and the template that it uses.
func (c *Compiler) Parameters(ctx context.Context, file source.File) (template, parameters *tree.Value, err error) {
	both, err := c.compile(ctx, "build-params", file.Name)
	if err != nil {
		return nil, nil, err
	}
	if both.Field("templateJson").Str() == "" || both.Field("parametersJson").Str() == "" {
		return nil, nil, &source.Error{File: file.Name, Message: "the Bicep compiler gave no template for these parameters", Fix: "name a template with using, and update Bicep"}
	}
	template, parameters = tree.ParseEmbedded(both.Field("templateJson")), tree.ParseEmbedded(both.Field("parametersJson"))
	parameters.Place = audit.Place{File: file.Name, Line: 1}
	setPlace(template, file.Name, 1)
	if used := Using(file); used != "" {
		c.locate(template, used, 0)
	}
	return template, parameters, nil
}

// checkReach refuses a file that would make the compiler read outside the audited folders.
func (c *Compiler) checkReach(path string, seen map[string]bool) error {
	file, err := files.Read(path)
	if err != nil || seen[reach.Real(path)] {
		return nil //nolint:nilerr // The compiler reports a missing file, with its line.
	}
	seen[reach.Real(path)] = true
	for _, named := range References(file) {
		if c.Bounds.Check(named.File) != nil {
			return &source.Error{File: path, Line: named.Line, Message: named.File + " is outside the audited folders", Fix: "allow it with --allow-path"}
		}
		if strings.HasPrefix(filepath.Ext(named.File), ".bicep") {
			if err := c.checkReach(named.File, seen); err != nil {
				return err
			}
		}
	}
	return nil
}
