package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

func TestAPersonOnTheCommandLineAndOverHTTP(t *testing.T) {
	t.Parallel()
	db := testenv.SQLite(t)
	decider := prepareRollout(t, db)
	approver := asJSON[map[string]string](t, db, "", "token", "create", "dpo", "--role", "approver")["token"]
	succeed(t, db, "", "rollout", "start", "people", "--champion", "pd", "--gain", "1", "--loss", "5", "--person", "customer")
	succeed(t, db, "id,customer,income\nA1,C/1,10\nA2,C/1,20\nB1,C2,10\n", "decide", "-", "--rollout", "people")
	shown := succeed(t, db, "", "audit", "person", "c/1")
	if !strings.Contains(shown, "has 2 applications") || !strings.Contains(shown, "Application A2") {
		t.Errorf("audit person:\n%s", shown)
	}
	if erasure := asJSON[registry.Erasure](t, db, "", "erase", "--person", "C2", "--reason", "asked"); erasure.Erased != 1 {
		t.Errorf("erase --person: %+v", erasure)
	}
	const person, erasures = "/v1/portfolios/default/persons/C%2F1", "/v1/portfolios/default/erasures"
	s := startServer(t, db)
	s.expect(t, decider, person, "", http.StatusOK, `"id":"A2"`)
	s.expect(t, decider, erasures, `{"person": "C/1", "reason": "asked"}`, http.StatusForbidden, "")
	s.expect(t, approver, erasures, `{"person": "C/1"}`, http.StatusUnprocessableEntity, "`reason`")
	s.expect(t, approver, erasures, `{"person": "C/1", "reason": "asked"}`, http.StatusOK, `"erased":2`)
	s.expect(t, approver, erasures, `{"scrub": true}`, http.StatusOK, `"erased":0`)
	s.expect(t, decider, person, "", http.StatusNotFound, "")
}
