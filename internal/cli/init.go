package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
	"github.com/tiebreak-sim/tiebreak/resolvers"
)

func init() { register(initCommand) }

func initCommand() *cobra.Command {
	var names []string
	var list strings.Builder
	for _, r := range resolvers.All() {
		names = append(names, r.Name)
		fmt.Fprintf(&list, "\n  %-16s %s", r.Name, r.Summary)
	}
	cmd := &cobra.Command{
		Use:       "init NAME",
		Short:     "Write out a ready-made resolver, with its spec and a scenario",
		Long:      "Init writes NAME.js, NAME.check.yaml and NAME.scenario.yaml. NAME is one of:\n" + list.String(),
		Example:   "  tiebreak init highest-version\n  tiebreak init cart-lines --dir resolvers",
		ValidArgs: names,
	}
	folder := cmd.Flags().String("dir", ".", "the `FOLDER` to write to")
	force := cmd.Flags().Bool("force", false, "overwrite files that exist")
	format := formatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return usageError("init takes the name of one resolver", "use one of: "+strings.Join(names, ", "))
		}
		i := slices.Index(names, strings.TrimSuffix(args[0], ".js"))
		if i < 0 {
			return usageError(fmt.Sprintf("there is no ready-made resolver %.60q", args[0]), source.Suggest(args[0], names))
		}
		paths, err := writeResolver(resolvers.All()[i], *folder, *force)
		if err != nil {
			return err
		}
		if *format == "json" {
			return fastjson.WriteIndented(cmd.OutOrStdout(), struct {
				Version int      `json:"version"`
				Files   []string `json:"files"`
			}{1, paths})
		}
		term.New(cmd.OutOrStdout()).Printf("Wrote %[1]s, %[2]s and %[3]s.\nThe comment at the top of the script says what it asks of your writes. Next:\n\n"+
			"  tiebreak check %[1]s --strict\n  tiebreak run %[3]s\n", paths[0], paths[1], paths[2])
		return nil
	}
	return cmd
}

// writeResolver writes nothing if one of the files exists with other content, unless forced.
func writeResolver(r resolvers.Resolver, folder string, force bool) ([]string, error) {
	all := []source.File{r.Script, r.Spec, r.Scenario}
	var paths []string
	for _, file := range all {
		path := filepath.Join(folder, file.Name)
		paths = append(paths, path)
		if _, err := os.Lstat(path); err == nil && !force {
			if old, _ := os.ReadFile(path); string(old) != file.Text {
				return nil, &source.Error{File: path, Message: "the file exists, and differs", Fix: "choose another --dir, or overwrite it with --force"}
			}
		}
	}
	err := os.MkdirAll(folder, 0o777)
	for i := 0; i < len(all) && err == nil; i++ {
		err = os.WriteFile(paths[i], []byte(all[i].Text), 0o666)
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, &source.Error{File: failed.Path, Message: "cannot write: " + failed.Err.Error(), Fix: "give --dir a folder that can be written"}
	}
	return paths, err
}
