# Paths from 32 centers at once through a contraction hierarchy, as in PHAST (Delling, Goldberg,
# Nowatzyk and Werneck), but only as far as some customer may be within radius.


cdef inline bint relax(const Ladder* ladder, Py_ssize_t node, const Sweep* sweep) noexcept nogil:
    """Pass a node's labels along its arcs, if any of them is under its limit. Say if one is."""
    cdef float* labels = sweep.labels + SOURCES * node
    cdef f8 a = f8_load(labels), b = f8_load(labels + 8)
    cdef f8 c = f8_load(labels + 16), d = f8_load(labels + 24), length
    cdef Py_ssize_t arc, end
    if not f8_less(f8_min(f8_min(a, b), f8_min(c, d)), f8_set(sweep.limits[node])):
        return False
    for arc in range(ladder.starts[node], ladder.starts[node + 1]):
        end, length = ladder.ends[arc], f8_set(ladder.lengths[arc])
        labels = sweep.labels + SOURCES * <Py_ssize_t>ladder.ends[arc + SPARE_ARCS]
        prefetch(labels)
        prefetch(labels + 16)
        sweep.pending[end >> 5] |= <uint32_t>1 << (end & 31)
        labels = sweep.labels + SOURCES * end
        f8_store(labels, f8_min(f8_add(a, length), f8_load(labels)))
        f8_store(labels + 8, f8_min(f8_add(b, length), f8_load(labels + 8)))
        f8_store(labels + 16, f8_min(f8_add(c, length), f8_load(labels + 16)))
        f8_store(labels + 24, f8_min(f8_add(d, length), f8_load(labels + 24)))
    return True


cdef inline int write_block(
    const Hierarchy* hierarchy, const Sweep* sweep, Py_ssize_t block, int count, Column* out
) noexcept nogil:
    cdef f8 tiles[8]
    cdef Py_ssize_t lane, first
    cdef unsigned within
    cdef Column* column
    cdef const int32_t* ahead = hierarchy.slot_nodes + 8 * min(block + 2, hierarchy.n_blocks - 1)
    for lane in range(16):
        prefetch(sweep.labels + SOURCES * <Py_ssize_t>ahead[lane >> 1] + 16 * (lane & 1))
    for first in range(0, count, 8):
        within = 0
        for lane in range(8):
            tiles[lane] = f8_load(
                sweep.labels + SOURCES * <Py_ssize_t>hierarchy.slot_nodes[8 * block + lane] + first
            )
            within |= f8_less(tiles[lane], f8_set(sweep.radii[8 * block + lane]))
        if within:
            f8_transpose(tiles)
        while within:
            lane = lowest_bit(within)
            within &= within - 1
            column = out + first + lane
            if reserve(column, 1) < 0:
                return -1
            f8_store(<float*>column.costs + 8 * <Py_ssize_t>column.count, tiles[lane])
            prefetch(column.costs + 32 * <Py_ssize_t>column.count + 128)
            column.blocks[column.count] = <int32_t>block
            column.count += 1
    return 0


cdef int read_paths(
    const Hierarchy* hierarchy, const Sweep* sweep, const int32_t* nodes, int count, Column* out
) noexcept nogil:
    """Add to out[c] the tiles of the center at nodes[c], and leave the sweep as it was found."""
    cdef Py_ssize_t c, word, node, block, reached = 0, words = hierarchy.n_nodes // 32 + 1
    cdef int status = 0
    for c in range(count):
        sweep.labels[SOURCES * <Py_ssize_t>nodes[c] + c] = 0
        sweep.pending[nodes[c] >> 5] |= <uint32_t>1 << (nodes[c] & 31)
    for word in range(words - 1, -1, -1):
        for c in range(31 if sweep.pending[word] else -1, -1, -1):
            if sweep.pending[word] >> c & 1:
                relax(&hierarchy.up, 32 * word + c, sweep)
    for word in range(words):
        while sweep.pending[word]:
            node = 32 * word + lowest_bit(sweep.pending[word])
            sweep.pending[word] &= sweep.pending[word] - 1
            sweep.reached[reached] = <int32_t>node
            reached += 1
            if relax(&hierarchy.down, node, sweep):
                for block in range(hierarchy.blocks[2 * node], hierarchy.blocks[2 * node + 1] + 1):
                    sweep.marks[block] = 1
    for block in range(hierarchy.n_blocks):
        if sweep.marks[block]:
            sweep.marks[block] = 0
            status |= write_block(hierarchy, sweep, block, count, out)
    for node in range(reached):
        for c in range(0, SOURCES, 8):
            f8_store(sweep.labels + SOURCES * <Py_ssize_t>sweep.reached[node] + c, f8_set(INFINITY))
    return status
