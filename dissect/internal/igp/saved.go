package igp

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"
)

// Saved is the stored form of a Database.
type Saved []savedInstance

type savedInstance struct {
	Origin   savedOrigin   `json:"origin"`
	Sequence uint32        `json:"sequence"`
	Rank     uint32        `json:"rank"`
	Lifetime time.Duration `json:"lifetime_ns"`
	Whole    bool          `json:"whole"`
	PCEs     []SavedPCE    `json:"pces,omitempty"`
	Expires  time.Time     `json:"expires"`
}

type savedOrigin struct {
	Protocol string `json:"protocol"`
	Area     string `json:"area"`
	Router   string `json:"router"`
	ID       string `json:"id"`
}

type savedScope struct {
	Name       string `json:"name"`
	Preference int    `json:"preference"`
	Default    bool   `json:"default"`
}

// SavedPCE is the stored form of an Advertisement.
type SavedPCE struct {
	Origin       savedOrigin  `json:"origin"`
	Sequence     uint32       `json:"sequence"`
	Withdrawn    bool         `json:"withdrawn,omitempty"`
	Flooding     string       `json:"flooding"`
	Addresses    []netip.Addr `json:"addresses"`
	Scopes       []savedScope `json:"scopes"`
	Domains      []string     `json:"domains"`
	Neighbors    []string     `json:"neighbors"`
	Capabilities []Capability `json:"capabilities"`
	KeyID        *uint8       `json:"key_id,omitempty"`
	KeyChain     []byte       `json:"key_chain,omitempty"`
	Problem      string       `json:"problem,omitempty"`
}

// SavePCE returns the stored form of a.
func SavePCE(a *Advertisement) SavedPCE {
	s := SavedPCE{
		Origin: savedOrigin(a.Origin), Sequence: a.Sequence, Withdrawn: a.Withdrawn, Flooding: a.Flooding, Addresses: a.Addresses,
		Domains: a.Domains, Neighbors: a.Neighbors, Capabilities: a.Capabilities, KeyID: a.KeyID, KeyChain: []byte(a.KeyChain), Problem: a.Problem,
	}
	for _, scope := range a.Scopes {
		s.Scopes = append(s.Scopes, savedScope(scope))
	}
	return s
}

// Advertisement returns what SavePCE was given.
func (s *SavedPCE) Advertisement() Advertisement {
	a := Advertisement{
		Origin: Origin(s.Origin), Sequence: s.Sequence, Withdrawn: s.Withdrawn, Flooding: s.Flooding, Addresses: s.Addresses,
		Domains: s.Domains, Neighbors: s.Neighbors, Capabilities: s.Capabilities, KeyID: s.KeyID, KeyChain: string(s.KeyChain), Problem: s.Problem,
	}
	for _, scope := range s.Scopes {
		a.Scopes = append(a.Scopes, Scope(scope))
	}
	return a
}

// Save returns the state of the database.
func (db *Database) Save() (saved Saved) {
	for _, in := range db.newest {
		s := savedInstance{savedOrigin(in.Origin), in.sequence, in.rank, in.lifetime, in.whole, nil, in.expires}
		for i := range in.pces {
			s.PCEs = append(s.PCEs, SavePCE(&in.pces[i]))
		}
		saved = append(saved, s)
	}
	slices.SortFunc(saved, func(x, y savedInstance) int {
		a, b := &x.Origin, &y.Origin
		return cmp.Or(cmp.Compare(a.Protocol, b.Protocol), cmp.Compare(a.Area, b.Area), cmp.Compare(a.Router, b.Router), cmp.Compare(a.ID, b.ID))
	})
	return saved
}

// Restore gives a new Database what Save returned.
func (db *Database) Restore(saved Saved) error {
	db.newest = make(map[Origin]instance, len(saved))
	for _, s := range saved {
		if len(s.PCEs) > maxPCEs || len(saved) > maxInstances {
			return errors.New("there are too many IGP advertisements")
		}
		in := instance{Origin(s.Origin), s.Sequence, s.Rank, s.Lifetime, s.Whole, nil, s.Expires}
		for i := range s.PCEs {
			in.pces = append(in.pces, s.PCEs[i].Advertisement())
		}
		db.newest[in.Origin] = in
	}
	return nil
}
