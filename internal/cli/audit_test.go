package cli

import (
	"bytes"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/plan"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/infra"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

func auditOutput(t *testing.T, arguments string) string {
	var out bytes.Buffer
	root := newRoot()
	root.SetArgs(strings.Fields(arguments))
	root.SetOut(&out)
	if err := root.ExecuteContext(t.Context()); err != nil && out.Len() == 0 {
		t.Fatal(err)
	}
	return out.String()
}

// auditBlocks returns a page's code blocks in one language.
func auditBlocks(t *testing.T, page, language string) (text string, blocks []string) {
	file, err := files.Read("../../docs/" + page)
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(file.Text, -1) {
		blocks = append(blocks, match[1])
	}
	return file.Text, blocks
}

func TestAuditAndPlanPagesShowWhatIsPrinted(t *testing.T) {
	page, terraform := auditBlocks(t, "audit.md", "hcl")
	_, audits := auditBlocks(t, "audit.md", "console")
	_, plans := auditBlocks(t, "plan.md", "console")
	t.Chdir(t.TempDir())
	if err := os.WriteFile("main.tf", []byte(terraform[0]), 0o600); err != nil {
		t.Fatal(err)
	}
	// Simulated times move a little with any change to the simulator. Package plan tests them.
	simulated := regexp.MustCompile(`(\d+ / )?\d+ (ms|writes?) *`)
	for _, session := range append(audits, plans[0]) {
		command, want, _ := strings.Cut(strings.TrimPrefix(session, "$ tiebreak "), "\n")
		if got := auditOutput(t, command); simulated.ReplaceAllString(got, "") != simulated.ReplaceAllString(want, "") {
			t.Errorf("%s prints\n%s", command, got)
		}
	}
	rules := infra.Rules()
	for _, rule := range check.Rules() {
		delete(rules, rule.Name)
	}
	for rule := range rules {
		if !regexp.MustCompile("(?m)^\\|[^|]*`" + rule + "`").MatchString(page) {
			t.Errorf("audit.md does not list %s", rule)
		}
	}
}

func TestAuditAndPlanSchemas(t *testing.T) {
	_, prices := auditBlocks(t, "plan.md", "yaml")
	file := source.File{Text: prices[0]}
	shown, err := plan.ParsePrices(file)
	if shown.Date = plan.ListPrices().Date; err != nil || shown != plan.ListPrices() {
		t.Fatalf("plan.md's prices are %+v, %v", shown, err)
	}
	parsed, _ := source.Parse(file)
	for _, c := range [][2]string{
		{"prices", parsed.Value().String()},
		{"plan", auditOutput(t, "plan --regions eastus,westus --format json")},
		{"plan", auditOutput(t, "plan --regions eastus,westus --throughput 400 --format json")},
		{"audit", auditOutput(t, "audit ../infra/testdata/forms/arm --format json")},
		{"audit", auditOutput(t, "audit ../infra/testdata/forms/arm/azuredeploy.json missing.json --format json")},
		{"audit", auditOutput(t, "audit missing.json --format json")},
	} {
		schematest.Conforms(t, c[0], c[1])
	}
}
