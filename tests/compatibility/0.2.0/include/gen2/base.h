/* Types that every part of libgen2 shares.
 *
 * Public structs end in `reserved`, which later releases grow into. Start each from {0}; a zero
 * field always selects the default. */
#ifndef GEN2_BASE_H
#define GEN2_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GEN2_API __attribute__((visibility("default")))

#ifdef __cplusplus
#include <complex>
#define GEN2_BEGIN_DECLS extern "C" {
#define GEN2_END_DECLS }
typedef std::complex<float> gen2_sample;
#else
#define GEN2_BEGIN_DECLS
#define GEN2_END_DECLS
typedef float _Complex gen2_sample;
#endif

GEN2_BEGIN_DECLS

typedef enum gen2_status {
    GEN2_OK,
    GEN2_ERR_INPUT,  /* a bad argument, or a missing or malformed input file */
    GEN2_ERR_SYSTEM, /* memory, disk or network */
    GEN2_ERR_DEVICE, /* the radio */
    GEN2_ERR_FAILED, /* the operation ran and did not succeed */
} gen2_status;

/* Filled in by a call that fails. Every call accepts NULL in its place. */
typedef struct gen2_error {
    gen2_status status;
    char message[508];
} gen2_error;

GEN2_API const char *gen2_version(void);

GEN2_END_DECLS
#endif
