"""Feed mutated files to a reader. Only InputError may escape, and nothing may hang or warn.

    python tests/fuzz_readers.py --seconds 600 pairs

A run is fixed by its seed. An input that fails, hangs or crashes is left in the file named at
the start of the run.
"""

import argparse
import faulthandler
import gzip
import io
import random
import tempfile
import time
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.sparse

from kmedian import InputError
from kmedian._readers import load

HANG_SECONDS = 60


def saved(save, *arguments, **named):
    file = io.BytesIO()
    save(file, *arguments, **named)
    return file.getvalue()


NODES = (
    "NAME: t\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 0 0\n2 3.5 4\n3 9 1\nEOF\n"
)
EXPLICIT = "TYPE: ATSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\n"
SPARSE = scipy.sparse.coo_array(np.array([[0, 1.5, 2], [3, 0, 4]]))
SEEDS = {
    "matrix": [
        ",A,Bö,C\n007,1.5,2,inf\n008,3,,4\n009,5,6,7e1\n",
        '"A" "B"\n"p" 1 NA\n"q" 2.5 3\n',
        "Title\n\nfrom_name;from_id;A;B;weight\nx y;1;1,5;2;3\nz;5;4;5,25;6\n",
        "1.500000000000000000e+00 2\n3 0.30000000000000004\n",
        ",0,1\n0,1,2\n1,3,4\n",
    ],
    "pairs": [
        "origin_id,destination_id,entry_cost,total_cost\na,X,1,1.5\na,Y,,\nb,X,1,2\nb,Y,1,NULL\n",
        'distance,name,DestinationName,demand\n1,S,"a, b",7\n2,S,c,9\n3,T,"a, b",7\n4,T,c,9\n',
        "from\tto\tcost\r\n1\t2\t5\r\n2\t3\t6\r\n3\t4\t1\r\n4\t5\t1\r\n5\t1\t2\r\n",
    ],
    "points": [
        "id,name,lat,lon,population\n1,Aß,47.5,8.5,10\n2,B,-46,170,20\n",
        "x;y;weight\n1,5;2;3\n4;5;6\n",
        ",a,b,kind\n0,1,2,u\n1,3,4,v\n2,5,6,u\n",
    ],
    "pmed": [" 4 5 2\n 1 2 5\n 2 3 7\n 3 4 1\n 2 1 9\n 4 4 0\n"],
    "scp": [" 3 4\n 1 1 1 1\n 2\n 1 2\n 1\n 3\n 3\n 2 3 4\n"],
    "tsplib": [
        *map(NODES.format, ["EUC_2D", "GEO", "ATT", "MAN_2D"]),
        EXPLICIT.format("LOWER_DIAG_ROW") + "EDGE_WEIGHT_SECTION\n0 5\n0\n",
        EXPLICIT.format("FULL_MATRIX")
        + "EDGE_WEIGHT_SECTION\n9 1 2 9\nDISPLAY_DATA_SECTION\n1 0 0\n2 1 1\n",
    ],
    "osrm": [
        '{"code": "Ok", "durations": [[1.5, null], [0, 2]], "distances": [[1, 2], [3, 4]],\n'
        '"sources": [{"location": [1, 2]}, {"location": [3, 4], "name": "a\\"["}],\n'
        '"destinations": [{"location": [5, 6]}, {"location": [7, 8]}]}'
    ],
    "numpy": [
        saved(np.save, SPARSE.toarray()),
        saved(np.save, np.eye(2, dtype=np.int32, order="F")),
        saved(np.savez, costs=np.eye(2), weights=[1, 2]),
        *(saved(scipy.sparse.save_npz, SPARSE.asformat(kind)) for kind in ("csr", "coo", "dia")),
    ],
}
TOKENS = [
    *(bytes([byte]) for byte in b',;\t |\n\r"\0#.-+e[]{}:\\019\xff\x0c'),
    *b"-1 0 1e308 1e-400 1e999 nan inf NA null true 2147483648 99999999999999999999".split(),
    *b"x y lat id weight cost from to Total EOF 1,234 sep=; \xc2\xa0 \xef\xbb\xbf".split(),
    b"9" * 5000,
    b"",
]
OPTIONS = {
    "metric": ["haversine", "cosine", "euclidean"],
    "customer_col": ["name", "1"],
    "cost_col": ["distances", "demand"],
    "weight_col": ["population", "2"],
    "id_col": ["name", "a"],
}


def mutate(data, rng):
    """Make one change to a byte, a word, a line or the end."""
    at = rng.randint(0, len(data))
    end = at + rng.choice([0, 1, 1, 2, 8])
    kind = rng.randrange(8)
    if kind == 0:
        return data[:at] + rng.randbytes(1) + data[at + 1 :]
    if kind == 1:
        return data[:at] if rng.random() < 0.5 else data[:at] + data[at:end] * 40 + data[end:]
    if kind == 2:
        lines = data.split(b"\n")
        lines[rng.randrange(len(lines))] = b"\n".join(rng.choices(lines, k=rng.randrange(3)))
        return b"\n".join(lines)
    if kind == 3:
        return data.replace(data[at : at + 1] or b",", rng.choice(TOKENS[:-2]))
    if kind < 6:
        while data[at - 1 : at].isalnum():
            at -= 1
        end = at
        while data[end : end + 1].isalnum():
            end += 1
    return data[:at] + rng.choice(TOKENS) + data[end:]


def mutate_member(data, rng):
    """Change a member of a zip archive and keep its checksum right."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, mutate(old.read(name), rng) if name == chosen else old.read(name))
    return file.getvalue()


def case(parser, rng):
    """Return the bytes of a file and the options to read it with."""
    data = rng.choice(SEEDS[parser])
    data = data.encode() if isinstance(data, str) else data
    if data.startswith(b"PK") and rng.random() < 0.8:
        data = mutate_member(data, rng)
    else:
        for _ in range(rng.choice([1, 1, 2, 3, 6])):
            data = mutate(data, rng)
    if rng.random() < 0.06:
        data = rng.choice([gzip.compress(data, mtime=0), data.decode("latin-1").encode("utf-16")])
        data = mutate(data, rng) if rng.random() < 0.5 else data
    options = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.04}
    if parser != "numpy" and rng.random() < 0.5:
        options["format"] = parser
    return data, options


def outcomes(parser, seed, path):
    """Read one case after another through `path`, and yield "read" or "refused" for each."""
    rng = random.Random(f"{parser} {seed}")
    while True:
        data, options = case(parser, rng)
        path.write_bytes(data)
        if parser == "points" and rng.random() < 0.2:
            options["candidates"] = path.with_suffix(".candidates")
            options["candidates"].write_bytes(case(parser, rng)[0])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                load(path, **options)
            outcome = "read"
        except InputError:
            outcome = "refused"
        except Exception as error:
            error.add_note(f"input {data[:2000]!r} with options {options}")
            raise
        yield outcome


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("parser", choices=SEEDS)
    arguments.add_argument("--seconds", type=float, default=60)
    arguments.add_argument("--seed", type=int, default=1)
    chosen = arguments.parse_args()
    path = Path(tempfile.mkdtemp()) / "input"
    print(f"the current input is {path}", flush=True)
    faulthandler.enable()
    counts, end = Counter(), time.monotonic() + chosen.seconds
    cases = outcomes(chosen.parser, chosen.seed, path)
    while time.monotonic() < end:
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        counts[next(cases)] += 1
    faulthandler.cancel_dump_traceback_later()
    print(f"{chosen.parser}: {counts.total():,} executions, {counts['read']:,} of them read")


if __name__ == "__main__":
    main()
