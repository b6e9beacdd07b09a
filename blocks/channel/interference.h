/* Tones and other readers, as they come out of a receiver's anti-alias filter.
 *
 * The filter is flat to 0.4 of the sample rate either way, 6 dB down at 0.5 and 80 dB down from
 * 0.6. What lies between 0.5 and 0.6 folds over, weakened, as it does in a USRP.
 */
#ifndef GEN2_BLOCKS_CHANNEL_INTERFERENCE_H
#define GEN2_BLOCKS_CHANNEL_INTERFERENCE_H

#include "blocks/channel/air.h"

typedef struct gen2_interference gen2_interference;

/* The second antenna hears the same signals in other phases. */
gen2_interference *gen2_interference_create(const gen2_air *air, double rate_hz, uint64_t seed,
                                            bool second, gen2_error *error);
void gen2_interference_destroy(gen2_interference *interference);
void gen2_interference_tune(gen2_interference *interference, double freq_hz);
gen2_sample gen2_interference_next(gen2_interference *interference);

#endif
