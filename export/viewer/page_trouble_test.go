package viewer

import (
	"fmt"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

// linkFailure has the link 192.0.2.2 – 192.0.2.3 fail for 50 s under two of three trees.
func linkFailure() *synth.Capture {
	c := synth.New()
	s := c.Synced(root, pce)
	lost := []string{"192.0.2.2 192.0.2.3 192.0.2.11", "192.0.2.2 192.0.2.3 192.0.2.12"}
	s.Report(treeLSP(1, "news"), branches(lost[0], lost[1], "192.0.2.2 192.0.2.13"))
	s.Report(treeLSP(2, "sport"), branches(lost[0], "192.0.2.2 192.0.2.13"))
	s.Report(treeLSP(3, "radio"), branches("192.0.2.4 192.0.2.3 192.0.2.14"))
	c.Wait(20 * time.Second)
	for id, leaves := range [][]string{{"192.0.2.11", "192.0.2.12"}, {"192.0.2.11"}} {
		s.Report(synth.LSP(uint32(id+1), synth.N|synth.D|synth.A|synth.Up, synth.TreeID(root, uint16(id+1), 1)),
			synth.Leaves(pcep.LeafKeep, root, leaves...), synth.S2LS(synth.Down), synth.ERO())
	}
	c.Wait(50 * time.Second)
	s.Report(treeLSP(1, "news"), branches(lost...))
	s.Report(treeLSP(2, "sport"), branches(lost[0]))
	c.Wait(20 * time.Second)
	return c
}

func (b browser) followOutage(publish publisher) {
	b.open(publish(b, record(b, linkFailure().Source(), Options{})))
	b.expect("nav [aria-current]", "Outages✕1")
	b.expect(".summary-of h2", "*3 leaves of 2 LSPs*")
	b.expect(".summary-of .where", "*192.0.2.2*192.0.2.3*")
	b.expect(".lost-leaf.row", "192.0.2.11news09:00:20.*50 s 192.0.2.12news* 192.0.2.11sport*")
	b.until(`document.querySelector('.timeline .outage').getBoundingClientRect().width > 100`)

	b.click(".summary-of .chip", "news")
	b.expect(".node.down .name", "192.0.2.11 192.0.2.12")
	b.expect(".callout", "suspect link")
	b.until(`document.querySelectorAll('.link.suspect').length === 1`)
	b.expect(".notices", "*Outage*3 leaves*")
	b.press("l", "192.0.2.14")
	b.expect(".sidebar .entry b", "radio")
	b.press(escape, "l", "192.0.2.1", escape, "h")
	b.expect(".sidebar .entry b", "news")
	b.press(".")
	b.expect(".sidebar .entry b", "news sport")

	b.press("6")
	b.click(".lost-leaf.row", "sport")
	b.expect(".tree h2", "sport")
	b.expect(".path", "192.0.2.1 → 192.0.2.2 → 192.0.2.3 → 192.0.2.11")
}

func (b browser) markConflict(publish publisher) {
	b.open(publish(b, record(b, testCapture(b, "faults/label-conflict.pcap"), Options{})))
	b.expect("nav [aria-current]", "Findings*")
	b.expect(".reading h2", "*label-conflict")
	b.click(".reading .button", "Show the tree")
	b.expect(".sidebar .entry:has(.glyph.error) b", "draft-example second")
	b.expect(".node.faulty-lost .name", "192.0.2.2")
	b.expect(".instruction.marked-error b", "9000")
	b.expect(".notices", "*label-conflict*")
	b.press(end)
	b.expect(".link .marked-error", "9000")
	b.expect(".sidebar .entry:has(.glyph.error) b", "draft-example second")
	b.press("3")
	b.expect(".label.marked-error", "*192.0.2.2draft-example*9000*label-conflict *192.0.2.2second*9000*label-conflict")
}

func (b browser) markLeak(publish publisher) {
	b.open(publish(b, record(b, testCapture(b, "faults/label-leak.pcap"), Options{})) + "#view=findings")
	b.click(".reading .button", "Show the tree")
	b.expect(".notices", "*label-leak*192.0.2.5 still holds*")
	b.expect(".node.faulty-going .name", "192.0.2.5")
	b.expect(".instruction.marked-warning b", "9002 9004")
	b.press("5")
	b.click(".reading .button", "Show frame")
	b.expect(".context .notice", "*label-leak*")
	b.applyFilter("finding")
	b.expect(".message.row .frame", "154")
}

func (b browser) explainFailedSession(publish publisher) {
	b.open(publish(b, record(b, testCapture(b, "faults/no-common-setup-type.pcap"), Options{})))
	b.expect(".reading h2", "*setup-type-not-common")
	// The pointer crosses another finding on its way to the buttons.
	b.must(b.mouse(false, b.find(".finding", "setup-type-not-common", 0.5), b.find(".finding", "peer-error", 0.5)))
	b.click(".reading .button", "Show frame 6")
	b.expect(".context .links > b", "Frame 6")
	b.press("5")
	b.click(".finding", "peer-error")
	b.expect(".reading h2", "*peer-error")
	b.press(end, "4")
	b.expect(".failure", "*It never came up: the PCC sent PCErr 21/2*")
	b.expect(".opens .times dt", "First seen PCC Open PCE Open PCErr Ended")
	b.press("g", "10", enter)
	b.expect(".sidebar .entry", "*never came up")
}

func (b browser) showFacts(publish publisher) {
	c := synth.New()
	s := c.Synced(root, pce)
	report := func(lspID uint16, status synth.Flags, more ...pcep.TLV) {
		s.Report(synth.LSP(1, synth.D|status, append(more, synth.Name("gold"), synth.PathID(root, "192.0.2.9", 1, lspID))...), synth.ERO("192.0.2.9"))
	}
	report(1, synth.Up, &pcep.LSPErrorCode{Code: 3}, &pcep.PathBinding{Label: 15000})
	report(2, synth.GoingUp)
	allocate := synth.In(1, 0)
	allocate.PCCAllocation = true
	s.Initiate(synth.SRP(1, pcep.SetupPCECC), synth.LSP(1, 0, synth.PathID(root, "192.0.2.9", 1, 1)), allocate)
	b.open(publish(b, record(b, c.Source(), Options{})) + "#view=trees")
	b.expect(".facts", "*error: *LSP-ID 1also LSP-ID 2 going-up*binding SID 15000")
	b.expect(".instruction b", "to allocate")
	b.expect(".step", "*a label to allocate sent to*")
	b.press("l", "192.0.2.9")
	b.expect(".sidebar .entry b", "gold")
}

func (b browser) showPartialTree() {
	c := synth.New()
	s := c.Synced(root, pce)
	s.Report(treeLSP(1, "news"), branches("192.0.2.2 192.0.2.3", "192.0.2.2 192.0.2.4"))
	first := s.Report(treeLSP(1, "news"), synth.Branches(pcep.LeafAdd, root, "192.0.2.2 192.0.2.5").Intended(synth.Up))
	b.open(serve(b, record(b, &lateStart{c.Source(), first}, Options{})) + "#view=trees")
	b.expect(".facts", "*1 of at least 1 leaf up*")
	b.expect(".notices", "*Partial: *")
	b.press("6")
	b.expect(".caveats", "*began before the capture*")
	b.press("4")
	b.expect(".opens", "*Uncertain: "+state.ReasonLateStart.String()+"*")
}

func (b browser) showAttempts() {
	b.open(serve(b, record(b, testCapture(b, "field/connection-refused.pcap"), Options{})))
	b.expect(".reading h2", "*connection-failed")
	b.click(".reading .button", "Show frame")
	b.expect(".context .notice", "*connection-failed*")
	b.press("4")
	b.expect(".attempt", "*port 4189: * refused*No session followed.")
	b.press("1")
	b.expect(".message.row .summary", "a connection to port 4189 was refused*")
}

// smallestText is the height on the screen of the smallest font in the picture.
const smallestText = `Math.min(...[...document.querySelectorAll('.graph text')].map((e) => parseFloat(getComputedStyle(e).fontSize) * e.getScreenCTM().a))`

// pathInSight waits until all the routers on the selected path are within the picture, at reading size.
func (b browser) pathInSight(routers string) {
	b.Helper()
	b.expect(".node.on-path .name", routers)
	b.expect(".path", strings.ReplaceAll(routers, " ", " → "))
	b.until(`[...document.querySelectorAll('.node.on-path .name')].every((e) => {
		const [text, room] = [e, e.closest('.graph')].map((x) => x.getBoundingClientRect());
		return text.left >= room.left && text.right <= room.right && text.top >= room.top && text.bottom <= room.bottom;
	}) && %s >= 11`, smallestText)
}

func (b browser) listLeaves() {
	const leaves = 10_000
	var lost []int
	for i := range 12 {
		lost = append(lost, 7+i*800)
	}
	b.open(serve(b, record(b, wide(leaves, false, lost...).Source(), Options{})) + "#view=trees")
	b.expect(".leaves h3 .count", "12 in trouble, of 10,000")
	b.expect(".leaf.row:has(.broken) .name", strings.Join(convert(lost, func(i int) string { return address(3, i) }), " "))
	b.click(".leaf.row", address(3, lost[3]))
	b.pathInSight("192.0.2.1 10.1.0.6 10.2.0.120 " + address(3, lost[3]))
	b.click(".heading.leaf button", "Leaf")
	b.expect(".leaf.row .name", address(3, 0)+" "+address(3, 1)+" *")
	b.click(".heading.leaf button", "Leaf")
	b.expect(".leaf.row .name", address(3, leaves-1)+" *")

	b.open(serve(b, record(b, wide(leaves, true, 0).Source(), Options{})) + "#view=trees")
	b.expect(".node.down .name", address(3, 0))
	b.press("/")
	b.eval(nil, `document.execCommand('insertText', false, %q)`, address(3, 9876))
	b.pathInSight("192.0.2.1 " + address(3, 9876))
	b.expect(".node.group .name", "9999 others")
	b.press(enter, "u")
	b.until(`!document.querySelector('.node .more') && document.querySelectorAll('.node').length > 10`)
	b.until(`document.querySelectorAll('.node').length < 1000`)
}

func (b browser) showLongPath() {
	var hosts strings.Builder
	names, hops := []string{root}, []string{}
	for i := range 8 {
		hops, names = append(hops, address(1, i)), append(names, fmt.Sprintf("core%d.frankfurt-1.backbone.example.net", i))
		fmt.Fprintln(&hosts, hops[i], names[i+1])
	}
	paths := []string{strings.Join(hops, " ")}
	for i := range 70 {
		paths = append(paths, strings.Join(hops[:i%7+1], " ")+" "+address(3, i))
	}
	c := synth.New()
	c.Synced(root, pce).Report(treeLSP(1, "news"), branches(paths...))
	b.must(b.resize(1280, usualHeight))
	b.open(serve(b, record(b, c.Source(), Options{Hosts: hostsOf(b, hosts.String())})) + "#view=trees")
	b.until(`document.querySelector('.node') && %s >= 11`, smallestText)
	b.press("/", "core7")
	b.pathInSight(strings.Join(names, " "))
}
