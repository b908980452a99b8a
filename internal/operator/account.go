package operator

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/tiebreak-sim/tiebreak/cosmos"
)

// The environment variables that name the account, and hold its key.
const (
	EndpointSetting         = "TIEBREAK_ENDPOINT"
	KeySetting              = "TIEBREAK_KEY"
	ConnectionStringSetting = "TIEBREAK_CONNECTION_STRING"
)

// EndpointAndKey returns what to give to [Connect]. Any argument may be empty.
//
// A connection string stands for both. An endpoint or a key beside it must say the same, because to
// prefer either form could sign one account's requests with another's key, or drain the wrong account.
// No error quotes an argument.
func EndpointAndKey(endpoint, key, connectionString string) (string, string, error) {
	endpoint, key = strings.TrimSpace(endpoint), strings.TrimSpace(key)
	if strings.TrimSpace(connectionString) == "" {
		return endpoint, key, nil
	}
	ownEndpoint, ownKey, err := parseConnectionString(connectionString)
	switch {
	case err != nil:
		return "", "", err
	case endpoint != "" && origin(endpoint) != origin(ownEndpoint):
		return "", "", badConnectionString("is for another account than the endpoint that is given beside it", "unset it, or give no --endpoint and no "+EndpointSetting)
	case key != "" && key != ownKey:
		return "", "", badConnectionString("has another key than "+KeySetting, "unset one of them")
	}
	return ownEndpoint, ownKey, nil
}

// parseConnectionString passes over the parts that it has no use for, such as Database.
func parseConnectionString(text string) (endpoint, key string, err error) {
	const fix = "set it to AccountEndpoint=...;AccountKey=... from the account's Keys page; in a shell, put it in quotes"
	values := map[string]string{}
	for part := range strings.SplitSeq(text, ";") {
		name, value, _ := strings.Cut(part, "=")
		name, value = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
		if _, isRepeated := values[name]; isRepeated && name != "" {
			return "", "", badConnectionString("has one of its parts twice", fix)
		}
		values[name] = value
	}
	endpoint, key = values["accountendpoint"], values["accountkey"]
	switch {
	case endpoint == "":
		return "", "", badConnectionString("has no AccountEndpoint", fix)
	case key == "": // A shell cuts it at the semicolon, so this must not pass for a wish to use Entra ID.
		return "", "", badConnectionString("has no AccountKey", fix)
	}
	// NewClient sends nothing. It is asked here so that the error can name the setting at fault.
	if _, err := cosmos.NewClient(endpoint, cosmos.ClientOptions{Key: key}); err != nil {
		return "", "", badConnectionString("cannot be used: "+inputErrorOf(err).Message, fix)
	}
	return endpoint, key, nil
}

func badConnectionString(fault, fix string) error {
	return &cosmos.Error{Message: ConnectionStringSetting + " " + fault, Fix: fix}
}

// origin is the same for two spellings of one endpoint. The portal writes :443, and people do not.
func origin(endpoint string) string {
	u, err := url.Parse(strings.ToLower(endpoint))
	if err != nil {
		return ""
	}
	port := cmp.Or(u.Port(), map[string]string{"https": "443", "http": "80"}[u.Scheme])
	return u.Scheme + " " + u.Hostname() + " " + port
}
