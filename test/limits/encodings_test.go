package limits

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var inputs = map[string]string{
	"s.yaml": container + `    policy: { mode: Custom, resolver: fusión.js }
    items: [{ id: é, pk: p, état: 1 }]
steps:
  - { at: 1s, isolate: West Europe }
  - { at: 2s, region: East US 2, replace: { id: é, pk: p, état: 2 } }
  - { at: 3s, region: West Europe, replace: { id: é, pk: p, état: 3 } }
  - { at: 4s, heal: all }
`,
	"fusión.js": `function resolver(incoming, existing) {
  if (incoming.état > existing.état) __.replaceDocument(existing._self, incoming);
}
`,
	"fusión.check.yaml": "version: 1\npartitionKey: /pk\nsamples: [items.jsonl]\ninvariants: [{ max: /état }]\n",
	"items.jsonl":       "{\"id\": \"é\", \"pk\": \"p\", \"état\": 1}\n\n{\"id\": \"b\",\t\"pk\": \"p\", \"état\": 2}\n",
	"prices.yaml":       "version: 1\ndate: février 2026\ncurrency: usd\nstorage: 0.5\n",
	"main.tf": `resource "azurerm_cosmosdb_sql_container" "c" {
  name                = "café"
  partition_key_paths = ["/pk"]
}
`,
	"arm.json": `{
  "$schema": "https://schema.management.azure.com/schemas/2019-04-01/deploymentTemplate.json#",
  "resources": [{ "type": "Microsoft.DocumentDB/databaseAccounts/sqlDatabases/containers", "name": "a/db/thé",
    "properties": { "resource": { "id": "thé" } } }]
}
`,
}

func TestWindowsCopiesGiveTheSameResult(t *testing.T) {
	for command, shown := range map[string]string{
		"run s.yaml":                 `"état": 3`,
		"explore s.yaml --seeds 5":   `"runs"`,
		"check fusión.js --cases 50": "état",
		"audit main.tf":              "café",
		"audit arm.json":             "thé",
		"plan --regions eastus2,westeurope --throughput 400 --prices prices.yaml": "février",
	} {
		command += " --format json"
		want, wantStatus := tiebreak(t, command, inputs)
		if wantStatus > 1 || !strings.Contains(want, shown) {
			t.Fatalf("%s: status %d, and no %s in\n%s", command, wantStatus, shown, want)
		}
		for _, enc := range []encoding.Encoding{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), charmap.Windows1252} {
			copies := map[string]string{}
			for name, text := range inputs {
				var err error
				if copies[name], err = enc.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")); err != nil {
					t.Fatal(err)
				}
			}
			if got, status := tiebreak(t, command, copies); got != want || status != wantStatus {
				t.Errorf("%s in %s: status %d and\n%s\nwant %d and\n%s", command, enc, status, got, wantStatus, want)
			}
		}
	}
}

func TestTypedFormsAreReadOrRefusedWithTheirCause(t *testing.T) {
	for start, want := range map[string]string{
		"2026-03-04":               `"_ts": 1772582400`,
		"2026-03-04 00:00:00Z":     `"_ts": 1772582400`,
		"2026-03-04T01:00:00+0100": `"_ts": 1772582400`,
		"2026-03-04 00:00:00":      "a time with its zone",
		"03/04/2026":               "write it as 2026-01-01T00:00:00Z",
	} {
		if got, _ := tiebreak(t, "run f.yaml --format json", map[string]string{"f.yaml": oneItem + "start: " + start}); !strings.Contains(got, want) {
			t.Errorf("%s: no %s in\n%s", start, want, got)
		}
	}
	if got, _ := tiebreak(t, "audit f.json", map[string]string{"f.json": "```json\n{}\n```\n"}); !strings.Contains(got, "remove the Markdown fence") {
		t.Error(got)
	}
}
