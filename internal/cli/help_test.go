package cli

import (
	"bytes"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// helpFaults lists what is wrong with the help of a command and those under it. An example must
// show the command itself, and every flag in one must exist.
func helpFaults(cmd *cobra.Command) []string {
	var faults []string
	var help bytes.Buffer
	cmd.SetOut(&help)
	_ = cmd.Help()
	if _, examples, _ := strings.Cut(help.String(), "\nExamples:\n"); cmd.Example == "" || !strings.HasPrefix(examples, cmd.Example) || !strings.Contains(cmd.Example, cmd.CommandPath()) {
		faults = append(faults, cmd.CommandPath()+" has no example")
	}
	for _, use := range regexp.MustCompile(`tiebreak ((?:journal|conflicts) [a-z]+|[a-z]+)((?:\\\n|[^|\n#>])*)`).FindAllStringSubmatch(cmd.Example, -1) {
		used, _, err := cmd.Root().Find(strings.Fields(use[1]))
		for _, flag := range regexp.MustCompile(` --([a-z-]+)`).FindAllStringSubmatch(use[2], -1) {
			if err == nil && used.Flags().Lookup(flag[1]) == nil {
				faults = append(faults, use[1]+" has no flag "+flag[1])
			}
		}
		if err != nil {
			faults = append(faults, "there is no command "+use[1])
		}
	}
	for _, child := range cmd.Commands() {
		faults = append(faults, helpFaults(child)...)
	}
	return faults
}

func TestEveryCommandsHelpHasAnExample(t *testing.T) {
	root := newRoot()
	if faults := helpFaults(root); faults != nil {
		t.Error(faults)
	}
	root.AddCommand(&cobra.Command{Use: "bare", Run: func(*cobra.Command, []string) {}},
		&cobra.Command{Use: "stale", Example: "  tiebreak stale --gone", Run: func(*cobra.Command, []string) {}})
	if faults := helpFaults(root); len(faults) != 2 {
		t.Errorf("two planted faults gave %v", faults)
	}
}
