package oldlog

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/tables"
)

// clock finds the time of day at the end of a cell, and its offset from UTC.
var clock = regexp.MustCompile(`(?:^|,?[ T]+)(\d{1,2}:\d\d)(:\d\d)?(?:[.,]\d+)? ?([AP]M)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$`)

var errNoMoment = errors.New("not a date with a time of day; write it as YYYY-MM-DD HH:MM:SS")

// parseMoment reads a date and a time from either cell or from both. A date alone
// is midnight, which is how a spreadsheet writes that moment.
func parseMoment(dateCell, timeCell tables.Cell, zone *time.Location) (time.Time, error) {
	text := strings.ToUpper(strings.Join(strings.Fields(string(timeCell)), " "))
	if text == "" {
		text, dateCell = strings.ToUpper(strings.Join(strings.Fields(string(dateCell)), " ")), ""
	}
	parts := clock.FindStringSubmatch(text)
	if parts == nil {
		parts = []string{"", "0:00", "", "", ""}
	}
	if date := strings.TrimSuffix(text, parts[0]); date != "" {
		dateCell = tables.Cell(date)
	}
	day, err := dateCell.Date()
	if err != nil {
		return time.Time{}, err
	}

	layout, value := "15:04", parts[1]
	if parts[3] != "" {
		layout = "3:04"
	}
	if parts[2] != "" {
		layout, value = layout+":05", value+parts[2]
	}
	if parts[3] != "" {
		layout, value = layout+"PM", value+parts[3]
	}
	if offset := strings.Replace(strings.Replace(parts[4], "UTC", "Z", 1), ":", "", 1); offset != "" {
		if len(offset) == len("+01") {
			offset += "00"
		}
		layout, value = layout+"Z0700", value+offset
	}
	moment, err := time.ParseInLocation(time.DateOnly+" "+layout, day.Format(time.DateOnly)+" "+value, zone)
	if err != nil {
		return time.Time{}, errNoMoment // the parser's own error quotes the cell
	}
	return moment, nil
}
