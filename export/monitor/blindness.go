package monitor

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/monitor/internal/alert"
)

// The codes of the alerts about the monitor itself.
const (
	codeLinkSilent     = "link-silent"
	codePacketsDropped = "packets-dropped"
	codeSavingFailed   = "saving-failed"
)

// dropsOver is how long the kernel must drop nothing before that alert is cleared.
const dropsOver = time.Minute

// A linkStatus says what the monitor has seen of its source since it started.
type linkStatus struct {
	tap               atomic.Pointer[capture.Tap]
	packets, messages atomic.Int64
	silent            atomic.Bool
}

// followWallClock does what can't wait for a packet: it saves those that are buffered,
// tells the alerts that a waiting pipe holds back, and notices that the monitor is blind.
func (m *Monitor) followWallClock(ctx context.Context) {
	const interval = 250 * time.Millisecond
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	b := blindness{m: m, lastMessage: time.Now(), lastDrop: time.Now()}
	for {
		select {
		case <-ctx.Done():
			b.checkSaving(b.captureTime())
			return
		case <-ticker.C:
		}
		m.checkSaved(m.folder.Flush())
		now := b.captureTime()
		b.checkSilence(now)
		b.checkDrops(now)
		b.checkSaving(now)
		if m.waiting.Load() {
			m.book.Idle()
			m.archive <- func() { m.checkSaved(m.folder.FinishIncidents(now, false)) }
		}
	}
}

// blindness raises and clears the alerts about the monitor itself.
type blindness struct {
	m                     *Monitor
	messages              int64
	dropped               int
	lastMessage, lastDrop time.Time // on the wall clock
}

// captureTime falls back on the wall clock while a pipe has given no packet.
func (b *blindness) captureTime() time.Time { return cmp.Or(b.m.book.Now(), time.Now()) }

func (b *blindness) raise(code string, now time.Time, format string, args ...any) {
	b.m.book.Raise(alert.Problem{Code: code, Since: now, Severity: severityError, Lasts: true, Message: fmt.Sprintf(format, args...)})
}

func (b *blindness) checkSilence(now time.Time) {
	limit := b.m.opts.Silence
	if n := b.m.link.messages.Load(); n > b.messages {
		b.messages, b.lastMessage = n, time.Now()
		b.m.link.silent.Store(false)
		b.m.book.Resolve(codeLinkSilent, "", now, "PCEP messages are seen again.")
	} else if limit > 0 && time.Since(b.lastMessage) >= limit {
		b.m.link.silent.Store(true)
		b.raise(codeLinkSilent, now, "No PCEP message was seen for %v. Either all sessions are down, or the monitor no longer sees the link.", limit)
	}
}

func (b *blindness) checkDrops(now time.Time) {
	if dropped := b.m.dropped(); dropped > b.dropped {
		b.raise(codePacketsDropped, now, "The kernel dropped %s, so the monitor may miss changes. Try a larger --buffer, and name PCEP's ports with --port.",
			export.Count(dropped-b.dropped, "packet", "packets"))
		b.dropped, b.lastDrop = dropped, time.Now()
	} else if time.Since(b.lastDrop) >= dropsOver {
		b.m.book.Resolve(codePacketsDropped, "", now, "The kernel has dropped no packet for a minute.")
	}
}

func (m *Monitor) dropped() int {
	if tap := m.link.tap.Load(); tap != nil {
		return tap.Stats().Dropped
	}
	return 0
}

func (b *blindness) checkSaving(now time.Time) {
	if err := b.m.saving.failure(); err != nil {
		b.raise(codeSavingFailed, now, "Packets and snapshots are not being saved: %v. The watching goes on.", err)
	} else if !b.m.saving.snapshotTime().IsZero() {
		b.m.book.Resolve(codeSavingFailed, "", now, "Packets and snapshots are being saved again.")
	}
}
