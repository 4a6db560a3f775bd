"""For each JSON line on stdin, encode its fields and decode its frame with pymavlink."""

import json
import sys

from .messages import DIALECTS, build, fields_of
from .report import report


def main() -> None:
    for line in sys.stdin:
        case = json.loads(line)
        version, header = case["version"], case["header"]
        codec = DIALECTS[version].MAVLink(None, header["SystemID"], header["ComponentID"])
        codec.seq = header["Seq"]
        decoded = codec.decode(bytearray.fromhex(case["frame"]))
        report(
            "coded",
            frame=build(version, case["name"], case["fields"]).pack(codec).hex(),
            name=decoded.get_type(),
            fields=fields_of(decoded),
        )


if __name__ == "__main__":
    main()
