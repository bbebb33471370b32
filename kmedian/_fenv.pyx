"""The calling thread's floating-point environment."""

cdef extern from "<fenv.h>" nogil:
    ctypedef struct fenv_t:
        pass
    const fenv_t* FE_DFL_ENV
    int fegetenv(fenv_t*)
    int fesetenv(const fenv_t*)


cdef class DefaultEnvironment:
    """Within this context, results round to nearest and subnormal numbers are kept."""

    cdef fenv_t _saved

    def __enter__(self):
        if fegetenv(&self._saved) or fesetenv(FE_DFL_ENV):
            raise OSError("the floating-point environment cannot be set")

    def __exit__(self, *_):
        fesetenv(&self._saved)
