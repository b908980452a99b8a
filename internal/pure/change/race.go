package change

import "github.com/tiebreak-sim/tiebreak/core/item"

// Judged is a change with its verdict.
type Judged struct {
	Change
	Verdict
}

// Race judges the plainest meeting: two writes that were made on one base, of which the first
// was committed first. It returns the changes of each.
func (r Rules) Race(base item.Value, writes [2]item.Value, result item.Value) [2][]Judged {
	m := Meeting{Base: Read(base), Committed: Read(writes[0]), Incoming: Read(writes[1]), Result: ReadResult(result)}
	m.Ancestor = m.Base
	var stakes []Stake
	for side, version := range []*Version{Committed: m.Committed, Incoming: m.Incoming} {
		changes := r.Diff(m.Base, version, m.Committed, m.Incoming, m.Result)
		for i := range changes {
			stakes = append(stakes, Stake{Change: &changes[i], Side: Side(side), Writer: side})
		}
	}
	var judged [2][]Judged
	for i, v := range m.Judge(stakes) {
		side := stakes[i].Side
		judged[side] = append(judged[side], Judged{*stakes[i].Change, v})
	}
	return judged
}
