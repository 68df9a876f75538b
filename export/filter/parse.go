package filter

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export"
)

// A parser compiles this grammar, in which && binds most tightly and || least:
//
//	expression = term { ("&&" | "^^" | "||") term }
//	term       = "!" term | "(" expression ")" | ["any" | "all"] operand [relation]
//	operand    = (FIELD | FUNCTION "(" operand ")") ["&" NUMBER]
//	relation   = COMPARISON (VALUE | operand) | ("contains" | "matches") VALUE | ["not"] "in" set
//	set        = "{" { VALUE [".." VALUE] [","] } "}"
//
// After the first mistake every token is the end, so that no function has to pass errors up.
type parser struct {
	text      string
	hosts     *export.Hosts
	token     token
	depth     int
	forColumn bool // the field is printed, and not tested
	needs     Needs
	err       *Error
}

func (p *parser) parse() (test, error) {
	p.next()
	if p.token.kind == tokenEnd && p.err == nil {
		return func(*context) bool { return true }, nil
	}
	t := p.expression(0)
	if p.token.operator() == ")" {
		p.fail(p.token, "this parenthesis closes nothing")
	} else if p.token.kind != tokenEnd {
		p.fail(p.token, "want an operator here, such as == or &&%s", text.DidYouMean(p.token.text, []string{"contains", "matches"}))
	}
	if p.err != nil {
		return nil, p.err
	}
	return t, nil
}

// next returns the current token and moves on.
func (p *parser) next() token {
	t := p.token
	if p.err == nil {
		p.token = scan(p.text, t.end)
		if p.token.kind == tokenBad {
			p.fail(p.token, "%s", p.token.text)
		}
	}
	return t
}

func (p *parser) peek() token { return scan(p.text, p.token.end) }

