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
	const db = "http.db"
	defer b.remove(db)
	bare := b.bareInserts(b.rows/200, 1)
	b.startRollout(db)
	address, token, stop := b.startServer(db)
	defer stop()
	var p99s []float64
	next := historyRows
	perSecond := b.repeated(func() float64 {
		requests := decisionRequests(address, token, next, b.rows/10)
		next += len(requests)
		var latencies []float64
		took := seconds(func() { latencies = load(address, requests) })
		slices.Sort(latencies)
		p99s = append(p99s, latencies[len(latencies)*99/100])
		return float64(len(requests)) / took
	})
	p99 := median(p99s)
	report("Durable HTTP decisions, 4 arms, 64 connections", rate(perSecond)+", p99 "+duration(p99), "bare single commits "+rate(bare),
		times(perSecond/bare)+" the rate", "2×, p99 under 25 ms", perSecond >= 2*bare && p99 < 0.025)
}

// startServer serves a registry on the loopback interface, and makes a token that may decide.
func (b *bench) startServer(db string) (address, token string, stop func()) {
	token = strings.TrimSpace(string(must(b.command(db, "token", "create", "load", "--role", "decider").Output())))
	server := b.command(db, "serve", "--listen", "127.0.0.1:0")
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
