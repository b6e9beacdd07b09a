/* What the reader and the tracker share: the time, the carrier's coming and going from channel to
 * channel, and the radio's loop delay and DC, which show as it comes on. Times are sample counts.
 *
 *   RESTING --> TALKING --> FINISHING
 *      '-- TUNING <--'
 */
#ifndef GEN2_BLOCKS_READER_CARRIER_CLOCK_H
#define GEN2_BLOCKS_READER_CARRIER_CLOCK_H

#include "blocks/reader/hopping.h"
#include "blocks/reader/loop_delay.h"
#include "blocks/reader/receive_dc.h"
#include "phy/transmit/pie_modulator.h"
#include <math.h>

#define GEN2_CARRIER_AMPLITUDE 0.9F /* keeps edge ripple inside the unit circle */
#define GEN2_MAX_LOOP_DELAY_S 500e-6
#define GEN2_POWER_UP_S 2500e-6 /* version 3 of the standard asks for this; version 2, 1500 us */

typedef enum gen2_carrier_phase {
    GEN2_RESTING,
    GEN2_TUNING,
    GEN2_TALKING,
    GEN2_FINISHING,
} gen2_carrier_phase;

typedef struct gen2_carrier_clock {
    gen2_carrier_phase phase;
    gen2_pie_modulator *modulator;
    double rate_hz, latency;
    uint64_t heard, sent;
    double wake; /* with the carrier off: when that phase may end */
    double dwell_end, run_end;
    double loop_delay; /* as last measured */
    double wanted_hz;
    uint64_t hops;
    gen2_edge_finder sent_edge, heard_edge;
    gen2_dc_remover dc_remover;
    gen2_hopping hopping;
} gen2_carrier_clock;

/* The config has passed gen2_hopping_check. The modulator stays the caller's. */
void gen2_carrier_clock_init(gen2_carrier_clock *clock, const gen2_reader_config *config,
                             double rate_hz, gen2_pie_modulator *modulator);

/* Begins a dwell, and returns when the carrier will be up. */
double gen2_carrier_clock_power_up(gen2_carrier_clock *clock);
/* These turn the carrier off, if it is on, no sooner than `at`. */
void gen2_carrier_clock_hop(gen2_carrier_clock *clock, double at);
void gen2_carrier_clock_finish(gen2_carrier_clock *clock, double at);
/* Times the first edge from this time on, at which the receiver ends a survey. */
void gen2_carrier_clock_time_edge(gen2_carrier_clock *clock, double from,
                                  const gen2_reply_receiver *receiver);

/* For gen2_station. */
double gen2_carrier_clock_wanted_hz(const gen2_carrier_clock *clock);
void gen2_carrier_clock_tuned(gen2_carrier_clock *clock);
bool gen2_carrier_clock_finished(const gen2_carrier_clock *clock);

double gen2_carrier_clock_air_s(const gen2_carrier_clock *clock);
double gen2_carrier_clock_hop_position(const gen2_carrier_clock *clock);

/* The rest run for every chunk, which at the least latency is a few samples. */

/* The first sample that a decision can still change. */
static inline double gen2_horizon(const gen2_carrier_clock *clock)
{
    return gen2_max((double)(int64_t)clock->sent, (double)(int64_t)clock->heard + clock->latency);
}

/* The horizon at which there is next something to do, unless the clock is TALKING. */
static inline double gen2_carrier_clock_due(const gen2_carrier_clock *clock)
{
    if (clock->phase == GEN2_FINISHING)
        return INFINITY;
    return gen2_min(clock->run_end, clock->phase == GEN2_RESTING ? clock->wake : INFINITY);
}

/* How many of `count` samples can pass, from this time, before something is due. */
static inline size_t gen2_span_until(double due, uint64_t from, size_t count)
{
    double left = due - (double)(int64_t)from;
    return left < (double)(int64_t)count ? (size_t)(int64_t)gen2_max(left, 1) : count;
}

/* The next samples for the receivers, of which it may lower the count. A measurement takes effect
 * at its own sample, whatever the chunk. */
static inline const gen2_sample *gen2_carrier_clock_next(gen2_carrier_clock *clock, double due,
                                                         const gen2_sample *samples, size_t *count)
{
    *count = gen2_span_until(due - clock->latency, clock->heard, *count);
    if (clock->heard < clock->heard_edge.until)
        *count = gen2_span_until((double)clock->heard_edge.from, clock->heard, *count);
    if (clock->heard < clock->dc_remover.until)
        *count = gen2_span_until((double)clock->dc_remover.until, clock->heard, *count);
    return clock->dc_remover.dc != 0 ? gen2_dc_remover_clean(&clock->dc_remover, samples, count)
                                     : samples;
}

/* Learns from the samples, and returns whether they gave a new loop delay. */
bool gen2_carrier_clock_measure(gen2_carrier_clock *clock, const gen2_sample *samples,
                                size_t count);

/* The receivers have taken this many of those samples. True if they gave a new loop delay. */
static inline bool gen2_carrier_clock_hear(gen2_carrier_clock *clock, const gen2_sample *samples,
                                           size_t count)
{
    bool watched = clock->heard < clock->heard_edge.until || clock->heard < clock->dc_remover.until;
    bool measured = watched && gen2_carrier_clock_measure(clock, samples, count);
    clock->heard += count;
    return measured;
}

/* Scales rendered samples for the air. True if they have run ahead of what has been heard, as they
 * do only on a radio whose received samples are overdue. */
static inline bool gen2_carrier_clock_send(gen2_carrier_clock *clock, gen2_sample *samples,
                                           size_t count)
{
    for (size_t i = 0; i < count; i++)
        samples[i] *= GEN2_CARRIER_AMPLITUDE;
    gen2_edge_finder_execute(&clock->sent_edge, samples, clock->sent, count);
    clock->sent += count;
    return (double)(int64_t)(clock->sent - clock->heard) > clock->latency;
}

#endif
