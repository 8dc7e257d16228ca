name: Prepare
description: Set up Python, and restore the recordings that an earlier job downloaded.

inputs:
  python:
    description: The version of Python.
    required: true
  recordings:
    description: The key under which the recordings are cached.
    required: true

runs:
  using: composite
  steps:
    - uses: actions/setup-python@v6
      with:
        python-version: ${{ inputs.python }}
    - id: restored
      uses: actions/cache/restore@v5
      with:
        path: _build/recordings
        key: ${{ inputs.recordings }}
    - if: steps.restored.outputs.cache-hit != 'true'
      run: make recordings
      shell: bash
