/* Measures the frequency of a carrier, for the reader, the emulated tag and the sniffer alike.
 * A turn is in radians a sample. */
#ifndef GEN2_PHY_DSP_OFFSET_ESTIMATOR_H
#define GEN2_PHY_DSP_OFFSET_ESTIMATOR_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

/* The turn of one stretch of carrier, from a few of its samples; 0 if there is no carrier. */
double gen2_offset_of(const gen2_sample *samples, size_t count);

/* Spreads probes over a range, with no regular spacing for a subcarrier to beat against. */
static inline size_t gen2_probe_at(unsigned probe, size_t range)
{
    const uint32_t golden_fraction = 0x9E3779B9;
    return (size_t)((uint64_t)(uint32_t)(probe * golden_fraction) * range >> 32);
}

/* A longer stretch is cut up, so that it cannot outweigh all others. */
#define GEN2_OFFSET_STRETCH_BLOCKS 200

/* Sums over stretches, the older ones faded. */
typedef struct gen2_offset_pool {
    double weight, weighted_turn;
    double power, coherent_power;
} gen2_offset_pool;

/* Pools that measure over stretches that arrive piecemeal, each with a phase of its own. Samples
 * are summed into blocks, and a turn of up to 0.4 cycles a block is unambiguous. */
typedef struct gen2_offset_estimator {
    double block_s;
    unsigned block_length, filled;
    unsigned margin;      /* blocks left out at each end of a stretch */
    unsigned first, used; /* of `blocks` */
    gen2_sample sum, blocks[GEN2_OFFSET_STRETCH_BLOCKS];
    gen2_offset_pool pool;
} gen2_offset_estimator;

/* For stretches between commands, whose modulation reaches into their ends. Up to 40 kHz. */
gen2_offset_estimator gen2_offset_estimator_begin(double rate_hz);
/* For stretches that are plain throughout, and may be only a few times `brief_s` long. */
gen2_offset_estimator gen2_offset_estimator_begin_plain(double rate_hz, double brief_s);

/* Bare carrier, continuing the stretch. */
void gen2_offset_estimator_add(gen2_offset_estimator *estimator, const gen2_sample *samples,
                               size_t count);
void gen2_offset_estimator_end_stretch(gen2_offset_estimator *estimator);
/* NaN until a stretch has had a few blocks besides its margins. */
double gen2_offset_estimator_hz(const gen2_offset_estimator *estimator);
/* The turn of the stretches that have ended; 0 unless it stands out from the error in it. */
double gen2_offset_estimator_sure_turn(const gen2_offset_estimator *estimator);

GEN2_END_DECLS
#endif
