package viewer

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func TestMessagesAreFilteredAndFound(t *testing.T) {
	c := synth.New()
	s, other := c.Synced(root, pce), c.Synced("192.0.2.9", pce)
	first := s.Report(treeLSP(1, "news"), branches("192.0.2.2 192.0.2.3"))
	other.Report(synth.LSP(1, synth.Up, synth.Name("other")), synth.ERO("192.0.2.3"))
	c.Wait(time.Minute)
	nameless := s.Report(synth.LSP(1, synth.N|synth.Up), branches("192.0.2.2 192.0.2.4"))
	r := record(t, c.Source(), Options{})

	news := "messages?filter=" + url.QueryEscape("lsp.name == news")
	for query, want := range map[string][]int{
		"": {first, nameless}, "&start=1": {nameless}, "&start=9": {}, "&limit=1": {first}, "&session=2": {},
		"&at=0": {first, nameless}, "&at=99999": {nameless}, "&frame=99999": {nameless},
	} {
		if got := frames(get[page[rowRecord]](t, r, "%s%s", news, query).Rows); !slices.Equal(got, want) {
			t.Errorf("%s: frames %v, want %v", query, got, want)
		}
	}
	if got := frames(get[page[rowRecord]](t, r, "%s&frame=%d", news, nameless-1).Rows); !slices.Equal(got, []int{first, nameless}) {
		t.Errorf("a frame that the filter hides leads to %v", got)
	}
	quiet := get[page[rowRecord]](t, r, "messages?keepalives=0&session=2").Rows
	if got := convert(quiet, func(r rowRecord) string { return r.Type }); !slices.Equal(got, []string{"Open", "Open", "PCRpt", "PCRpt"}) {
		t.Errorf("session 2 without Keepalives is %v", got)
	}
}

func TestRequestsAnswersAndFragmentsAreLinked(t *testing.T) {
	r := record(t, sample(t, "big-tree"), Options{})
	rows := get[page[rowRecord]](t, r, "messages?filter=%s", url.QueryEscape("srp.srp_id == 1")).Rows
	var got []string
	for _, row := range rows {
		for _, l := range get[detailRecord](t, r, "messages/%d", row.At).Links {
			to := slices.IndexFunc(rows, func(r rowRecord) bool { return r.At == l.At })
			got = append(got, row.Type+" "+l.Kind+" "+string(rune('0'+to)))
		}
	}
	want := []string{
		"PCInitiate later-fragment 1", "PCInitiate earlier-fragment 0", "PCInitiate later-fragment 2", "PCInitiate earlier-fragment 1",
		"PCInitiate answer " + string(rune('0'+len(rows)-1)),
	}
	if !slices.Equal(got[:len(want)], want) || !slices.Contains(got, "PCRpt request 2") {
		t.Errorf("got %q", got)
	}
}

func TestRemovingAnOldInstanceNamesNoLeaf(t *testing.T) {
	c := synth.New()
	s := c.Synced(root, pce)
	instance := func(lspID uint16, flags synth.Flags) *pcep.LSP {
		return synth.LSP(1, synth.N|flags, synth.TreeID(root, 1, lspID), synth.Name("news"))
	}
	want := []int{s.Report(instance(1, synth.Up), branches("192.0.2.2")), s.Report(instance(2, synth.Up), branches("192.0.2.2"))}
	s.Report(instance(1, synth.R), synth.ERO())
	want = append(want, s.Report(instance(2, synth.R), synth.ERO()))
	if got := frames(get[page[rowRecord]](t, record(t, c.Source(), Options{}), "messages?filter=leaf==192.0.2.2").Rows); !slices.Equal(got, want) {
		t.Errorf("frames %v, want %v", got, want)
	}
}

func TestBadRequestsSayWhy(t *testing.T) {
	r := record(t, sample(t, "rsvp-tree"), Options{})
	for path, want := range map[string]struct {
		status int
		text   string
	}{
		"/api/messages?start=-1":      {400, "want a number"},
		"/api/messages?limit=1000000": {400, "from 0 to 10000"},
		"/api/labels?at=soon":         {400, "at is"},
		"/api/messages/99999":         {404, "no row 99999"},
		"/api/lsps/9":                 {404, "no LSP 9"},
		"/records.d.ts":               {404, "no such page"},
		"/api/messages?filter=" + url.QueryEscape(`name == "é" && typ == 1`): {400, `did you mean type?","place":[15,18]`},
	} {
		if w := request(r, path); w.Code != want.status || !strings.Contains(w.Body.String(), want.text) {
			t.Errorf("%s: %d %s", path, w.Code, w.Body)
		}
	}
}

