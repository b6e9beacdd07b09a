/* The signals are made and added at a multiple of the sample rate, at which none of them folds
 * into the receiver's band, and then decimated. */
#include "blocks/channel/interference.h"

#include "blocks/channel/levels.h"
#include "blocks/channel/neighbour.h"
#include "util/error.h"
#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#define STOPBAND 0.6 /* of the rate */
#define STOPBAND_DB 80
/* This many times 1/Tari from its carrier, a reader's spectrum has fallen below the stopband. */
#define READER_SKIRT 12

enum {
    FILTER_DELAY = 13, /* in samples at the receiver's rate; Kaiser's rule for the band above */
    BATCH = 64,
};

typedef struct source {
    gen2_interferer is;
    gen2_neighbour *reader; /* NULL for a tone */
    double skirt_hz;
    bool audible;
    double complex carrier, turn;
} source;

struct gen2_interference {
    double rate_hz;
    unsigned factor;
    firdecim_crcf filter;
    source sources[GEN2_MAX_INTERFERERS];
    size_t count;
    gen2_sample *sum, *envelope; /* a batch each, at the high rate */
    gen2_sample batch[BATCH];
    size_t left;
};

static void add_source(gen2_interference *self, source *each)
{
    size_t count = (size_t)BATCH * self->factor;
    if (each->reader)
        gen2_neighbour_render(each->reader, self->envelope, count);
    for (size_t i = 0; i < count; i++, each->carrier *= each->turn)
        self->sum[i] += (gen2_sample)each->carrier * (each->reader ? self->envelope[i] : 1);
}

static void make_batch(gen2_interference *self)
{
    memset(self->sum, 0, sizeof *self->sum * BATCH * self->factor);
    for (source *each = self->sources; each < self->sources + self->count; each++)
        if (each->audible)
            add_source(self, each);
    firdecim_crcf_execute_block(self->filter, self->sum, BATCH, self->batch);
}

gen2_sample gen2_interference_next(gen2_interference *interference)
{
    if (!interference->left) {
        make_batch(interference);
        interference->left = BATCH;
    }
    return interference->batch[BATCH - interference->left--];
}

void gen2_interference_tune(gen2_interference *interference, double freq_hz)
{
    double rate_hz = interference->rate_hz;
    for (size_t i = 0; i < interference->count; i++) {
        source *each = &interference->sources[i];
        double offset_hz = each->is.freq_hz > 0 ? each->is.freq_hz - freq_hz : each->is.offset_hz;
        each->audible = fabs(offset_hz) < STOPBAND * rate_hz + each->skirt_hz;
        each->turn = cexp(2 * M_PI * I * offset_hz / (rate_hz * interference->factor));
    }
    /* Fills the filter, so that what was on the air all along does not start with a click. */
    make_batch(interference);
    interference->left = 0;
}

/* Completes the readers' links, and picks a rate at which the widest of them fits. */
static gen2_status choose_factor(gen2_interference *self, gen2_error *error)
{
    double widest_hz = 0;
    for (source *each = self->sources; each < self->sources + self->count; each++) {
        if (!each->is.is_reader)
            continue;
        if (gen2_link_complete(&each->is.link, error))
            return GEN2_ERR_INPUT;
        each->skirt_hz = READER_SKIRT / each->is.link.tari_s;
        widest_hz = fmax(widest_hz, fmax(each->skirt_hz, each->is.link.rate_hz / 2));
    }
    self->factor = (unsigned)ceil(2 * (STOPBAND + widest_hz / self->rate_hz));
    return GEN2_OK;
}

static bool start_sources(gen2_interference *self, uint64_t seed, bool second, gen2_error *error)
{
    for (size_t i = 0; i < self->count; i++) {
        source *each = &self->sources[i];
        gen2_random random = gen2_random_seeded(seed, FIRST_INTERFERER_STREAM + i);
        double phase = gen2_random_uniform(&random, -M_PI, M_PI);
        double second_phase = gen2_random_uniform(&random, -M_PI, M_PI);
        each->carrier = phasor(amplitude_of(each->is.level_db), second ? second_phase : phase);
        if (!each->is.is_reader)
            continue;
        each->is.link.rate_hz = self->rate_hz * self->factor;
        each->reader = gen2_neighbour_create(&each->is.link, random, error);
        if (!each->reader)
            return false;
    }
    return true;
}

static bool make_filter(gen2_interference *self, gen2_error *error)
{
    self->sum = gen2_allocate((size_t)BATCH * self->factor, sizeof *self->sum, error);
    self->envelope = gen2_allocate((size_t)BATCH * self->factor, sizeof *self->envelope, error);
    self->filter = firdecim_crcf_create_kaiser(self->factor, FILTER_DELAY, STOPBAND_DB);
    firdecim_crcf_set_scale(self->filter, 1.0F / (float)self->factor);
    return self->sum && self->envelope;
}

gen2_interference *gen2_interference_create(const gen2_air *air, double rate_hz, uint64_t seed,
                                            bool second, gen2_error *error)
{
    gen2_interference *self = gen2_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->rate_hz = rate_hz;
    self->count = air->interferer_count;
    for (size_t i = 0; i < self->count; i++)
        self->sources[i].is = air->interferers[i];
    if (choose_factor(self, error) || !start_sources(self, seed, second, error) ||
        !make_filter(self, error)) {
        gen2_interference_destroy(self);
        return NULL;
    }
    gen2_interference_tune(self, 0);
    return self;
}

void gen2_interference_destroy(gen2_interference *interference)
{
    if (!interference)
        return;
    for (size_t i = 0; i < interference->count; i++)
        gen2_neighbour_destroy(interference->sources[i].reader);
    if (interference->filter)
        firdecim_crcf_destroy(interference->filter);
    free(interference->sum);
    free(interference->envelope);
    free(interference);
}
