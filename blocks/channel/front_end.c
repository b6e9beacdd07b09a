#include "blocks/channel/front_end.h"

#include "blocks/channel/levels.h"

#define SECOND_LEAKAGE_DB (-6) /* against the first antenna's, unless given */

static gen2_sample level_or_drawn(double level_db, double phase_deg, gen2_random *random)
{
    double drawn = gen2_random_uniform(random, -M_PI, M_PI);
    if (isnan(level_db))
        return 0;
    return phasor(amplitude_of(level_db), isnan(phase_deg) ? drawn : phase_deg * M_PI / 180);
}

/* The oscillator's streams stay as the first antenna's, and so in step with them. */
static void set_apart(gen2_front_end *self, const gen2_air *air, uint64_t seed)
{
    const gen2_second_antenna *second = &air->second;
    double leakage_db =
        isnan(second->leakage_db) ? air->leakage_db + SECOND_LEAKAGE_DB : second->leakage_db;
    self->noise = gen2_random_seeded(seed, SECOND_ANTENNA_STREAM);
    self->leakage = level_or_drawn(leakage_db, second->leakage_deg, &self->noise);
    self->dc = level_or_drawn(air->dc_db, NAN, &self->noise);
}

gen2_status gen2_front_end_init(gen2_front_end *front_end, const gen2_air *air, double rate_hz,
                                uint64_t seed, bool second, gen2_error *error)
{
    *front_end = (gen2_front_end){
        .phase_step = 2 * M_PI * air->carrier_offset_hz / rate_hz,
        .phase_deviation = sqrt(2 * M_PI * air->phase_noise_hz / rate_hz),
        .random_tune_phase = air->random_tune_phase,
        .noise_variance = pow(10, air->noise_db_hz / 10) * rate_hz,
        .clip = isnan(air->clip_db) ? INFINITY : (float)amplitude_of(air->clip_db),
        .noise = gen2_random_seeded(seed, NOISE_STREAM),
        .oscillator = gen2_random_seeded(seed, OSCILLATOR_STREAM),
        .tuning = gen2_random_seeded(seed, RECEIVER_STREAM),
    };
    front_end->leakage = level_or_drawn(air->leakage_db, air->leakage_deg, &front_end->oscillator);
    front_end->dc = level_or_drawn(air->dc_db, NAN, &front_end->tuning);
    front_end->turns =
        air->carrier_offset_hz != 0 || air->phase_noise_hz > 0 || air->random_tune_phase;
    if (second)
        set_apart(front_end, air, seed);
    if (air->interferer_count)
        front_end->interference = gen2_interference_create(air, rate_hz, seed, second, error);
    gen2_front_end_set_gain(front_end, 0);
    return front_end->interference || !air->interferer_count ? GEN2_OK : GEN2_ERR_INPUT;
}

void gen2_front_end_free(gen2_front_end *front_end)
{
    gen2_interference_destroy(front_end->interference);
}

void gen2_front_end_set_gain(gen2_front_end *front_end, double gain_db)
{
    front_end->gain = (float)amplitude_of(gain_db);
    front_end->amplifies = gain_db != 0 || isfinite(front_end->clip);
    front_end->plain = !front_end->interference && !front_end->turns && !front_end->amplifies;
}

void gen2_front_end_tune(gen2_front_end *front_end, double freq_hz)
{
    if (front_end->random_tune_phase)
        front_end->phase = gen2_random_uniform(&front_end->tuning, -M_PI, M_PI);
    if (front_end->interference)
        gen2_interference_tune(front_end->interference, freq_hz);
}

/* An oscillator of this linewidth walks in phase, by a variance of 2 pi linewidth a second. */
static void turn(gen2_front_end *self, gen2_sample *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        double phase = self->phase;
        samples[i] *= cosf((float)phase) + I * sinf((float)phase);
        phase += self->phase_step;
        if (self->phase_deviation > 0)
            phase += self->phase_deviation * gen2_random_normal(&self->oscillator);
        self->phase = fabs(phase) > M_PI ? remainder(phase, 2 * M_PI) : phase;
    }
}

/* Noise is cheaper in batches than in the few samples that a call often has. */
static void draw_noise(gen2_front_end *self)
{
    for (size_t i = 0; i < GEN2_NOISE_BATCH; i++)
        self->noise_batch[i] = self->dc;
    gen2_random_add_noise(&self->noise, self->noise_batch, GEN2_NOISE_BATCH, self->noise_variance);
    self->noise_left = GEN2_NOISE_BATCH;
}

static void add_noise_and_dc(gen2_front_end *self, gen2_sample *samples, size_t count)
{
    for (size_t part; count; count -= part, samples += part) {
        if (!self->noise_left)
            draw_noise(self);
        part = count < self->noise_left ? count : self->noise_left;
        gen2_front_end_take_noise(self, samples, part);
    }
}

static float cut(float value, float limit)
{
    return value > limit ? limit : value < -limit ? -limit : value;
}

static void amplify_and_clip(gen2_front_end *self, gen2_sample *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        gen2_sample whole = samples[i] * self->gain;
        samples[i] = cut(crealf(whole), self->clip) + I * cut(cimagf(whole), self->clip);
        self->clipped_samples += samples[i] != whole;
    }
}

void gen2_front_end_run_stages(gen2_front_end *front_end, gen2_sample *samples, size_t count)
{
    for (size_t i = 0; front_end->interference && i < count; i++)
        samples[i] += gen2_interference_next(front_end->interference);
    if (front_end->turns)
        turn(front_end, samples, count);
    add_noise_and_dc(front_end, samples, count);
    if (front_end->amplifies)
        amplify_and_clip(front_end, samples, count);
}
