/* Loops in plain C that the compiler vectorises once for each path of _cpu.h. */
#ifndef VN_DISPATCH_H
#define VN_DISPATCH_H

#include "_cpu.h"

/* Define `name` to run name_body, compiled for the path in use; `widest` is its best target. */
#ifdef VN_X86
#define VN_DISPATCH(name, widest, parameters, arguments)                    \
    VN_TARGET static void name##_avx2 parameters { name##_body arguments; } \
    widest static void name##_widest parameters { name##_body arguments; }  \
    static void name parameters {                                           \
        if (vn_path == VN_AVX512) name##_widest arguments;                  \
        else if (vn_path == VN_AVX2) name##_avx2 arguments;                 \
        else name##_body arguments;                                         \
    }
#else
#define VN_DISPATCH(name, widest, parameters, arguments) \
    static void name parameters { name##_body arguments; }
#endif

#endif
