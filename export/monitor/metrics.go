package monitor

import (
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// metrics has those that count what happens. Those that show the state are worked out at each scrape: see stateCollector.
type metrics struct {
	registry *prometheus.Registry

	messages        [pcep.MessageStartTLS + 1]prometheus.Counter // unknown types count at 0
	latency         map[pcep.MessageType]prometheus.Observer
	findings        *prometheus.CounterVec
	alerts          *prometheus.CounterVec
	programFailures prometheus.Counter
}

func newMetrics(m *Monitor) *metrics {
	ms := &metrics{registry: prometheus.NewRegistry(), latency: map[pcep.MessageType]prometheus.Observer{}}
	with := promauto.With(ms.registry)
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	messages := counters("pcep_messages_total", "PCEP messages, by type.", "type")
	ms.messages[0] = messages.WithLabelValues("unknown")
	for t := pcep.MessageOpen; t <= pcep.MessageStartTLS; t++ {
		ms.messages[t] = messages.WithLabelValues(t.String())
	}
	latency := with.NewHistogramVec(prometheus.HistogramOpts{
		Name: "pcep_request_duration_seconds", Help: "Time from a request to its answer, by the type of the request.",
		Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60},
	}, []string{"type"})
	for _, t := range []pcep.MessageType{pcep.MessagePCReq, pcep.MessagePCUpd, pcep.MessagePCInitiate} {
		ms.latency[t] = latency.WithLabelValues(t.String())
	}
	ms.findings = counters("pcep_findings_total", "Findings of the check command, whether or not they raised an alert.", "code", "severity")
	ms.alerts = counters("pcep_alerts_total", "Alerts that were raised.", "code")
	ms.programFailures = counters("pcep_alert_program_failures_total", "Runs of the --on-alert program that failed or were killed.").WithLabelValues()

	with.NewCounterFunc(prometheus.CounterOpts{Name: "pcep_packets_total", Help: "Packets that were read."},
		func() float64 { return float64(m.link.packets.Load()) })
	with.NewCounterFunc(prometheus.CounterOpts{Name: "pcep_packets_dropped_total", Help: "Packets that the kernel dropped because the tap's buffer was full."},
		func() float64 { return float64(m.dropped()) })
	gauge := func(name, help string, value func() float64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value)
	}
	started := time.Now()
	gauge("pcep_snapshot_age_seconds", "Time since the last snapshot was written, or else since the start.", func() float64 {
		return min(time.Since(m.saving.snapshotTime()), time.Since(started)).Seconds()
	})
	gauge("pcep_folder_bytes", "Size of the packets, snapshots and incidents in the folder.", func() float64 { return float64(m.folder.Size()) })
	ms.registry.MustRegister(stateCollector{m})
	return ms
}

func (ms *metrics) subscriber() pipeline.Subscriber {
	return pipeline.Subscriber{
		Before: func(e *dissect.Event) {
			if e.Kind != dissect.KindMessage {
				return
			}
			if t := e.Message.Type; t.Known() {
				ms.messages[t].Inc()
			} else {
				ms.messages[0].Inc()
			}
		},
		Kinds: []state.EventKind{state.EventAnswer},
		Change: func(e *state.Event) {
			if latency, ok := e.Request.Latency(); ok && ms.latency[e.Request.Type] != nil {
				ms.latency[e.Request.Type].Observe(latency.Seconds())
			}
		},
		Found: func(f *check.Finding) { ms.findings.WithLabelValues(f.Code, f.Severity.String()).Inc() },
	}
}

// Handler serves /metrics and /healthz.
func (m *Monitor) Handler() http.Handler {
	const mostScrapes = 4 // each holds the pipeline up for a moment
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: mostScrapes}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		switch {
		case m.saving.failing.Load():
			http.Error(w, "saving has stopped", http.StatusServiceUnavailable)
		case m.link.silent.Load():
			http.Error(w, "the link is silent", http.StatusServiceUnavailable)
		default:
			fmt.Fprintln(w, "ok")
		}
	})
	return mux
}
