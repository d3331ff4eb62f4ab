package main

import (
	"database/sql"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
)

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+)`)

// measure runs a process. Its peak memory is sampled from /proc, because the figure
// that wait gives starts from this program's own.
func (b *bench) measure(cmd *exec.Cmd) (u usage) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	start, done := time.Now(), make(chan error)
	check(cmd.Start())
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case err := <-done:
			u.seconds = time.Since(start).Seconds()
			if b.byCPU {
				u.seconds = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
			}
			// A breach is monitoring's result, though it sets the exit status.
			if err != nil && !strings.Contains(stderr.String(), "monitoring of live found") {
				check(fmt.Errorf("%.200s: %w\n%s", cmd, err, &stderr))
			}
			return u
		case <-time.After(20 * time.Millisecond):
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			if match := highWater.FindSubmatch(status); match != nil {
				u.megabytes = must(strconv.ParseFloat(string(match[1]), 64)) * 1024 / 1e6
			}
		}
	}
}

// engine is a kind of database, by the name that a row gives it.
type engine string

const (
	sqlite   engine = "SQLite"
	postgres engine = "PostgreSQL"
)

func (b *bench) chooseEngines(list string) {
	if list == "" {
		list = "sqlite"
		if b.postgres != "" {
			list += ",postgres"
		}
	}
	for name := range strings.SplitSeq(list, ",") {
		switch {
		case name == "sqlite":
			b.engines = append(b.engines, sqlite)
		case name == "postgres" && b.postgres != "":
			b.engines = append(b.engines, postgres)
		default:
			check(fmt.Errorf("-engines: %q is not sqlite, nor postgres with -postgres", name))
		}
	}
}

// database is a registry that one build has to itself, since an earlier release cannot open a later one's.
type database struct {
	*bench
	build  build
	engine engine
	// name is that of its file or its schema.
	name string
}

func (b *bench) database(purpose string, of build, on engine) database {
	return database{b, of, on, "bench_" + purpose + "_" + of.name}
}

// fresh returns an empty database.
func (b *bench) fresh(purpose string, of build, on engine) database {
	db := b.database(purpose, of, on)
	db.remove()
	if on == postgres {
		b.onServer("CREATE SCHEMA " + db.name)
	}
	return db
}

func (db database) address() string {
	if db.engine == sqlite {
		return db.path(db.name + ".db")
	}
	address := must(url.Parse(db.postgres))
	query := address.Query()
	query.Set("search_path", db.name)
	address.RawQuery = query.Encode()
	return address.String()
}

func (db database) remove() {
	if db.engine == postgres {
		db.onServer("DROP SCHEMA IF EXISTS " + db.name + " CASCADE")
		return
	}
	db.removeFiles(db.name + ".db")
}

func (b *bench) removeFiles(prefix string) {
	for _, path := range must(filepath.Glob(b.path(prefix) + "*")) {
		check(os.Remove(path))
	}
}

func (b *bench) onServer(statement string) {
	server := must(sql.Open("pgx", b.postgres))
	defer server.Close()
	must(server.Exec(statement))
}

func (db database) command(args ...string) *exec.Cmd {
	cmd := exec.Command(db.build.binary, append([]string{"--db", db.address()}, args...)...)
	cmd.Dir = db.folder
	return cmd
}

// run runs the program in the data's folder, and discards its output.
func (db database) run(args ...string) usage { return db.measure(db.command(args...)) }

// runInto is run with the output kept.
func (db database) runInto(out io.Writer, args ...string) usage {
	cmd := db.command(args...)
	cmd.Stdout = out
	return db.measure(cmd)
}

// runIntoFile is run with the output kept in a file of the data's folder.
func (db database) runIntoFile(name string, args ...string) usage {
	out := must(os.Create(db.path(name)))
	u := db.runInto(out, args...)
	check(out.Close())
	return u
}

// cleanUp removes the books, unless they are to be kept. Each part removes its own other data.
func (b *bench) cleanUp() {
	if b.keep {
		return
	}
	for _, book := range b.books {
		book.remove()
	}
	check(os.RemoveAll(b.folder))
}
