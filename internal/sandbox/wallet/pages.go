package wallet

import (
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"slices"
	"strconv"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// The wallet's pages.
const (
	Path     = "/sandbox/card"
	ReadPath = Path + "/read"
	ListPath = Path + "/cards.json"
)

// Routes serves the pages.
func (w *Wallet) Routes(mux *http.ServeMux) {
	mux.Handle("GET "+Path, w.pages.Handle(w.showCards))
	mux.Handle("POST "+Path, w.pages.Handle(w.issue))
	mux.Handle("GET "+ListPath, w.pages.Handle(w.list))
	mux.Handle("GET "+Path+"/file/{id}", w.pages.Handle(w.download))
	mux.Handle("GET "+ReadPath, w.pages.Handle(w.read))
	mux.Handle("POST "+ReadPath, w.pages.Handle(w.read))
}

type cardsPage struct {
	Cards   []Entry
	Holders []Holder
	New     *Entry
}

func find(entries []Entry, id string) *Entry {
	if n := slices.IndexFunc(entries, func(e Entry) bool { return e.ID == api.CardID(id) }); n >= 0 {
		return &entries[n]
	}
	return nil
}

func (w *Wallet) showCards(v *pages.Visit) error {
	entries, err := w.List(v.Context())
	if err != nil {
		return err
	}
	return v.Show("cards", cardsPage{entries, w.config.Holders, find(entries, v.R.URL.Query().Get("new"))})
}

func (w *Wallet) issue(v *pages.Visit) error {
	n, err := strconv.Atoi(v.Field("holder"))
	if err != nil || n < 0 || n >= len(w.config.Holders) {
		return pages.ErrBadForm
	}
	e, err := w.Issue(v.Context(), w.config.Holders[n], api.Means(v.Field("kind")))
	switch {
	case errors.As(err, new(api.Error)):
		return pages.ErrBadRequest.With(err.Error())
	case err != nil:
		return err
	}
	return v.Redirect(Path + "?new=" + string(e.ID))
}

func (w *Wallet) list(v *pages.Visit) error {
	entries, err := w.List(v.Context())
	if err != nil {
		return err
	}
	v.W.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(v.W).Encode(entries)
}

func (w *Wallet) download(v *pages.Visit) error {
	entries, err := w.List(v.Context())
	if err != nil {
		return err
	}
	e := find(entries, v.R.PathValue("id"))
	if e == nil {
		return pages.ErrNotFound
	}
	content, err := os.ReadFile(e.File)
	if err != nil {
		return err
	}
	v.W.Header().Set("Content-Type", "application/json")
	v.W.Header().Set("Content-Disposition", `attachment; filename="`+e.Number+`.json"`)
	_, _ = v.W.Write(content) // fails only if the browser has gone
	return nil
}
