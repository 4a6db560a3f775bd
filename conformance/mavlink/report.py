"""Events for the test that started us, one JSON object a line."""

import json


def report(event: str, **details: object) -> None:
    print(json.dumps({"event": event, **details}), flush=True)
