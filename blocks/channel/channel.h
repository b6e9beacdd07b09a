/* The simulated air: what a reader's receiver hears of its own carrier and of the tags in its
 * field. Only samples pass between reader and tags. */
#ifndef GEN2_BLOCKS_CHANNEL_CHANNEL_H
#define GEN2_BLOCKS_CHANNEL_CHANNEL_H

#include "blocks/channel/air.h"
#include "mac/tag/memory.h"

GEN2_BEGIN_DECLS

/* Along the line from the antenna, from the channel's first sample on. */
typedef struct gen2_motion {
    double speed_m_s;                 /* away from the antenna */
    double vibration_m, vibration_hz; /* the peak of a sine */
} gen2_motion;

/* A tag's antenna as one resonance. Zeros: it is alike at all frequencies. */
typedef struct gen2_resonance {
    double freq_hz, bandwidth_hz; /* between the points where the chip gets half the power */
} gen2_resonance;

typedef struct gen2_placed_tag {
    gen2_tag_memory memory;
    double distance_m;
    double bearing_deg; /* from straight ahead, towards the second antenna */
    double phase_deg;   /* against the leakage; NaN: drawn from the seed */
    double clock_error; /* fraction of the BLF; NaN: drawn within the link's tolerance */
    double clock_drift; /* fraction by which the BLF changes over one reply */
    double clock_wander, blf_error, t1_error; /* as in gen2_tag_clock */
    gen2_motion motion;
    gen2_resonance resonance;
    /* Makes each change to the memory last, or refuses it. May be NULL. It may wait, as time is
     * virtual. */
    bool (*commit)(void *context, const gen2_tag_memory *memory);
    void *commit_context;
} gen2_placed_tag;

typedef struct gen2_channel_config {
    double rate_hz;
    double extra_t1_s;
    uint64_t seed;
    gen2_air air;
    const gen2_placed_tag *tags; /* copied */
    size_t tag_count;
    /* To replay a known exchange: where the tags get their RN16s. NULL draws from the seed. */
    uint16_t (*random)(void *context);
    void *random_context;
} gen2_channel_config;

typedef struct gen2_channel gen2_channel;

gen2_channel *gen2_channel_create(const gen2_channel_config *config, gen2_error *error);
void gen2_channel_destroy(gen2_channel *channel);

/* received[k] is heard at the instant that transmitted[k] is sent. The two must not overlap. */
void gen2_channel_execute(gen2_channel *channel, const gen2_sample *transmitted,
                          gen2_sample *received, size_t count);
/* Also gives what the second antenna hears, unless `second` is NULL: in every call, or in none. */
void gen2_channel_execute_pair(gen2_channel *channel, const gen2_sample *transmitted,
                               gen2_sample *received, gen2_sample *second, size_t count);
/* Lets this many samples pass unheard, at next to no cost. The carrier is off, and stays so. */
void gen2_channel_rest(gen2_channel *channel, uint64_t count);
/* A tag's phase is its own less that of the round trip at this frequency, which starts as 0. */
void gen2_channel_tune(gen2_channel *channel, double freq_hz);
/* Amplifies all that is heard, ahead of the clipping. */
void gen2_channel_set_rx_gain(gen2_channel *channel, double gain_db);
const gen2_tag_memory *gen2_channel_tag_memory(const gen2_channel *channel, size_t index);
/* Brings the memory that the tag was made from up to date. It keeps its own `more_user`. */
void gen2_channel_copy_memory(const gen2_channel *channel, size_t index, gen2_tag_memory *memory);

/* What the tags refused, for finding out why a reader is not answered. */
typedef struct gen2_channel_stats {
    uint64_t commands, replies;
    uint64_t invalid_commands; /* with a bad code, length or CRC */
    uint64_t mistimed_commands;
    uint32_t violations;      /* the gen2_violation bits of all those */
    uint64_t clipped_samples; /* at the first antenna */
} gen2_channel_stats;

gen2_channel_stats gen2_channel_get_stats(const gen2_channel *channel);

GEN2_END_DECLS
#endif
