package cli

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

const signInHelp = "The account's key is read from TIEBREAK_KEY. Without one, Entra ID is used.\n" +
	"TIEBREAK_CONNECTION_STRING may stand for both the endpoint and the key."

// accountFlags name the account that a command signs in to, and a database in it.
type accountFlags struct{ endpoint, database string }

func addAccountFlags(cmd *cobra.Command) *accountFlags {
	f := &accountFlags{}
	cmd.Flags().StringVar(&f.endpoint, "endpoint", "", "the account's `URL` (default $TIEBREAK_ENDPOINT)")
	cmd.Flags().StringVar(&f.database, "database", "", "the database's `id`")
	return f
}

// signIn is a way into an account that has not been checked yet.
type signIn struct{ endpoint, key string }

// signIn reads the flag and the environment.
func (f *accountFlags) signIn() (signIn, error) {
	endpoint := cmp.Or(f.endpoint, os.Getenv(operator.EndpointSetting))
	endpoint, key, err := operator.EndpointAndKey(endpoint, os.Getenv(operator.KeySetting), os.Getenv(operator.ConnectionStringSetting))
	if err == nil && endpoint == "" {
		err = usageError("no account is named", "add --endpoint https://NAME.documents.azure.com, or set "+operator.ConnectionStringSetting)
	}
	return signIn{endpoint, key}, err
}

// client checks the endpoint and the key, and sends nothing.
func (s signIn) client() (*cosmos.Client, error) {
	return operator.Connect(s.endpoint, s.key, cosmos.ClientOptions{Credential: operator.DefaultCredential()})
}

// containerName names a container of the account.
type containerName struct{ database, container string }

func (n containerName) String() string { return n.database + "/" + n.container }

// nameOf reads a flag's [DATABASE/]ID.
func (f *accountFlags) nameOf(text string) (containerName, error) {
	database, container := operator.SplitName(f.database, text)
	switch {
	case database == "":
		return containerName{}, usageError("no database is named", "add --database ID")
	case container == "":
		return containerName{}, usageError("no container is named", "add --container ID")
	}
	return containerName{database, container}, nil
}

// connect is for a command about one container. It checks the flags and the key, and sends nothing.
func (f *accountFlags) connect(container string) (*cosmos.Client, containerName, error) {
	account, err := f.signIn()
	if err != nil {
		return nil, containerName{}, err
	}
	name, err := f.nameOf(container)
	if err != nil {
		return nil, containerName{}, err
	}
	client, err := account.client()
	return client, name, err
}

// describeItem names the item that an entry is about.
func describeItem(s operator.Subject) string {
	if !s.Key.Defined() {
		return "an unknown item"
	}
	return fmt.Sprintf("%.80q in %.80s", s.ItemID, s.Key)
}
