package decodejson

import (
	"encoding/hex"
	"math"
	"strconv"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/jsonlines"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// fieldWriter is the visitor that writes a field tree as JSON.
// Every value is followed by a comma, which the closing bracket replaces.
type fieldWriter struct{ b []byte }

func appendKey(b []byte, name string) []byte {
	if name == "" {
		return b
	}
	return append(append(append(b, '"'), name...), '"', ':')
}

func appendClose(b []byte, bracket byte) []byte {
	if last := len(b) - 1; b[last] == ',' {
		b = b[:last]
	}
	return append(b, bracket, ',')
}

func (j *fieldWriter) Field(f *pcep.Field) {
	j.b = append(AppendValue(appendKey(j.b, f.Name), f), ',')
}

func (j *fieldWriter) Enter(f *pcep.Field) {
	switch f.Kind {
	case pcep.KindElement:
		j.b = append(j.b, '{')
	case pcep.KindList:
		j.b = append(appendKey(j.b, f.Name), '[')
	default:
		j.b = append(appendKey(j.b, f.Name), '{')
	}
}

func (j *fieldWriter) Leave(k pcep.Kind) {
	if k == pcep.KindList {
		j.b = appendClose(j.b, ']')
	} else {
		j.b = appendClose(j.b, '}')
	}
}

// AppendValue appends the value of a field as JSON.
func AppendValue(b []byte, f *pcep.Field) []byte {
	switch f.Kind {
	case pcep.KindNumber:
		if f.Number < 10 {
			return append(b, '0'+byte(f.Number))
		}
		return strconv.AppendUint(b, f.Number, 10)
	case pcep.KindFlag:
		return strconv.AppendBool(b, f.Number != 0)
	case pcep.KindBits:
		return append(message.AppendBits(append(b, '['), f, ","), ']')
	case pcep.KindFloat:
		if v := float64(f.Float); math.IsNaN(v) || math.IsInf(v, 0) {
			return append(message.AppendFloat(append(b, '"'), f.Float), '"')
		}
		return message.AppendFloat(b, f.Float)
	case pcep.KindAddress:
		return append(f.Address.AppendTo(append(b, '"')), '"')
	case pcep.KindBytes:
		return append(hex.AppendEncode(append(b, '"'), f.Bytes), '"')
	default:
		return appendString(b, f.Text)
	}
}

// appendString escapes all that a terminal would obey, since JSON is read there too.
// A byte that is not UTF-8 becomes U+FFFD.
func appendString(b []byte, s string) []byte {
	b = append(b, '"')
	plain := 0
	for plain < len(s) && s[plain]-' ' <= '~'-' ' && s[plain] != '"' && s[plain] != '\\' {
		plain++
	}
	b = append(b, s[:plain]...)
	for _, r := range s[plain:] {
		if r == '"' || r == '\\' {
			b = append(b, '\\')
		}
		b = jsonlines.AppendRune(b, r)
	}
	return append(b, '"')
}
