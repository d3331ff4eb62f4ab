package server

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func (f *fixture) sendFile(t *testing.T, token, target string, body io.Reader, header ...string) answer {
	t.Helper()
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, home+target, body)
	r.Header.Set("Authorization", "Bearer "+f.tokens[token])
	if len(header) > 0 {
		r.Header.Set(header[0], header[1])
	}
	return f.send(t, r)
}

func wantAnswer(t *testing.T, got answer, status int, phrase string) {
	t.Helper()
	if got.status != status || !strings.Contains(got.body, phrase) {
		t.Errorf("got %d %s, want %d with %s", got.status, got.body, status, phrase)
	}
}

func gzipped(t *testing.T, text string) io.Reader {
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	must(io.WriteString(w, text))(t)
	check(t, w.Close())
	return strings.NewReader(packed.String())
}

func TestFilesAsBodies(t *testing.T) {
	t.Parallel()
	const limit = 2000
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{FileBytes: limit}})
	text := strings.NewReader
	const loans = "ref,opened,income,status\nL1,012024,900,running\nL2,012024,800,running\nL3,012024,700,lost\n"
	wantAnswer(t, f.sendFile(t, "modeller", "/imports?id=ref&date=opened&date_format=MMYYYY&outcome=status&bad=lost&open=running&file_name=new.csv",
		text(loans)), 200, `"added":3`)

	const tape = "id|period|behind|code\nL1|2024-04-30|3|\nL2|2024-04-30|0|09\n"
	untold := f.sendFile(t, "decider", "/outcomes/file?days_past_due=behind&as_of=2024-04&bad_days=90&dry_run", text(tape))
	wantAnswer(t, untold, 200, "`arrears_in` months")
	const told = "days_past_due=behind&arrears_in=months&written_off=code%3D03%7C09&bad_days=90&as_of=2024-04"
	wantAnswer(t, f.sendFile(t, "decider", "/outcomes/file?dry_run=true&"+told, text(tape)), 200, `"bad":2`)
	wantAnswer(t, f.sendFile(t, "decider", "/outcomes/file?save_layout=tape&"+told, text("id|behind|code\n")), 200, `"reports":0`)
	wantAnswer(t, f.sendFile(t, "decider", "/outcomes/file?layout=tape&as_of=2024-04", gzipped(t, tape), "Content-Encoding", "gzip"),
		200, `"recorded":2`)
	listed := f.ask(t, "reader", "GET "+home+"/layouts", "")
	if got := listed.at("layouts.0.flags"); got != "--days-past-due behind --arrears-in months --written-off 'code=03|09' --bad-days 90" {
		t.Errorf("got %s", got)
	}

	head := must(f.registry.Portfolio("").Checkpoint(t.Context()))(t)
	const target = "/outcomes/file?layout=tape&as_of=2024-05"
	long := tape + strings.Repeat("L1|2024-04-30|3|\n", limit)
	for _, c := range []struct {
		answer
		status int
		phrase string
	}{
		{f.sendFile(t, "decider", target, text(long)), 413, "limit of 2000 bytes"},
		{f.sendFile(t, "decider", target, io.MultiReader(text(long))), 413, "limit of 2000 bytes"},
		{f.sendFile(t, "decider", target, gzipped(t, long)), 422, "too_large"},
		{f.sendFile(t, "decider", target, io.MultiReader(text(tape), iotest.ErrReader(io.ErrUnexpectedEOF))), 400, "cut short"},
		{f.sendFile(t, "decider", target, text(tape), "Content-Type", "multipart/form-data; boundary=x"), 415, "is a form"},
		{f.sendFile(t, "decider", target, text("")), 422, "is empty"},
		{f.sendFile(t, "decider", target, text(strings.ReplaceAll("id|behind|code|note\nL1|3||x\nL2|0||y\n", "\n", ""))), 422, "line ends"},
		{f.sendFile(t, "decider", target+"&partail=true", text(tape)), 422, "is unknown"},
		{f.sendFile(t, "decider", target+"&partial=perhaps", text(tape)), 422, "true or false"},
		{f.sendFile(t, "decider", target+"&as_of=2024-06", text(tape)), 422, "given 2 times"},
		{f.sendFile(t, "decider", target+"&delimiter=;", text(tape)), 400, "percent-encode"},
		{f.sendFile(t, "decider", "/outcomes/file?layout=typo", text(tape)), 404, "tape for outcomes"},
	} {
		wantAnswer(t, c.answer, c.status, c.phrase)
	}
	if after := must(f.registry.Portfolio("").Checkpoint(t.Context()))(t); after != head {
		t.Error("a refused file wrote something")
	}
}

// A file may take longer than the limit on other requests to arrive, so long as it keeps coming.
func TestASlowFileIsWaitedFor(t *testing.T) {
	t.Parallel()
	const limit = time.Second
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{Time: limit}})
	server := httptest.NewUnstartedServer(f)
	server.Config.ReadTimeout = limit
	server.Start()
	defer server.Close()
	body, rows := io.Pipe()
	go func() {
		fmt.Fprintln(rows, "id,income")
		for i := range 30 {
			time.Sleep(limit / 20)
			fmt.Fprintf(rows, "R%d,900\n", i)
		}
		rows.Close()
	}()
	r := must(http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL+home+"/imports?id=id&not_financed", body))(t)
	r.Header.Set("Authorization", "Bearer "+f.tokens["modeller"])
	response, err := server.Client().Do(r)
	check(t, err)
	defer response.Body.Close()
	wantAnswer(t, answer{status: response.StatusCode, body: string(must(io.ReadAll(response.Body))(t))}, 200, `"added":30`)
}
