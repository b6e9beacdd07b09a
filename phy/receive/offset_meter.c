/* Blocks of half a Tari differ widely within a command, and little elsewhere. Only turns with
 * steady blocks on both sides count, which keeps out the edges of commands and SSB's shift. */
#include "phy/receive/offset_meter.h"

#include <math.h>

static const double MEMORY_S = 50e-3;
static const double STEADY_CHANGE = 0.5; /* in power; a turn of 0.7 radians */
static const double LEAST_TURNS = 16;
static const double SIGNIFICANT_SIGMAS = 4;

void gen2_offset_meter_init(gen2_offset_meter *meter, const gen2_link *link)
{
    *meter = (gen2_offset_meter){.block_length = (size_t)lround(link->tari_s * link->rate_hz / 2),
                                 .kept = 1 - link->tari_s / 2 / MEMORY_S};
}

static void take_block(gen2_offset_meter *meter, gen2_vector block)
{
    gen2_vector last = meter->last_block;
    meter->last_block = block;
    if (!(gen2_power(block - last) < STEADY_CHANGE * gen2_power(block))) {
        meter->steady_blocks = 0;
        return;
    }
    const uint64_t both_guards = (uint64_t)2 * GEN2_OFFSET_GUARD_BLOCKS;
    gen2_vector *oldest = &meter->waiting[meter->steady_blocks % GEN2_OFFSET_GUARD_BLOCKS];
    if (meter->steady_blocks >= both_guards) {
        meter->turn_sum = meter->turn_sum * meter->kept + *oldest;
        meter->turns = meter->turns * meter->kept + 1;
        meter->runs = meter->runs * meter->kept + (meter->steady_blocks == both_guards);
    }
    /* Of length 1, so that a tag stronger than the leakage does not outweigh it. */
    gen2_vector turn = block * conj(last);
    *oldest = turn * (1 / sqrt(gen2_power(turn)));
    meter->steady_blocks++;
}

void gen2_offset_meter_execute(gen2_offset_meter *meter, const gen2_sample *samples, size_t count)
{
    gen2_sample block = meter->block;
    size_t filled = meter->filled;
    for (size_t i = 0; i < count; i++) {
        block += samples[i];
        if (++filled < meter->block_length)
            continue;
        take_block(meter, block);
        block = 0;
        filled = 0;
    }
    meter->block = block;
    meter->filled = filled;
}

void gen2_offset_meter_interrupt(gen2_offset_meter *meter)
{
    meter->block = 0;
    meter->last_block = 0;
    meter->filled = 0;
}

double gen2_offset_meter_read(const gen2_offset_meter *meter)
{
    if (meter->turns < LEAST_TURNS)
        return 0;
    double turn = carg(meter->turn_sum);
    /* Within a run each block's noise cancels between two turns, so only the ends' remains. */
    double turn_variance = 2 * (1 - sqrt(gen2_power(meter->turn_sum)) / meter->turns);
    double sigma = sqrt(gen2_max(turn_variance, 1e-12) * gen2_max(meter->runs, 1)) / meter->turns;
    return fabs(turn) > SIGNIFICANT_SIGMAS * sigma ? turn / (double)meter->block_length : 0;
}
