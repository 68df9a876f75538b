package viewer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/goccy/go-json"
	"github.com/klauspost/compress/gzip"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/filter"
)

// The limits of a saved file, which is meant to be attached to a ticket.
const (
	MaxSavedMessages = 20_000
	MaxSavedBytes    = 20 << 20
)

// ErrTooLarge is wrapped by the error of a Save that would pass a limit.
var ErrTooLarge = errors.New("too much for one page")

// ErrEmpty is the error of a Save that has no message to write.
var ErrEmpty = errors.New("no message to save")

// Save writes one HTML file that needs no server. It holds the selected sessions and LSPs from a
// frame on, along with every other message that changed those LSPs. The selection may be nil.
func (r *Recording) Save(w io.Writer, selection *export.Selection, fromFrame int) error {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if selection == nil {
		selection = new(export.Selection)
	}
	x := r.excerpt(selection, fromFrame)
	if len(x.rows) == 0 {
		return ErrEmpty
	}
	if len(x.rows) > MaxSavedMessages {
		return fmt.Errorf("%w: %s, and the limit is %s", ErrTooLarge,
			export.Count(len(x.rows), "message", "messages"), export.Count(MaxSavedMessages, "message", "messages"))
	}
	a := &archive{parts: map[string][]byte{}}
	r.pack(a, x, selection)
	if a.err != nil {
		return a.err
	}
	return writeBundle(w, a.parts)
}

// An archive is the data of a saved file, in compressed parts that the page unpacks when it needs them.
type archive struct {
	parts map[string][]byte
	size  int // in the file, where it is base64
	zip   *gzip.Writer
	err   error
}

var errTooManyBytes = fmt.Errorf("%w: the file would pass the limit of %d MiB", ErrTooLarge, MaxSavedBytes>>20)

func (a *archive) add(name string, value any) {
	if a.err != nil {
		return
	}
	text, err := json.Marshal(value)
	a.err = err
	a.addJSON(name, text)
}

func (a *archive) addJSON(name string, text []byte) {
	const page = 256 << 10 // more than the rest of the file takes
	if a.err != nil {
		return
	}
	var packed bytes.Buffer
	if a.zip == nil {
		a.zip = gzip.NewWriter(nil)
	}
	a.zip.Reset(&packed)
	_, err := a.zip.Write(text)
	a.err = errors.Join(err, a.zip.Close())
	a.parts[name] = packed.Bytes()
	a.size += packed.Len()*4/3 + len(name) + len(`"":"",===`)
	if a.size+page > MaxSavedBytes {
		a.err = errTooManyBytes
	}
}

func (r *Recording) pack(a *archive, x *excerpt, selection *export.Selection) {
	// The details go first: they are most of a large file, and show early that it won't fit.
	r.packDetails(a, x)
	if a.err != nil {
		return
	}
	info := r.info(&x.contents)
	info.Live, info.Finished, info.Run, info.Excerpt = false, true, "", x.describe(r, selection)
	a.add("info", info)
	reader := r.newReader()
	a.add("messages", convert(x.rows, func(at int) rowRecord { return r.rowRecord(reader, at) }))
	a.add("findings", convert(x.findings, r.findingRecord))
	a.add("outages", convert(x.outages, r.outageRecord))
	a.add("attempts", convert(x.attempts, r.attemptRecord))
	a.add("labels", convert(x.labels, newLabelRecord))
	a.add("sessions", slices.DeleteFunc(convert(r.sessions, r.sessionRecord), func(s sessionRecord) bool { return !x.sessions[s.Session] }))
	a.add("lsps", convert(x.lsps, func(s *lspHistory) *window {
		w := s.window(x.span, info.Axis)
		w.Skipped, w.Total = 0, len(w.Changes) // the file has no others
		return w
	}))
	lost := map[int][]lostLeafRecord{}
	for _, o := range x.outages {
		lost[o.ID] = r.lostLeaves(o)
	}
	a.add("lost-leaves", lost)

	messages := func(yield func(int, *export.Message) bool) {
		for _, at := range x.rows {
			if m := reader.read(r.row(at)); a.err != nil || m != nil && !yield(at, m) {
				return
			}
		}
	}
	for name, text := range filter.Index(messages, r.opts.Hosts) {
		a.addJSON(name, text)
	}
}

// packDetails adds the details of the rows in parts that a page unpacks quickly, and the list of their first rows.
func (r *Recording) packDetails(a *archive, x *excerpt) {
	const rowsPerPart, bytesPerPart = 64, 32 << 10
	// Once this much has been packed, the rest can be judged by it.
	const sample = MaxSavedBytes / 20
	var total, done int
	for _, at := range x.rows {
		total += len(r.row(at).raw)
	}
	reader, packer, firsts := r.newReader(), detailPacker{}, []int{}
	for i := 0; i < len(x.rows) && a.err == nil; i++ {
		if len(packer.Details) == 0 {
			firsts = append(firsts, x.rows[i])
		}
		detail := r.detailRecord(reader, x.rows[i])
		detail.Links = slices.DeleteFunc(detail.Links, func(l linkRecord) bool { return !x.has(l.At) })
		detail.LSPs = slices.DeleteFunc(detail.LSPs, func(l effectRecord) bool { return !x.hasLSP(l.ID) })
		a.err = packer.add(detail)
		if len(packer.Details) < rowsPerPart && packer.bytes < bytesPerPart && i < len(x.rows)-1 {
			continue
		}
		a.add(fmt.Sprint("details/", len(firsts)-1), &packer)
		done, packer = done+packer.bytes, detailPacker{}
		// The rest may pack better, but the values for the filter are still to come, and take about as much again.
		least := float64(a.size) * min(float64(total)/float64(max(done, 1)), float64(len(x.rows))/float64(i+1))
		if a.size > sample && least > MaxSavedBytes {
			a.err = errTooManyBytes
		}
	}
	a.add("details", firsts)
}

func convert[T, U any](list []T, f func(T) U) []U {
	out := make([]U, len(list))
	for i, v := range list {
		out[i] = f(v)
	}
	return out
}
