/* Loads a shared library when it is first needed: linking it would slow the start of every command.
 * gen2_load_on_demand in cmake/Layers.cmake finds its soname. */
#ifndef GEN2_UTIL_LIBRARY_H
#define GEN2_UTIL_LIBRARY_H

#include <gen2/base.h>

/* A function, and where its address goes in the caller's struct of pointers. */
typedef struct gen2_library_function {
    const char *name;
    size_t offset;
} gen2_library_function;

typedef struct gen2_library {
    const char *soname;
    const char *needed_by; /* "a MATLAB file", for the message */
    const gen2_library_function *functions;
    size_t function_count;
} gen2_library;

/* Fills in `pointers`. The library stays for the life of the process, since it may run threads of
 * its own. */
gen2_status gen2_library_load(const gen2_library *library, void *pointers, gen2_error *error);

#endif
