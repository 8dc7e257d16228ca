# Test on the oldest and the newest Python, and publish a book that an installed wheel computed.
# Once, in the repository's settings: Pages > Source > GitHub Actions.
name: Test and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  PEDLIB_CACHE: ${{ github.workspace }}/_build/recordings
  CHROMIUM: /usr/bin/google-chrome

jobs:
  # One job downloads for all, so that the servers are asked once.
  recordings:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    outputs:
      key: ${{ steps.cache.outputs.key }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - id: restored
        uses: actions/cache/restore@v5
        with:
          path: _build/recordings
          key: recordings-latest
          restore-keys: recordings-
      - run: make recordings
      # What did arrive is kept even if another download failed, so the next attempt asks only for the rest.
      - id: cache
        if: always()
        run: echo "key=recordings-${{ hashFiles('_build/recordings/*') }}" >> "$GITHUB_OUTPUT"
      - if: always() && steps.cache.outputs.key != steps.restored.outputs.cache-matched-key
        uses: actions/cache/save@v5
        with:
          path: _build/recordings
          key: ${{ steps.cache.outputs.key }}

  test:
    needs: [recordings]
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v6
      - uses: ./.github/actions/prepare
        with:
          python: ${{ matrix.python }}
          recordings: ${{ needs.recordings.outputs.key }}
      - run: make test
      - run: make reproduce

  # Old releases of other packages can break without any change of ours, so this job does not gate publishing.
  lowest:
    needs: [recordings]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: ./.github/actions/prepare
        with:
          python: "3.11"
          recordings: ${{ needs.recordings.outputs.key }}
      - run: make lowest

  book:
    needs: [recordings]
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
      - uses: ./.github/actions/prepare
        with:
          python: "3.13"
          recordings: ${{ needs.recordings.outputs.key }}
      - run: make published
      - run: rm -r _build/published/.pedlib
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/published

  publish:
    if: github.ref == 'refs/heads/main'
    needs: [test, book]
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
