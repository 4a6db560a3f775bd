"""Prints, as JSON, trials of the files under the shared folder that is given."""

import json
import sys
from functools import partial
from pathlib import Path

from .readers import Reader, always, ed269, ed318, nasr, open_air
from .trials import trials

SWISS, FRENCH, LOW, AMERICAN = (190, 4630), (0, 200), (0, 100), (0, 4400)
REAL = "data/airspace/"
# The file, its --where, its reader, the number of trials, and the heights that its ground is given.
FILES: list[tuple[str, list[str], Reader, int, tuple[int, int]]] = [
    (REAL + "us_faa_nasr_airspace.geojson", [], nasr, 500, AMERICAN),
    # The centres' sectors cover the whole country from the ground up, and would hide the rest.
    (
        REAL + "us_faa_nasr_airspace.geojson",
        ["type!=ARTCC"],
        partial(nasr, left_out="ARTCC"),
        3500,
        AMERICAN,
    ),
    (REAL + "us_faa_uasfm_sample.geojson", [], always, 100, LOW),
    (REAL + "ch_2016.openair.txt", [], open_air, 3000, SWISS),
    (REAL + "ed269_ch_sample.json", [], ed269, 500, SWISS),
    (REAL + "ed269_fi_sample.json", [], ed269, 500, LOW),
    (REAL + "ed269_interuss_test.json", [], ed269, 1500, SWISS),
    (REAL + "ed318_example_circle.json", [], ed318, 200, FRENCH),
    (REAL + "ed318_example_collection.json", [], ed318, 1000, FRENCH),
    (REAL + "ed318_example_two_layers.json", [], ed318, 500, FRENCH),
    (REAL + "fi_airfield_drone_zones.geojson", [], always, 300, LOW),
    (REAL + "nl_drone_no_fly.kmz", [], always, 400, LOW),
    # No real file has offsets, nights or the sun.
    ("cases/schedules.ed269.json", [], ed269, 1000, LOW),
    ("cases/schedules.ed318.json", [], ed318, 1000, LOW),
]

if __name__ == "__main__":
    for name, where, read, count, ground in FILES:
        found = trials(list(read(Path(sys.argv[1], name))), count, ground)
        print(json.dumps({"file": name, "where": where, "trials": list(found)}))
