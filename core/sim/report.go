package sim

import (
	"fmt"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Millis is a time in milliseconds, to the microsecond. A point in time counts from the start.
type Millis float64

func millis(d time.Duration) Millis { return Millis(d.Microseconds()) / 1000 }

// String writes the time as a scenario would, to the millisecond: 1m30s, 2.5s or 45ms.
func (m Millis) String() string {
	d := time.Duration(m*1000) * time.Microsecond
	text := d.Round(time.Millisecond).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// Verdict says whether a run met its expectations and invariants. Losses alone do not fail it.
type Verdict string

// The verdicts.
const (
	Pass    Verdict = "pass"
	Fail    Verdict = "fail"
	Unknown Verdict = "unknown" // A script or an invariant could not be run, or the run has not ended.
)

// Report is the result of a run. As JSON it is what tiebreak run prints, which
// docs/schemas/run.schema.json describes.
type Report struct {
	Version     int     `json:"version"`
	Name        string  `json:"name"`
	Description string  `json:"description,omitempty"`
	Seed        uint64  `json:"seed"`
	TraceHash   string  `json:"traceHash"`
	Verdict     Verdict `json:"verdict"`
	Converged   bool    `json:"converged"`
	End         Millis  `json:"end"`
	Account     Account `json:"account"`

	Steps []Step                             `json:"steps"`
	Final map[string]map[string][]item.Value `json:"final"` // By region, then by container.
	Feed  map[string][]item.Value            `json:"feed"`  // The hub's, by container.

	// The counts are whole. The lists hold all that steps did, and the first 1,000 of a workload's.
	Fates         Fates       `json:"fates"`
	ConflictCount int         `json:"conflictCount"`
	Conflicts     []Conflict  `json:"conflicts"`
	LostWrites    []LostWrite `json:"lostWrites"`
	Writes        []WriteFate `json:"writes"` // Of steps only.

	// Nothing is lost when Fates.Lost and LostChangeCount are both 0.
	LostChangeCount      int               `json:"lostChangeCount"`
	LostChanges          []LostChange      `json:"lostChanges"`
	OverruledChangeCount int               `json:"overruledChangeCount"`
	OverruledChanges     []OverruledChange `json:"overruledChanges"`

	// ChangeFeed is what the hub confirmed of the steps' writes, by container, in order within
	// each physical partition. A scenario with a workload has none.
	ChangeFeed map[string][]Confirmed `json:"changeFeed,omitempty"`

	Assumptions  []Assumption      `json:"assumptions"`
	Anomalies    []Anomaly         `json:"anomalies"`
	Measurements Measurements      `json:"measurements"`
	Findings     []finding.Finding `json:"findings"`
	Timeline     *Timeline         `json:"timeline,omitempty"`
}

// Account is the account as the run left it.
type Account struct {
	Regions     []string    `json:"regions"`
	Hub         string      `json:"hub"`
	Down        []string    `json:"down"`
	MultiWrite  bool        `json:"multiWrite"`
	Consistency string      `json:"consistency"`
	Containers  []Container `json:"containers"`
}

// Container is a container, with its policy in words.
type Container struct {
	ID     string `json:"id"`
	Policy string `json:"policy"`
}

// Step is what one step was answered. One that is not a request has the status 200 if it was
// carried out, and one that has not ended has 0.
type Step struct {
	Name      string     `json:"name"`
	Status    int        `json:"status"`
	SubStatus int        `json:"subStatus"`
	Region    string     `json:"region"`
	Item      item.Value `json:"item"`

	Kind         string            `json:"kind"`
	At           Millis            `json:"at"`
	Finished     Millis            `json:"finished"`
	Line         int               `json:"line"`
	Container    string            `json:"container,omitempty"`
	ID           string            `json:"id,omitempty"`
	Client       string            `json:"client,omitempty"`
	Caption      string            `json:"caption,omitempty"`
	Message      string            `json:"message,omitempty"` // Why it failed, or what a fault or drain did.
	Items        []item.Value      `json:"items,omitempty"`   // Of a scan.
	Results      []OperationResult `json:"results,omitempty"` // Of a batch.
	SessionToken string            `json:"sessionToken,omitempty"`
	Charge       float64           `json:"requestCharge,omitempty"`
	Attempts     int               `json:"attempts,omitempty"`
	RetryAfter   Millis            `json:"retryAfter,omitempty"`
}

// OperationResult is the answer to one operation of a batch.
type OperationResult struct {
	Status int        `json:"status"`
	Item   item.Value `json:"item"`
}

// Fates counts the acknowledged writes, each of which has exactly one fate.
type Fates struct {
	Acknowledged int `json:"acknowledged"`
	Kept         int `json:"kept"`
	Superseded   int `json:"superseded"`
	Merged       int `json:"merged"`
	Feed         int `json:"feed"`
	Pending      int `json:"pending"`
	Lost         int `json:"lost"`
}

// Write is who wrote what, where and when. A batch makes one for each item.
type Write struct {
	Step      string     `json:"step"`
	Region    string     `json:"region"`
	At        Millis     `json:"at"`
	Operation string     `json:"operation"`
	Container string     `json:"container"`
	Key       item.Value `json:"partitionKey"`
	ID        string     `json:"id"`
	Item      item.Value `json:"item"` // Null for a delete.
}

// WriteFate is a write and what became of it.
type WriteFate struct {
	Write
	Fate string `json:"fate"`
}

// LostWrite is a write that was acknowledged, and none of whose changes survives.
type LostWrite struct {
	Write
	Reason      string       `json:"reason"`
	LostAt      Millis       `json:"lostAt"`
	BeatenBy    *Write       `json:"beatenBy,omitempty"`
	Diff        []Difference `json:"diff"` // From what it wrote to what was stored in its place.
	Explanation string       `json:"explanation"`
	Fix         string       `json:"fix"`
}

// Difference is one field in which two items differ. A side that is left out lacks the field.
type Difference struct {
	Path   string     `json:"path"`
	Before item.Value `json:"before,omitzero"`
	After  item.Value `json:"after,omitzero"`
}

// Conflict is a write that reached the hub without having seen what was there.
type Conflict struct {
	Type       string       `json:"type"`
	At         Millis       `json:"at"`
	Hub        string       `json:"hub"`
	Container  string       `json:"container"`
	ID         string       `json:"id"`
	Incoming   Write        `json:"incoming"`
	Committed  item.Value   `json:"committed"`
	Against    []string     `json:"against"` // The steps that wrote the committed version.
	Resolution string       `json:"resolution"`
	Tie        bool         `json:"tie"`
	Result     item.Value   `json:"result"`
	Diff       []Difference `json:"diff"` // From the committed version to the incoming one.
	Error      string       `json:"error,omitempty"`
	Summary    string       `json:"summary"`
}

// Confirmed is one change in the change feed.
type Confirmed struct {
	Range     string     `json:"range"`
	LSN       uint64     `json:"lsn"`
	CRTS      int64      `json:"crts"`
	Operation string     `json:"operation"`
	ID        string     `json:"id"`
	Item      item.Value `json:"item"`
}

// Assumption is an answer that the outcome rested on, to a question that Microsoft leaves open.
type Assumption struct {
	Question     string   `json:"question"`
	Answer       string   `json:"answer"`
	Alternatives []string `json:"alternatives"`
	Meaning      string   `json:"meaning"`
}

// Report returns the result so far. Expectations and invariants are judged once the run has ended.
func (s *Simulation) Report() *Report {
	r := &Report{
		Version: 1, Name: s.scenario.Name, Description: s.scenario.Description, Seed: s.seed, Converged: s.cluster.Converged(), End: millis(s.Now()),
		Steps: make([]Step, len(s.steps)), Conflicts: []Conflict{}, LostWrites: []LostWrite{}, Writes: []WriteFate{},
		LostChanges: []LostChange{}, OverruledChanges: []OverruledChange{},
		Assumptions: s.assumptions(), Measurements: s.measurements(), Timeline: s.timeline.report(),
	}
	for i, st := range s.steps {
		r.Steps[i] = st.result
	}
	s.snapshot(r)
	var judged notes
	s.account(r, &judged)
	s.judge(r, &judged)
	return r
}

// snapshot fills in what the regions hold, which is the last thing that the trace hash covers.
func (s *Simulation) snapshot(r *Report) {
	a, hub, trace := s.scenario.Account, s.engine.Hub(), s.trace
	r.Account = Account{Hub: s.regionName(hub), MultiWrite: a.MultiWrite, Consistency: string(a.Consistency), Down: []string{}, Containers: []Container{}}
	r.Final, r.Feed = map[string]map[string][]item.Value{}, map[string][]item.Value{}
	for place, region := range s.engine.Regions() {
		if region.Removed {
			continue
		}
		if r.Account.Regions = append(r.Account.Regions, region.Name); region.Down {
			r.Account.Down = append(r.Account.Down, region.Name)
		}
		r.Final[region.Name] = map[string][]item.Value{}
		for _, c := range s.containers {
			items := []item.Value{}
			for _, held := range c.Copies(place) {
				items = append(items, held.Item)
				trace.text(held.Item.String())
			}
			r.Final[region.Name][c.ID] = items
		}
	}
	for _, c := range s.containers {
		r.Account.Containers = append(r.Account.Containers, Container{c.ID, c.describePolicy()})
		r.Feed[c.ID] = []item.Value{}
		for _, entry := range c.Feed(hub, nil, 0, 0) {
			r.Feed[c.ID] = append(r.Feed[c.ID], entry.JSON)
			trace.text(entry.JSON.String())
		}
	}
	r.TraceHash = fmt.Sprintf("%016x", uint64(trace))
	if len(s.workers) == 0 {
		r.ChangeFeed = s.changeFeed()
	}
}

func (s *Simulation) changeFeed() map[string][]Confirmed {
	feeds := map[string][]Confirmed{}
	for _, c := range s.containers {
		feeds[c.ID] = []Confirmed{}
		for i, r := range c.Ranges() {
			changes, _ := r.Changes(engine.ChangeQuery{Region: s.engine.Hub(), After: c.loaded[i], AllVersions: true})
			for _, change := range changes {
				feeds[c.ID] = append(feeds[c.ID], Confirmed{r.ID, change.LSN, change.CRTS, string(change.Op), change.ID, change.Item})
			}
		}
	}
	return feeds
}
