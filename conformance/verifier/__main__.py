"""Prints a line of JSON for each record file. Exits 0 if all are whole, or if the vectors agree."""

import argparse
import json
import sys
from pathlib import Path

from .flight import memos, verify


def check_vectors(path: Path) -> bool:
    vectors = json.loads(path.read_text(encoding="utf-8"))
    flights = [verify(bytes.fromhex(file["hex"])) for file in vectors["files"]]
    differing = [
        file["name"]
        for file, flight in zip(vectors["files"], flights, strict=True)
        if (flight.verdict, list(flight.points()), flight.figures())
        != (file["verdict"], file["points"] or [], file["figures"])
    ]
    first_segment = b"".join(flights[0].sealed[:1])
    differing += [name for name, memo in memos(first_segment).items() if memo != vectors[name]]
    print(json.dumps({"files": len(flights), "differing": differing}))
    return not differing


def check_file(path: Path) -> bool:
    flight = verify(path.read_bytes())
    report = {"verdict": flight.verdict, "signer": flight.signer(), "cut_short": flight.cut_short()}
    print(json.dumps({**report, "figures": flight.figures(), "points": list(flight.points())}))
    return flight.verdict == "whole"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m verifier", description=__doc__)
    parser.add_argument("--vectors", action="store_true", help="FILE holds test vectors")
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+")
    arguments = parser.parse_args()
    check = check_vectors if arguments.vectors else check_file
    try:
        passed = [check(path) for path in arguments.files]
    except OSError as error:
        parser.error(str(error))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
