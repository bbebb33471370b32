from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport int64_t

# Does one chunk of a job on one worker. Returns -1 if it could not, for lack of memory.
ctypedef int (*Task)(void* job, Py_ssize_t chunk, int worker) noexcept nogil

cdef enum:
    STRIPES = 64


cdef struct Helper:
    void* pool
    int number
    PyThread_type_lock wake
    PyThread_type_lock done


cdef class ThreadPool:
    cdef readonly int size
    cdef public int64_t edges, passes, peak_list_bytes
    cdef object _on_deadline, _on_poll
    cdef double _deadline, _next_poll
    cdef Helper* _helpers
    cdef int _started
    cdef PyThread_type_lock _lock
    cdef PyThread_type_lock _stripes[STRIPES]
    cdef Task _task
    cdef void* _job
    cdef Py_ssize_t _next_chunk, _chunks
    cdef bint _failed

    cdef int run(self, Task task, void* job, Py_ssize_t chunks, bint shared) except -1 nogil
    cdef int poll(self) except -1 nogil
    cdef int64_t add(self, int64_t* total, int64_t amount) noexcept nogil
    cdef int make_stripes(self) except -1
    cdef void lock(self, Py_ssize_t stripe) noexcept nogil
    cdef void unlock(self, Py_ssize_t stripe) noexcept nogil
    cdef bint _work_once(self, int worker) noexcept nogil
    cdef int _wake(self, Py_ssize_t wanted) noexcept nogil
    cdef void _dismiss(self) noexcept nogil