func (p *parser) accept(operator string) bool {
	if p.token.operator() != operator {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(operator string) {
	if !p.accept(operator) {
		p.fail(p.token, "want %s here", operator)
	}
}

func (p *parser) fail(at token, format string, args ...any) {
	if p.err == nil {
		p.err = &Error{Filter: p.text, Start: at.start, End: at.end, Cause: fmt.Sprintf(format, args...)}
	}
	p.token = token{start: len(p.text), end: len(p.text)}
}

// descend bounds the recursion. The caller defers what it returns.
func (p *parser) descend() func() {
	const maxDepth = 100
	p.depth++
	if p.depth > maxDepth {
		p.fail(p.token, "nested more than %d deep, which is the limit", maxDepth)
	}
	return func() { p.depth-- }
}

var connectives = []string{"||", "^^", "&&"}

func (p *parser) expression(level int) test {
	if level == len(connectives) {
		return p.term()
	}
	parts := []test{p.expression(level + 1)}
	for p.accept(connectives[level]) {
		parts = append(parts, p.expression(level+1))
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return join(connectives[level], parts)
}

func join(connective string, parts []test) test {
	if connective == "^^" {
		return func(c *context) (odd bool) {
			for _, t := range parts {
				odd = odd != t(c)
			}
			return odd
		}
	}
	decisive := connective == "||"
	return func(c *context) bool {
		for _, t := range parts {
			if t(c) == decisive {
				return decisive
			}
		}
		return !decisive
	}
}

func not(t test) test { return func(c *context) bool { return !t(c) } }

func (p *parser) term() test {
	defer p.descend()()
	switch {
	case p.accept("!"):
		return not(p.term())
	case p.token.operator() == "(" && !p.atMaskedOperand():
		p.next()
		t := p.expression(0)
		p.expect(")")
		return t
	case p.atValue() && mirrored[p.peek().operator()] != "":
		value, operator := p.next(), p.next()
		return p.comparison(p.operand(), mirrored[operator.operator()], "", value)
	}
	quantifier := p.token.operator()
	if !p.accept("any") && !p.accept("all") {
		quantifier = ""
	}
	return p.relation(p.operand(), quantifier)
}

// atMaskedOperand looks ahead for "(field & mask) ==".
func (p *parser) atMaskedOperand() bool {
	var ahead [5]token
	for i, at := 0, p.token.end; i < len(ahead); i, at = i+1, ahead[i].end {
		ahead[i] = scan(p.text, at)
	}
	return ahead[1].operator() == "&" && ahead[3].operator() == ")" && mirrored[ahead[4].operator()] != ""
}

// atValue reports whether the token can't be a field.
func (p *parser) atValue() bool {
	_, notAddress := netip.ParseAddr(p.token.text)
	return p.token.kind == tokenString || p.token.kind == tokenWord && (p.token.text[0] <= '9' || notAddress == nil)
}

// mirrored has every comparison, with the one that holds when its sides are swapped.
var mirrored = map[string]string{"==": "==", "!=": "!=", "===": "===", "!==": "!==", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

// operand never returns nil.
func (p *parser) operand() *field {
	defer p.descend()()
	var f *field
	switch name := p.next(); {
	case name.operator() == "(":
		f = p.operand()
		p.expect(")")
	case name.kind != tokenWord:
		p.fail(name, "want the name of a field here")
	case p.token.operator() == "(":
		p.next()
		var err error
		if f, err = call(name.text, p.operand()); err != nil {
			p.fail(name, "%v", err)
		}
		p.expect(")")
	default:
		f = lookup(name.text)
		if f == nil {
			p.fail(name, "%v", unknownField(name.text))
		}
	}
	if p.err != nil {
		return new(field)
	}
	p.needs = p.needs.And(f.needs)
	if f.counts && !p.forColumn {
		f = withoutZero(f)
	}
	if p.accept("&") {
		t := p.next()
		mask, err := strconv.ParseUint(t.text, 0, 64)
		if err != nil || !f.kinds.numeric() {
			p.fail(t, "& wants a field that is a number, and then a number")
		}
		f = masked(f, mask)
	}
	return f
}

func (p *parser) relation(f *field, quantifier string) test {
	operator := p.token.operator()
	switch {
	case operator == "contains" || operator == "matches":
		at, value := p.next(), p.value()
		holds, err := search(operator, value)
		switch {
		case f.name == "frame":
			p.fail(at, "only the bytes of the message can be searched, and not its whole frame; write pcep %s", operator)
		case !f.kinds.textual():
			p.fail(at, "%s works on text and bytes, and %s is %s", operator, f.name, f.typeName())
		case err != nil:
			p.fail(value, "%v", err)
		}
		return quantify(f, quantifier == "all", holds)
	case p.accept("in"):
		return quantify(f, quantifier == "all", p.set(f))
	case operator == "!" && p.peek().operator() == "in":
		p.next()
		return not(p.relation(f, quantifier))
	case mirrored[operator] == "":
		if quantifier != "" {
			p.fail(p.token, "want a comparison after %s", quantifier)
		}
		return present(f)
	}
	p.next()
	if p.atField(f) {
		at := p.token
		other := p.operand()
		if !f.comparable(other) {
			p.fail(at, "%s is %s, and %s is %s", f.name, f.typeName(), other.name, other.typeName())
		}
		return compareFields(f, operator, quantifier, other)
	}
	return p.comparison(f, operator, quantifier, p.value())
}

// atField tells a second field from a value that is not quoted, as in "from == pcc".
func (p *parser) atField(left *field) bool {
	if p.token.kind != tokenWord {
		return false
	}
	_, notValue := parseLiteral(left, p.token, p.hosts)
	return p.peek().operator() == "(" || (notValue != nil || strings.Contains(p.token.text, ".")) && lookup(p.token.text) != nil
}

func (p *parser) value() token {
	t := p.next()
	if t.kind != tokenWord && t.kind != tokenString {
		p.fail(t, "want a value here")
	}
	return t
}

func (p *parser) literal(f *field, t token) *literal {
	l, err := parseLiteral(f, t, p.hosts)
	if err != nil {
		p.fail(t, "%v", err)
	}
	return l
}

func (p *parser) comparison(f *field, operator, quantifier string, t token) test {
	l := p.literal(f, t)
	all, accepts := relate(operator, quantifier)
	if n := l.number.Value; f.counts && !accepts.has(greater) && (n == 0 || n == 1 && accepts == less) {
		p.fail(t, "as in Wireshark, a field that is absent has no count; write !%s", strings.TrimSuffix(strings.TrimPrefix(f.name, "count("), ")"))
	}
	return quantify(f, all, func(v *value) bool { return accepts.has(l.order(v)) })
}

func (p *parser) set(f *field) predicate {
	type span struct{ low, high *literal }
	var spans []span
	for p.expect("{"); p.err == nil && (spans == nil || !p.accept("}")); p.accept(",") {
		if p.token.kind == tokenEnd {
			p.fail(p.token, "this set has no closing }")
		}
		low := p.literal(f, p.value())
		spans = append(spans, span{low, low})
		if p.accept("..") {
			spans[len(spans)-1].high = p.literal(f, p.value())
		}
	}
	return func(v *value) bool {
		for _, s := range spans {
			if (equal | greater).has(s.low.order(v)) && (less | equal).has(s.high.order(v)) {
				return true
			}
		}
		return false
	}
}
