package inbox

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

const (
	path     = "/sandbox/inbox"
	pageSize = 100
)

// Routes serves the page, the letters' PDFs and the JSON API.
func (in *Inbox) Routes(mux *http.ServeMux) {
	mux.Handle("GET "+path, in.pages.Handle(in.show))
	mux.Handle("GET "+path+"/letters/{position}", in.pages.Handle(in.showPDF))
	in.apiRoutes(mux)
}

type page struct {
	Filter
	Stranger bool // the filter names none of the citizens
	Citizens []Citizen
	Kinds    []Kind
	Entries  []entry
	More     bool
}

type entry struct {
	Item
	Recipient  string
	Paragraphs []string
}

func (in *Inbox) show(v *pages.Visit) error {
	query := v.R.URL.Query()
	p := page{
		Filter:   Filter{Kind: Kind(query.Get("kind")), To: query.Get("to")},
		Citizens: in.config.Citizens, Kinds: []Kind{Letter, Mail, SMS},
	}
	p.Stranger = p.To != "" && !slices.ContainsFunc(p.Citizens, func(c Citizen) bool { return c.Username == p.To })
	items, err := in.List(v.Context(), p.Filter, pageSize+1)
	if err != nil {
		return err
	}
	p.More = len(items) > pageSize
	for _, item := range items[:min(len(items), pageSize)] {
		p.Entries = append(p.Entries, entry{item, in.recipient(item), strings.Split(strings.TrimSpace(item.Text), "\n\n")})
	}
	return v.Show("inbox", p)
}

func (in *Inbox) recipient(item Item) string {
	if item.Kind == Letter {
		return strings.Join(item.Address, ", ")
	}
	for _, c := range in.config.Citizens {
		if strings.EqualFold(item.To, c.Email) || item.To == c.Phone {
			return c.Name + ", " + item.To
		}
	}
	return item.To
}

func (in *Inbox) showPDF(v *pages.Visit) error {
	position, err := strconv.ParseInt(v.R.PathValue("position"), 10, 64)
	if err != nil {
		return pages.ErrNotFound
	}
	file, err := in.config.Registry.PDF(v.Context(), position)
	if errors.Is(err, api.ErrNotFound) {
		return pages.ErrNotFound
	}
	if err != nil {
		return err
	}
	v.W.Header().Set("Content-Type", "application/pdf")
	v.W.Header().Set("Content-Disposition", fmt.Sprintf(`inline; filename="letter-%d.pdf"`, position))
	_, err = v.W.Write(file)
	return err
}
