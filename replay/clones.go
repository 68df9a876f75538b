package replay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
)

// maxClones keeps a slip of the finger from exhausting the host.
const maxClones = 100_000

// newPlayers makes a player for each clone, and gives each of its sessions a source address.
func (s *sharedPlay) newPlayers() ([]*player, error) {
	if s.config.Clones > maxClones {
		return nil, fmt.Errorf("%d clones are more than the limit of %d", s.config.Clones, maxClones)
	}
	mapped, unmapped := s.routers()
	base, err := s.firstSource(len(unmapped) > 0)
	if err != nil {
		return nil, err
	}
	if len(unmapped) > 1 && s.asPCC() && s.config.Clones == 1 {
		s.results.note(0, fmt.Sprintf("%d PCCs are not mapped and so connect from one address, which many PCEs refuse", len(unmapped)))
	}
	stride := strideOf(mapped, s.config.Clones)

	players := make([]*player, s.config.Clones)
	for clone := range players {
		p := newPlayer(s, clone)
		for i := range p.links {
			l, source := &p.links[i], base
			switch {
			case l.mapped && len(mapped) > 0:
				source = add(l.pcc, uint64(clone)*stride)
				err = errors.Join(err, p.moveTo(l.pcc, source))
			case len(players) > 1:
				source = add(base, uint64(clone*len(unmapped)+slices.Index(unmapped, l.pcc)))
			}
			l.source = netip.AddrPortFrom(source, s.config.Source.Port())
		}
		if err != nil {
			return nil, err
		}
		players[clone] = p
	}
	return players, nil
}

// routers returns the PCCs that connect from their mapped address, and the others.
// Where there is but one PCC, a source address that was given is meant for it.
func (s *sharedPlay) routers() (mapped, unmapped []netip.Addr) {
	seen := map[netip.Addr]bool{}
	for _, session := range s.sessions {
		switch {
		case seen[session.pcc]:
		case session.mapped:
			mapped = append(mapped, session.pcc)
		default:
			unmapped = append(unmapped, session.pcc)
		}
		seen[session.pcc] = true
	}
	if source := s.config.Source.Addr(); len(seen) == 1 && source.IsValid() && !source.IsUnspecified() {
		return nil, append(mapped, unmapped...)
	}
	return mapped, unmapped
}

// firstSource returns the source address of PCCs that are not mapped. Clones need one to count from,
// and only on loopback is it safe to pick it.
func (s *sharedPlay) firstSource(needed bool) (netip.Addr, error) {
	source := s.config.Source.Addr()
	if source.IsValid() && !source.IsUnspecified() || s.config.Clones == 1 || !needed {
		return source, nil
	}
	if !slices.ContainsFunc(s.sessions, func(session *session) bool { return !isLoopback(s.addressOf(session)) }) {
		return netip.AddrFrom4([4]byte{127, 1, 0, 1}), nil
	}
	return source, errors.New("clones need a first source address to count from (--source), or each PCC mapped (--map)")
}

func isLoopback(address string) bool {
	name, _, _ := net.SplitHostPort(address)
	target, _ := netip.ParseAddr(name)
	return name == "localhost" || target.Is4() && target.IsLoopback()
}

// strideOf returns how far each clone of a mapped PCC lies from the one before: 1, unless
// it would then run into another PCC, and else the span of them all.
func strideOf(addresses []netip.Addr, clones int) uint64 {
	slices.SortFunc(addresses, netip.Addr.Compare)
	for i := 1; i < len(addresses); i++ {
		if low(addresses[i])-low(addresses[i-1]) < uint64(clones) {
			return low(addresses[len(addresses)-1]) - low(addresses[0]) + 1
		}
	}
	return 1
}

func low(a netip.Addr) uint64 {
	b := a.As16()
	return binary.BigEndian.Uint64(b[8:])
}

func add(a netip.Addr, n uint64) netip.Addr {
	b := a.As16()
	binary.BigEndian.PutUint64(b[8:], low(a)+n)
	if a.Is4() {
		return netip.AddrFrom4([4]byte(b[12:]))
	}
	return netip.AddrFrom16(b).WithZone(a.Zone())
}

// moveTo makes a clone's messages carry its own address where the plan has that of the first.
func (p *player) moveTo(first, own netip.Addr) error {
	if first == own || p.options.Verbatim {
		return nil
	}
	return errors.Join(p.outward.add(Mapping{host(first), host(own)}), p.inward.add(Mapping{host(own), host(first)}))
}