func TestEmptyRecordingAnswers(t *testing.T) {
	r := New(Options{})
	for _, route := range []string{"messages", "messages?at=3&filter=lsp", "messages?frame=3", "lsps", "labels", "sessions", "findings", "outages", "attempts"} {
		if p := get[page[any]](t, r, "%s", route); p.Total != 0 || p.Rows == nil {
			t.Errorf("%s: %+v", route, p)
		}
	}
	if info := get[infoRecord](t, r, "info"); info.Finished || info.Axis.To != 0 {
		t.Errorf("info: %+v", info)
	}
}

func TestLateFindingReachesAFilterThatHasPassedItsMessage(t *testing.T) {
	c := synth.New()
	s := c.Synced(root, pce)
	s.Report(treeLSP(1, "news"), branches("192.0.2.2"))
	asked := s.Update(synth.SRP(1, pcep.SetupRSVPTE), synth.LSP(1, synth.N|synth.D|synth.A), synth.Branches(pcep.LeafAdd, root, "192.0.2.3").Asked())
	c.Wait(2 * time.Minute)

	r, unanswered := New(Options{}), "messages?filter="+url.QueryEscape("finding == request-unanswered")
	feed(t, r, c.Source(), func() { request(r, "/api/"+unanswered) })
	if got := frames(get[page[rowRecord]](t, r, "%s", unanswered).Rows); !slices.Equal(got, []int{asked}) {
		t.Errorf("frames %v, want %d", got, asked)
	}
	if f := get[page[findingRecord]](t, r, "findings").Rows; len(f) != 1 || f[0].LSP == nil || f[0].LSP.Name != "news" || f[0].Explanation == "" {
		t.Errorf("findings: %+v", f)
	}
}

func TestTapKeepsTheLatestMessagesAndAllTheState(t *testing.T) {
	const keep, changes = 200, 5001
	r := New(Options{Live: true, Keep: keep})
	stop := make(chan bool)
	var page sync.WaitGroup
	page.Go(func() { // asks all along, for the race detector
		for {
			for _, route := range []string{"info", "messages?filter=lsp&at=300", "lsps", "lsps/1?at=0", "labels", "sessions", "messages/250", "findings", "outages", "lsps/1/changes"} {
				select {
				case <-stop:
					return
				default:
					request(r, "/api/"+route)
				}
			}
		}
	})
	feed(t, r, flapping(1, changes).Source(), nil)
	close(stop)
	page.Wait()

	s := r.history.lsps[0]
	if len(r.rows) > keep || r.end() < changes || len(s.changes) > keep || len(s.leaves.entries) > keep {
		t.Errorf("kept %d of %d rows, %d changes and %d leaves", len(r.rows), r.end(), len(s.changes), len(s.leaves.entries))
	}
	if got, want := describeMoment(r, r.end()-1), describeTracker(r.history.tracker); !slices.Equal(got, want) {
		t.Errorf("the state is\n%q, want\n%q", got, want)
	}
	if w := get[window](t, r, "lsps/1?at=%d", r.first); w.Changes[0].At > r.first || w.Changes[0].Leaves != 30 {
		t.Errorf("at the oldest row the tree is %+v", w.Changes[0])
	}
}

func TestGuard(t *testing.T) {
	local, shared := Guard{}, Guard{Token: "secret", Names: []string{"probe"}}
	for _, c := range []struct {
		guard             Guard
		host, url, header string
		want              int
	}{
		{local, "127.0.0.1:80", "/", "", 200},
		{local, "[::1]:80", "/", "", 200},
		{local, "LOCALHOST", "/", "", 200},
		{local, "example.com:80", "/", "", 403},
		{local, "localhost.example.com", "/", "", 403},
		{local, "192.0.2.7:80", "/", "", 403},
		{local, "", "/", "", 403},
		{shared, "example.com:80", "/?token=secret", "", 403},
		{shared, "probe:80", "/", "", 401},
		{shared, "127.0.0.1:80", "/api/info", "", 401},
		{shared, "probe:80", "/?token=secre", "", 401},
		{shared, "probe:80", "/?token=secret", "", 303},
		{shared, "192.0.2.7:80", "/", "Authorization: Bearer secret", 200},
		{shared, "probe:80", "/", "Cookie: pcepscope-80=secret", 200},
		{shared, "probe:80", "/", "Cookie: pcepscope-80=", 401},
	} {
		req, w := httptest.NewRequest(http.MethodGet, c.url, nil), httptest.NewRecorder()
		req.Host = c.host
		if name, value, ok := strings.Cut(c.header, ": "); ok {
			req.Header.Set(name, value)
		}
		c.guard.Protect(New(Options{}).Handler()).ServeHTTP(w, req)
		if w.Code != c.want {
			t.Errorf("%+v: got %d", c, w.Code)
		}
	}
}

