package replay

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

var hopFormat = pcep.HopFormat{Full: true}

// What digest.text can be.
const (
	textFIN      = "a FIN without Close"
	textRST      = "a RST without Close"
	textUnframed = "bytes that are no PCEP message"
)

func roleName(r dissect.Role) string { return strings.ToUpper(r.String()) }

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// list joins the first few of some things.
func list[T any](things []T, text func(T) string) string {
	const most = 8
	var words []string
	for _, t := range things[:min(len(things), most)] {
		words = append(words, text(t))
	}
	if len(things) > most {
		words = append(words, fmt.Sprintf("and %d more", len(things)-most))
	}
	return strings.Join(words, ", ")
}

func plain[T any](t T) string { return fmt.Sprint(t) }

func errorText(e pcep.ErrorCode) string { return fmt.Sprintf("%d/%d (%v)", e.Type, e.Value, e) }

// String says in a few words what a peer did.
func (d *digest) String() string {
	switch {
	case d.typ == 0:
		return d.text
	case d.typ == pcep.MessagePCErr:
		return strings.TrimSpace("PCErr " + list(d.errors, errorText))
	case d.typ == pcep.MessageClose:
		return fmt.Sprintf("Close (%v)", d.reason)
	case d.typ == pcep.MessagePCReq && len(d.destinations) > 0:
		return "PCReq for " + list(d.destinations, plain)
	case d.noPath:
		return "PCRep with NO-PATH"
	case d.endsSync():
		return "the end of sync"
	case !d.hasLSP:
		return d.typ.String()
	}
	verb := "for"
	switch {
	case len(d.labels) > 0 && d.cleanup:
		verb = "that removes labels of"
	case len(d.labels) > 0:
		verb = "with labels of"
	case d.createsLSP():
		verb = "that creates"
	case d.removed || d.cleanup:
		verb = "that removes"
	}
	if d.name == "" {
		return fmt.Sprintf("%v %s PLSP-ID %d", d.typ, verb, d.plspID)
	}
	return fmt.Sprintf("%v %s %q", d.typ, verb, d.name)
}

func (r *request) String() string {
	if r.madeUp {
		return fmt.Sprintf("our made-up %v", r.digest)
	}
	return fmt.Sprintf("our %v (frame %d)", r.digest, r.frame)
}

// String names what is waited for.
func (e *expect) String() string {
	switch e.topic {
	case topicOpen:
		return "the peer's Open"
	case topicAccept:
		return "the Keepalive that accepts our Open"
	case topicSync:
		return "the end of sync"
	case topicAnswer:
		return "the answer to " + e.request.String()
	case topicEnd:
		return fmt.Sprintf("the peer's end of the session (frame %d)", e.frame)
	default:
		return fmt.Sprintf("the %v (frame %d)", e.digest, e.frame)
	}
}

func pathText(p state.Path) string {
	var hops []string
	for _, h := range p.AppendHops(nil) {
		hops = append(hops, hopFormat.Text(h))
	}
	if len(hops) == 0 {
		return "(empty)"
	}
	return strings.Join(hops, " > ")
}

func cciText(c cci) string {
	if c.out {
		return fmt.Sprintf("out %d to %s (CC-ID %d)", c.label, hopFormat.Text(c.hop), c.id)
	}
	return fmt.Sprintf("in %d (CC-ID %d)", c.label, c.id)
}

// The fields of a Row.
const (
	fieldMessage      = "message"
	fieldID           = "ID"
	fieldLSP          = "LSP"
	fieldState        = "state"
	fieldError        = "error"
	fieldDestinations = "destinations"
	fieldUnreachable  = "unreachable"
	fieldLeaf         = "leaf"
	fieldPath         = "path"
	fieldRecorded     = "recorded path"
	fieldLabels       = "labels"
)

// sideBySide sets two things next to each other. Of a tree it shows only the leaf at fault.
func sideBySide(captured, live *digest, diff difference) (rows []Row) {
	left, right := captured.fields(diff), live.fields(diff)
	for _, field := range []string{
		fieldMessage, fieldID, fieldLSP, fieldState, fieldError, fieldDestinations, fieldUnreachable,
		fieldLeaf, fieldPath, fieldRecorded, fieldLabels,
	} {
		if left[field] != "" || right[field] != "" {
			rows = append(rows, Row{field, left[field], right[field], field == diff.field})
		}
	}
	return rows
}

func (d *digest) fields(diff difference) map[string]string {
	switch {
	case d == nil:
		return map[string]string{fieldMessage: "nothing"}
	case d.typ == 0 || d.typ == pcep.MessageClose || d.endsSync():
		return map[string]string{fieldMessage: d.String()}
	}
	f := map[string]string{
		fieldMessage: d.typ.String(), fieldError: list(d.errors, errorText), fieldLabels: list(d.labels, cciText),
		fieldDestinations: list(d.destinations, plain), fieldUnreachable: list(d.unreachable, plain),
		fieldID: list(d.ids, func(id requestID) string {
			return map[bool]string{true: "SRP-ID ", false: "Request-ID "}[id.srp] + strconv.Itoa(int(id.n))
		}),
	}
	if d.hasLSP {
		f[fieldLSP], f[fieldState] = strings.TrimSpace(fmt.Sprintf("%s PLSP-ID %d", d.name, d.plspID)), d.stateText()
	}
	if d.lspError != 0 {
		f[fieldError] = fmt.Sprint(d.lspError)
	}
	if d.noPath {
		f[fieldPath] = "NO-PATH"
	}
	if l := findLeaf(d.leaves, diff.leaf); l != nil && l.Type == pcep.LeafRemove {
		f[fieldLeaf] = fmt.Sprintf("%v, removed", l.Address)
	} else if l != nil {
		f[fieldPath] = pathText(l.Intended)
		if l.Address.IsValid() {
			f[fieldLeaf] = l.Address.String()
		}
		if l.Recorded.Len() > 0 {
			f[fieldRecorded] = pathText(l.Recorded)
		}
	}
	return f
}

func (d *digest) stateText() string {
	var words []string
	if d.typ == pcep.MessagePCRpt {
		words = append(words, d.status.String())
	}
	if d.delegated {
		words = append(words, "delegated")
	}
	if d.removed || d.cleanup {
		words = append(words, "remove")
	}
	return strings.Join(words, ", ")
}
