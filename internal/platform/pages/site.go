// Package pages serves the scheme's web pages: one look, Dutch and English, no
// JavaScript, and nothing from other hosts.
//
// A compartment embeds a folder "pages" and loads it with [Site.Load]:
//
//	NAME.html         a page: it defines "title" and "main", and may define "nav" and "width" ("wide")
//	part-NAME.html    templates that its pages share
//	nl.toml, en.toml  its texts, under the same keys
//	style.css         optional, added to the common style
//
// A template finds its data in .Data and puts {{$.CSRF}} in each form.
// {{t "key"}} is a text, {{t "key" "Name" .Name}} one with values (a value
// named Count picks the plural form), {{date .At}} and {{moment .At}} are times
// in the Netherlands, and {{template "problem" TEXT}} shows what is wrong with
// a form, under the id "problem". {{fixed "name" .Key}} is {{template "name" .Key}}
// made only once for each key, which must be one of few: the name of a text, say.
package pages

import (
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"log/slog"
	"net/http"
	"path"
	"strings"
	"sync"
)

//go:embed pages
var common embed.FS

// A Site is what the pages on one listener share. Load every [Set] before serving.
type Site struct {
	Test    bool   // every page carries a "test environment" band
	Secure  bool   // browsers reach the site by HTTPS
	Privacy string // the URL of the privacy statement, for the footer

	static map[string]staticFile
}

type staticFile struct {
	contentType string
	body        []byte
}

// A Set is one compartment's pages.
type Set struct {
	site      *Site
	name      string
	log       *slog.Logger
	assets    assets
	templates map[Language]map[string]lazyPage
}

type assets struct {
	Icon   string
	Styles []string
}

// Load reads the folder "pages" of files. The name keeps the set's cookies
// apart from those of others on the same host.
func (site *Site) Load(name string, files fs.FS, log *slog.Logger) (*Set, error) {
	set := &Set{site: site, name: name, log: log, templates: map[Language]map[string]lazyPage{}}
	var err error
	if set.assets, err = site.loadAssets(name, files); err != nil {
		return nil, err
	}
	texts := sync.OnceValues(func() (*Texts, error) { return LoadTexts("pages", common, files) })
	for _, lang := range languages {
		set.templates[lang] = findPages(texts, lang, files)
	}
	return set, nil
}

// A lazyPage is parsed, with its texts, when it is first shown, since a process shows few of its
// pages in few of their languages.
type lazyPage func() (*template.Template, error)

func findPages(texts func() (*Texts, error), lang Language, own fs.FS) map[string]lazyPage {
	found := map[string]lazyPage{}
	for _, files := range []fs.FS{common, own} {
		names, _ := fs.Glob(files, "pages/*.html") // fails only on a bad pattern
		for _, file := range names {
			if name := strings.TrimSuffix(path.Base(file), ".html"); !strings.HasPrefix(name, "part-") {
				found[name] = sync.OnceValues(func() (*template.Template, error) {
					loaded, err := texts()
					if err != nil {
						return nil, err
					}
					frame, err := parseParts(loaded.funcs(lang), own)
					if err != nil {
						return nil, err
					}
					return frame.ParseFS(files, file)
				})
			}
		}
	}
	return found
}

func parseParts(funcs template.FuncMap, own fs.FS) (*template.Template, error) {
	frame := template.New("").Funcs(funcs)
	frame.Funcs(template.FuncMap{"fixed": (&fragments{page: frame}).get})
	for _, files := range []fs.FS{common, own} {
		if parts, _ := fs.Glob(files, "pages/part-*.html"); len(parts) > 0 {
			if _, err := frame.ParseFS(files, parts...); err != nil {
				return nil, err
			}
		}
	}
	return frame, nil
}

func (site *Site) loadAssets(name string, own fs.FS) (a assets, err error) {
	if a.Icon, err = site.publish("", common, "pages/icon.svg", "image/svg+xml"); err != nil {
		return a, err
	}
	// A set's own style is under its name, so that a proxy can tell who has it.
	folders := []string{"", name + "/"}
	for i, files := range []fs.FS{common, own} {
		url, err := site.publish(folders[i], files, "pages/style.css", "text/css; charset=utf-8")
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return a, err
		}
		a.Styles = append(a.Styles, url)
	}
	return a, nil
}

// publish names a file by its content, so that browsers may keep it for ever.
func (site *Site) publish(folder string, files fs.FS, name, contentType string) (url string, err error) {
	body, err := fs.ReadFile(files, name)
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(body)
	url = fmt.Sprintf("/static/%s%x%s", folder, sum[:8], path.Ext(name))
	if site.static == nil {
		site.static = map[string]staticFile{}
	}
	site.static[url] = staticFile{contentType, body}
	return url, nil
}

// Routes serves the style sheets and the icon.
func (site *Site) Routes(mux *http.ServeMux) {
	mux.HandleFunc("GET /static/", func(w http.ResponseWriter, r *http.Request) {
		file, ok := site.static[r.URL.Path]
		if !ok {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", file.contentType)
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
		_, _ = w.Write(file.body)
	})
}
