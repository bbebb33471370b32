"""The threads, the clock and the work counters of one call."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_release_lock
from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free

from kmedian._kernels.runtime.machine cimport seconds


cdef extern from "pythread.h" nogil:
    PyThread_type_lock PyThread_allocate_lock()
    void PyThread_free_lock(PyThread_type_lock)
    unsigned long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)

# Seconds between looks for Ctrl-C. Each takes the GIL, which a busy thread may hold for 5 ms.
cdef double POLL_INTERVAL = 0.1
# Seconds that a waiting thread stays awake. Jobs often follow sooner than a sleeper wakes.
cdef double SPIN_TIME = 1e-4


cdef void wait_for(PyThread_type_lock lock) noexcept nogil:
    if PyThread_acquire_lock(lock, NOWAIT_LOCK):
        return
    cdef double until = seconds() + SPIN_TIME
    while not PyThread_acquire_lock(lock, NOWAIT_LOCK):
        if seconds() > until:
            PyThread_acquire_lock(lock, WAIT_LOCK)
            return


cdef void serve(void* argument) noexcept nogil:
    cdef Helper* helper = <Helper*>argument
    cdef bint dismissed = False
    while not dismissed:
        wait_for(helper.wake)
        dismissed = (<ThreadPool>helper.pool)._task == NULL
        while not dismissed and (<ThreadPool>helper.pool)._work_once(helper.number):
            pass
        PyThread_release_lock(helper.done)


cdef void free_locks(Helper* helper) noexcept nogil:
    if helper.wake != NULL:
        PyThread_free_lock(helper.wake)
    if helper.done != NULL:
        PyThread_free_lock(helper.done)


cdef int out_of_memory() except -1 with gil:
    raise MemoryError("no memory left for near lists; set a lower memory_limit")


cdef class ThreadPool:
    """Up to `size` threads, the caller among them. They start on demand and end on exit.

    Chunks are fixed by the job and write to their own places, so no result depends on which
    thread takes which. `edges`, `passes` and `peak_list_bytes` count the work done.

    `on_poll` is called whenever the pool looks for Ctrl-C, and may raise to end the call.
    """

    def __cinit__(self, int size, on_poll=None):
        self.size = size
        self._on_poll = on_poll
        self._deadline = INFINITY
        self._next_poll = seconds() + POLL_INTERVAL
        self._helpers = <Helper*>calloc(size, sizeof(Helper))
        self._lock = PyThread_allocate_lock()
        if self._helpers == NULL or self._lock == NULL:
            raise MemoryError

    def __dealloc__(self):
        self._dismiss()
        free(self._helpers)
        if self._lock != NULL:
            PyThread_free_lock(self._lock)
        for stripe in range(STRIPES):
            if self._stripes[stripe] != NULL:
                PyThread_free_lock(self._stripes[stripe])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with nogil:
            self._dismiss()

    def remaining(self):
        """The seconds until the deadline."""
        return self._deadline - seconds()

    def set_deadline(self, double remaining, error):
        """Have kernels raise `error` once `remaining` seconds have passed. Return what was left."""
        cdef double now = seconds(), left = self._deadline - now
        self._deadline, self._on_deadline = now + remaining, error
        return left

    def check(self):
        """Raise if the time is up."""
        self.poll()

    cdef int poll(self) except -1 nogil:
        """Raise if the time is up or the call is interrupted. Only the caller's thread may ask."""
        cdef double now = seconds()
        if now >= self._deadline:
            with gil:
                raise self._on_deadline
        if now >= self._next_poll:
            self._next_poll = now + POLL_INTERVAL
            with gil:
                PyErr_CheckSignals()
                if self._on_poll is not None:
                    self._on_poll()
        return 0

    cdef int64_t add(self, int64_t* total, int64_t amount) noexcept nogil:
        """Add to a total that the workers share, and return it."""
        if self._started == 0:
            total[0] += amount
            return total[0]
        wait_for(self._lock)
        total[0] += amount
        amount = total[0]
        PyThread_release_lock(self._lock)
        return amount

    cdef int make_stripes(self) except -1:
        """Have `STRIPES` locks ready, for a job whose chunks write to the same places."""
        for stripe in range(STRIPES):
            if self._stripes[stripe] == NULL:
                self._stripes[stripe] = PyThread_allocate_lock()
            if self._stripes[stripe] == NULL:
                raise MemoryError
        return 0

    cdef void lock(self, Py_ssize_t stripe) noexcept nogil:
        wait_for(self._stripes[stripe])

    cdef void unlock(self, Py_ssize_t stripe) noexcept nogil:
        PyThread_release_lock(self._stripes[stripe])

    cdef int run(self, Task task, void* job, Py_ssize_t chunks, bint shared) except -1 nogil:
        """Do every chunk; in order on the calling thread unless `shared`."""
        cdef int h, woken
        cdef Py_ssize_t chunk
        if not shared or chunks < 2 or self.size == 1:
            for chunk in range(chunks):
                if task(job, chunk, 0) < 0:
                    return out_of_memory()
                self.poll()
            return 0
        self._task, self._job, self._failed = task, job, False
        self._next_chunk, self._chunks = 0, chunks
        woken = self._wake(chunks - 1)
        try:
            while self._work_once(0):
                self.poll()
        finally:
            wait_for(self._lock)
            self._next_chunk = chunks
            PyThread_release_lock(self._lock)
            for h in range(woken):
                wait_for(self._helpers[h].done)
        return out_of_memory() if self._failed else 0

    cdef bint _work_once(self, int worker) noexcept nogil:
        cdef Py_ssize_t chunk
        wait_for(self._lock)
        chunk = self._chunks if self._failed else self._next_chunk
        self._next_chunk = chunk + 1
        PyThread_release_lock(self._lock)
        if chunk >= self._chunks:
            return False
        if self._task(self._job, chunk, worker) < 0:
            wait_for(self._lock)
            self._failed = True
            PyThread_release_lock(self._lock)
        return True

    cdef int _wake(self, Py_ssize_t wanted) noexcept nogil:
        """Set helpers to work and return how many: fewer if the system refuses a thread."""
        cdef Helper* helper
        cdef int h
        wanted = min(wanted, self.size - 1)
        while self._started < wanted:
            helper = &self._helpers[self._started]
            helper.pool, helper.number = <void*>self, self._started + 1
            helper.wake, helper.done = PyThread_allocate_lock(), PyThread_allocate_lock()
            if helper.wake != NULL and helper.done != NULL:
                PyThread_acquire_lock(helper.wake, WAIT_LOCK)
                PyThread_acquire_lock(helper.done, WAIT_LOCK)
                if PyThread_start_new_thread(serve, helper) != <unsigned long>-1:
                    self._started += 1
                    continue
            free_locks(helper)
            wanted = self._started
        for h in range(wanted):
            PyThread_release_lock(self._helpers[h].wake)
        return <int>max(wanted, 0)

    cdef void _dismiss(self) noexcept nogil:
        cdef int h
        self._task = NULL
        for h in range(self._started):
            PyThread_release_lock(self._helpers[h].wake)
            PyThread_acquire_lock(self._helpers[h].done, WAIT_LOCK)
            free_locks(&self._helpers[h])
        self._started = 0
