package pairs

import "testing"

func TestEveryPairIsCoveredByACaseThatWorks(t *testing.T) {
	anything := func(Case) bool { return true }
	cases, covered := Covering(anything), map[pair]bool{}
	for _, c := range cases {
		for _, p := range c.pairs() {
			covered[p] = covered[p] || c.Outcome(true) != Refused
		}
	}
	for _, grant := range Grants {
		for _, method := range Methods {
			for _, c := range working(grant, method, anything) {
				for _, p := range c.pairs() {
					if !covered[p] {
						t.Fatalf("no case has %v, want one that does", p)
					}
				}
			}
		}
	}
	if most := 2 * len(Grants) * len(Methods); len(cases) > most {
		t.Errorf("got %d cases, want at most %d", len(cases), most)
	}
	t.Logf("%d cases, %d pairs", len(cases), len(covered))
}
