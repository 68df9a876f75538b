package monitor

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/monitor/internal/alert"
)

// A printer writes from a goroutine of its own, and drops text when its reader is far behind.
type printer struct {
	failed func(error) // is called for the first failure
	once   sync.Once
	done   chan struct{}

	mu     sync.Mutex
	queue  chan string
	closed bool
}

func newPrinter(w io.Writer, failed func(error)) *printer {
	const backlog = 10_000
	p := &printer{failed: failed, queue: make(chan string, backlog), done: make(chan struct{})}
	go func() {
		defer close(p.done)
		for text := range p.queue {
			if _, err := io.WriteString(w, text); err != nil {
				p.fail(err)
			}
		}
	}()
	return p
}

func (p *printer) fail(err error) { p.once.Do(func() { p.failed(err) }) }

func (p *printer) print(text string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return
	}
	select {
	case p.queue <- text:
	default:
		p.fail(errors.New("nobody reads the output"))
	}
}

// close waits until all is written.
func (p *printer) close() {
	p.mu.Lock()
	p.closed = true
	close(p.queue)
	p.mu.Unlock()
	<-p.done
}

func (m *Monitor) printAlert(a alert.Alert) {
	if m.opts.JSON {
		m.out.print(alertJSON(a))
		return
	}
	style, tone := m.style.Load(), export.Strong
	if a.Event == alert.Cleared {
		tone = export.Faint
	}
	heading := fmt.Sprintf("%s %s %s", a.Event, a.Severity, a.Code)
	m.out.print(fmt.Sprintf("%s  %s  %s  %s\n", a.Time.Format(time.RFC3339), style.Paint(tone, export.Escape(heading)),
		export.Escape(a.Message), style.Paint(export.Faint, export.Escape("["+a.ID+"]"))))
}

func alertJSON(a alert.Alert) string {
	a.Message = export.Escape(a.Message)                           // it ends up in terminals, mail and chats
	line, _ := json.MarshalWithOption(a, json.DisableHTMLEscape()) // strings and a time of our own can't fail
	return string(line) + "\n"
}
