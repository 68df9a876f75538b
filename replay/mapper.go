package replay

import "net/netip"

// Mapper returns a function that gives the new address for an old one, and reports whether any mapping covers it.
func Mapper(mappings []Mapping) (func(netip.Addr) (netip.Addr, bool), error) {
	var addresses addressMap
	for _, m := range mappings {
		if err := addresses.add(m); err != nil {
			return nil, err
		}
	}
	return addresses.lookup, nil
}
