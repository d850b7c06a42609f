package office

import (
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
)

// A notice is work that waits. Its text is "notice." and its key.
type notice struct {
	Key, Path string
	Count     int
}

// home shows what waits for the member.
func (d desks) home(v *console.Visit) error {
	var notices []notice
	for _, source := range []struct {
		right     access.Right
		key, path string
		count     func(*console.Visit) (int, error)
	}{
		{access.SeeChanges, "changes", "/changes", d.changes.Awaiting},
		{access.ReadLog, "review", "/audit/review", d.log.Overdue},
		{access.Oversee, "retention", "/retention", d.privacy.Alarms},
		{access.Oversee, "quality", "/quality", d.privacy.Unsound},
		{access.SeeRequests, "requests", "/requests", d.service.Pressing},
		{access.Investigate, "alerts", "/alerts", d.fraud.OpenAlerts},
		{access.RevealInCase, "cases", "/cases", d.fraud.Undecided},
		{access.HelpSchools, "limits", "/schools/limits", d.schools.Unlifted},
	} {
		if !v.May(source.right) {
			continue
		}
		n, err := source.count(v)
		if err != nil {
			return err
		}
		if n > 0 {
			notices = append(notices, notice{source.key, console.Root + source.path, n})
		}
	}
	return v.Show("home", notices)
}
