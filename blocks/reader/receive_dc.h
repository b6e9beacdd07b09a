/* Measures the receiver's DC while the carrier is off, and takes it out from then on. Left in, it
 * would pass for leakage, to which every phase is referred. Times are sample counts. */
#ifndef GEN2_BLOCKS_READER_RECEIVE_DC_H
#define GEN2_BLOCKS_READER_RECEIVE_DC_H

#include "phy/dsp/plane.h"

enum {
    GEN2_DC_PARTS = 8,
    GEN2_DC_BLOCK = 256,
};

typedef struct gen2_dc_remover {
    gen2_sample dc;
    uint64_t from, until, taken; /* of the silence being measured */
    gen2_vector sums[GEN2_DC_PARTS];
    gen2_sample cleaned[GEN2_DC_BLOCK];
} gen2_dc_remover;

/* The carrier will be off for at least `length` samples before this time. */
void gen2_dc_remover_expect_silence(gen2_dc_remover *remover, uint64_t until, uint64_t length);
/* The samples without DC. It may lower the count. */
const gen2_sample *gen2_dc_remover_clean(gen2_dc_remover *remover, const gen2_sample *samples,
                                         size_t *count);
/* Takes cleaned samples that start at `first`, and do not pass `until`. */
void gen2_dc_remover_learn(gen2_dc_remover *remover, const gen2_sample *cleaned, uint64_t first,
                           size_t count);

#endif
