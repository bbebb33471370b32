"""Arrays for a kernel's own use, which take far less time to make than NumPy's."""

from libc.stdlib cimport calloc, free


cdef class Arena:
    """A base for classes that own such arrays. They are freed with the object."""

    def __dealloc__(self):
        cdef void* block
        while self._last != NULL:
            block, self._last = self._last, (<void**>self._last)[0]
            free(block)

    cdef void* take(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        """So many zeros of this size, from the start of a line of the cache."""
        cdef char* block = <char*>calloc(count * size + 64, 1)
        if block == NULL:
            raise MemoryError
        (<void**>block)[0], self._last = self._last, block
        return block + 64 - <size_t>block % 64
