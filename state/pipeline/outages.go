package pipeline

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/outage"
)

// Outages returns the detector of outages, or nil below the depth Outages.
func (p *Pipeline) Outages() *outage.Detector { return p.outages }

// withOutages puts the detector before the subscribers, so that it is up to date when they are called.
func (p *Pipeline) withOutages(subscribers []Subscriber) []Subscriber {
	detector := Subscriber{
		Before:   p.advanceOutages,
		Item:     func(it *state.Item) { p.outages.Item(it) },
		Change:   func(e *state.Event) { p.outages.Event(e) },
		Found:    func(f *check.Finding) { p.outages.Found(f) },
		Recovery: func(r *check.Recovery) { p.outages.Recovered(r) },
		Finish:   func() { p.outages.Finish() },
	}
	return append([]Subscriber{detector}, subscribers...)
}

func outageOptions(subscribers []Subscriber) (opts outage.Options) {
	for _, s := range subscribers {
		opts.OnStart, opts.OnEnd = chain(opts.OnStart, s.OutageStart), chain(opts.OnEnd, s.OutageEnd)
	}
	return opts
}

// advanceOutages leaves out the kinds of event that are dated in the past, or not at all.
func (p *Pipeline) advanceOutages(e *dissect.Event) {
	if e.Kind == dissect.KindMessage || e.Kind == dissect.KindTick || e.Kind == dissect.KindDisconnect {
		p.outages.Advance(state.Moment{Frame: e.Frame, Time: e.Time})
	}
}
