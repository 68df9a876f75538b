package viewer

import (
	"fmt"
	"sync"
	"testing"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// A publisher gives the address of a recording's page: served, or saved as a file.
type publisher func(testing.TB, *Recording) string

func TestPage(t *testing.T) {
	blackHole := sync.OnceValue(func() *Recording { return record(t, sample(t, "black-hole"), Options{Title: "black-hole"}) })
	fields := sync.OnceValue(func() *Recording { return everyField(t) })
	inBrowsers(t, func(t *testing.T, d driver) {
		run := func(name string, test func(browser)) {
			t.Run(name, func(t *testing.T) {
				b := use(t, d)
				defer b.finish()
				test(b)
			})
		}
		for form, publish := range map[string]publisher{
			"served": serve,
			"saved":  func(t testing.TB, r *Recording) string { return save(t, r, nil, 0) },
		} {
			for name, test := range map[string]func(browser, string){
				"messages": browser.filterAndInspect, "time": browser.travelInTime, "history": browser.goBack, "searches": browser.search,
			} {
				run(form+"/"+name, func(b browser) { test(b, publish(b, blackHole())) })
			}
			for name, test := range map[string]func(browser, publisher){
				"markup": browser.staysText, "outage": browser.followOutage, "conflict": browser.markConflict, "leak": browser.markLeak,
				"facts": browser.showFacts, "failed-session": browser.explainFailedSession, "changes": browser.scrollChanges,
			} {
				run(form+"/"+name, func(b browser) { test(b, publish) })
			}
		}
		run("keys", func(b browser) { b.keepKeys(serve(b, blackHole())) })
		run("copy", func(b browser) { b.selectAndCopy(serve(b, blackHole())) })
		run("excerpt", func(b browser) { b.showExcerpt(blackHole()) })
		run("filter-table", browser.filterTable)
		run("filter-buttons", func(b browser) { b.filterButtons(fields()) })
		run("token", func(b browser) {
			b.open(serveHandler(b, Guard{Token: "secret"}.Protect(blackHole().Handler())) + "?token=secret#view=trees")
			b.expect(".tree h2", "iptv-news")
		})
		for name, test := range map[string]func(browser){
			"leaves": browser.listLeaves, "long-path": browser.showLongPath, "addresses": browser.keepAddressesWhole, "fragments": browser.numberFragments,
			"partial": browser.showPartialTree, "attempts": browser.showAttempts, "live": browser.followPipe, "live-failure": browser.outliveFailures,
		} {
			run(name, test)
		}
	})
}

// applyFilter types a filter into the empty bar.
func (b browser) applyFilter(text string) {
	b.Helper()
	b.press("/", text, enter)
}

func (b browser) filterAndInspect(address string) {
	b.open(address + "#view=messages")
	b.press("/", "pcep.msg")
	b.expect(".words > :first-child code", "pcep.msg")
	b.expect(".words > :nth-child(2) code", "pcep.msg_length")
	b.press(tab)
	b.expect("#filter", "pcep.msg ")
	b.press("== PCIn")
	b.expect(".words > :first-child code", "PCInitiate")
	b.press(tab)
	b.press("&& remove == 1 && label == 20503", enter)
	b.expect(".message.row .frame", "507")
	b.expect(".hidden-row", "The filter hides the selected message*")

	b.click(".message.row", "507")
	b.expect(".context .links > b", "Frame 507")
	b.expect(".hidden-row", "")
	b.click(".fields .row", "SRP")
	b.press(right)
	b.click(".fields .row", "srp_id:5")
	b.expect(".hex .marked", "00 00 00 05")
	b.click(`.hex [data-offset="0"]`, "20")
	b.expect(".fields .selected", "version:1")
	b.click(`.hex [data-offset="5"]`, "")
	b.expect(".sharing", "This byte holds type 1, *, *false*")

	b.press("a")
	b.expect("#frame", "509")
	b.until(`/^#view=messages&frame=509&lsp=1&filter=pcep.msg/.test(location.hash)`)
	b.applyFilter("lable == 1")
	b.expect(".mistake", "lable == 1*did you mean label?")
	b.press(escape)
	b.applyFilter("finding.severity >= warning")
	b.expect(".message.row .frame", "507")
}

func (b browser) travelInTime(address string) {
	b.open(address + "#view=trees")
	b.expect(".callout", "black hole: no in-label 20503")
	b.expect(".node.lost .name", "192.0.2.13 192.0.2.14")
	b.expect(".leaf.row .name", "192.0.2.13 192.0.2.14 192.0.2.11 192.0.2.12")

	b.press(left)
	b.expect("#frame", "509")
	b.expect(".instruction.gone b", "20503 21304 21404")
	b.press(left)
	b.expect(".change span", "4 leaves moved")
	b.expect(".node.lost, .callout", "")
	b.expect(".node.gone .name", "*192.0.2.2*")

	b.must(b.mouse(true, b.find(".timeline", "", 0.45)))
	b.expect(".node:not(.gone) .name", "192.0.2.1 192.0.2.2 192.0.2.4 192.0.2.11 192.0.2.12 192.0.2.5 192.0.2.13 192.0.2.14")
	b.press("g", "30s", enter)
	b.expect(".node.up .name", "192.0.2.11 192.0.2.12 192.0.2.13")
	b.press("3")
	b.expect(".bar > .count", "24 instructions")
	b.press("4")
	b.click(".entry", "session 5")
	b.expect(".lanes > span", "192.0.2.100 192.0.2.5")
	b.expect(".opens tr", "*dead timer120 s120 s*")
	b.expect(".opens .times dt", "First seen PCC Open PCE Open Up Synced")
	b.expect(".opens .times code", "09:00:* 09:00:* 09:00:* 09:00:* 09:00:*")
}

func (b browser) goBack(address string) {
	back := func() { b.eval(nil, "history.back()") }
	b.open(address + "#view=messages&frame=507")
	b.applyFilter("srp_id == 5")
	b.expect(".filterbar .count", "* of * shown")
	b.click(".context .chip", "answer")
	b.expect("#frame", "509")
	b.click(".context .chip", "tree")
	b.expect(".tree h2", "iptv-news")
	back()
	b.expect(".context .links > b", "Frame 509")
	back()
	b.expect(".context .links > b", "Frame 507")
	b.expect("#filter", "srp_id == 5")
	back()
	b.expect(".filterbar .count", "* rows")
	b.expect("#filter", "")
	b.eval(nil, "history.go(2)")
	b.expect(".context .links > b", "Frame 509")
}

func (b browser) search(address string) {
	b.open(address + "#view=trees")
	b.press("l", "nothing")
	b.expect(".sidebar .empty", "No LSP matches “nothing”.")
	b.press(escape, "l", "sport", enter)
	b.expect(".tree h2", "iptv-sport")
	b.press("3")
	b.focused(".label-tables .list")
	b.press("/", "77")
	b.expect(".label-tables .empty", "No label instruction at this moment matches “77”.")
}

func (b browser) keepKeys(address string) {
	b.open(address + "#view=messages&frame=507")
	b.click(".context .chip", "answer")
	b.expect(".message.selected .frame", "509")
	b.press(up)
	b.expect(".message.selected .frame", "507")
	b.press("g", "509", enter)
	b.expect(".message.selected .frame", "509")
	b.press(up)
	b.expect(".message.selected .frame", "507")
	b.click(`footer [title^="Next message"]`, "")
	b.expect(".message.selected .frame", "509")
	b.press(up)
	b.expect(".message.selected .frame", "507")
	b.press("g", "508", enter)
	b.expect(".remarks", "Frame 508 completes no PCEP message. This is frame 507.")
}

func (b browser) selectAndCopy(address string) {
	b.open(address + "#view=messages&frame=509")
	b.must(b.mouse(true, b.find(".message.row .summary", "remove in 20503", 0.001), b.find(".message.row .summary", "remove in 20503", 0.9)))
	b.expect(".context .links > b", "Frame 507")
	b.until(`getSelection().toString().includes('remove in 20503')`)

	b.click(".fields .row", "SRP")
	b.press(right)
	b.click(".fields .row", "srp_id:5")
	for form, want := range map[string]string{"value": "5", "filter": "srp.srp_id == 5", "hex": "00000005"} {
		b.click(".copy .chip", form)
		b.expect(".copy .dim", "Copied as "+form)
		b.press("/")
		b.must(b.paste())
		b.expect("#filter", want)
	}
}

func (b browser) showExcerpt(r *Recording) {
	b.open(save(b, r, &export.Selection{LSPs: []string{"iptv-news"}}, 507) + "#view=trees&frame=507")
	b.expect(".remarks", "This file is an excerpt: LSP iptv-news, from frame 507 on (*")
	b.expect(".node.up .name", "192.0.2.11 192.0.2.12 192.0.2.13 192.0.2.14")
	b.click(".notices .chip", "Go to where it has")
	b.expect("#frame", "509")
	b.expect(".node.lost .name", "192.0.2.13 192.0.2.14")
	b.expect(".notices .chip", "")
	b.expect(".sidebar .entry b", "iptv-news")
	b.press("4")
	b.expect(".opens .lacking", "frame *, not in this excerpt*")
	b.expect(".opens .chip", "")
	b.press("g", "4", enter)
	b.expect(".remarks", "*Frame 4 is not in this excerpt. This is frame 507.")
}

func (b browser) staysText(publish publisher) {
	const name = `<img src=x onerror="document.title='hacked'"></script>`
	c := synth.New()
	c.Synced(root, pce).Report(treeLSP(1, name), branches("192.0.2.2"))
	b.open(publish(b, record(b, c.Source(), Options{Title: name, Filter: "plsp_id == 1"})))
	b.expect(".message .summary", "*<img src=x*")
	b.expect(".filterbar .count", "1 of * shown")
	b.expect(".gist", "*<img src=x*")
	b.press("2")
	b.expect(".tree h2", name)
	b.press("4")
	b.expect(".words-above", "*<img src=x*")
	b.until("document.images.length === 0")
}

func (b browser) scrollChanges(publish publisher) {
	const changes = 300
	b.open(publish(b, record(b, flapping(1, 5*changes).Source(), Options{})) + "#view=trees&lsp=1")
	b.expect(".changes h3 .count", fmt.Sprint(changes+1, " of ", changes+1))
	b.until(`document.querySelector('.step.selected')`)
	b.eval(nil, `document.querySelector('.changes .list').scrollTop = 0`)
	b.click(".step", "reported up with 30 leaves")
	b.expect(".changes h3 .count", fmt.Sprint("1 of ", changes+1))
}

func (b browser) numberFragments() {
	b.open(serve(b, record(b, sample(b, "big-tree"), Options{})) + "#view=messages&frame=52")
	b.expect(".message.selected .tag", "2 of 6")
	b.expect(".context .fragment", "fragment 2 of 6")
	b.click(".context .chip", "frame 84")
	b.expect(".message.selected .summary", "6 of 6*1200 leaves*")
}

// keepAddressesWhole looks for text that is cut off, broken or turned around, in windows of two usual widths.
func (b browser) keepAddressesWhole() {
	c := synth.New()
	for i := range 4 {
		pcc := fmt.Sprint("2001:db8::", i+1)
		c.Synced(pcc, "2001:db8:100:200::100").Report(synth.LSP(1, synth.Up, synth.Name("path")), synth.ERO(pcc+"0"))
	}
	b.open(serve(b, record(b, c.Source(), Options{})) + "#view=sessions")
	const whole = `%s.every((e) => {
		const range = document.createRange();
		range.selectNodeContents(e);
		const [text, box, pane] = [range, e, e.closest('.pane')].map((x) => x.getBoundingClientRect());
		return getComputedStyle(e).direction === 'ltr' && text.height < 22 && text.right <= Math.min(box.right, pane.right, innerWidth) + 1 && text.left >= pane.left;
	})`
	for _, width := range []int{1280, 960} {
		b.must(b.resize(width, usualHeight))
		b.expect(".lanes > span", "2001:db8:100:200::100 2001:db8::1 *2001:db8::4")
		b.expect(".opens tr:first-child th", "*Agreed")
		b.until(whole, visible(".lanes > span, .entry .address, .opens code, .opens tr:first-child th:last-child"))
		b.press("1")
		b.expect(".message.row > :nth-child(6)", "*2001:db8:100:200::100*")
		b.until(whole, visible(".message.row > :is(:nth-child(5), :nth-child(6))"))
		b.press("4")
	}
}
