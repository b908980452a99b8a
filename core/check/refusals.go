package check

import (
	"slices"
	"strings"
)

// What becomes of a write when a document call is refused and the script does not fail.
const (
	causeRejected = "refused in a promise"
	causeLost     = "lost by " // And the method. The item is not as it should be.
	causeHalf     = "half by " // Only a side item is amiss, or a delete.
)

// judgeRefusals refuses each document call in turn, as the service does when time or throughput runs
// out. It does so for a share of the trials, and for every call that runs code which no such call has.
func (p *player) judgeRefusals(ends []*hub) {
	const oneIn = 8
	if !p.wants(ruleHalfMerge, ruleThrows, ruleLimit) {
		return
	}
	for _, h := range slices.Clone(p.played) {
		if h.call == nil || h.failed() || h.under != (conditions{}) {
			continue
		}
		sampled := p.seed%oneIn == 0 && slices.Contains(ends[:min(len(ends), 2)], h)
		if p.wanted != "" || sampled || p.runsUnrefusedCode(h.call) {
			p.refuseEach(h)
		}
	}
}

func (p *player) runsUnrefusedCode(c *call) bool {
	for i, hit := range c.hits {
		if hit != 0 && p.refusalsTried[i] == 0 && p.refused[i] == 0 {
			return true
		}
	}
	return false
}

func (p *player) refuseEach(h *hub) {
	const atEachEnd = 4 // The calls in the middle of a long run are a loop's, and are all alike.
	merge(p.refused, h.call.hits)
	for i, op := range h.call.Operations {
		if i >= atEachEnd && i < len(h.call.Operations)-atEachEnd {
			continue
		}
		cutShort := p.afterUnder(conditions{refuseFrom: i + 1}, h.order)
		if cutShort.call.Failure != nil {
			p.guarded = true
			continue
		}
		f := fault{rule: ruleHalfMerge, cause: causeHalf + op.Method, hubs: []*hub{h, cutShort}}
		switch {
		case p.same(cutShort, h):
			continue
		case cutShort.failed():
			f.rule, f.cause = ruleThrows, causeRejected
		case !h.call.arguments.Incoming.Defined(): // A delete that is lost destroys nothing.
		case !p.alike(p.result(cutShort), p.result(h)) || p.same(cutShort, h.parent):
			f.cause = causeLost + op.Method
		}
		p.report(f)
	}
}

// isOversight reports whether a refusal loses a write in a script that guards its other calls. That is
// an error. A script that guards none has made a choice, of which it is warned.
func isOversight(f fault, guarded bool) bool {
	return f.rule == ruleHalfMerge && guarded && strings.HasPrefix(f.cause, causeLost)
}

// commitsHalf reports whether a refusal comes after a write, which is then committed.
func commitsHalf(f fault) bool {
	cutShort := f.hubs[1]
	return len(cutShort.written) > len(cutShort.parent.written)
}

func explainRefusal(f fault) (line int, message, fix string) {
	last := f.hubs[1]
	refused := last.call.Operations[min(last.under.refuseFrom, len(last.call.Operations))-1]
	message = refused.Method + " returns false when time or throughput is running out. "
	fix = "throw when any call returns false, or inside a promise call getContext().abort, so that the merge is rolled back and the conflict goes to the feed"
	switch {
	case f.cause == causeRejected:
		message += "The script then only rejects a promise, so nothing is rolled back and nothing reaches the feed: the write is lost unseen."
		fix = "catch the rejection and call getContext().abort(error)"
	case commitsHalf(f):
		message += "The script carries on, so the writes before it are committed without it, and nothing reaches the feed."
	default:
		message += "The script ends as if it had succeeded, so the write is lost, and nothing reaches the feed."
	}
	return refused.Line, message, fix
}
