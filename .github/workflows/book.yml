# Test on the oldest and the newest Python and on the oldest dependencies, and
# publish the book that the tests built and read.
# Once, in the repository's settings: Pages > Source > GitHub Actions.
name: Test and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    env:
      PEDLIB_CACHE: /home/runner/recordings
      CHROMIUM: /usr/bin/google-chrome
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/cache@v5
        with:
          path: ${{ env.PEDLIB_CACHE }}
          key: recordings-${{ hashFiles('data/catalogue.toml') }}
      - run: make recordings
      - run: make test
      - if: matrix.python == '3.11'
        run: make lowest
      - run: make reproduce
      - if: matrix.python == '3.13'
        run: rm -r _build/published/.pedlib
      - if: matrix.python == '3.13'
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/published

  publish:
    if: github.ref == 'refs/heads/main'
    needs: test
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
