package site

import (
	"encoding/base64"
	"fmt"
	"html/template"
	"net/url"

	"github.com/yeqown/go-qrcode/v2"

	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const (
	stepPair step = "pair"
	stepScan step = "scan"
)

var appScreens = map[step]screen{
	stepPair: {
		fields: []field{
			{Name: "pairing-code", Type: "text", Autocomplete: "off", Hint: true},
			// A page that reloads itself must be possible to turn off beforehand (WCAG 2.2.1).
			{Name: "reload", Type: "checkbox", Optional: true, Value: "on"},
		},
		open:   true,
		submit: pair,
	},
	stepScan: {prepare: prepareScan, poll: collect, submit: collect},
}

func pair(j *journey) error {
	code, err := appauth.ParsePairingCode(j.Field("pairing-code"))
	if err != nil {
		return refusal.BadPairingCode
	}
	link, only, level := appauth.NewLink(code, nil), j.Holder.Account, assurance.Midden
	if j.change != nil {
		only = j.change.Account
	} else {
		link.Login, level = j.login.ticket.Hash(), j.login.Level
	}
	j.Link, j.Reload, j.Step = link.Text(), j.Field("reload") != "", stepScan
	return j.book.AwaitApp(j.Context(), link, only, level)
}

func collect(j *journey) error {
	link, err := appauth.ParseLink(j.Link)
	if err != nil {
		return err
	}
	h, err := j.book.CollectApproval(j.Context(), link)
	if err == nil && h.Account == "" {
		return nil
	}
	h.Renew = j.Holder.Renew
	return j.shown(h, err)
}

func prepareScan(j *journey, f *form) error {
	code, err := qrcode.NewWith(j.Link, qrcode.WithErrorCorrectionLevel(qrcode.ErrorCorrectionMedium))
	if err != nil {
		return err
	}
	var image svg
	if err := code.Save(&image); err != nil {
		return err
	}
	// Neither URL has any text of the visitor's but the four checked letters.
	f.QR = &qr{
		Link: j.Link, Open: template.URL(j.Link),
		Image: template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(image)),
	}
	if page := j.site.config.AppURL; page != "" {
		f.QR.Open = template.URL(page + "?link=" + url.QueryEscape(j.Link))
	}
	return nil
}

// An svg is a [qrcode.Writer].
type svg []byte

// quietZone is the margin of ISO/IEC 18004, in modules.
const quietZone = 4

func (s *svg) Write(m qrcode.Matrix) error {
	*s = fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %[1]d %[1]d" shape-rendering="crispEdges">`+
		`<rect width="%[1]d" height="%[1]d" fill="#fff"/><path d="`, m.Width()+2*quietZone)
	for y, row := range m.Bitmap() {
		for x, dark := range row {
			if dark {
				*s = fmt.Appendf(*s, "M%d %dh1v1h-1z", x+quietZone, y+quietZone)
			}
		}
	}
	*s = append(*s, `"/></svg>`...)
	return nil
}

func (*svg) Close() error { return nil }
