cdef class Arena:
    cdef void* _last

    cdef void* take(self, Py_ssize_t count, Py_ssize_t size) except NULL
