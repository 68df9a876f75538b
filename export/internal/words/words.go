// Package words says in English what the state holds: paths, requests, events and faults.
// Text, CSV, JSON, pictures and the viewer share its wording. Nothing that it returns is escaped, unless it says so.
package words

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/hosts"
)

// A Describer words what names routers. The zero Describer gives their addresses, as JSON and CSV do.
type Describer struct{ Hosts *hosts.Table }

// Addr returns the name of a's router if it has one, else the address, and "" for the zero Addr.
func (d Describer) Addr(a netip.Addr) string {
	if name := d.Hosts.Name(a); name != "" || !a.IsValid() {
		return name
	}
	return a.String()
}

// Some lists a few addresses, and counts the rest.
func (d Describer) Some(addresses []netip.Addr) string {
	const most = 4
	names := make([]string, 0, most)
	for _, a := range addresses[:min(len(addresses), most)] {
		names = append(names, d.Addr(a))
	}
	if len(addresses) > most {
		return fmt.Sprint(strings.Join(names, ", "), " and ", len(addresses)-most, " more")
	}
	return strings.Join(names, ", ")
}
