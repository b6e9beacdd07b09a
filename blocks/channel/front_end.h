/* What a receiver does to the signal at an antenna, in this order: other transmitters join it, the
 * oscillator turns it, noise and DC are added, the gain is applied, and the converter clips. */
#ifndef GEN2_BLOCKS_CHANNEL_FRONT_END_H
#define GEN2_BLOCKS_CHANNEL_FRONT_END_H

#include "blocks/channel/interference.h"
#include "util/random.h"

#define GEN2_NOISE_BATCH 256

typedef struct gen2_front_end {
    gen2_sample leakage; /* of the transmitter into this receiver */
    gen2_interference *interference;
    double phase, phase_step, phase_deviation; /* of the oscillator */
    bool random_tune_phase;
    bool turns, amplifies;
    bool plain; /* it adds noise and DC, and does no more */
    double noise_variance;
    gen2_sample dc;
    float gain, clip;
    uint64_t clipped_samples;
    gen2_random noise, oscillator, tuning;
    size_t noise_left;
    gen2_sample noise_batch[GEN2_NOISE_BATCH];
} gen2_front_end;

gen2_status gen2_front_end_init(gen2_front_end *front_end, const gen2_air *air, double rate_hz,
                                uint64_t seed, bool second, gen2_error *error);
void gen2_front_end_free(gen2_front_end *front_end);
void gen2_front_end_set_gain(gen2_front_end *front_end, double gain_db);
void gen2_front_end_tune(gen2_front_end *front_end, double freq_hz);
void gen2_front_end_run_stages(gen2_front_end *front_end, gen2_sample *samples, size_t count);

static inline void gen2_front_end_take_noise(gen2_front_end *front_end,
                                             gen2_sample *restrict samples, size_t count)
{
    const gen2_sample *noise = front_end->noise_batch + GEN2_NOISE_BATCH - front_end->noise_left;
    front_end->noise_left -= count;
    for (size_t i = 0; i < count; i++)
        samples[i] += noise[i];
}

/* At no latency a call has a sample or two, so the usual case is kept short. */
static inline void gen2_front_end_execute(gen2_front_end *front_end, gen2_sample *samples,
                                          size_t count)
{
    if (front_end->plain && count <= front_end->noise_left)
        gen2_front_end_take_noise(front_end, samples, count);
    else
        gen2_front_end_run_stages(front_end, samples, count);
}

#endif
