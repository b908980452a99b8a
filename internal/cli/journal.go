package cli

import (
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/pure/shell"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func init() { register(journalCommand) }

// journalCreation is the JSON document of journal create.
type journalCreation struct {
	Version   int    `json:"version"`
	Database  string `json:"database"`
	Container string `json:"container"`
	Created   bool   `json:"created"` // If not, it was there already.
}

func journalCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "journal",
		Short:   "Set up the container in which drains record their repairs",
		Example: "  tiebreak journal create --database shop",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() }, // Without it, a mistyped command exits 0.
	}
	cmd.AddCommand(journalCreateCommand())
	return cmd
}

func journalCreateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "create --endpoint URL --database D",
		Short: "Create a container for drain --journal-container",
		Long: "Create a container for drain --journal-container. One that exists is left as it is.\n" +
			"It has the account's default throughput, which is billed.\n\n" + signInHelp,
		Example: "  tiebreak journal create --endpoint https://shop.documents.azure.com --database shop",
		Args:    cobra.NoArgs,
	}
	account, format := addAccountFlags(cmd), formatFlag(cmd)
	container := cmd.Flags().String("container", operator.DefaultJournalContainer, "the container's `[database/]id`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		client, name, err := account.connect(*container)
		if err != nil {
			return err
		}
		created, err := client.CreateJournal(cmd.Context(), name.database, name.container)
		if err != nil {
			return withCommandUnfolded(cmd.ErrOrStderr(), err)
		}
		if *format == "json" {
			return fastjson.WriteIndented(cmd.OutOrStdout(), journalCreation{1, name.database, name.container, created})
		}
		p := term.New(cmd.OutOrStdout())
		if created {
			p.Printf("Created %s.\n", name)
		} else {
			p.Printf("%s is there already, and can hold a journal.\n", name)
		}
		p.Printf("Next: add --journal-container %s to tiebreak drain\n", shell.Word(name.String()))
		return nil
	}
	return cmd
}

// withCommandUnfolded prints the az command in an error's fix on a line of its own. A fix is folded
// to the terminal's width, and a folded command cannot be pasted.
func withCommandUnfolded(w io.Writer, err error) error {
	e, ok := errors.AsType[*cosmos.Error](err)
	if !ok {
		return err
	}
	advice, arguments, hasCommand := strings.Cut(e.Fix, " az cosmosdb sql container create ")
	if !hasCommand {
		return err
	}
	printError(w, usageError(e.Message, advice))
	term.New(w).Printf("az cosmosdb sql container create %s\n", arguments)
	return exitUsage
}
