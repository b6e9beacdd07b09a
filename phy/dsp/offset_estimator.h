/* Measures the frequency of a carrier that is heard in stretches, each with a phase of its own.
 *
 * It fits one slope to the phase of all recent stretches. Offsets of up to 40 kHz are unambiguous.
 */
#ifndef GEN2_PHY_DSP_OFFSET_ESTIMATOR_H
#define GEN2_PHY_DSP_OFFSET_ESTIMATOR_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

/* Blocks at each end of a stretch that are left out, since modulation reaches into them. */
#define GEN2_OFFSET_MARGIN 4

typedef struct gen2_offset_estimator {
    double block_s;
    unsigned block_length, filled;
    gen2_sample sum;
    /* The stretch under way. */
    uint64_t blocks;
    gen2_sample recent[GEN2_OFFSET_MARGIN], previous;
    double points, phase, phase_sum, moment;
    /* Over earlier stretches: the co-moments of time with time, and of time with phase. */
    double time_time, time_phase;
} gen2_offset_estimator;

gen2_offset_estimator gen2_offset_estimator_begin(double rate_hz);
/* Bare carrier, continuing the stretch. */
void gen2_offset_estimator_add(gen2_offset_estimator *estimator, const gen2_sample *samples,
                               size_t count);
void gen2_offset_estimator_end_stretch(gen2_offset_estimator *estimator);
/* NaN until about 100 us of one stretch have been heard. */
double gen2_offset_estimator_hz(const gen2_offset_estimator *estimator);

GEN2_END_DECLS
#endif
