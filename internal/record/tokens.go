package record

import "github.com/scorebook/scorebook/internal/store"

// Token is a bearer token's hash. A row whose role is empty revokes the token of that hash.
type Token struct {
	Entry
	Name string `db:"name"`
	Role string `db:"role"`
	// Everywhere makes it valid in every portfolio, and not only in the one whose chain holds it.
	Everywhere bool   `db:"everywhere"`
	Hash       []byte `db:"hash"`
}

var tokens = store.Declare[Token]("tokens")

// AppendToken creates or revokes a token.
func (w *Writer) AppendToken(t Token) { tokens.Append(w.tx, t) }

// TokenRecord is a token's creation, with what has become of it.
type TokenRecord struct {
	store.Stamped[Token]
	// Home is the portfolio whose chain holds it.
	Home    string
	Revoked bool
}

// Tokens returns the tokens of every portfolio, in order of name.
func (r *Reader) Tokens() ([]TokenRecord, error) { return r.tokens("ORDER BY t.name, t.seq") }

// TokensWithHash returns the token with a hash, or none.
func (r *Reader) TokensWithHash(hash []byte) ([]TokenRecord, error) {
	return r.tokens("WHERE t.hash = ?", hash)
}

func (r *Reader) tokens(clauses string, args ...any) (created []TokenRecord, err error) {
	rows, err := tokens.SelectStamped(r.sql, clauses, args...)
	if err != nil {
		return nil, err
	}
	revoked := map[string]bool{}
	for _, row := range rows {
		if row.Row.Role == "" {
			revoked[string(row.Row.Hash)] = true
		}
	}
	for _, row := range rows {
		if row.Row.Role == "" {
			continue
		}
		token := TokenRecord{Stamped: row, Revoked: revoked[string(row.Row.Hash)]}
		if err := r.sql.Get(&token.Home, "SELECT name FROM portfolios WHERE number = ?", store.PortfolioOf(row.Row.Seq)); err != nil {
			return nil, err
		}
		created = append(created, token)
	}
	return created, nil
}
