package champion

import (
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/fault"
)

// Stored decisions are replayed for ever, so this must never change. The digest
// is from: printf app-007 | openssl dgst -sha256 -hmac 'a secret'
func TestDrawMatchesOpenSSL(t *testing.T) {
	d := must(must(Start(windowOf(1), cutoffs(0.1, 0.2), nil)).Route([]byte("a secret"), "app-007", []Score{{PBad: 0.15}, {PBad: 0.15}}))
	want := Decision{
		Draw: float64(0xb86ea7ee7740b975>>11) / (1 << 53), ControlDraw: float64(0x5eb1beb4b443b0b7>>11) / (1 << 53),
		Arm: 1, Approve: true, ArmProbability: 0.3, ApprovalProbability: 0.3, ScoredBy: 0b11, ApprovedBy: 0b10,
	}
	if d != want {
		t.Errorf("got %+v, want %+v", d, want)
	}
}

func TestDrawIsHMACAtEveryLength(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bytes := func(name string) []byte {
			n := rapid.IntRange(0, 300).Draw(t, name+" length")
			return rapid.SliceOfN(rapid.Byte(), n, n).Draw(t, name)
		}
		secret, id := bytes("secret"), bytes("id")
		mac := hmac.New(sha256.New, secret)
		mac.Write(id)
		sum := mac.Sum(nil)
		if arm, control := draws(secret, string(id)); arm != fraction(sum) || control != fraction(sum[8:]) {
			t.Errorf("got %v and %v from %x", arm, control, sum)
		}
	})
}

func TestLoggedProbabilitiesAreTheOnesUsed(t *testing.T) {
	policy := windowOf(1)
	policy.Control, policy.ControlMaxPBad = 0.1, 0.4
	arms := cutoffs(0.1, 0.45, 0.2, 0.3)
	arms[1].Role = Shadow
	l := newLender(1, policy, arms, []float64{0.5, 0.3, 0.2})
	l.State = must(l.Cap(3, 0.125))
	wantWeights(t, l.State, 0.5482, 0, 0.3268, 0.125)

	seen, approved := map[float64]float64{}, map[float64]float64{}
	for _, f := range l.decide(0, 60_000) {
		d := f.Decision
		if d.ArmProbability != l.Arms[d.Arm].Weight || d.Arm == 1 || d.Control && f.pBad > 0.4 {
			t.Fatalf("p_bad %v: %+v", f.pBad, d)
		}
		seen[d.ApprovalProbability]++
		if d.Approve {
			approved[d.ApprovalProbability]++
		}
	}
	if len(seen) != 5 || seen[0] == 0 || seen[1] == 0 {
		t.Errorf("want five probabilities, with exactly 0 and 1 among them: %v", seen)
	}
	for q, n := range seen {
		near(t, "share approved", approved[q]/n, q, 4*math.Sqrt(q*(1-q)/n))
	}
	if e := l.review(endOf(0)).Evidence; !e.TrafficOK {
		t.Errorf("the traffic check failed: %v", e.Warnings)
	}
}

func TestCutoffsAtTheirEdges(t *testing.T) {
	score := Score{Points: 540, PBad: 0.25}
	if (Cutoff{}).Approves(score, 0.25) || !(Cutoff{MaxPBad: new(0.25)}).Approves(score, 0) ||
		!(Cutoff{MinScore: new(540.0)}).Approves(score, 0) || (Cutoff{MinScore: new(540.5)}).Approves(score, 1) {
		t.Error("break-even must exclude its edge, and explicit cut-offs include theirs")
	}
}

func TestPausedRolloutAsksOnlyTheChampion(t *testing.T) {
	policy := windowOf(1)
	policy.Control = 0.5
	l := newLender(1, policy, cutoffs(0.1, 0.3), nil)
	l.State = must(l.Pause())
	for _, f := range l.decide(0, 200) {
		if d := f.Decision; d.Arm != 0 || d.Control || d.ScoredBy != 1 || d.ArmProbability != 1 || d.Approve != (f.pBad <= 0.1) {
			t.Fatalf("p_bad %v: %+v", f.pBad, d)
		}
	}
}

func TestRouteRefusesBadInput(t *testing.T) {
	s, secret := must(Start(windowOf(1), cutoffs(0.1, 0.2), nil)), []byte("secret")
	broken := s.clone()
	broken.Arms[0].Weight = 0.5
	for name, err := range map[string]error{
		"no secret":      second(s.Route(nil, "1", make([]Score, 2))),
		"a score short":  second(s.Route(secret, "1", make([]Score, 1))),
		"NaN":            second(s.Route(secret, "1", []Score{{}, {PBad: math.NaN()}})),
		"broken weights": second(broken.Route(secret, "1", make([]Score, 2))),
		"zero State":     second(State{}.Route(secret, "1", nil)),
	} {
		if !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, err := must(s.Stop()).Route(secret, "1", make([]Score, 2)); !errors.Is(err, fault.ErrConflict) {
		t.Errorf("stopped: got %v", err)
	}
}

func second[T any](_ T, err error) error { return err }

func BenchmarkRoute(b *testing.B) {
	s, secret := must(Start(windowOf(12), cutoffs(0.1, 0.15, 0.2, 0.25), nil)), make([]byte, 32)
	scores := []Score{{PBad: 0.1}, {PBad: 0.2}, {PBad: 0.1}, {PBad: 0.3}}
	b.ReportAllocs()
	for b.Loop() {
		must(s.Route(secret, "application-0000042", scores))
	}
}
