package viewer

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"unicode/utf16"

	"github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/export/filter"
)

//go:embed web/*.js web/*.css web/index.html
var web embed.FS

// The page may load its own files and ask its own server, and nothing else. It can't turn text into markup.
const (
	commonPolicy = "img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
	policy       = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; frame-ancestors 'none'; " + commonPolicy
)

// Handler serves the page, and the routes under /api that docs/viewer.md describes.
// It lets anybody in: see [Guard].
func (r *Recording) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { serveFile(w, "index.html") })
	mux.HandleFunc("GET /{file}", func(w http.ResponseWriter, req *http.Request) { serveFile(w, req.PathValue("file")) })
	mux.Handle("GET /api/messages", route(r.serveMessages))
	mux.Handle("GET /api/complete", route(serveCompletion))
	for pattern, answer := range map[string]func(*query) any{
		"info":                func(*query) any { return r.info(r.contents()) },
		"messages/{id}":       r.serveDetail,
		"lsps":                r.serveLSPs,
		"lsps/{id}/changes":   r.serveChanges,
		"lsps/{id}":           r.serveWindow,
		"labels":              func(q *query) any { return r.labels(q.moment(r), q.Get("search"), q.stretch()) },
		"sessions":            r.serveSessions,
		"attempts":            r.serveAttempts,
		"findings":            r.serveFindings,
		"outages":             r.serveOutages,
		"outages/{id}/leaves": r.serveLostLeaves,
	} {
		mux.Handle("GET /api/"+pattern, route(func(q *query) any {
			r.mu.RLock()
			defer r.mu.RUnlock()
			return answer(q)
		}))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, req)
	})
}

// serveFile does not ask the system for the type, since on Windows it may call a script text/plain.
func serveFile(w http.ResponseWriter, name string) {
	content, err := fs.ReadFile(web, "web/"+name)
	if err != nil {
		http.Error(w, "no such page", http.StatusNotFound)
		return
	}
	kind := map[string]string{".js": "javascript", ".css": "css", ".html": "html"}[path.Ext(name)]
	w.Header().Set("Content-Type", "text/"+kind+"; charset=utf-8")
	_, _ = w.Write(content) // the browser has gone
}

// A problem is why a request can't be answered.
type problem struct {
	status int
	Error  string `json:"error"`
	Place  []int  `json:"place,omitempty"` // the start and end of a mistake in a filter, in UTF-16 units
}

// A query is the parameters of a request, with the first that was wrong.
type query struct {
	url.Values
	request *http.Request
	problem *problem
}

func route(answer func(*query) any) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		q := &query{Values: req.URL.Query(), request: req}
		if id := req.PathValue("id"); id != "" {
			q.Set("id", id)
		}
		result := answer(q)
		w.Header().Set("Content-Type", "application/json")
		if q.problem != nil {
			result = q.problem
			w.WriteHeader(q.problem.status)
		}
		_ = json.NewEncoder(w).Encode(result) // the browser has gone
	})
}

func (q *query) fail(status int, format string, args ...any) any {
	if q.problem == nil {
		q.problem = &problem{status: status, Error: fmt.Sprintf(format, args...)}
	}
	return nil
}

func (q *query) number(name string, otherwise, most int) int {
	if !q.Has(name) {
		return otherwise
	}
	n, err := strconv.Atoi(q.Get(name))
	if err != nil || n < 0 || n > most {
		q.fail(http.StatusBadRequest, "%s is %q; want a number from 0 to %d", name, q.Get(name), most)
		return otherwise
	}
	return n
}

func (q *query) index(name string, otherwise int) int {
	return q.number(name, otherwise, forever)
}

func (q *query) moment(r *Recording) int { return min(q.index("at", r.end()-1), r.end()-1) }

func (q *query) stretch() stretch {
	const usual, most = 100, 10_000
	return stretch{q.index("start", 0), q.number("limit", usual, most)}
}

