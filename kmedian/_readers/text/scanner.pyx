"""The loops over bytes: split rows and convert decimals.

Each does the usual cases and leaves the rest to Python, which defines the syntax and the messages.
"""

from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from libc.math cimport NAN, frexp, ldexp
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcpy, memset

cdef enum:
    TAB = 9
    NEWLINE = 10
    RETURN = 13
    SPACE = 32
    QUOTE = 34
    PLUS = 43
    COMMA = 44
    MINUS = 45
    POINT = 46
    ZERO = 48
    LETTER_E = 101
    UNPARSED = 255
    MOST_DIGITS = 19  # always fit in 64 bits
    MOST_PLACES = 22  # 10**22 is the last power of ten that a double holds exactly

cdef double TENS[MOST_PLACES + 1]
cdef uint64_t FIVES[MOST_PLACES + 1]
TENS[0], FIVES[0] = 1, 1
for power in range(MOST_PLACES):
    TENS[power + 1], FIVES[power + 1] = 10 * TENS[power], 5 * FIVES[power]


def unix_lines(const uint8_t[::1] text):
    """Return the text with each CRLF and each lone CR as a line feed."""
    cdef Py_ssize_t i, size = text.shape[0], kept = size
    cdef const uint8_t* at = &text[0]
    cdef const uint8_t* end = at + size
    cdef const uint8_t* found
    with nogil:
        for i in range(1, size):
            kept -= (at[i - 1] == RETURN) & (at[i] == NEWLINE)
    result = PyBytes_FromStringAndSize(NULL, kept)
    cdef uint8_t* out = <uint8_t*> PyBytes_AsString(result)
    with nogil:
        while at < end:
            found = <const uint8_t*> memchr(at, RETURN, end - at)
            size = (end if found == NULL else found) - at
            memcpy(out, at, size)
            if found == NULL:
                break
            out[size] = NEWLINE
            out += size + 1
            at = found + 1 + (found + 1 < end and found[1] == NEWLINE)
    return result


cdef struct Syntax:
    uint8_t separator
    uint8_t stops[256]  # the bytes that end an unquoted cell
    Py_ssize_t longest, width


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte <= SPACE and (byte == SPACE or TAB <= byte <= RETURN)


def split_rows(
    const uint8_t[::1] text,
    Py_ssize_t start,
    int64_t line,
    uint8_t separator,
    Py_ssize_t longest,
    int64_t[:, ::1] starts,
    int64_t[:, ::1] lengths,
    int64_t[::1] lines,
):
    """Write the spans of the stripped cells from offset `start`, and each row's line.

    `starts` and `lengths` are rows by columns. A space as separator means any white space. Skips
    blank rows. Stops when the arrays are full, or before a row that is ragged, has a cell over
    `longest` bytes, has unusual quotes or lacks its line feed. Returns the rows written, the next
    offset and its line.
    """
    cdef Py_ssize_t row = 0, end, size = text.shape[0]
    cdef bint filled
    cdef Syntax syntax
    syntax.separator, syntax.longest, syntax.width = separator, longest, starts.shape[1]
    memset(syntax.stops, 0, 256)
    syntax.stops[separator] = syntax.stops[NEWLINE] = syntax.stops[QUOTE] = True
    syntax.stops[TAB] |= separator == SPACE
    with nogil:
        # With a line feed ahead, no loop below needs to watch for the end of the text.
        while size > start and text[size - 1] != NEWLINE:
            size -= 1
        while row < lines.shape[0] and start < size:
            end = split_line(&text[0], start, &syntax, &starts[row, 0], &lengths[row, 0], &filled)
            if end < 0:
                break
            lines[row] = line
            row += filled
            start, line = end + 1, line + 1
    return row, start, line


