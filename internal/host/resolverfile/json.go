package resolverfile

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// No script starts with a key in quotes, so this marks JSON even if the rest is cut off.
var startsWithKey = regexp.MustCompile(`^\s*\{\s*"[^"\n]*"\s*:`)

func looksLikeJSON(file source.File) bool {
	if startsWithKey.MatchString(file.Text) {
		return true
	}
	root, err := source.ParseJSON(file)
	return err == nil && len(procedures(root, "")) > 0
}

// procedure is a stored procedure in a JSON file.
type procedure struct {
	id   string
	body *source.Node
}

// fromJSON returns the body of the file's one procedure. A body is one string on one line, so its
// lines are not the file's. Its name is FILE#body, which keeps a finding off a wrong line of FILE.
func fromJSON(file source.File) (source.File, error) {
	root, err := source.ParseJSON(file)
	if err != nil {
		return source.File{}, err
	}
	found := procedures(root, "")
	switch {
	case len(found) == 0 && field(root, "resources") != nil:
		return source.File{}, file.ErrorAt(root.Line, 0, "this is an ARM template, and not a resolver", useAudit)
	case len(found) == 0:
		return source.File{}, file.ErrorAt(root.Line, 0, "the JSON holds no stored procedure: it has no body or resource.body",
			"give the output of az cosmosdb sql stored-procedure show, or the resolver's .js file")
	case len(found) > 1:
		return source.File{}, file.ErrorAt(found[1].body.Line, 0, fmt.Sprintf("the JSON holds %d stored procedures: %s", len(found), listIDs(found)),
			"give only the resolver, as az cosmosdb sql stored-procedure show --name NAME prints it")
	}
	body := found[0].body
	if body.Kind != item.String || strings.TrimSpace(body.Text) == "" {
		return source.File{}, file.ErrorAt(body.Line, body.Column, "the body holds no script", "put the resolver's JavaScript in it, as one string")
	}
	return source.File{Name: file.Name + "#body", Text: body.Text}.Clean(), nil
}

// procedures lists those in a value. The id is that of the object around the value.
func procedures(n *source.Node, id string) []procedure {
	if n == nil {
		return nil
	}
	// az prints a string alone for --query resource.body.
	if n.Kind == item.String && definesFunction.MatchString(n.Text) {
		return []procedure{{id, n}}
	}
	if own := field(n, "id"); own != nil {
		id = own.Text
	}
	if body := field(n, "body"); body != nil {
		return []procedure{{id, body}}
	}
	var found []procedure
	if n.Kind == item.Array {
		for _, element := range n.Children {
			found = append(found, procedures(element, "")...)
		}
	}
	// az has the body in resource, and ARM in properties.resource. The other two hold the lists
	// of ARM and of the REST API.
	for _, key := range []string{"resource", "properties", "value", "StoredProcedures"} {
		found = append(found, procedures(field(n, key), id)...)
	}
	return found
}

// field ignores case, because PowerShell and .NET write Body and Resource.
func field(n *source.Node, name string) *source.Node {
	for i, key := range n.Keys {
		if strings.EqualFold(key.Text, name) {
			return n.Children[i]
		}
	}
	return nil
}

func listIDs(found []procedure) string {
	var ids []string
	for _, p := range found {
		ids = append(ids, fmt.Sprintf("%.60s", cmp.Or(p.id, "one with no id")))
	}
	return shortList(ids)
}

// shortList keeps a message to a few lines, however much the file holds.
func shortList(words []string) string {
	const wordsMax = 10
	if len(words) > wordsMax {
		return strings.Join(words[:wordsMax], ", ") + " and more"
	}
	return strings.Join(words, ", ")
}
