package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/signed"
)

const (
	itemCount   = 1000
	connections = 16
	docs        = "/dbs/bench/colls/items/docs"
)

func itemText(i int) string {
	return fmt.Sprintf(`{"id":"i%04d","pk":"p%04d","version":1,"tags":["a","b"],"note":%q}`, i, i, strings.Repeat("x", 200))
}

// request returns the bytes of a signed request about the i-th item.
func request(method, path string, i int, body string) []byte {
	date := time.Now().UTC().Format(http.TimeFormat)
	return fmt.Appendf(nil, "%s %s HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: %s\r\nx-ms-date: %s\r\nx-ms-version: 2020-11-05\r\n"+
		"x-ms-cosmos-allow-tentative-writes: true\r\nx-ms-documentdb-partitionkey: [\"p%04d\"]\r\n"+
		"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%s",
		method, path, signed.Authorization(key, method, path, date), date, i, len(body), body)
}

func requestsFor(workload string) [][]byte {
	requests := make([][]byte, itemCount)
	for i := range requests {
		if path := fmt.Sprintf("%s/i%04d", docs, i); workload == "reads" {
			requests[i] = request("GET", path, i, "")
		} else {
			requests[i] = request("PUT", path, i, itemText(i))
		}
	}
	return requests
}

func fill(address string) error {
	requests := [][]byte{
		request("POST", "/dbs", 0, `{"id":"bench"}`),
		request("POST", "/dbs/bench/colls", 0, `{"id":"items","partitionKey":{"paths":["/pk"]}}`),
	}
	for i := range itemCount {
		requests = append(requests, request("POST", docs, i, itemText(i)))
	}
	return converse(address, func(n int) []byte {
		if n == len(requests) {
			return nil
		}
		return requests[n]
	})
}

// measure returns how many requests succeed, in all and in a second. Any that fails is an error.
func measure(address string, requests [][]byte, length time.Duration) (count, rate float64, err error) {
	var sent atomic.Int64
	var group sync.WaitGroup
	errs := make([]error, connections)
	start := time.Now()
	for i := range connections {
		group.Go(func() {
			errs[i] = converse(address, func(int) []byte {
				if time.Since(start) > length {
					return nil
				}
				return requests[sent.Add(1)%itemCount]
			})
		})
	}
	group.Wait()
	count = float64(sent.Load())
	return count, count / time.Since(start).Seconds(), errors.Join(errs...)
}

// converse sends requests, each after the last one's reply, until next gives nil. It does without
// net/http's client, which would take more of the machine than the servers do.
func converse(address string, next func(n int) []byte) (err error) {
	var conn net.Conn
	reader, open := bufio.NewReader(nil), false
	for n := 0; err == nil; n++ {
		request := next(n)
		if request == nil {
			break
		}
		if !open {
			if conn, err = net.Dial("tcp", address); err != nil {
				return err
			}
			_ = conn.SetDeadline(time.Now().Add(time.Minute))
			reader.Reset(conn)
		}
		if _, err = conn.Write(request); err == nil {
			open, err = readReply(reader)
		}
		if !open {
			_ = conn.Close()
		}
	}
	if open {
		_ = conn.Close()
	}
	return err
}

// readReply reports whether the connection stays open.
func readReply(reader *bufio.Reader) (open bool, err error) {
	line, err := reader.ReadSlice('\n')
	if err == nil && !bytes.HasPrefix(line, []byte("HTTP/1.1 20")) {
		return false, fmt.Errorf("a request got %q", line)
	}
	length := -1
	for open = true; err == nil && len(line) > len("\r\n"); line, err = reader.ReadSlice('\n') {
		name, value, _ := bytes.Cut(bytes.TrimSpace(line), []byte(": "))
		if bytes.EqualFold(name, []byte("content-length")) {
			length, _ = strconv.Atoi(string(value))
		}
		open = open && string(value) != "close"
	}
	if err == nil {
		_, err = reader.Discard(length) // It refuses the -1 of a reply with no length.
	}
	return open, err
}
