/* Forced into every compiled module by .ci/portability, so that kernel_calls.py can tell which
 * modules the tests have run. The compiler calls one of the functions below whenever it enters a
 * function that was not inlined, so the loops are compiled as they are in a wheel. */

__attribute__((visibility("default"))) volatile int kmedian_was_called;

#define KMEDIAN_HOOK __attribute__((no_instrument_function, visibility("hidden")))

/* For gcc's -p on ARM64. Threads would fight over the cache line if each call wrote to it. */
KMEDIAN_HOOK void _mcount(void *caller) {
    if (!kmedian_was_called) kmedian_was_called = 1;
}

/* For clang's -finstrument-functions-after-inlining. */
KMEDIAN_HOOK void __cyg_profile_func_enter(void *function, void *caller) { _mcount(caller); }
KMEDIAN_HOOK void __cyg_profile_func_exit(void *function, void *caller) {}
