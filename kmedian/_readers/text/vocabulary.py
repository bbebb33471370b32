"""What the usual column names mean. Case, spaces and punctuation do not count."""

import re

_ID = "(?:id|ids|name|code|key|no|nr|node|index|label)?"
_PATTERNS = {
    "origin": f"(?:origin|orig|from|source|src|input|start){_ID}",
    "customer": f"(?:customer|client|demandpoint|incident){_ID}|demand(?:id|name)",
    "destination": f"(?:destination|dest|dst|to|target|end){_ID}",
    "center": f"(?:center|centre|site|facility|candidate|store|depot|warehouse){_ID}",
    "cost": (
        r"(?:total|network|travel|drive|driving|walk|walking|road|entry|exit)*"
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


def key(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, name.casefold()))


def meaning(name: str) -> str | None:
    """Return the role that a column's name suggests, if any. A blank name suggests an index."""
    if name not in ("", "#") and not key(name):
        return None
    match = re.fullmatch(_ROLES, key(name))
    return match.lastgroup if match else None
