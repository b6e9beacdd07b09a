/* How library code reports a failure. */
#ifndef GEN2_UTIL_ERROR_H
#define GEN2_UTIL_ERROR_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

void gen2_error_set(gen2_error *error, gen2_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Fills in the error and yields the status: `return GEN2_FAIL(error, GEN2_ERR_INPUT, "...")`. */
#define GEN2_FAIL(error, status, ...) (gen2_error_set(error, status, __VA_ARGS__), (status))

/* Messages quote files and arguments, which must not drive a terminal. */
void gen2_replace_controls(char *message);

/* calloc that reports exhaustion. */
void *gen2_allocate(size_t count, size_t size, gen2_error *error);

#define GEN2_COUNT(array) (sizeof(array) / sizeof((array)[0]))

GEN2_END_DECLS
#endif
