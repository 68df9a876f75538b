package hosts

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/text"
)

const hostsFile = "\xef\xbb\xbf# routers\r\n\r\n192.0.2.1\tberlin # the root\r\n2001:db8::1 Berlin\r\n" +
	"10.0.0.1 paris-ge0 paris\n10.0.1.1 paris-ge1\n10.0.1.1 paris\n192.0.2.9 evil\x1b[2J\n"

func TestHosts(t *testing.T) {
	h, err := Parse(strings.NewReader(hostsFile))
	if err != nil {
		t.Fatal(err)
	}
	for addr, want := range map[string]string{
		"192.0.2.1": "berlin", "2001:db8::1": "berlin", "10.0.0.1": "paris", "10.0.1.1": "paris",
		"192.0.2.9": `evil\x1b[2J`, "192.0.2.2": "",
	} {
		if got := h.Name(netip.MustParseAddr(addr)); got != want {
			t.Errorf("%s is %q, want %q", addr, got, want)
		}
	}
	paris := []netip.Addr{netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.1.1")}
	for _, text := range []string{"PARIS", "paris-ge1", "10.0.0.1"} {
		if got, err := h.Resolve(text); !slices.Equal(got, paris) {
			t.Errorf("Resolve(%q) = %v, %v", text, got, err)
		}
	}
	if _, err := h.Resolve("parsi"); err == nil || !strings.HasSuffix(err.Error(), "did you mean paris?") {
		t.Errorf("got %v", err)
	}
}

func TestHostsNamesABadLine(t *testing.T) {
	for text, want := range map[string]string{
		"# one\n192.0.2.1 a\nberlin 192.0.2.2\n":     `line 3: "berlin" is no IP address`,
		"192.0.2.1 # nothing\n":                      "line 1: 192.0.2.1 has no name",
		"# one\r\r192.0.2.1 a\r\nb\r":                `line 4: "b" is no IP address`,
		"# caf\xe9\n192.0.2.1 caf\xe9\n":             `line 2: "caf\xe9" is neither UTF-8`,
		"192.0.2.0/24 net\n":                         "line 1: ",
		"\n192.0.2.1 " + strings.Repeat("a", 70_000): "line 2: ",
	} {
		if _, err := Parse(strings.NewReader(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzHosts(f *testing.F) {
	f.Add(hostsFile)
	f.Fuzz(func(t *testing.T, file string) {
		h, err := Parse(strings.NewReader(file))
		if err != nil {
			return
		}
		for a, name := range h.Names() {
			router, err := h.Resolve(a.String())
			if err != nil || !slices.Contains(router, a) || name != text.Escape(name) {
				t.Fatalf("%v is %q, of the router %v: %v", a, name, router, err)
			}
		}
	})
}
