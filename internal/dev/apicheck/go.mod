// The API check is a module of its own, so that its dependencies stay out of an embedding program's.
module github.com/scorebook/scorebook/internal/dev/apicheck

go 1.26.0

require (
	golang.org/x/exp v0.0.0-20250620022241-b7579e27df2b
	golang.org/x/tools v0.52.0
)

require golang.org/x/tools/go/packages/packagestest v0.1.1-deprecated // indirect
