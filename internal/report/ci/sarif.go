package ci

import (
	"cmp"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
)

const sarifSchema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"

// object is a JSON object. Its keys are written in sorted order, so output is stable.
type object = map[string]any

type sarifRun struct {
	report  Report
	ruleIDs []string
	rules   []object
	results []object
}

func writeSARIF(w io.Writer, report Report) error {
	run := sarifRun{report: report, rules: []object{}, results: []object{}}
	notifications := []object{}
	for _, subject := range report.Subjects {
		for _, f := range subject.Findings {
			run.add(f)
		}
		for _, accepted := range subject.Accepted {
			run.add(accepted.Finding)["suppressions"] = []object{{"kind": "external", "status": "accepted", "justification": accepted.Reason}}
		}
		if subject.NoVerdict != "" {
			notifications = append(notifications, object{
				"level": "error", "message": object{"text": subject.NoVerdict}, "locations": sarifLocations(subject.Name, 0),
			})
		}
	}
	return fastjson.WriteIndented(w, object{"$schema": sarifSchema, "version": "2.1.0", "runs": []object{{
		"tool":        object{"driver": object{"name": "tiebreak " + report.Command, "version": report.Version, "rules": run.rules}},
		"invocations": []object{{"executionSuccessful": len(notifications) == 0, "toolExecutionNotifications": notifications}},
		"results":     run.results,
	}}})
}

// add records a finding, and its rule the first time that it is seen.
func (r *sarifRun) add(f finding.Finding) object {
	level := "note"
	if f.Fails(r.report.Strict) {
		level = "error"
	} else if f.Severity == finding.Warning {
		level = "warning"
	}
	if !slices.Contains(r.ruleIDs, f.Rule) {
		r.ruleIDs = append(r.ruleIDs, f.Rule)
		r.rules = append(r.rules, object{"id": f.Rule, "shortDescription": object{"text": cmp.Or(r.report.Rules[f.Rule], f.Rule)}})
	}
	result := object{
		"ruleId": f.Rule, "ruleIndex": slices.Index(r.ruleIDs, f.Rule), "level": level,
		"message": object{"text": describe(f)}, "locations": sarifLocations(f.File, f.Line),
	}
	r.results = append(r.results, result)
	return result
}

func sarifLocations(file string, line int) []object {
	if file == "" {
		return []object{}
	}
	address := url.URL{Path: portable(file)}
	if filepath.IsAbs(filepath.FromSlash(address.Path)) {
		address.Scheme, address.Path = "file", "/"+strings.TrimPrefix(address.Path, "/")
	}
	place := object{"artifactLocation": object{"uri": address.String()}}
	if line > 0 {
		place["region"] = object{"startLine": line}
	}
	return []object{{"physicalLocation": place}}
}
