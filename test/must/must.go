// Package must ends one test, and not its whole package, where a step that it relies on fails.
package must

// Test is a *testing.T, a *testing.F or a *rapid.T.
type Test interface {
	Helper()
	Fatal(args ...any)
}

// Value takes the results of a call, and then the test, as Go allows no other argument beside two results:
//
//	data := must.Value(os.ReadFile(name))(t)
func Value[T any](value T, err error) func(Test) T {
	return func(t Test) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
