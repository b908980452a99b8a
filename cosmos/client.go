// Package cosmos reads and drains the conflicts feeds of an Azure Cosmos DB for NoSQL account.
// The Go SDK, azcosmos, has no API for them; this package is built on azcore, to be used beside it.
//
// Every request goes to the account's hub, which is its first write region, and follows it when
// it moves. docs/drain.md says what [Container.Drain] guarantees.
package cosmos

import (
	"context"
	"fmt"
	"net/http"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/pure/keypath"
)

// Error is a request that failed, or a setting with which none could succeed. It has the
// service's Status and SubStatus (0 without an answer), a Message and often a Fix, and no secret.
type Error = rest.Error

// ClientOptions say how to reach an account. One of Key and Credential is required.
type ClientOptions struct {
	Key        string                 // The account's primary or secondary key.
	Credential azcore.TokenCredential // For Entra ID. It is used if Key is empty.
	Transport  policy.Transporter     // Optional, such as an *http.Client.
}

// Client is a connection to one account. It is safe for concurrent use.
type Client struct{ rest *rest.Client }

// NewClient checks its arguments and sends nothing. The endpoint must use https unless it is on this machine.
func NewClient(endpoint string, options ClientOptions) (*Client, error) {
	client, err := rest.New(endpoint, options.Key, options.Credential, options.Transport)
	if err != nil {
		return nil, err
	}
	return &Client{client}, nil
}

// IsLocal reports whether an endpoint is a valid one on this machine, as that of tiebreak serve is.
func IsLocal(endpoint string) bool {
	u, err := rest.ParseEndpoint(endpoint)
	return err == nil && rest.IsLoopback(u)
}

// Container is a container and its conflicts feed. It is safe for concurrent use.
type Container struct{ remote *remote.Container }

// Container reads a container's settings.
func (c *Client) Container(ctx context.Context, database, id string) (*Container, error) {
	if err := checkNames(database, id); err != nil {
		return nil, err
	}
	reply, err := c.rest.Do(ctx, rest.Request{Method: http.MethodGet, Path: []string{"dbs", database, "colls", id}})
	if isMissing(err) {
		return nil, c.missingContainer(ctx, database, id)
	} else if err != nil {
		return nil, err
	}
	settings, err := settingsOf(database, id, reply.Body)
	if err != nil {
		return nil, err
	}
	scope, err := partition.ScopeWithRID(settings, reply.Body.RID())
	if err != nil {
		return nil, err
	}
	return &Container{&remote.Container{Client: c.rest, Scope: scope}}, nil
}

func settingsOf(database, id string, body item.Value) (account.Container, error) {
	policy := body.Field("conflictResolutionPolicy")
	settings := account.Container{Database: database, ID: id, Policy: account.Policy{
		Mode:      account.Mode(policy.Field("mode").Text()),
		Path:      policy.Field("conflictResolutionPath").Text(),
		Procedure: policy.Field("conflictResolutionProcedure").Text(),
	}}
	var problem error
	pathsOf := func(key item.Value) (paths []item.Path) {
		for text := range key.Field("paths").Elements() {
			path, err := keypath.Parse(text.Text())
			if err != nil {
				problem = &Error{Message: fmt.Sprintf("a key of the container %q cannot be read: %.300s", id, err), Fix: "resolve its conflicts with an SDK"}
			}
			paths = append(paths, path)
		}
		return paths
	}
	settings.PartitionKey = pathsOf(body.Field("partitionKey"))
	settings.SystemKey = body.Field("partitionKey").Field("systemKey").True()
	for key := range body.Field("uniqueKeyPolicy").Field("uniqueKeys").Elements() {
		settings.UniqueKeys = append(settings.UniqueKeys, pathsOf(key))
	}
	if problem == nil && len(settings.PartitionKey) == 0 {
		problem = &Error{Message: fmt.Sprintf("the container %q has no partition key", id), Fix: "migrate it to a partitioned container"}
	}
	return settings, problem
}

// Settings returns the container's names, partition key, unique keys and policy.
func (c *Container) Settings() account.Container { return c.remote.Scope.Container }

// Reread reads the container's settings again. It returns the receiver, unless the container has
// been deleted and created again, and may now have other keys.
func (c *Container) Reread(ctx context.Context) (*Container, error) {
	scope := c.remote.Scope
	fresh, err := (&Client{c.remote.Client}).Container(ctx, scope.Database, scope.ID)
	if err != nil {
		return nil, err
	}
	if fresh.remote.Scope.SelfLink() == scope.SelfLink() {
		return c, nil
	}
	return fresh, nil
}
