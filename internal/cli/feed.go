package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

const feedSignInHelp = `The account's key is read from TIEBREAK_KEY. Without one, Entra ID is used.`

// feedFlags name the container whose conflicts feed a command works on.
type feedFlags struct{ endpoint, database, container string }

func addFeedFlags(cmd *cobra.Command) *feedFlags {
	f := &feedFlags{}
	cmd.Flags().StringVar(&f.endpoint, "endpoint", "", "the account's `URL` (default $TIEBREAK_ENDPOINT)")
	cmd.Flags().StringVar(&f.database, "database", "", "the database's `id`")
	cmd.Flags().StringVar(&f.container, "container", "", "the container's `id`")
	return f
}

// client checks the flags and the key, and sends nothing.
func (f *feedFlags) client() (*cosmos.Client, error) {
	switch f.endpoint = cmp.Or(f.endpoint, os.Getenv("TIEBREAK_ENDPOINT")); {
	case f.endpoint == "":
		return nil, usageError("no account is named", "add --endpoint https://NAME.documents.azure.com")
	case f.database == "":
		return nil, usageError("no database is named", "add --database ID")
	case f.container == "":
		return nil, usageError("no container is named", "add --container ID")
	}
	client, err := operator.Connect(f.endpoint, os.Getenv(operator.KeySetting), cosmos.ClientOptions{Credential: operator.DefaultCredential()})
	return client, operator.InputError(err)
}

func (f *feedFlags) open(ctx context.Context, client *cosmos.Client) (*cosmos.Container, error) {
	container, err := client.Container(ctx, f.database, f.container)
	return container, operator.InputError(err)
}

// describeItem names the item that an entry is about.
func describeItem(s operator.Subject) string {
	if !s.Key.Defined() {
		return "an unknown item"
	}
	return fmt.Sprintf("%.80q in %.80s", s.ItemID, s.Key)
}
