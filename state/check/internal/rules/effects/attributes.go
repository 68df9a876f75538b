package effects

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var attributes = &engine.Analyzer{
	Rules: []*engine.Rule{attributeDiffers},
	On: []engine.Handler{
		engine.Items(compareAttributes, state.ActionReport).Needs(engine.ItsRequest),
		attributeTimer.Calls(reportAttributes),
	},
}

var attributeDiffers = &engine.Rule{
	Code: "attribute-differs", Severity: engine.Warning,
	Summary: "A PCC answers with another bandwidth, binding, color, preference or metric bound than was asked for",
	Explanation: "The request is answered, so the PCE may take it as done. A few seconds later the LSP still has the other value: " +
		"the router does not support the attribute, or its own policy overrode it. An answer that leaves an attribute out does not count.",
}

// A difference is an attribute whose reported value is not the one asked for.
type difference struct {
	Attribute string `json:"attribute"`
	Asked     string `json:"asked"`
	Reported  string `json:"reported"`
}

// A differingAnswer waits, since a PCC's first answer may still show the old values.
type differingAnswer struct {
	PLSPID      uint32       `json:"plsp_id"`
	Asked       state.Moment `json:"asked"`
	Answer      state.Moment `json:"answer"`
	Request     engine.Text  `json:"request"`
	Differences []difference `json:"differences"`
}

const attributeTimer engine.SessionTimer[differingAnswer] = "compare-attributes"

// valuesOf words the attributes that a has, in the order of attributeNames. One that it lacks is "".
func valuesOf(a *pcep.Attributes) (values [len(attributeNames)]string) {
	if a.Bandwidth.Set {
		values[0] = strconv.FormatFloat(float64(a.Bandwidth.Value)*8/1e6, 'f', -1, 32) + " Mbit/s"
	}
	for i, number := range [...]pcep.Optional[uint32]{a.BindingLabel, a.Color, a.Preference} {
		if number.Set {
			values[1+i] = fmt.Sprint(number.Value)
		}
	}
	if a.BindingSID.IsValid() {
		values[4] = a.BindingSID.String()
	}
	return values
}

var attributeNames = [...]string{"bandwidth", "binding label", "color", "preference", "binding SID"}

func compareAttributes(c *engine.Context, it *engine.Item) {
	r := it.Request()
	if !asksForPath(r) {
		return
	}
	if found := append(differences(it, &r.Asked), boundDifferences(it, r)...); len(found) > 0 {
		answer := differingAnswer{it.LSP.PLSPID, r.Moment, it.Moment, engine.Text(c.Sprintf("%v", r)), found}
		attributeTimer.StartOrAtEnd(c, it.Session, engine.SettleTime, answer)
	}
}

func differences(it *engine.Item, asked *pcep.Attributes) (found []difference) {
	if !asked.Bandwidth.Set && !asked.BindingLabel.Set && !asked.Color.Set && !asked.Preference.Set && !asked.BindingSID.IsValid() {
		return nil
	}
	var got pcep.Attributes
	it.UpdateAttributes(&got)
	if sameBandwidth(got.Bandwidth.Value, asked.Bandwidth.Value) {
		got.Bandwidth = pcep.Optional[float32]{}
	}
	if !got.Bandwidth.Set && got.BindingLabel == asked.BindingLabel && got.Color == asked.Color &&
		got.Preference == asked.Preference && got.BindingSID == asked.BindingSID {
		return nil
	}
	if hasBinding(it.LSP, asked) {
		got.BindingLabel, got.BindingSID = asked.BindingLabel, asked.BindingSID
	}
	wanted, reported := valuesOf(asked), valuesOf(&got)
	for i, name := range attributeNames {
		if wanted[i] != "" && reported[i] != "" && wanted[i] != reported[i] {
			found = append(found, difference{name, wanted[i], reported[i]})
		}
	}
	return found
}

// sameBandwidth allows for routers that keep whole kbit/s, and for the precision of a float.
func sameBandwidth(a, b float32) bool {
	const kbit = 1000 / 8
	return math.Abs(float64(a-b)) <= max(kbit, float64(b)/1000)
}

// hasBinding reports whether the binding that was asked for is among those of a report, which may have several (RFC 9604 §5).
func hasBinding(lsp *pcep.LSP, asked *pcep.Attributes) bool {
	return slices.ContainsFunc(lsp.TLVs, func(tlv pcep.TLV) bool {
		t, ok := tlv.(*pcep.PathBinding)
		return ok && !t.Remove && (asked.BindingLabel.Set && t.Label == asked.BindingLabel.Value || t.SID.IsValid() && t.SID == asked.BindingSID)
	})
}

// boundDifferences compares only bounds. Any other metric is a result, which the PCC works out for itself.
func boundDifferences(it *engine.Item, r *state.Request) (found []difference) {
	for _, asked := range r.Metrics {
		if !asked.Bound {
			continue
		}
		for _, o := range it.Objects {
			if m, ok := o.(*pcep.Metric); ok && m.Bound && m.MetricType == asked.Type && m.Value != asked.Value {
				found = append(found, difference{fmt.Sprintf("a bound on the metric (%v) of", m.MetricType), fmt.Sprint(asked.Value), fmt.Sprint(m.Value)})
				break
			}
		}
	}
	return found
}

func reportAttributes(c *engine.Context, s *engine.Session, a differingAnswer) {
	l := s.LSP(a.PLSPID)
	if l == nil || !s.PCC().HeardSince(a.Answer.Frame) {
		return
	}
	now, reportedAgain := valuesOf(&newest(l).Attributes), engine.After(l.Last, a.Answer)
	lasting := slices.DeleteFunc(a.Differences, func(d difference) bool {
		i := slices.Index(attributeNames[:], d.Attribute)
		return reportedAgain && (i < 0 || now[i] != d.Reported)
	})
	if len(lasting) == 0 {
		return
	}
	c.FlagAt(s, s.SideOf(s.PCC()), a.Answer, attributeDiffers).About(l.Key(), l.Name).Relate(a.Asked.Frame).Reportf(
		"%v answers %v with %s.", s.PCC(), a.Request, engine.ListOf(lasting, func(d difference) string {
			return fmt.Sprintf("%s %s instead of %s", d.Attribute, d.Reported, d.Asked)
		}))
}
