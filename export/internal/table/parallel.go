package table

import (
	"bytes"
	"sync"

	"github.com/pcepscope/pcepscope/export/internal/format/jsonlines"
)

// runSize is about how much one goroutine encodes at a time, by the records' sizes.
const runSize = 1000

// PrintInParallel is Print for records that can be read side by side. It encodes JSON on two goroutines.
// The size of a record is about its number of leaves.
func (d *Definition[T]) PrintInParallel(out Output, records []T, size func(T) int) error {
	if out.Format != FormatJSON {
		return d.Print(out, records)
	}
	var held bytes.Buffer
	direct, aside := d.NewWriter(out), jsonlines.NewWriter(&held)
	for len(records) > 0 && out.Err() == nil {
		n := max(countRun(records, size), 1) // a large record is not held, but goes out as it is walked
		next := records[n:][:countRun(records[n:], size)]
		var encoding sync.WaitGroup
		var err error
		encoding.Go(func() {
			for _, record := range next {
				err = aside.Write(d.Object(record)) // the first failure sticks
			}
		})
		for _, record := range records[:n] {
			direct.Write(record)
		}
		encoding.Wait()
		out.Fail(err)
		_, err = held.WriteTo(out)
		out.Fail(err)
		records = records[n+len(next):]
	}
	return direct.Flush()
}

// countRun returns how many of the first records fit in a run.
func countRun[T any](records []T, size func(T) int) int {
	total := 0
	for i, record := range records {
		total += 1 + size(record)
		if total > runSize {
			return i
		}
	}
	return len(records)
}
