/* Runs code that a damaged file may crash or hang in a process of its own. */
#ifndef GEN2_FILES_RECORDING_CHILD_H
#define GEN2_FILES_RECORDING_CHILD_H

#include <gen2/base.h>

/* Only what it leaves in `state`, or writes to files that were open already, outlives it. */
typedef gen2_status gen2_child_work(void *state, gen2_error *error);

typedef struct gen2_child {
    gen2_child_work *work;
    void *state;
    size_t state_size;
    uint64_t cpu_limit_s;
    const char *if_it_dies; /* the error's message */
} gen2_child;

gen2_status gen2_child_run(const gen2_child *child, gen2_error *error);

#endif