func (r *Recording) serveMessages(q *query) any {
	var t *target
	if q.Has("at") || q.Has("frame") {
		t = &target{q.index("at", 0), q.index("frame", -1)}
	}
	sc := scope{q.Get("filter"), q.index("session", 0), q.number("keepalives", 1, 1) == 0}
	rows, err := r.messages(q.request.Context(), sc, q.stretch(), t)
	if mistake, ok := errors.AsType[*filter.Error](err); ok {
		q.problem = &problem{http.StatusBadRequest, mistake.Cause, []int{units(sc.filter[:mistake.Start]), units(sc.filter[:mistake.End])}}
	} else if err != nil {
		q.fail(http.StatusServiceUnavailable, "%v", err)
	}
	return rows
}

// units measures text as JavaScript does.
func units(text string) int { return len(utf16.Encode([]rune(text))) }

func (r *Recording) serveDetail(q *query) any {
	at := q.index("id", -1)
	if r.row(at) == nil {
		return q.fail(http.StatusNotFound, "there is no row %d", at)
	}
	return r.detailRecord(r.newReader(), at)
}

func (r *Recording) serveWindow(q *query) any {
	s := r.history.lsp(q.index("id", 0))
	if s == nil {
		return q.fail(http.StatusNotFound, "there is no LSP %s", q.Get("id"))
	}
	return r.windowAround(s, q.moment(r))
}

func (r *Recording) serveLSPs(q *query) any {
	return r.lsps(q.moment(r), q.Get("search"), q.number("unhealthy", 0, 1) == 1, q.stretch())
}

func (r *Recording) serveChanges(q *query) any {
	s := r.history.lsp(q.index("id", 0))
	if s == nil {
		return q.fail(http.StatusNotFound, "there is no LSP %s", q.Get("id"))
	}
	return pageOf(len(s.changes), q.stretch(), func(i int) changeRecord { return s.changes[i].record() })
}

func (r *Recording) serveSessions(q *query) any {
	return pageOf(len(r.sessions), q.stretch(), func(i int) sessionRecord { return r.sessionRecord(r.sessions[i]) })
}

func (r *Recording) serveAttempts(q *query) any {
	return pageOf(len(r.attempts), q.stretch(), func(i int) attemptRecord { return r.attemptRecord(r.attempts[i]) })
}

func (r *Recording) serveFindings(q *query) any {
	list := r.findings.list
	if q.Has("at") {
		list = r.findings.holding(q.index("at", 0))
	}
	return pageFrom(list, q.stretch(), q.index("id", -1), func(f *finding) int { return f.ID }, r.findingRecord)
}

func (r *Recording) serveOutages(q *query) any {
	list := r.outages
	if at := q.index("at", -1); at >= 0 {
		list = slices.DeleteFunc(slices.Clone(list), func(o *outageEntry) bool { return !o.overlaps(at, at) })
	}
	return pageFrom(list, q.stretch(), q.index("id", -1), func(o *outageEntry) int { return o.ID }, r.outageRecord)
}

func (r *Recording) serveLostLeaves(q *query) any {
	id := q.index("id", 0)
	i := slices.IndexFunc(r.outages, func(o *outageEntry) bool { return o.ID == id })
	if i < 0 {
		return q.fail(http.StatusNotFound, "there is no outage %s", q.Get("id"))
	}
	leaves := r.lostLeaves(r.outages[i])
	return pageOf(len(leaves), q.stretch(), func(i int) lostLeafRecord { return leaves[i] })
}

type completion struct {
	Start int            `json:"start"` // of the text that a word replaces, in UTF-16 units
	Words []filter.Field `json:"words"` // an operator or a value has only a name
}

func serveCompletion(q *query) any {
	const most = 50
	text := q.Get("text")
	start, words := filter.Complete(text, len(text))
	known := map[string]filter.Field{}
	for _, f := range filter.Fields() {
		known[f.Name] = f
	}
	c := completion{units(text[:start]), []filter.Field{}}
	for _, word := range words[:min(len(words), most)] {
		f := known[word]
		f.Name = word
		c.Words = append(c.Words, f)
	}
	return c
}
