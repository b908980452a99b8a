package check

import (
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Report is the JSON document that `tiebreak check` prints.
type Report struct {
	Version int      `json:"version"`
	Results []Result `json:"results"`
}

// NewReport returns the document for some results.
func NewReport(results ...Result) Report {
	return Report{Version: 1, Results: append([]Result{}, results...)}
}

// Verdict is the answer for one resolver.
type Verdict string

// Unknown says that nothing failed, and that too little was tried to call it a pass.
const (
	Pass    Verdict = "pass"
	Fail    Verdict = "fail"
	Unknown Verdict = "unknown"
)

// Result is the check of one resolver.
type Result struct {
	File        string    `json:"file"`
	Verdict     Verdict   `json:"verdict"`
	Reason      string    `json:"reason,omitempty"` // Why the verdict is unknown, and what to do.
	Seed        uint64    `json:"seed"`
	Samples     int       `json:"samples"` // A schema counts as one. 0 means that the item's shape was inferred from the script.
	Cases       int       `json:"cases"`
	Invocations int       `json:"invocations"` // Calls of the resolver.
	Coverage    Coverage  `json:"coverage"`
	Findings    []Finding `json:"findings"` // Errors first.
	Accepted    []Finding `json:"accepted"` // Those that the spec accepts, which fail nothing.

	Fields            []Field  `json:"fields"`
	PicksWholeVersion bool     `json:"picksWholeVersion"` // Two updates always settled on one of them, whole.
	NotTried          []string `json:"notTried"`          // What a pass says nothing about.
}

// Field says what the resolver does with one field when two updates meet.
type Field struct {
	Path      string `json:"path"`
	Treatment string `json:"treatment"` // merged, highest, lowest, follows-winner, recomputed, erased or unchanged.
	Note      string `json:"note,omitempty"`
}

// Coverage says how much of the code inside the script's functions ran.
type Coverage struct {
	Lines     Share `json:"lines"`
	Branches  Share `json:"branches"`
	Unreached []int `json:"unreached"` // The lines on which no statement ran.
}

// Share is a part of a whole.
type Share struct {
	Reached int `json:"reached"`
	Total   int `json:"total"`
}

// Finding is one cause of trouble. One that was read off the source, such as a syntax error,
// has no example, and its scenario is null.
type Finding struct {
	finding.Finding
	Source   string     `json:"source"`           // The text of the line.
	Path     string     `json:"path,omitempty"`   // The field that it is about, if it is about one.
	Reason   string     `json:"reason,omitempty"` // Why the spec accepts it.
	Example  *Example   `json:"example,omitempty"`
	Scenario item.Value `json:"scenario"` // Replays the example under `tiebreak run`.
}

// Example is the smallest case found that shows a finding.
type Example struct {
	Before      item.Value   `json:"before"`               // The item that every writer had seen, if any.
	Neighbours  []item.Value `json:"neighbours,omitempty"` // The other items that were there. An outcome repeats those that changed.
	Writes      []Write      `json:"writes"`
	Outcomes    []Outcome    `json:"outcomes"`
	Differences []Difference `json:"differences"` // Between the outcomes, when there are two.
}

// Write is what one region did, without seeing the others.
type Write struct {
	Writer    string     `json:"writer"`    // A, B or C.
	Operation string     `json:"operation"` // create, replace, delete, or recreate for a delete and then a create.
	Item      item.Value `json:"item"`
	Second    int        `json:"second"` // When it was made, which sets its _ts.
}

// Outcome is what the partition holds after the writes reached the hub in one way.
type Outcome struct {
	When  string       `json:"when"` // Such as "A, then B".
	Items []item.Value `json:"items"`
}

// Difference is one place at which two outcomes differ. A side that is absent is left out.
type Difference struct {
	Item   string     `json:"item,omitempty"` // The id of a side item, which no writer wrote.
	Path   string     `json:"path"`           // Empty for a whole item.
	First  item.Value `json:"first,omitzero"`
	Second item.Value `json:"second,omitzero"`
}
