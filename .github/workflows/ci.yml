name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    container: golang:1.26-bookworm # .ci/run wants Debian, and root
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4 # for the OpenAPI linter
        with:
          node-version: 22
      - name: Let the go command read the commit
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: bash .ci/run
        env:
          # The public portfolios are not in the repository, so the tests on them are skipped.
          # The comparison with R on examples/credit_data.csv still runs.
          SCOREBOOK_REFERENCE_DIR: none
