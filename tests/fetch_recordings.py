"""Download every catalogued recording. One that fails does not stop the others, and what arrives is kept."""

import sys

import pedlib
from pedlib.recordings.catalogue import catalogue


def main():
    """Return 1 if a recording that the tests read is missing. They read none that lacks a checksum."""
    status = 0
    for name, entry in catalogue().items():
        try:
            print(pedlib.find_recording(name))
        except pedlib.RecordingUnavailable as error:
            print(f"{'Missing' if entry.sha256 else 'Optional, and missing'}: {error}", file=sys.stderr)
            if entry.sha256:
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
