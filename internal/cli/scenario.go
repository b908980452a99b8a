package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// findScenario returns the file that an argument names, and the loader of its scripts.
func findScenario(cmd *cobra.Command, name string) (source.File, source.Loader, error) {
	if name == "-" {
		file, err := files.ReadFrom("stdin", cmd.InOrStdin())
		return file, files.Beside("stdin"), err
	}
	return files.Scenario(name)
}

func readScenario(cmd *cobra.Command, name string) (*scenario.Scenario, error) {
	file, load, err := findScenario(cmd, name)
	if err != nil {
		return nil, err
	}
	return scenario.Parse(file, load)
}

func completeScenario(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return slices.DeleteFunc(builtin.Names(), func(name string) bool { return !strings.HasPrefix(name, typed) }), cobra.ShellCompDirectiveDefault
}

func listBuiltins(w io.Writer, format string) error {
	list, err := builtin.List()
	if err != nil {
		return err
	}
	if format == "json" {
		return fastjson.WriteIndented(w, struct {
			Version   int               `json:"version"`
			Scenarios []builtin.Summary `json:"scenarios"`
		}{1, list})
	}
	var rows [][]term.Span
	for _, s := range list {
		rows = append(rows, []term.Span{term.Bold.Of(s.Name), term.Plain.Of(s.Title)})
	}
	p := term.New(w)
	p.Printf("Built-in scenarios:\n\n")
	p.Table(rows)
	p.Printf("\nRun one with tiebreak run NAME. To change one, copy it out with --save FOLDER.\n")
	return nil
}

// saveBuiltin writes a built-in scenario and the scripts that it names. It overwrites nothing.
func saveBuiltin(w io.Writer, name, folder string) error {
	file, err := builtin.File(name)
	if err != nil {
		return err
	}
	saved := []source.File{{Name: name + ".yaml", Text: file.Text}}
	if _, err := scenario.Parse(file, func(script string) (source.File, error) {
		file, err := builtin.File(script)
		saved = append(saved, file)
		return file, err
	}); err != nil {
		return err
	}
	for _, file := range saved {
		path := filepath.Join(folder, file.Name)
		if old, err := os.ReadFile(path); err == nil && string(old) != file.Text {
			return usageError(path+" already exists", "move it away, or save into another folder")
		}
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return fmt.Errorf("cannot save the scenario: %w", err)
	}
	for _, file := range saved {
		path := filepath.Join(folder, file.Name)
		if err := os.WriteFile(path, []byte(file.Text), 0o644); err != nil {
			return fmt.Errorf("cannot save the scenario: %w", err)
		}
		term.New(w).Printf("wrote %s\n", path)
	}
	return nil
}
