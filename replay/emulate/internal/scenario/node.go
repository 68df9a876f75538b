package scenario

import (
	"errors"
	"fmt"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

const (
	maxDepth = 32
	// maxValues bounds a document with its aliases expanded.
	maxValues = 1 << 20
)

// An Error is a mistake in a scenario.
type Error struct {
	Line, Column int
	Message      string
}

func (e *Error) Error() string { return fmt.Sprintf("%d:%d: %s", e.Line, e.Column, e.Message) }

// A node is a YAML value with its place in the file.
type node struct {
	line, column int
	kind         kind
	text         string
	quoted       bool    // it is text, whatever it looks like
	items        []*node // of a list; of a map, the values
	keys         []*node
	size         int // of all that is in it
}

type kind uint8

const (
	kindNull kind = iota
	kindScalar
	kindList
	kindMap
)

func errorAt(t *token.Token, format string, args ...any) *Error {
	e := &Error{1, 1, fmt.Sprintf(format, args...)}
	if t != nil && t.Position != nil {
		e.Line, e.Column = max(t.Position.Line, 1), max(t.Position.Column, 1)
	}
	return e
}

// parse returns the one document of a file.
func parse(text string) (root *node, mistake *Error) {
	defer func() {
		// The YAML library panics on some broken documents.
		if recover() != nil {
			root, mistake = nil, errorAt(nil, "this is not YAML")
		}
	}()
	tokens := lexer.Tokenize(strings.TrimPrefix(text, "\ufeff"))
	if t := tooDeep(tokens); t != nil {
		return nil, errorAt(t, "values are nested more than %d deep", maxDepth)
	}
	file, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		return nil, errorAt(syntax.GetToken(), "%s", syntax.GetMessage())
	}
	if err != nil {
		return nil, errorAt(nil, "%v", err)
	}
	c := converter{anchors: map[string]*node{}}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if root != nil {
			return nil, errorAt(doc.Body.GetToken(), "a file holds one scenario, and a second document begins here")
		}
		root = c.convert(doc.Body, 0)
	}
	if root == nil {
		return nil, errorAt(nil, "the file is empty")
	}
	return root, c.err
}

// tooDeep finds nesting that would cost the parser time out of all proportion.
func tooDeep(tokens token.Tokens) *token.Token {
	brackets, dashes := 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets = max(brackets-1, 0)
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		default:
			dashes = 0
		}
		if brackets+dashes > maxDepth {
			return t
		}
	}
	return nil
}

type converter struct {
	anchors map[string]*node
	err     *Error
}

func (c *converter) fail(t *token.Token, format string, args ...any) {
	if c.err == nil {
		c.err = errorAt(t, format, args...)
	}
}

func (c *converter) convert(from ast.Node, depth int) *node {
	t := from.GetToken()
	at := errorAt(t, "")
	n := &node{line: at.Line, column: at.Column, size: 1}
	if depth > maxDepth {
		c.fail(t, "values are nested more than %d deep", maxDepth)
		return n
	}
	switch from := from.(type) {
	case *ast.NullNode:
	case *ast.AnchorNode:
		n = c.convert(from.Value, depth+1)
		c.anchors[from.Name.GetToken().Value] = n
	case *ast.AliasNode:
		name := from.Value.GetToken().Value
		if known := c.anchors[name]; known != nil {
			return known
		}
		c.fail(t, "no anchor %q comes before this alias", name)
	case *ast.SequenceNode:
		n.kind = kindList
		for _, value := range from.Values {
			n.items = append(n.items, c.convert(value, depth+1))
		}
	case ast.MapNode:
		n.kind = kindMap
		for pairs := from.MapRange(); pairs.Next(); {
			n.keys, n.items = append(n.keys, c.convert(pairs.Key(), depth+1)), append(n.items, c.convert(pairs.Value(), depth+1))
		}
		if len(n.keys) > 0 && t.Type != token.MappingStartType { // its token is the first colon
			n.line, n.column = n.keys[0].line, n.keys[0].column
		}
	case *ast.LiteralNode:
		n.kind, n.text, n.quoted = kindScalar, from.Value.Value, true
	case *ast.StringNode:
		n.kind, n.text, n.quoted = kindScalar, from.Value, true
	case *ast.MergeKeyNode, *ast.TagNode, *ast.MappingKeyNode:
		c.fail(t, "scenarios use no %q of YAML", t.Value)
	default:
		n.kind, n.text = kindScalar, t.Value
	}
	n.measure()
	if n.size > maxValues {
		c.fail(t, "with its aliases expanded, this has more than %d values", maxValues)
		*n = node{}
	}
	return n
}

func (n *node) measure() {
	n.size = 1 + len(n.text)/16
	for _, item := range n.items {
		n.size += item.size
	}
}
