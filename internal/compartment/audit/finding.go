package audit

import (
	"fmt"

	"golang.org/x/mod/sumdb/tlog"
)

// maxFindings keeps the report on a ruined log within memory and reason.
const maxFindings = 100

// A Fault is one way in which a log can be unsound.
type Fault string

// The faults. Each completes a sentence about some records, or about none.
const (
	Changed      Fault = "changed"
	Removed      Fault = "removed"
	Reordered    Fault = "reordered"
	Truncated    Fault = "truncated from the end of the log"
	Inserted     Fault = "inserted outside the signed tree"
	Misindexed   Fault = "the search columns disagree with the hashed record"
	HashesWrong  Fault = "the tree's stored hashes are changed or missing"
	Rewritten    Fault = "rewritten somewhere in this range: a signed checkpoint has another root"
	BadHead      Fault = "the store's checkpoint is missing or altered"
	BadCopy      Fault = "the copy of the last checkpoint is missing or altered"
	BadMilestone Fault = "a checkpoint that the store kept is altered"
)

// A Finding locates a fault in the records numbered from From up to End.
type Finding struct {
	Fault     Fault
	From, End int64
}

func (f Finding) String() string {
	switch f.End - f.From {
	case 0:
		return string(f.Fault)
	case 1:
		return fmt.Sprintf("record %d: %s", f.From, f.Fault)
	}
	return fmt.Sprintf("records %d to %d: %s", f.From, f.End-1, f.Fault)
}

// A Report is the result of [Verify]. A log without findings is sound.
type Report struct {
	Tree     tlog.Tree
	Expiry   Expiry // the records that retention has accounted for
	Findings []Finding
	Omitted  int64 // findings beyond those listed
}

// add joins a finding to the last of its fault, if they touch.
func (r *Report) add(fault Fault, from, end int64) {
	for i := len(r.Findings) - 1; i >= 0; i-- {
		if last := &r.Findings[i]; last.Fault == fault && last.From <= from && from <= last.End {
			last.End = max(last.End, end)
			return
		}
	}
	if len(r.Findings) == maxFindings {
		r.Omitted++
		return
	}
	r.Findings = append(r.Findings, Finding{fault, from, end})
}

// settle judges the absent records, once the whole log has been read.
func (r *Report) settle() {
	all := r.Findings
	r.Findings = nil
	for _, f := range all {
		if f.Fault == Removed {
			if f.From = max(f.From, r.Expiry.Records); f.From >= f.End {
				continue
			}
			if f.End == r.Tree.N {
				f.Fault = Truncated
			}
		}
		r.Findings = append(r.Findings, f)
	}
}
