package small

// A Set holds values that are less than 64.
type Set[T ~uint8] uint64

// SetOf returns the set of some values.
func SetOf[T ~uint8](values ...T) (s Set[T]) {
	for _, v := range values {
		s |= 1 << v
	}
	return s
}

// Has reports whether a value is in the set.
func (s Set[T]) Has(v T) bool { return s>>v&1 != 0 }
