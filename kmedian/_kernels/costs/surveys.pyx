"""What each thread finds in its part of the pass that checks a matrix."""

from kmedian._kernels.runtime.threads cimport ThreadPool

cdef enum:
    SHARED_COSTS = 500000  # fewer are read before a thread has started


cdef class Surveys(Arena):
    """One survey for each of `count` threads, each in a line of the cache by itself."""

    def __init__(self, ThreadPool pool, Py_ssize_t costs):
        self.count = pool.size if costs >= SHARED_COSTS else 1
        self._lines = <char*>self.take(self.count, 64)
        for worker in range(self.count):
            self.of(worker)[0] = Survey(0, True, True)

    cdef Survey* of(self, int worker) noexcept nogil:
        return <Survey*>(self._lines + 64 * worker)

    cdef Survey merged(self) noexcept:
        cdef Survey total = self.of(0)[0]
        for worker in range(1, self.count):
            total.dearest = max(total.dearest, self.of(worker).dearest)
            total.valid &= self.of(worker).valid
            total.whole &= self.of(worker).whole
        return total
