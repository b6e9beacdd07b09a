/* Unpredictable numbers for the sample path, which may not call the operating system. */
#ifndef GEN2_BLOCKS_TAG_KEYSTREAM_H
#define GEN2_BLOCKS_TAG_KEYSTREAM_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

typedef struct gen2_keystream gen2_keystream;

/* AES in counter mode, keyed by the operating system. A seed other than 0 is the key instead. */
gen2_keystream *gen2_keystream_create(uint64_t seed, gen2_error *error);
void gen2_keystream_destroy(gen2_keystream *stream);
uint16_t gen2_keystream_next(gen2_keystream *stream);

GEN2_END_DECLS
#endif
