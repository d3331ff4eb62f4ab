package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

const connections = 64

// serverURL must not match the address of a database, which the server prints too.
var serverURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

func (b *bench) serve() {
	b.heading("Over HTTP")
	for _, on := range b.engines {
		decisions := b.rows / 10
		if on == postgres {
			decisions /= 2
		}
		work := fmt.Sprintf("%s durable HTTP decisions, 4 arms, %d connections, %s", thousands(decisions), connections, on)
		b.compare(work, func(of build) usage { return b.fresh("http", of, on).decideOverHTTP(decisions) },
			reference{"as many bare single commits", func() usage {
				const share = 20 // of them are timed
				return usage{seconds: share * b.bareInserts(on, decisions/share, 1).seconds}
			}})
	}
}

func (db database) decideOverHTTP(decisions int) usage {
	defer db.remove()
	db.startRollout(firstDay)
	address, token, stop := db.startServer()
	defer stop()
	requests := decisionRequests(address, token, historyRows, decisions)
	var latencies []float64
	took := timed(func() { latencies = load(address, requests) })
	slices.Sort(latencies)
	took.note = fmt.Sprintf("p99 %.1f ms", 1000*latencies[len(latencies)*99/100])
	return took
}

// startServer serves a registry on the loopback interface, and makes a token that may decide.
func (db database) startServer() (address, token string, stop func()) {
	token = strings.TrimSpace(string(must(db.command("token", "create", "load", "--role", "decider").Output())))
	server := db.command("serve", "--listen", "127.0.0.1:0")
	output := bufio.NewReader(must(server.StdoutPipe()))
	check(server.Start())
	for address == "" {
		address = strings.TrimPrefix(serverURL.FindString(must(output.ReadString('\n'))), "http://")
	}
	return address, token, func() { _, _ = server.Process.Signal(os.Interrupt), server.Wait() }
}

// decisionRequests are made beforehand, since the load shares the server's cores.
func decisionRequests(address, token string, first, n int) [][]byte {
	requests, a := make([][]byte, n), newApplicants(uint64(first))
	for i := range requests {
		a.next()
		var attributes []string
		for j, x := range a.x {
			attributes = append(attributes, fmt.Sprintf("%q:%g", name(j), x))
		}
		body := fmt.Sprintf(`{"id":%q,"attributes":{%s}}`, id(first+i), strings.Join(attributes, ","))
		requests[i] = fmt.Appendf(nil, "POST /v1/portfolios/default/rollouts/live/decisions HTTP/1.1\r\nHost: %s\r\n"+
			"Authorization: Bearer %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", address, token, len(body), body)
	}
	return requests
}

// load sends each request once, each connection waiting for its last answer, and
// returns their latencies.
func load(address string, requests [][]byte) []float64 {
	latencies, failures := make([]float64, len(requests)), make([]error, connections)
	var group sync.WaitGroup
	for c := range connections {
		conn := must(net.Dial("tcp", address))
		check(conn.SetDeadline(time.Now().Add(5 * time.Minute)))
		group.Go(func() {
			defer conn.Close()
			answers := bufio.NewReader(conn)
			for i := c; i < len(requests) && failures[c] == nil; i += connections {
				start := time.Now()
				failures[c] = exchange(conn, answers, requests[i])
				latencies[i] = time.Since(start).Seconds()
			}
		})
	}
	group.Wait()
	for _, err := range failures {
		check(err)
	}
	return latencies
}

func exchange(conn net.Conn, answers *bufio.Reader, request []byte) error {
	if _, err := conn.Write(request); err != nil {
		return err
	}
	response, err := http.ReadResponse(answers, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil || response.StatusCode/100 == 2 {
		return err
	}
	return fmt.Errorf("the server answered %s", response.Status)
}
