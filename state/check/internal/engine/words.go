package engine

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Text is words from [Context.Sprintf]. Where they mention a message of the capture they hold both its frame
// and its time, since a frame number means nothing to the reader of a later capture.
type Text string

var mentionPattern = regexp.MustCompile("\uE000(-?[0-9]+) (-?[0-9]+)\uE001")

func mention(m state.Moment) string {
	return fmt.Sprintf("\uE000%d %d\uE001", m.Frame, m.Time.UnixMilli())
}

// mapMentions replaces each mention of a message.
func (t Text) mapMentions(replace func(state.Moment) string) string {
	if !strings.Contains(string(t), "\uE000") {
		return string(t)
	}
	return mentionPattern.ReplaceAllStringFunc(string(t), func(found string) string {
		numbers := mentionPattern.FindStringSubmatch(found)
		frame, _ := strconv.Atoi(numbers[1])
		millis, _ := strconv.ParseInt(numbers[2], 10, 64)
		return replace(state.Moment{Frame: frame, Time: time.UnixMilli(millis)})
	})
}

// String returns the words for a reader.
func (t Text) String() string {
	return t.mapMentions(func(m state.Moment) string {
		if m.Frame > 0 {
			return "frame " + strconv.Itoa(m.Frame)
		}
		return "the message of " + m.Time.UTC().Format("2006-01-02 15:04:05.000 UTC")
	})
}

// Sprintf is fmt.Sprintf, except that %v puts routers, peers, items, requests, LSPs, paths, durations and moments into words.
// A moment reads "frame 12", once the result has become a [Text].
func (c *Context) Sprintf(format string, args ...any) string {
	return fmt.Sprintf(format, c.inWords(args)...)
}

func (c *Context) inWords(args []any) []any {
	words := slices.Clone(args)
	for i, arg := range args {
		switch v := arg.(type) {
		case netip.Addr:
			words[i] = c.Router(v)
		case []netip.Addr:
			words[i] = ListOf(v, c.Router)
		case *state.Peer:
			words[i] = c.Peer(v)
		case *state.LSP:
			words[i] = LSPTitle(v.Name, v.PLSPID)
		case *state.Request:
			words[i] = requestTitle(v.Action, v.Type, v.ID, v.Name, v.Key.PLSPID)
		case *Item:
			words[i] = requestTitle(v.Action, v.Type, v.ID(), v.LSPName, v.Key.PLSPID) + " from " + c.Peer(v.Sender())
		case state.Path:
			words[i] = c.path(v.AppendHops(nil))
		case []pcep.Hop:
			words[i] = c.path(v)
		case time.Duration:
			words[i] = span(v)
		case state.Moment:
			words[i] = mention(v)
		case Text:
			words[i] = string(v)
		}
	}
	return words
}

// Router returns the name of a router, or else its address.
func (c *Context) Router(a netip.Addr) string {
	if name := c.Options.Names[a]; name != "" {
		return name
	}
	if !a.IsValid() {
		return "an unknown address"
	}
	return a.String()
}

// Peer names a peer with its role.
func (c *Context) Peer(p *state.Peer) string {
	role := [...]string{dissect.RoleUnknown: "peer ", dissect.RolePCC: "PCC ", dissect.RolePCE: "PCE "}[p.Role]
	return role + c.Router(p.Addr.Addr())
}

func (c *Context) path(hops []pcep.Hop) string {
	const most = 12
	format := pcep.HopFormat{Name: c.Router}
	var words []string
	for _, h := range hops[:min(len(hops), most)] {
		words = append(words, format.Text(h))
	}
	if len(hops) > most {
		words = append(words, "...")
	}
	return "[" + strings.Join(words, " ") + "]"
}

// Owner names the LSP of a label.
func (c *Context) Owner(l *state.Label) string {
	name := l.Name
	if lsp := c.Tracker.LSP(l.Key); lsp != nil {
		name = lsp.Name
	}
	return c.Sprintf("%s (root %v)", LSPTitle(name, l.Key.PLSPID), l.Key.Root)
}

// RequestsAt lists requests, each with its frame.
func (c *Context) RequestsAt(requests []*state.Request) string {
	return ListOf(requests, func(r *state.Request) string { return c.Sprintf("%v in %v", r, r.Moment) })
}

// ErrorInWords returns the numbers of a PCErr with their meaning.
func ErrorInWords(code pcep.ErrorCode) string {
	return fmt.Sprintf("%d/%d (%v)", code.Type, code.Value, code)
}

// WithArticle names a message with its article.
func WithArticle(t pcep.MessageType) string {
	switch {
	case !t.Known():
		return "an unknown message"
	case t == pcep.MessageOpen:
		return "an Open"
	default:
		return "a " + t.String()
	}
}

// LSPTitle returns the name of an LSP in quotes, or else its PLSP-ID.
func LSPTitle(name string, plspID uint32) string {
	const most = 80
	switch {
	case len(name) > most:
		return `"` + name[:most] + `..."`
	case name != "":
		return `"` + name + `"`
	default:
		return "PLSP-ID " + strconv.Itoa(int(plspID))
	}
}

// requestTitle names an item, such as `the update of "iptv" (SRP-ID 7)`.
func requestTitle(a state.Action, t pcep.MessageType, id uint32, name string, plspID uint32) string {
	noun, known := actionNouns[a]
	switch {
	case !known:
		return "the " + t.String()
	case a == state.ActionCompute, a == state.ActionReply:
		return fmt.Sprintf("%s %d", noun, id)
	case a == state.ActionSyncEnd:
		return noun
	}
	switch {
	case name != "" || plspID != 0:
		noun += " " + LSPTitle(name, plspID)
	case a == state.ActionCreate:
		noun += " an LSP"
	default:
		noun += " all LSPs"
	}
	if t != pcep.MessagePCRpt && id != 0 {
		noun += fmt.Sprintf(" (SRP-ID %d)", id)
	}
	return noun
}

var actionNouns = map[state.Action]string{
	state.ActionReport: "the report of", state.ActionRemoval: "the removal of", state.ActionSyncEnd: "the end-of-sync marker",
	state.ActionLabelReport: "the label report for", state.ActionUpdate: "the update of", state.ActionResync: "the resync of",
	state.ActionCreate: "the creation of", state.ActionDelete: "the deletion of", state.ActionAdopt: "the claim to",
	state.ActionDownload: "the label download for", state.ActionCleanup: "the label cleanup for",
	state.ActionCompute: "request", state.ActionReply: "the reply to request",
}

// ListOf joins the first few of some things: "a, b, c, d and 96 more".
func ListOf[T any](things []T, word func(T) string) string {
	const most = 5
	var words []string
	for _, t := range things[:min(len(things), most)] {
		words = append(words, word(t))
	}
	if len(things) > most {
		words[most-1] = fmt.Sprintf("%d more", len(things)-most+1)
	}
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}

// List is ListOf for things that print themselves.
func List[T any](things []T) string { return ListOf(things, func(t T) string { return fmt.Sprint(t) }) }

// Leaves names some leaves: "leaf a", "leaves a and b".
func (c *Context) Leaves(leaves []netip.Addr) string {
	if len(leaves) == 1 {
		return "leaf " + c.Router(leaves[0])
	}
	return "leaves " + ListOf(leaves, c.Router)
}

func span(d time.Duration) string {
	d = max(d, 0) // the capture's clock may have been set back
	if d < time.Second {
		return fmt.Sprintf("%.3g ms", d.Seconds()*1000)
	}
	return strconv.FormatFloat(d.Round(time.Second/10).Seconds(), 'f', -1, 64) + " s"
}
