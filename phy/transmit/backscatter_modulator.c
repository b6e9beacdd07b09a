#include "phy/transmit/backscatter_modulator.h"

#include <math.h>
#include <string.h>

static double chip_count(const gen2_backscatter *reply)
{
    return (double)gen2_reply_chips(reply->coding, reply->trext, reply->bits->length);
}

double gen2_backscatter_end_s(const gen2_backscatter *reply)
{
    return reply->start_s + chip_count(reply) / (2 * reply->blf_hz) / (1 + reply->drift / 2);
}

void gen2_backscatter_modulator_init(gen2_backscatter_modulator *modulator,
                                     const gen2_backscatter *reply, double rate_hz)
{
    modulator->next_edge = modulator->start = reply->start_s * rate_hz;
    modulator->end = gen2_backscatter_end_s(reply) * rate_hz;
    modulator->chip_length = rate_hz / (2 * reply->blf_hz);
    modulator->shrink = reply->drift / 2 / chip_count(reply);
    modulator->level = false;
    modulator->encoder = gen2_backscatter_begin(NULL, reply->coding, reply->trext);
    modulator->bits.length = reply->bits->length;
    memcpy(modulator->bits.bytes, reply->bits->bytes, (reply->bits->length + 7U) / 8);
}

static void next_chip(gen2_backscatter_modulator *self)
{
    self->encoder.bits = &self->bits;
    int chip = gen2_backscatter_next(&self->encoder);
    double sent = (double)self->encoder.chip;
    self->level = chip > 0;
    self->next_edge =
        chip < 0 ? INFINITY : self->start + sent * self->chip_length / (1 + sent * self->shrink);
}

/* The mean level over the sample period that ends at `until`. */
static float mean_level(gen2_backscatter_modulator *self, double until)
{
    double mean = self->level;
    while (self->next_edge < until) {
        double rest = until - self->next_edge;
        int before = self->level;
        next_chip(self);
        mean += (self->level - before) * (rest < 1 ? rest : 1);
    }
    return (float)mean;
}

void gen2_backscatter_modulator_add(gen2_backscatter_modulator *modulator, gen2_sample step,
                                    uint64_t first, gen2_sample *samples, size_t count)
{
    double until = (double)first + 0.5;
    if (!modulator->level && modulator->next_edge >= until + (double)count)
        return;
    for (size_t i = 0; i < count; i++)
        samples[i] += step * mean_level(modulator, until + (double)i);
}
