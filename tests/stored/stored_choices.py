"""What users store of the other rules of choice. To write the files: stored_choices.py FOLDER."""

import pickle
import sys
from pathlib import Path

import stored_cases

import kmedian

PLAIN = stored_cases.instances()["edges"]
PRICED = PLAIN.replace(opening_costs=[3, 1, 4, 1.5, 9, 2])
LIMITED = PRICED.replace(capacities=[9, 5, 7, 8, 6, 9], demands=[1, 2, 3] * 4)
VERSION_2 = {
    "any": (kmedian.solve, PRICED, {"within": 15}),
    "budget": (kmedian.solve, PRICED, {"budget": 6, "unserved_cost": 30}),
    "cover": (kmedian.cover, PRICED, {"fixed": [0]}),
    "max_cover": (kmedian.max_cover, PLAIN, {"k": 2, "within": 7}),
    "k_center": (kmedian.k_center, PLAIN, {"k": 3}),
}
VERSION_3 = {
    "capacities": (kmedian.solve, LIMITED, {"k": 4}),
    "room": (kmedian.solve, LIMITED, {"budget": 9, "unserved_cost": 30}),
}
CALLS = {"version_2": VERSION_2, "version_3": VERSION_3}

if __name__ == "__main__":
    for name, (call, instance, options) in CALLS[Path(sys.argv[1]).name].items():
        path = Path(sys.argv[1], name)
        answer = call(instance, gap=0, proof=path.with_suffix(".proof"), **options)
        path.with_suffix(".pickle").write_bytes(pickle.dumps((instance, answer)))
        path.with_suffix(".json").write_text(answer.to_json(), "utf-8")
