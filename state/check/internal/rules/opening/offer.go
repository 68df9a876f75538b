package opening

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var offers = &engine.Analyzer{
	Rules: []*engine.Rule{
		timersUnsound, setupTypeListInvalid, setupTypeNotCommon, subTLVMissing, subTLVUnlisted, msdZero, msdMeaningless,
		pceccWithoutStateful, pceccWithoutP2MP,
	},
	On: []engine.Handler{engine.Messages(checkOffer, pcep.MessageOpen)},
}

var (
	timersUnsound = &engine.Rule{
		Code: "timers-unsound", Severity: engine.Warning, Reference: "RFC 5440 §7.3",
		Summary:     "A peer's DeadTimer is no longer than its Keepalive interval",
		Explanation: "An idle session will be declared dead between two Keepalives. Set the DeadTimer to four times the interval.",
	}
	setupTypeListInvalid = &engine.Rule{
		Code: "setup-type-list-invalid", Severity: engine.Error, Reference: "RFC 8408 §3", Errors: engine.PCErrs(10, 11),
		Summary: "PATH-SETUP-TYPE-CAPABILITY is empty, or has a wrong length",
		Explanation: "It must list at least one type, and its length must leave out the final padding. The receiver must close the session. " +
			"An empty list beside the early form of the SR capability is only a warning, since deployed peers send and accept that.",
	}
	setupTypeNotCommon = &engine.Rule{
		Code: "setup-type-not-common", Severity: engine.Error, Reference: "RFC 8408 §5", Errors: engine.PCErrs(21, 2),
		Summary: "The peers have no path setup type in common",
		Explanation: "They must close the session. Enable the same type on both. If one of them lists none, it is only a warning: " +
			"the other may assume that it has more than RSVP-TE.",
	}
	subTLVMissing = &engine.Rule{
		Code: "setup-capability-missing", Severity: engine.Error, Reference: "RFC 8664 §5.1", Errors: engine.PCErrs(10, 12, 10, 33),
		Summary:     "An Open lists SR or PCECC without that type's capability sub-TLV",
		Explanation: "A receiver that supports the type must close the session, with 10/12 for SR and 10/33 for PCECC.",
	}
	subTLVUnlisted = &engine.Rule{
		Code: "setup-capability-unlisted", Severity: engine.Warning, Reference: "RFC 9050 §5.4",
		Summary:     "An Open has the PCECC capability and does not list its setup type",
		Explanation: "The receiver must ignore the capability, so central control is not agreed although it looks configured.",
	}
	msdZero = &engine.Rule{
		Code: "msd-zero", Severity: engine.Error, Reference: "RFC 8664 §5.1", Errors: engine.PCErrs(10, 21),
		Summary:     "A PCC offers SR with a maximum SID depth of zero",
		Explanation: "It must give its depth, or set the X flag for no limit. The PCE must close the session.",
	}
	msdMeaningless = &engine.Rule{
		Code: "msd-meaningless", Severity: engine.Warning, Reference: "RFC 8664 §5.1",
		Summary: "An SR capability has values that the receiver must ignore",
		Explanation: "A PCE must send N=0, X=1 and MSD 0, since the limits are the PCC's. A PCC that sets X must send MSD 0. " +
			"Nothing comes of it.",
	}
	pceccWithoutStateful = &engine.Rule{
		Code: "pcecc-without-stateful", Severity: engine.Error, Reference: "RFC 9050 §5.4", Errors: engine.PCErrs(19, 17),
		Summary:     "An Open offers PCECC without the stateful I flag",
		Explanation: "Labels come in PCInitiate messages, so PCECC needs the instantiation capability. The receiver must close the session.",
	}
	pceccWithoutP2MP = &engine.Rule{
		Code: "pcecc-without-p2mp", Severity: engine.Error, Reference: wire.P2MPDraft,
		Summary: "An Open has the PCECC M bit without the stateful P2MP flags",
		Explanation: "The M bit needs the N, M and P flags. The receiver closes the session with Error-Type 19 and a value that the draft " +
			"leaves open. The rule works only when an option gives the place of the M bit.",
	}
)

func checkOffer(c *engine.Context, s *engine.Session, e *dissect.Event) {
	p, open := &s.Peers[e.From], wire.SoleOpen(e.Message)
	if s.Up.Frame != 0 || open == nil {
		return
	}
	if open.DeadTimer != 0 && open.DeadTimer <= open.Keepalive {
		c.FlagEvent(s, timersUnsound).Reportf(
			"%v sends a Keepalive every %d s, and asks to be declared dead after %d s.", p, open.Keepalive, open.DeadTimer)
	}
	acceptable := checkSetupTypeList(c, s, p)
	if acceptable {
		sr, pcecc := checkSROffer(c, s, p), checkPCECCOffer(c, s, p)
		acceptable = sr && pcecc
	}
	s.Sides[e.From].BadOpen = !acceptable
	checkCommonSetupType(c, s)
}