cdef inline Py_ssize_t split_line(
    const uint8_t* text, Py_ssize_t at, const Syntax* syntax,
    int64_t* starts, int64_t* lengths, bint* filled,
) noexcept nogil:
    """Return the offset of the line feed, or -1 if the line is left to Python."""
    cdef Py_ssize_t begin, stop, column = 0, total = 0
    cdef bint words = syntax.separator == SPACE
    while True:
        while text[at] == SPACE or (words and text[at] == TAB):
            at += 1
        if words and text[at] == NEWLINE:
            break
        if text[at] == QUOTE:
            begin = at = at + 1
            while text[at] != QUOTE:
                if text[at] == NEWLINE:
                    return -1
                at += 1
            stop = at
            at += 1
            while text[at] == SPACE and not words:
                at += 1
        else:
            begin = at
            while not syntax.stops[text[at]]:
                at += 1
            stop = at
        if text[at] == QUOTE or not syntax.stops[text[at]] or stop - begin > syntax.longest:
            return -1
        while begin < stop and is_space(text[begin]):
            begin += 1
        while begin < stop and is_space(text[stop - 1]):
            stop -= 1
        if column < syntax.width:
            starts[column], lengths[column] = begin, stop - begin
        elif stop > begin:
            return -1
        column += 1
        total += stop - begin
        if text[at] == NEWLINE:
            break
        at += 1
    filled[0] = total > 0
    return -1 if total and column < syntax.width else at


def parse_decimals(
    const uint8_t[::1] text,
    const int64_t[:, :] starts,
    const int64_t[:, :] lengths,
    double[:, ::1] values,
    uint8_t[:, ::1] marks,
):
    """Convert each cell to the nearest double, as `float` would, and an empty one to NaN.

    All arrays have one shape. `marks` gets the cell's decimal point or comma, 0 if it has none,
    or 255 if the cell was not converted.
    """
    cdef Py_ssize_t row, column
    with nogil:
        for row in range(starts.shape[0]):
            for column in range(starts.shape[1]):
                if lengths[row, column] == 0:
                    values[row, column], marks[row, column] = NAN, 0
                else:
                    marks[row, column] = parse_decimal(
                        &text[starts[row, column]], lengths[row, column], &values[row, column]
                    )


cdef inline uint8_t parse_decimal(
    const uint8_t* cell, Py_ssize_t length, double* value
) noexcept nogil:
    cdef Py_ssize_t at = cell[0] == MINUS, digits = 0, significant = 0, places = 0, exponent = 0
    cdef uint64_t whole = 0
    cdef uint8_t digit, mark = 0
    cdef bint negative
    while at < length:
        digit = cell[at] - ZERO
        if digit < 10:
            significant += significant > 0 or digit > 0
            whole = 10 * whole + digit
            digits += 1
            places += mark != 0
        elif mark == 0 and (cell[at] == POINT or cell[at] == COMMA):
            mark = cell[at]
        else:
            break
        at += 1
    if digits == 0 or significant > MOST_DIGITS:
        return UNPARSED
    if at < length:
        if cell[at] | 32 != LETTER_E or not 1 < length - at < 6:
            return UNPARSED
        negative = cell[at + 1] == MINUS
        at += 1 + (negative or cell[at + 1] == PLUS)
        if at == length:
            return UNPARSED
        while at < length:
            digit = cell[at] - ZERO
            if digit >= 10:
                return UNPARSED
            exponent = 10 * exponent + digit
            at += 1
        places += exponent if negative else -exponent
    if not scale(whole, places, value):
        return UNPARSED
    if cell[0] == MINUS:
        value[0] = -value[0]
    return mark


cdef inline bint scale(uint64_t whole, Py_ssize_t places, double* value) noexcept nogil:
    """Write the double nearest to whole / 10**places, and return whether that is certain."""
    cdef int exponent
    cdef int64_t mantissa, remainder, divisor, shift, top = (<int64_t> 1) << 53
    if not -MOST_PLACES <= places <= MOST_PLACES:
        return False
    value[0] = whole / TENS[places] if places >= 0 else whole * TENS[-places]
    if whole <= <uint64_t> top or places == 0:
        return True  # there was only one rounding
    # Write the value as m / 2**(shift + places) with m an integer of 53 bits. The exact m is
    # whole * 2**shift / 5**places and lies within 2 of it. So the remainder is small, and
    # arithmetic modulo 2**64 gets it exactly. The divisor is odd, so there are no ties.
    mantissa = <int64_t> (frexp(value[0], &exponent) * top)
    shift = 53 - exponent - places
    if places < 0 or not 0 <= shift < 64:
        return False
    divisor = FIVES[places]
    remainder = <int64_t> ((whole << shift) - <uint64_t> mantissa * FIVES[places])
    mantissa += (2 * remainder + (divisor if remainder > 0 else -divisor)) // (2 * divisor)
    value[0] = ldexp(<double> mantissa, exponent - 53)
    return top // 2 < mantissa < top  # at a power of two the spacing of doubles changes
