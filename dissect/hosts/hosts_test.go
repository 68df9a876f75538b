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

func TestQuotedNames(t *testing.T) {
	h, err := Parse(strings.NewReader(`192.0.2.1 "London Core 1" lon1
192.0.2.3	'London Core #2' # "a comment
192.0.2.4 “London Edge”
192.0.2.5 's-Hertogenbosch#north`))
	if err != nil {
		t.Fatal(err)
	}
	for a, want := range map[string]string{
		"192.0.2.1": "London Core 1", "192.0.2.3": "London Core #2", "192.0.2.4": "London Edge", "192.0.2.5": "'s-Hertogenbosch",
	} {
		if router, _ := h.Resolve(want); h.Name(netip.MustParseAddr(a)) != want || len(router) != 1 {
			t.Errorf("%s is %q, and %q is %v", a, h.Name(netip.MustParseAddr(a)), want, router)
		}
	}
}

func TestDoubts(t *testing.T) {
	peers := map[netip.Addr]bool{netip.MustParseAddr("192.0.2.1"): true, netip.MustParseAddr("192.0.2.2"): true}
	for file, want := range map[string]string{
		"192.0.2.1 London Core 1\n192.0.2.3 London Core 2":              "192.0.2.1 and 192.0.2.3 are taken as one router, London, because their lines share a word",
		"192.0.2.1 core\n10.0.0.1 core\n192.0.2.2 Core":                 "192.0.2.1 and 192.0.2.2 are taken as one router, core, though each has a session of its own",
		"192.0.2.1 berlin\n10.0.0.1 berlin-ge0 berlin\n192.0.2.2 paris": "",
		"192.0.2.1 \"London Core 1\"\n192.0.2.2 \"London Core 2\"":      "",
	} {
		h, err := Parse(strings.NewReader(file))
		if got, _, _ := strings.Cut(strings.Join(h.Doubts(peers), "\n"), ";"); err != nil || got != want {
			t.Errorf("%q: got %q, %v", file, got, err)
		}
	}
}

func TestHostsNamesABadLine(t *testing.T) {
	for text, want := range map[string]string{
		"# one\n192.0.2.1 a\nberlin 192.0.2.2\n":     `line 3: "berlin" is no IP address`,
		"192.0.2.1 # nothing\n":                      "line 1: 192.0.2.1 has no name",
		"# one\r\r192.0.2.1 a\r\nb\r":                `line 4: "b" is no IP address`,
		"# caf\xe9\n192.0.2.1 caf\xe9\n":             `line 2: "caf\xe9" is neither UTF-8`,
		"192.0.2.1 \"London Core\n":                  `line 1: "\"London Core" has no closing quote`,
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
		h.Doubts(nil)
		for a, name := range h.Names() {
			router, err := h.Resolve(a.String())
			if err != nil || !slices.Contains(router, a) || name != text.Escape(name) {
				t.Fatalf("%v is %q, of the router %v: %v", a, name, router, err)
			}
		}
	})
}
