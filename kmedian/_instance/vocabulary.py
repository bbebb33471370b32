"""What the usual column names mean. Case, spaces and punctuation do not count."""

import re
from collections.abc import Collection, Sequence

_ID = "(?:[ov]?id|ids|name|code|key|no|nr|node|nodeid|index|label)?"
_PATTERNS = {
    "origin": f"(?:origin|orig|from|source|src|input|start){_ID}",
    "customer": f"(?:customer|client|demandpoint|incident){_ID}|demand(?:id|name)",
    "destination": f"(?:destination?|dest|dst|to|target|end){_ID}",
    "center": f"(?:center|centre|site|facility|candidate|store|depot|warehouse){_ID}",
    "cost": (
        r"(?:total|agg|network|travel|drive|driving|walk|walking|road|entry|exit)*"
        r"(?:cost|distance|dist|time|duration|length|minutes|seconds|km|miles"
        r"|(?:kilo)?met(?:er|re)s)s?(?:m|km|mi|s|sec|min|h|p\d+|minutes|seconds|miles|meters)?"
    ),
    "weight": "weights?|demand",
    "population": r"(?:total)?(?:population|pop)(?:\d+|total)?|inhabitants|residents|households",
    "index": r"|index|unnamed\d+|level0|row|rowid|rownames?|fid|oid|objectid",
    "id": "id|name|label|code|geoid",
    "latitude": "(?:centroid|point|geo)?(?:lat|latitude)(?:deg|dd)?",
    "longitude": "(?:centroid|point|geo)?(?:lon|lng|long|longitude)(?:deg|dd)?",
    "x": "(?:centroid|point|coord)?x(?:coord|coordinate)?|easting",
    "y": "(?:centroid|point|coord)?y(?:coord|coordinate)?|northing",
    "z": "(?:centroid|point|coord)?z(?:coord|coordinate)?",
}
_ROLES = "|".join(f"(?P<{role}>{words})" for role, words in _PATTERNS.items())
# These say which side of a pair a column is. Elsewhere they may be features or a center's name.
_SIDES = (
    f"(?P<customer>(?:student|pupil|patient|household|home|resident|user|tract|zone)s?{_ID})|"
    f"(?P<center>(?:school|clinic|hospital|station|hub|shop|plant|branch|library)s?{_ID})"
)
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_STATISTICS = ("mean", "stddev", "std", "min", "max", "median")


def key(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, name.casefold()))


def meaning(name: str) -> str | None:
    """Return the role that a column's name suggests, if any. A blank name suggests an index."""
    if name not in ("", "#") and not key(name):
        return None
    match = re.fullmatch(_ROLES, key(name))
    return match.lastgroup if match else None


def meanings(names: Sequence[str]) -> list[str | None]:
    """Return the role of each name. Very many mostly differ in a number, and are tried as one."""
    if len(names) > 100:
        joined = "\0".join(names).encode(errors="replace")
        stems = joined.translate(_ZEROS).split(b"\0")
        if len(stems) == len(names):
            known = {stem for stem in set(stems) if meaning(re.sub("0+", "0", stem.decode()))}
            if not known:
                return [None] * len(names)
            pairs = zip(names, stems, strict=True)
            return [meaning(name) if stem in known else None for name, stem in pairs]
    return [meaning(name) for name in names]


def side(name: str) -> str | None:
    """Return "customer" or "center" if the name is a usual kind of either."""
    match = re.fullmatch(_SIDES, key(name))
    return match.lastgroup if match else None


def is_id_name(name: str) -> bool:
    """Whether the name ends in the word ID, as "store_id" does and "acid" does not."""
    if meaning(name) is not None:
        return key(name).endswith("id")
    return name.lower().endswith(("_id", " id", ".id")) or name.endswith(("ID", "Id"))


def not_like_centers(names: Sequence[str], roles: Sequence[str | None]) -> list[str]:
    """Return the names that suggest IDs, coordinates or weights rather than a center."""
    odd = {"id", "index", "latitude", "longitude", "weight", "population"}
    odd |= {"x", "y"} if "x" in roles and "y" in roles else set()
    if odd.isdisjoint(roles) and not re.search("(?:id|Id|ID)\0", "\0".join([*names, ""])):
        return []
    return [
        name
        for name, role in zip(names, roles, strict=True)
        if role in odd or (name.endswith(("id", "Id", "ID")) and is_id_name(name))
    ]


def are_statistics(names: Collection[str]) -> bool:
    """Whether columns summarise each row's costs, as in the summary matrix of QGIS."""
    return 1 < len(names) <= len(_STATISTICS) and all(key(name) in _STATISTICS for name in names)


def length_names(names: Collection[str]) -> list[str]:
    """Return which of an edge's attributes may be its length; one, if that is plain."""
    for usual in ("weight", "length"):
        if found := [name for name in names if name == usual] or [
            name for name in names if key(name) == usual
        ]:
            return found
    return [name for name in names if meaning(name) == "cost" or key(name) == "shapelength"]