func FuzzRoutes(f *testing.F) {
	r := record(f, sample(f, "pcecc-example"), Options{})
	for route := range uint8(11) {
		f.Add(route, "at=40&start=3&limit=2&search=192.0.2.4&filter=label+in+{1..9999}&text=type+==+P")
	}
	routes := []string{"messages", "messages/30", "complete", "lsps", "lsps/1", "labels", "sessions", "findings", "outages", "outages/1/leaves", "lsps/1/changes"}
	f.Fuzz(func(t *testing.T, route uint8, query string) {
		req, w := httptest.NewRequest(http.MethodGet, "/api/"+routes[int(route)%len(routes)], nil), httptest.NewRecorder()
		req.URL.RawQuery = query
		r.Handler().ServeHTTP(w, req)
		if w.Code >= http.StatusInternalServerError {
			t.Errorf("status %d: %s", w.Code, w.Body)
		}
	})
}

func TestTapIsBoundedInBytes(t *testing.T) {
	const leaves, reports = 300, 1200
	paths := make([]string, leaves)
	for i := range paths {
		paths[i] = address(1, i/20) + " " + address(3, i)
	}
	c := synth.New()
	s := c.Synced(root, pce)
	for i := range reports {
		s.Report(treeLSP(1, "wide"), synth.Branches(pcep.LeafKeep, root, paths...).Intended([]synth.Flags{synth.Up, synth.Active}[i%8/7]))
	}
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before, r := heap(), New(Options{Live: true, Keep: reports * 2})
	feed(t, r, c.Source(), nil)
	if used := heap() - before; r.first == 0 || used > leastBytesKept*5/4 {
		t.Errorf("%d of %d rows are kept, in %d bytes", len(r.rows), r.end(), used)
	}
	runtime.KeepAlive(c)
}

func TestBaselineIsTheFirstRow(t *testing.T) {
	const cut = 600 // after the black hole has begun
	var baseline *pipeline.Snapshot
	before, _ := pipeline.New(pipeline.Options{Depth: pipeline.Outages, EndWithSnapshot: true, Until: pipeline.Limit{Frame: cut}},
		pipeline.Subscriber{Snapshot: func(s *pipeline.Snapshot) { baseline = s }})
	if err := before.Run(sample(t, "black-hole")); err != nil {
		t.Fatal(err)
	}
	r := New(Options{})
	after, err := pipeline.New(pipeline.Options{Depth: pipeline.Outages, Baseline: baseline}, r.Subscriber())
	if err != nil {
		t.Fatal(err)
	}
	want := describeTracker(after.Tracker())
	if err := after.Run(&lateStart{sample(t, "black-hole"), cut + 1}); err != nil {
		t.Fatal(err)
	}
	after.Finish()

	if first := get[page[rowRecord]](t, r, "messages").Rows[0]; first.Type != "Baseline" {
		t.Errorf("the first row is %+v", first)
	}
	if got := describeMoment(r, 0); len(want) < 50 || !slices.Equal(got, want) {
		t.Errorf("it shows\n%q, want\n%q", got, want)
	}
	if f := get[page[findingRecord]](t, r, "findings?at=0").Rows; len(f) != 1 || !f[0].Stands || f[0].LSP == nil || f[0].Offset >= 0 {
		t.Errorf("its findings are %+v", f)
	}
	if o := get[page[outageRecord]](t, r, "outages?at=0").Rows; len(o) != 1 || len(o[0].LSPs) != 1 {
		t.Errorf("its outages are %+v", o)
	}
}
