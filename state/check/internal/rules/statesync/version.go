package statesync

import (
	"math"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var versions = &engine.Analyzer{
	Rules: []*engine.Rule{versionMissing, versionInvalid, versionBackward},
	State: []engine.Store{lastVersion},
	On: []engine.Handler{
		engine.Messages(checkOpenVersion, pcep.MessageOpen),
		engine.Items(checkReportedVersion, engine.Reports...).Needs(engine.BothOpens),
	},
}

var (
	versionMissing = &engine.Rule{
		Code: "db-version-missing", Severity: engine.Error, Reference: "RFC 8232 §3.2", Errors: engine.PCErrs(6, 12),
		Summary:     "A report lacks the LSP-DB-VERSION that both Opens asked for",
		Explanation: "With the S capability every LSP object needs it, the end-of-sync marker too. The PCE closes the session. Reported once for a session.",
	}
	versionInvalid = &engine.Rule{
		Code: "db-version-invalid", Severity: engine.Error, Reference: "RFC 8232 §3.2", Errors: engine.PCErrs(20, 6),
		Summary:     "An LSP-DB-VERSION is 0 or all ones",
		Explanation: "Both are reserved, and the receiver must close the session. A peer without a database leaves the TLV out. Reported once for a peer.",
	}
	versionBackward = &engine.Rule{
		Code: "db-version-backward", Severity: engine.Warning, Reference: "RFC 8232 §3.2",
		Summary:     "An LSP-DB-VERSION is lower than the one before",
		Explanation: "It must rise with each change. If an old number comes again, a later session may skip a sync that it needs.",
	}
)

var lastVersion = engine.NewPerSession[struct {
	Version uint64       `json:"version"`
	At      state.Moment `json:"at"`
}]("db-version")

func checkOpenVersion(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if s.Up.Frame != 0 || wire.SoleOpen(e.Message) == nil {
		return
	}
	if p := &s.Peers[e.From]; p.Offer.DBVersion.Set && reservedVersion(p.Offer.DBVersion.Value) {
		c.FlagEvent(s, versionInvalid).Once().Reportf("the Open of %v has the reserved LSP-DB-VERSION %#x.", p, p.Offer.DBVersion.Value)
	}
}

func checkReportedVersion(c *engine.Context, it *engine.Item) {
	s := it.Session
	if !s.Agrees(state.CapDBVersion) {
		return
	}
	tlv := pcep.Find[*pcep.DBVersion](it.LSP.TLVs)
	switch {
	case tlv == nil && !it.AboutLabels() && !it.Partial:
		c.Flag(it, versionMissing).Once().Reportf("%v has no LSP-DB-VERSION, which both Opens ask for.", it)
	case tlv == nil:
	case reservedVersion(tlv.Version):
		c.Flag(it, versionInvalid).Once().Reportf("%v has the reserved LSP-DB-VERSION %#x.", it, tlv.Version)
	case it.LSP.Sync || it.Frames != nil: // it may tell of an earlier moment
	default:
		last := lastVersion.Of(s)
		if wrapped := last.Version-tlv.Version > math.MaxInt64; tlv.Version < last.Version && !wrapped {
			c.Flag(it, versionBackward).Relate(last.At.Frame).Reportf("%v has LSP-DB-VERSION %d, after %d.", it, tlv.Version, last.Version)
		}
		last.Version, last.At = tlv.Version, it.Moment
	}
}

func reservedVersion(v uint64) bool { return v == 0 || v == math.MaxUint64 }
