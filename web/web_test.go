package web

import (
	"regexp"
	"testing"
)

func TestModulesJoinIntoOne(t *testing.T) {
	code, _ := ReportAssets()
	if left := regexp.MustCompile(`(?m)^(import|export|default)\b.*`).FindString(code); left != "" {
		t.Errorf("module syntax is left: %s", left)
	}
	declared := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?m)^(?:const|let|class|function) (\w+)`).FindAllStringSubmatch(code, -1) {
		if declared[match[1]] {
			t.Errorf("two modules declare %s", match[1])
		}
		declared[match[1]] = true
	}
	if !declared["Timeline"] {
		t.Error("the script lacks the timeline")
	}
}
