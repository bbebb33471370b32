"""A bad file or option gets an InputError that names the place and the remedy."""

import pytest

import kmedian
from kmedian import InputError

PAIRS = "from,to,cost\na,X,1\nb,X,2\n"
MATRIX = ",A,B\np,1,2\nq,3,4\n"
POINTS = "id,lat,lon\np,1,2\nq,3,4\n"
PMED = "3 2 1\n1 2 5\n2 3 5\n"
SCP = "1 3\n1 1 1\n1 2\n"
OSRM = '{"durations": [[1]]}'
NODES = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
EXPLICIT = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
EXPLICIT += "EDGE_WEIGHT_SECTION\n5\n"
LONG = "7" * (2**20 + 1)

BAD_FILES = {
    "empty": ("", "empty.*line 1"),
    "blank": (" \n,,\n", "empty"),
    "header only": ("from,to,cost\n", "no rows of data follow line 1"),
    "negative cost": (PAIRS + "c,X,-2\n", r"line 4, column 'cost' is -2.0.*inf.*cannot serve"),
    "negative in a matrix": ("1 2\n\n3 -4\n", "line 3, column 2 is -4.0"),
    "minus infinity": ("1 2\n3 -inf\n", "line 2, column 2 is -inf"),
    "overflow": ("1 2\n3 1e999\n", "line 2, column 2.*too large"),
    "negative weight": ("x,y,weight\n1,2,3\n1,2,-3\n", "line 3, column 'weight' is -3.0"),
    "missing weight": ("from,to,cost,demand\na,X,1,2\nb,X,1,\n", "line 3, column 'demand'"),
    "two weights": ("customer,site,cost,demand\na,X,1,2\na,Y,1,3\n", "lines 2 and 3.*'a'"),
    "NaN coordinate": (POINTS + "r,NaN,1\n", "line 4, column 'lat' is missing.*cannot serve"),
    "short row": (MATRIX + "r,5\ns,6,7\n", "line 4 has 2 fields"),
    "short second row": ("1,2,3\n4,5\n", "line 2 has 2 fields"),
    "short first row": ("1 2\n3.5 4 5\n6 7 8\n", "line 2 has 3 fields"),
    "long row": (PAIRS + "c,X,4,5\n", "line 4 has 4 fields"),
    "all rows long": ("from,to,cost\na,X,4,5\nb,X,1,5\n", "line 1 has one field fewer"),
    "all rows longer": ("x,y\n1,5,2,5\n3,5,4,5\n", "line 1.*2 names.*4 fields"),
    "cut off": (PAIRS + "c,X", "line 4.*cut off"),
    "cut off in quotes": (PAIRS + 'c,X,"3', "line 4 opens a quote"),
    "text": (MATRIX + "r,5,far\n", "line 4, column 'B': 'far' is not a number"),
    "text in the first row": ("1,far,3\n4,5,6\n", "line 1, column 2: 'far'"),
    "text in the first pair": ("from,to,cost\na,X,far\nb,X,1\n", "line 2, column 'cost'"),
    "text in the first column": ("1,2\nfar,4\n5,6\n", "line 2, column 1: 'far'"),
    "text in the last line": ("1,2\n3,4\nfar,6\n", "line 3, column 1: 'far'"),
    "escape sequence": (PAIRS + "c,X,\x1b[2J\n", r"'\\x1b\[2J'"),
    "after a quoted line break": (PAIRS + '"c\nd",X,1\ne,X,far\n', "line 6, "),
    "two decimal marks": ("from;to;cost\na;X;1.234\nb;X;2,5\n", "line 2 has a point.*line 3"),
    "thousands": ("from\tto\tcost\na\tX\t1,234\n", "line 2 could mark decimals or thousands"),
    "repeated pair": (PAIRS + "a,X,3\n", "lines 2 and 4 both pair 'a' with 'X'"),
    "repeated pair, once unreachable": (PAIRS + "b,X,\n", "lines 3 and 4"),
    "repeated point": (POINTS + "p,5,6\n", "lines 2 and 4 both have the ID 'p'"),
    "repeated site": (",A,A\np,1,2\n", "columns 2 and 3"),
    "blank ID": (PAIRS + ",X,3\n", "line 4, column 'from': the ID is blank"),
    "totals": (MATRIX + "Total,4,6\n", "line 4 is a row of totals"),
    "latitude": (POINTS + "r,122,37\n", "line 4, column 'lat' is 122.0.*swapped"),
    "costs or features": ("a,b\n1,2\n3,4\n5,6\n", "--format matrix.*--format points"),
    "row numbers": (",a,b\n0,1,2\n1,3,4\n", "--format matrix.*--format points"),
    "IDs or costs": (",5,7\n5,,3\n7,3,\n", "line 1 starts with a blank"),
    "bare pairs": ("a,X,1\nb,Y,2\n", "--format pairs"),
    "units": (",A,B\n,-,-\np,1,2\nq,3,4\n", "line 2, column 'A'"),
    "which cost": ("from,to,time,distance\na,X,1,2\n", "'time', 'distance'.*--cost-col"),
    "which side": ("name,destination,cost\na,X,1\n", "'name' or 'destination'.*--customer-col"),
    "which weight": ("x,y,weight,demand\n1,2,3,4\n", "--weight-col"),
    "unknown encoding": (
        (PAIRS + "Москва,X,1\n").encode("cp1251"),
        "line 4.*save the file as UTF-8",
    ),
    "mixed encodings": ((PAIRS + "é,X,1\n").encode() + b"\xe9,Y,1\n", "line 5 is not UTF-8"),
    "long field": (PAIRS + LONG + ",X,1\n", "line 4.*1 MB"),
    "long field far down": (PAIRS + "a,X,1\n" * 99 + LONG + ",X,1\n", "line 103.*1 MB"),
    "long word": (NODES + LONG, "line 6.*1 MB"),
    "long JSON string": ('{"a": "' + LONG + '"}', "line 1.*1 MB"),
    "deep JSON": ('{"a":' + "[" * 100_000, "limit of 32"),
    "cut JSON": ('{"durations":\n[[1, 2], [3', "line 2"),
    "ragged JSON": ('{"durations": [[1, 2], [3]]}', r"durations\[1\]"),
    "text in JSON": ('{"durations": [[1, "2"]]}', r"durations\[0\]\[1\]"),
    "negative in JSON": ('{"durations": [[1, -2]]}', r"durations\[0\]\[1\] is -2.0"),
    "OSRM's error": ('{"code": "NoTable", "message": "No route"}', "'NoTable'.*'No route'"),
    "cut pmed": ("4 9 1\n1 2 5\n2 3 5\n", "claims 9 edges.*line 3.*--format"),
    "pmed cut in a line": ("3 2 1\n1 2 5\n2 3", "line 3"),
    "huge pmed": ("2000000000 1 1\n1 2 5\n", "claims 2,000,000,000 nodes.*limit"),
    "pmed node": ("3 2 1\n1 2 5\n2 4 5\n", "line 3: a node is 4"),
    "pmed length": ("3 2 1\n1 2 5\n2 3 -5\n", "line 3: a length is -5"),
    "huge scp": ("2000000000 3\n1 1 1\n1 2\n", "claims 2,000,000,000 rows"),
    "cut scp": ("2 3\n1 1 1\n3 1 2 3\n", "line 3, before the size of row 2"),
    "scp column": ("1 3\n1 1 1\n1 4\n", "line 3: a column is 4"),
    "huge tsplib": (NODES.replace("N: 2", "N: 2000000000"), "claims 2,000,000,000 nodes"),
    "huge explicit": (EXPLICIT.replace("N: 2", "N: 2000000000"), "claims 2,000,000,000 nodes"),
    "repeated node": (NODES.replace("2 3 4", "1 3 4"), "lines 4 and 5"),
    "text in tsplib": (NODES.replace("3 4", "3 far"), "line 5: 'far'"),
    "unknown rule": (NODES.replace("EUC_2D", "XRAY1"), "line 2.*EUC_2D.*--metric"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_is_named_with_its_fault(write, name):
    content, message = BAD_FILES[name]
    with pytest.raises(InputError, match=rf"bad\.txt: .*{message}"):
        kmedian.read(write(content, "bad.txt"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (PAIRS, {"cost_col": "cots"}, "no column 'cots'.*the columns are 'cost', "),
        (PAIRS, {"cost_col": 2}, "as a string"),
        (PAIRS, {"cost_col": "to", "center_col": "to"}, "both name column 'to'"),
        (PAIRS, {"format": "csv"}, "matrix, pairs"),
        (POINTS, {"metric": "manhatan"}, "one of manhattan"),
        ("3 2 4\n1 2 5\n2 3 5\n", {"format": "pmed"}, "k is 4.*1 to 3"),
        (EXPLICIT, {"metric": "euclidean"}, "does not apply"),
    ],
)
def test_a_bad_option_is_named(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("format", "content", "obeyed"),
    [
        ("pairs", PAIRS, "customer_col center_col cost_col weight_col"),
        ("matrix", MATRIX, "customer_col weight_col id_col"),
        ("points", POINTS, "metric weight_col id_col candidates"),
        ("pmed", PMED, ""),
        ("scp", SCP, ""),
        ("tsplib", NODES, "metric"),
        ("osrm", OSRM, "cost_col"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(reading, format, content, obeyed):
    assert reading(content).format == format
    options = {"metric", "customer_col", "center_col", "cost_col", "weight_col", "id_col"}
    for option in (options | {"candidates"}) - set(obeyed.split()):
        with pytest.raises(InputError, match=rf"\({option}=\) does not apply"):
            reading(content, format=format, **{option: "x"})


def test_a_path_that_cannot_be_read_is_an_input_error(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, "a\0b"):
        with pytest.raises(InputError, match="cannot be read"):
            kmedian.read(path)
    with pytest.raises(InputError, match="path of a file"):
        kmedian.read(0)
