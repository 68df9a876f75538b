package viewer

import (
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

const benchMessages = 500_000

// BenchmarkPage times what a user waits for in Chromium: from an input until the frame that shows its result.
//
//	go test ./export/viewer -run '^$' -bench Page -benchtime 100x
func BenchmarkPage(b *testing.B) {
	d := startChromium(b)
	long := serve(b, record(b, flapping(50, benchMessages).Source(), Options{}))
	large := serve(b, record(b, wide(10_000, false, 0).Source(), Options{}))
	const (
		rows   = `document.querySelector('.message.row').dataset.index`
		tree   = `document.querySelector('.graph').textContent + document.querySelector('.change').textContent`
		scroll = `const list = document.querySelector('.upper .list'); list.scrollTop = x * list.scrollHeight`
		drag   = `const bar = document.querySelector('.timeline'); bar.hasPointerCapture = () => true;
			bar.dispatchEvent(new PointerEvent('pointermove', {clientX: 20 + x * (bar.clientWidth - 40)}))`
		toggle = `dispatchEvent(new KeyboardEvent('keydown', {key: frame.value === (window.first ??= frame.value) ? '[' : ']'}))`
	)
	for _, c := range []struct{ name, address, input, result string }{
		{"scroll", long + "#view=messages", scroll, rows},
		{"scroll-filtered", long + "#filter=s2ls.status==down", scroll, rows},
		{"seek-messages", long + "#view=messages", drag, `document.querySelector('.message.selected .frame')?.textContent + document.querySelector('.hex').textContent`},
		{"seek-tree", long + "#view=trees", drag, tree},
		{"step-10000-leaves", large + "#view=trees", toggle, `document.querySelector('.graph').textContent`},
	} {
		b.Run(c.name, func(b *testing.B) {
			page := use(b, d)
			page.open(c.address)
			page.await("the first rows", func() bool { return page.text(".filterbar .count") != "filtering…" && page.text(".hex, .node") != "" })
			var times []float64
			for random, side := rand.New(rand.NewPCG(1, 1)), 0.0; b.Loop(); side = 0.5 - side { // never twice to the same place
				var ms float64
				page.eval(&ms, `(async (x) => {
					const [result, paint] = [() => %s, () => new Promise(requestAnimationFrame)];
					await new Promise((resolve) => setTimeout(resolve, 300));
					const [before, start] = [result(), performance.now()];
					%s;
					do await paint(); while (result() === before || result().startsWith('undefined'));
					await paint();
					return performance.now() - start;
				})(%v)`, c.result, c.input, side+random.Float64()*0.45)
				times = append(times, ms)
			}
			slices.Sort(times)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(times[len(times)/2], "median-ms")
			b.ReportMetric(times[len(times)-1], "worst-ms")
		})
	}
}

func BenchmarkRecord(b *testing.B) {
	c := flapping(50, benchMessages)
	var r *Recording
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	for b.Loop() {
		r = record(b, c.Source(), Options{})
	}
	runtime.GC()
	runtime.ReadMemStats(&after)
	b.ReportMetric(float64(after.HeapAlloc-before.HeapAlloc)/float64(len(r.rows)), "B/message")
	runtime.KeepAlive(c)
}

func BenchmarkSave(b *testing.B) {
	r := record(b, wide(50_000, false, 0).Source(), Options{})
	for b.Loop() {
		if err := r.Save(io.Discard, nil, 0); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkFilter(b *testing.B) {
	r := record(b, flapping(50, benchMessages).Source(), Options{})
	for b.Loop() {
		r.search.recent = nil
		request(r, "/api/messages?filter=leaf==10.3.0.7")
	}
}
