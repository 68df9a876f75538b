package monitor

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

func newGauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	sessionsGauge = newGauge("pcep_sessions", "Sessions that have not ended, by PCC and status: opening, up, or unknown while no packet shows them.", "router", "status")
	lspsGauge     = newGauge("pcep_lsps", "LSPs by PCC and reported status; unknown if their session has ended or is out of sight.", "router", "status")
	leavesGauge   = newGauge("pcep_leaves", "Leaves of P2MP LSPs, by PCC and status.", "router", "status")
	namedGauge    = newGauge("pcep_lsp_leaves", "Leaves of each LSP that --metrics-lsp names, by status. A point-to-point LSP has one.", "router", "lsp", "status")
	certainGauge  = newGauge("pcep_state_certain_ratio", "Share of the sessions, LSPs and labels that are current and certain; 1 if there are none.", "kind")
	alertsGauge   = newGauge("pcep_alerts_active", "Alerts that are raised and not yet cleared.", "code")
)

const statusUnknown = "unknown"

// A stateCollector shows the state at the moment of a scrape. An LSP that several PCEs hear of counts once.
type stateCollector struct{ m *Monitor }

func (stateCollector) Describe(out chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{sessionsGauge, lspsGauge, leavesGauge, namedGauge, certainGauge, alertsGauge} {
		out <- d
	}
}

func (c stateCollector) Collect(out chan<- prometheus.Metric) {
	values := c.count()
	for _, code := range append(Codes(), codeBlackHole) {
		values.add(alertsGauge, 0, code)
	}
	for code, n := range c.m.book.Active() {
		values.add(alertsGauge, n, code)
	}
	for s, value := range values {
		out <- prometheus.MustNewConstMetric(s.desc, prometheus.GaugeValue, value, strings.Split(s.labels, labelSeparator)...)
	}
}

// labelSeparator is in no label, since they are escaped.
const labelSeparator = "\x00"

type series struct {
	desc   *prometheus.Desc
	labels string
}

type gaugeValues map[series]float64

func (v gaugeValues) add(desc *prometheus.Desc, n int, labels ...string) {
	v[series{desc, strings.Join(labels, labelSeparator)}] += float64(n)
}

// A share counts the records of a kind that are certain.
type share struct{ certain, all int }

func (s *share) add(certain bool) {
	s.all++
	if certain {
		s.certain++
	}
}

func (s share) ratio() float64 {
	if s.all == 0 {
		return 1
	}
	return float64(s.certain) / float64(s.all)
}

func (c stateCollector) count() gaugeValues {
	c.m.mu.Lock()
	defer c.m.mu.Unlock()
	values := gaugeValues{}
	if c.m.pipeline == nil {
		return values
	}
	t, style := c.m.pipeline.Tracker(), c.m.style.Load()
	router := func(a netip.Addr) string { return export.Escape(style.Addr(a)) }
	var sessions, lsps, labels share
	for _, s := range t.Sessions() {
		if s.End == nil {
			sessions.add(!s.Uncertain())
			values.add(sessionsGauge, 1, router(s.PCC().Addr.Addr()), sessionStatus(s))
		}
	}
	for _, l := range t.LSPs() {
		if t.LSP(l.Key()) == l {
			lsps.add(!l.Uncertain && !l.Stale)
			c.countLSP(values, l, router(l.PCC), t.Session(l.Session))
		}
	}
	for _, l := range t.Labels() {
		labels.add(!l.Uncertain && !l.Stale)
	}
	for kind, s := range map[string]share{"sessions": sessions, "lsps": lsps, "labels": labels} {
		values[series{certainGauge, kind}] = s.ratio()
	}
	return values
}

func sessionStatus(s *state.Session) string {
	switch {
	case !s.Watched():
		return statusUnknown
	case wasUp(s):
		return "up"
	default:
		return "opening"
	}
}

func (c stateCollector) countLSP(values gaugeValues, l *state.LSP, router string, s *state.Session) {
	name := lspName(l.Name, l.PLSPID)
	named := slices.Contains(c.m.opts.LSPs, name)
	status := func(reported pcep.Status) string {
		if l.Stale || s == nil || !s.Watched() {
			return statusUnknown
		}
		return reported.String()
	}
	values.add(lspsGauge, 1, router, status(l.Status))
	if !l.P2MP && !named {
		return
	}
	byStatus := map[pcep.Status]int{}
	for leaf := range l.AllLeaves() {
		byStatus[leaf.Status]++
	}
	for reported, n := range byStatus {
		if l.P2MP {
			values.add(leavesGauge, n, router, status(reported))
		}
		if named {
			values.add(namedGauge, n, router, export.Escape(name), status(reported))
		}
	}
}
