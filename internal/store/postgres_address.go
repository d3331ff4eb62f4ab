package store

import (
	"errors"
	"io/fs"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/scorebook/scorebook/internal/fault"
)

var (
	// postgresAddress matches both of libpq's forms: a URL, or settings as in "host=db dbname=lending".
	postgresAddress = regexp.MustCompile(`^postgres(ql)?://|` +
		`^\s*(host|hostaddr|port|dbname|user|password|passfile|service|options|connect_timeout|application_name|` +
		`target_session_attrs|search_path|ssl[a-z]+)\s*=`)
	// otherAddress matches what is meant for a server, though not in a form that can be read. Taken
	// for a path, it would become a SQLite file with a password in its name.
	otherAddress = regexp.MustCompile(`(?i)://|^\s*["']?(postgres(ql)?|jdbc):|(^|[\s;"'])(host|server|password|pwd)\s*=`)
	// adoSeparator matches the semicolon of "host=db;password=...", where libpq would take it all for the host.
	adoSeparator = regexp.MustCompile(`^\s*\w+\s*=[^\s;']*;\s*[\w ]+=`)
)

func isPostgres(address string) bool { return postgresAddress.MatchString(address) }

// errUnreadableAddress does not quote the address, which may hold a password.
var errUnreadableAddress = fault.Invalid("the PostgreSQL address cannot be read; write postgres://USER:PASSWORD@HOST:PORT/DATABASE, " +
	"percent-encoding any punctuation in the password")

func parsePostgres(address string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(address)
	if err != nil {
		return nil, explainAddress(err)
	}
	// An unescaped "/" in a password moves the rest of it into the database's name.
	if strings.Contains(config.Database, "@") || adoSeparator.MatchString(address) {
		return nil, errUnreadableAddress
	}
	return config, nil
}

// faultySetting finds, in the driver's message, the cause that follows the quoted address.
var faultySetting = regexp.MustCompile("`: (?:failed to configure TLS \\(([^`]*)\\)|(failed to read service)|" +
	"(?:invalid|unknown) (connect_timeout|target_session_attrs|channel_binding|require_auth|sslcertmode))[^`]*$")

// explainAddress gives the cause where it lies in one setting. The rest of the driver's message is
// dropped, as it may quote the password.
func explainAddress(err error) error {
	if file, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return fault.Invalid("the PostgreSQL address needs the file %s: %w; check sslrootcert, sslcert, sslkey and servicefile",
			file.Path, file.Err)
	}
	found := faultySetting.FindStringSubmatch(err.Error())
	switch {
	case found == nil:
		return errUnreadableAddress
	case found[1] != "":
		return fault.Invalid("TLS cannot be set up for the PostgreSQL address: %s; check sslmode, sslrootcert, sslcert and sslkey", found[1])
	case found[2] != "":
		return fault.Invalid("the service that the PostgreSQL address names cannot be read; check it in the service file")
	}
	return fault.Invalid("%s has a value that PostgreSQL does not know; correct it in the address", found[3])
}
