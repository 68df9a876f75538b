package speaker

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

const patience = time.Minute

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(keepalive, deadTimer uint8) []byte {
	return encode(build.Open(build.Offer{Keepalive: keepalive, DeadTimer: deadTimer}))
}

func listen(t testing.TB) *net.TCPListener {
	l, err := Listen(t.Context(), "127.0.0.1:0", nil)
	check(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func connect(t testing.TB, l *net.TCPListener) (client, server *net.TCPConn) {
	client, err := Dial(t.Context(), netip.AddrPort{}, l.Addr().String(), nil)
	check(t, err)
	server, err = l.AcceptTCP()
	check(t, err)
	return client, server
}

// start returns a speaker, the socket of its peer, and its last event. A Deliver in config gets the others.
func start(t *testing.T, config Config) (*Conn, *net.TCPConn, <-chan Event) {
	ours, peer := connect(t, listen(t))
	t.Cleanup(func() { peer.Close() })
	check(t, peer.SetDeadline(time.Now().Add(patience)))
	ended, deliver := make(chan Event, 1), config.Deliver
	config.Deliver = func(ev Event) {
		if ev.Kind == Ended {
			ended <- ev
		} else if deliver != nil {
			deliver(ev)
		}
	}
	return Start(ours, config), peer, ended
}

func write(t *testing.T, peer net.Conn, data []byte) {
	t.Helper()
	_, err := peer.Write(data)
	check(t, err)
}

func expect(t *testing.T, peer net.Conn, want []byte) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(peer, got); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("got % x (%v), want % x", got, err, want)
	}
}

func wantEnd(t *testing.T, ended <-chan Event, want error) Event {
	t.Helper()
	select {
	case ev := <-ended:
		if !errors.Is(ev.Err, want) {
			t.Fatalf("it ended with %v, want %v", ev.Err, want)
		}
		return ev
	case <-time.After(patience):
		t.Fatalf("it did not end with %v", want)
		return Event{}
	}
}

func TestAPeerWithoutOpenIsRefused(t *testing.T) {
	t.Parallel()
	_, peer, ended := start(t, Config{OpenWait: 10 * time.Millisecond})
	expect(t, peer, []byte{0x20, 6, 0, 12, 13, 0x10, 0, 8, 0, 0, 1, 2})
	wantEnd(t, ended, ErrNoOpen)
}

func TestSilenceStopsBothTimers(t *testing.T) {
	t.Parallel()
	keepalive := encode(build.Keepalive())
	c, peer, ended := start(t, Config{Open: open(1, 4)})
	c.Silence(true)
	write(t, peer, open(1, 1))
	expect(t, peer, append(open(1, 4), keepalive...))
	check(t, peer.SetReadDeadline(time.Now().Add(1500*time.Millisecond)))
	if n, err := peer.Read(make([]byte, 1)); n > 0 || errors.Is(err, io.EOF) {
		t.Fatal("the speaker was not silent")
	}
	c.Silence(false)
	check(t, peer.SetReadDeadline(time.Now().Add(patience)))
	rest, err := io.ReadAll(peer)
	if err != nil || !bytes.HasPrefix(rest, keepalive) || !bytes.HasSuffix(rest, encode(build.Close(2))) {
		t.Errorf("got % x (%v), want a Keepalive, and in the end a Close for the dead timer", rest, err)
	}
	wantEnd(t, ended, ErrDeadTimer)
}

func TestAPeerThatFloodsAndNeverReadsIsReset(t *testing.T) {
	t.Parallel()
	answer := make([]byte, pcep.MaxLength)
	_, peer, ended := start(t, Config{MaxQueued: 1 << 20, Timeout: time.Hour, Deliver: func(ev Event) {
		if ev.Kind == Received {
			ev.Conn.Send(answer)
		}
	}})
	go func() {
		flood := bytes.Repeat(encode(build.Keepalive()), 1000)
		for err := error(nil); err == nil; {
			_, err = peer.Write(flood)
		}
	}()
	wantEnd(t, ended, ErrStalled)
}

func TestAFINAfterOursIsTold(t *testing.T) {
	t.Parallel()
	c, peer, ended := start(t, Config{Linger: patience})
	c.Close(1)
	expect(t, peer, encode(build.Close(1)))
	peer.Close()
	if !wantEnd(t, ended, ErrFinished).PeerFIN {
		t.Error("the peer's FIN was not told")
	}
}

// BenchmarkIdleSessions measures the heap and stacks of sessions that are up. It holds both ends of each connection.
func BenchmarkIdleSessions(b *testing.B) {
	const connections = 1000
	inUse := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapInuse + m.StackInuse)
	}
	l, each := listen(b), 0.0
	for b.Loop() {
		var up, ended sync.WaitGroup
		up.Add(2 * connections)
		ended.Add(2 * connections)
		config := Config{Open: open(0, 0), Deliver: func(ev Event) {
			if ev.Kind == Ended {
				ended.Done()
			} else if ev.Kind == Received && len(ev.Data) == pcep.HeaderLength {
				up.Done()
			}
		}}
		before, all := inUse(), []*Conn{}
		for range connections {
			client, server := connect(b, l)
			all = append(all, Start(client, config), Start(server, config))
		}
		up.Wait()
		each = max(each, (inUse()-before)/float64(len(all)))
		for _, c := range all {
			c.Finish()
		}
		ended.Wait()
	}
	b.ReportMetric(each/1000, "kB/session")
}
