// Package hosts reads the files that give names to routers.
package hosts

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
)

// A Table names routers. Addresses that share a name or an alias are one router, which goes by
// the name that most of them have. A nil *Table names nothing.
type Table struct {
	names   map[netip.Addr]string
	routers map[string]*router      // by each of its names, in lower case
	given   map[netip.Addr][]string // the names in each address's own lines, in lower case
}

type router struct {
	addresses []netip.Addr
	names     []string // once for each time that it was given
}

// Parse reads a file in the form of /etc/hosts. A name with spaces stands in quotes. An error names its line.
func Parse(r io.Reader) (*Table, error) {
	t := &Table{names: map[netip.Addr]string{}, routers: map[string]*router{}, given: map[netip.Addr][]string{}}
	byAddress := map[netip.Addr]*router{}
	lines, number := bufio.NewScanner(text.NewReader(r)), 1
	lines.Split(text.ScanLines)
	for ; lines.Scan(); number++ {
		a, names, err := parseLine(lines.Text())
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		if len(names) > 0 {
			t.add(byAddress, a, names)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("line %d: %w", number, err)
	}
	for _, r := range byAddress {
		if _, named := t.names[r.addresses[0]]; !named {
			name := text.Escape(r.commonestName())
			for _, a := range r.addresses {
				t.names[a] = name
			}
		}
	}
	return t, nil
}

// add joins the routers that have the address or one of the names.
func (t *Table) add(byAddress map[netip.Addr]*router, a netip.Addr, names []string) {
	r := byAddress[a]
	if r == nil {
		r = &router{addresses: []netip.Addr{a}}
		byAddress[a] = r
	}
	for _, name := range names {
		key := strings.ToLower(name)
		t.given[a] = append(t.given[a], key)
		if older := t.routers[key]; older != nil && older != r {
			for _, a := range r.addresses {
				byAddress[a] = older
			}
			for _, name := range r.names {
				t.routers[strings.ToLower(name)] = older
			}
			older.addresses, older.names = append(older.addresses, r.addresses...), append(older.names, r.names...)
			r = older
		}
		r.names, t.routers[key] = append(r.names, name), r
	}
}

func (r *router) commonestName() string {
	times := map[string]int{}
	for _, name := range r.names {
		times[strings.ToLower(name)]++
	}
	return slices.MaxFunc(r.names, func(a, b string) int { return times[strings.ToLower(a)] - times[strings.ToLower(b)] })
}

// Name returns the name of a's router, safe for a terminal, or "".
func (t *Table) Name(a netip.Addr) string {
	if t == nil {
		return ""
	}
	return t.names[a]
}

// Names returns each address with the name of its router.
func (t *Table) Names() map[netip.Addr]string {
	if t == nil {
		return nil
	}
	return maps.Clone(t.names)
}

// Resolve returns all addresses of the router that word stands for, by a name or by an address.
// It asks no name server.
func (t *Table) Resolve(word string) ([]netip.Addr, error) {
	a, err := netip.ParseAddr(word)
	if t == nil {
		if err != nil {
			return nil, fmt.Errorf("%q is no IP address, and no hosts file gives names", word)
		}
		return []netip.Addr{a}, nil
	}
	name := word
	if err == nil {
		name = t.names[a]
	}
	if r := t.routers[strings.ToLower(name)]; r != nil {
		return slices.Clone(r.addresses), nil
	}
	if err != nil {
		return nil, fmt.Errorf("%q is no IP address and no name in the hosts file%s", word, text.DidYouMean(word, slices.Sorted(maps.Keys(t.routers))))
	}
	return []netip.Addr{a}, nil
}
