package engine

import (
	"slices"
	"time"
)

// Question is a point on which Microsoft's documentation is silent, named as under assume:
// in a scenario.
type Question string

// The questions. [Question.Answers] lists what each may be answered with.
const (
	Tie           Question = "tie"           // Who wins a last-writer-wins tie.
	MissingValue  Question = "missingValue"  // What a last-writer-wins value that is no number counts as.
	BatchConflict Question = "batch"         // Whether a satellite's batch is judged item by item.
	Followers     Question = "followers"     // Which tentative writes behind one that lost go to the policy.
	DeleteContent Question = "deleteContent" // What the feed entry of a delete holds.
	Stranded      Question = "stranded"      // Where the writes go that a multi-write region returns with.
	HubDown       Question = "hubDown"       // Whether a hub that is down is replaced.
	PatchClash    Question = "patchClash"    // What becomes of the other paths of a patch that loses one.
	UniqueKey     Question = "uniqueKey"     // Whether last writer wins removes an item to free its unique key.
)

// Questions lists them all.
func Questions() []Question {
	return []Question{Tie, MissingValue, BatchConflict, Followers, DeleteContent, Stranded, HubDown, PatchClash, UniqueKey}
}

// Answers lists the possible answers, the default first.
func (q Question) Answers() []string {
	switch q {
	case Tie:
		return []string{"seeded", "committed", "incoming"}
	case MissingValue:
		return []string{"zero", "timestamp"}
	case BatchConflict:
		return []string{"itemByItem", "whole"}
	case Followers:
		return []string{"each", "last"}
	case DeleteContent:
		return []string{"key", "empty"}
	case Stranded:
		return []string{"policy", "feed"}
	case HubDown:
		return []string{"wait", "replace"}
	case PatchClash:
		return []string{"byPath", "whole"}
	case UniqueKey:
		return []string{"removeLoser", "keepCommitted"}
	}
	return nil
}

// Assumptions are the answers to use. The zero value takes every default.
type Assumptions struct {
	Answers map[Question]string

	// FailoverAfter is how long a region is down before the service acts: by an automatic
	// failover, or by replacing the hub. Zero means 15 minutes.
	FailoverAfter time.Duration
}

// Answer returns the answer to a question.
func (a Assumptions) Answer(q Question) string {
	if answer := a.Answers[q]; answer != "" {
		return answer
	}
	return q.Answers()[0]
}

// Assumed lists the questions whose answers have mattered so far, in the order first asked.
func (e *Engine) Assumed() []Question { return e.assumed }

// assume answers a question, and notes that the outcome rests on it.
func (e *Engine) assume(q Question) string {
	if !slices.Contains(e.assumed, q) {
		e.assumed = append(e.assumed, q)
	}
	return e.config.Assume.Answer(q)
}