// checkSetupTypeList, like the two functions for SR and PCECC, reports whether the receiver may accept the Open.
func checkSetupTypeList(c *engine.Context, s *engine.Session, p *state.Peer) bool {
	tlv, m := wire.SetupTypeList(p.Offer.Open), c.Event.Message
	if tlv == nil {
		return true
	}
	d := c.FlagEvent(s, setupTypeListInvalid)
	listed, _ := tlv.(*pcep.PathSetupTypeCapability)
	broken := slices.IndexFunc(m.Errors, func(err *pcep.Error) bool { return wire.InSetupTypeList(m, err) })
	switch {
	case listed != nil && len(listed.SetupTypes) == 0, wire.Is[*pcep.EmptySetupTypes](tlv), tlv.OnWire().Length == 4:
		early := pcep.Find[*pcep.SRCapability](p.Offer.Open.TLVs) != nil
		d.WarnIf(early).Reportf("the PATH-SETUP-TYPE-CAPABILITY of %v lists no setup type.", p)
		return early
	case broken >= 0:
		d.Reportf("the PATH-SETUP-TYPE-CAPABILITY of %v does not fit its length: %s.", p, m.Errors[broken].Cause)
	case listed != nil && (listed.Padded || endsInPadding(listed.TLVs)):
		d.Reportf("the length of the PATH-SETUP-TYPE-CAPABILITY of %v counts its final padding, and must not.", p)
	default:
		return true
	}
	return false
}

func endsInPadding(tlvs []pcep.TLV) bool {
	if len(tlvs) == 0 {
		return false
	}
	extra := tlvs[len(tlvs)-1].OnWire().Extra
	return extra != nil && len(extra.Padding) > 0
}

func checkCommonSetupType(c *engine.Context, s *engine.Session) {
	pcc, pce := s.Offer(s.PCC()), s.Offer(s.PCE())
	if pcc == nil || pce == nil || len(s.Agreed.SetupTypes) > 0 {
		return
	}
	assumed := !wire.Is[*pcep.PathSetupTypeCapability](wire.SetupTypeList(pcc.Open)) || !wire.Is[*pcep.PathSetupTypeCapability](wire.SetupTypeList(pce.Open))
	d := c.FlagEvent(s, setupTypeNotCommon).Relate(pcc.Frame, pce.Frame).WarnIf(assumed)
	d.Mutual, s.Sides[0].BadOpen, s.Sides[1].BadOpen = true, true, true
	d.Reportf("the peers have no path setup type in common: %v offers %s, and %v offers %s.",
		s.PCC(), engine.List(pcc.SetupTypes), s.PCE(), engine.List(pce.SetupTypes))
}

func checkSROffer(c *engine.Context, s *engine.Session, p *state.Peer) bool {
	sr := p.Offer.SR
	switch {
	case !slices.Contains(p.Offer.SetupTypes, pcep.SetupSR):
	case sr == nil:
		c.FlagEvent(s, subTLVMissing).Expect(10, 12).Reportf("%v lists SR as a setup type, without an SR-PCE-CAPABILITY.", p)
		return false
	case sr == pcep.Find[*pcep.SRCapability](p.Offer.Open.TLVs): // the early form, which has no flags
	case p.Role == dissect.RolePCC && sr.MSD == 0 && !sr.UnlimitedMSD:
		c.FlagEvent(s, msdZero).Reportf("%v offers SR with a maximum SID depth of 0, and without the X flag.", p)
		return false
	case p.Role == dissect.RolePCE && (sr.MSD != 0 || !sr.UnlimitedMSD || sr.ResolvesNAI):
		c.FlagEvent(s, msdMeaningless).Reportf("%v offers SR with N=%d, X=%d and MSD %d, where a PCE must send N=0, X=1 and MSD 0.",
			p, wire.Bit(sr.ResolvesNAI), wire.Bit(sr.UnlimitedMSD), sr.MSD)
	case sr.MSD != 0 && sr.UnlimitedMSD:
		c.FlagEvent(s, msdMeaningless).Reportf("%v offers SR with MSD %d, and with the X flag, which says that there is no limit.", p, sr.MSD)
	}
	return true
}

func checkPCECCOffer(c *engine.Context, s *engine.Session, p *state.Peer) bool {
	const p2mp = state.CapP2MPReport | state.CapP2MPUpdate | state.CapP2MPInstantiation
	o := p.Offer
	switch listed := slices.Contains(o.SetupTypes, pcep.SetupPCECC); {
	case listed && o.PCECC == nil:
		c.FlagEvent(s, subTLVMissing).Expect(10, 33).Cite("RFC 9050 §5.4").Reportf("%v lists PCECC as a setup type, without a PCECC-CAPABILITY.", p)
	case o.PCECC == nil:
		return true
	case !listed:
		if !slices.Contains(o.SetupTypes, pcep.SetupNativeIP) { // which shares the sub-TLV (RFC 9757)
			c.FlagEvent(s, subTLVUnlisted).Reportf("%v sends a PCECC-CAPABILITY, which counts for nothing, since it does not list setup type 2.", p)
		}
		return true
	case !o.Capabilities.Has(state.CapInstantiation):
		c.FlagEvent(s, pceccWithoutStateful).Reportf("%v offers PCECC without the I flag of STATEFUL-PCE-CAPABILITY.", p)
	case o.Capabilities.Has(state.CapP2MPLabels) && !o.Capabilities.Has(p2mp):
		d := c.FlagEvent(s, pceccWithoutP2MP)
		if value := c.Options.P2MPLabelsError; value.Set {
			d.Expect(19, value.Value)
		}
		d.Reportf("%v sets the M bit of PCECC-CAPABILITY, and does not offer %s.", p, engine.List((p2mp &^ o.Capabilities).Names()))
	default:
		return true
	}
	return false
}
