/* How a radio drives a station. Receive and transmit share one clock, counted from sample 0.
 *
 * The station was told the radio's latency L when it was made. What it hears at sample n changes
 * nothing that it sends before n + L, and the radio asks for no sample past the count it has
 * delivered plus L. Within that rule, chunk sizes change nothing.
 */
#ifndef GEN2_BLOCKS_STATION_H
#define GEN2_BLOCKS_STATION_H

#include <gen2/event.h>
#include <gen2/station.h>

GEN2_BEGIN_DECLS

struct gen2_station {
    void *self;
    void (*receive)(void *self, const gen2_sample *samples, size_t count);
    /* Samples within the unit circle. */
    void (*transmit)(void *self, gen2_sample *samples, size_t count);
    /* The radio lost this many received samples. */
    void (*skip)(void *self, uint64_t count);
    /* The only call that may come from another thread than the rest. */
    bool (*next_event)(void *self, gen2_event *event);
    /* Asks the station to turn its carrier off and finish. A reader first completes a change to a
     * tag, for up to a second; a second call, for when no more samples will come, ends that too. */
    void (*stop)(void *self);
    bool (*finished)(void *self);

    /* The rest may be NULL. */

    /* Some transmitted samples never reached the air. */
    void (*interrupted)(void *self);
    /* The frequency that the station, now silent, waits to be tuned to; else 0. It waits until
     * `tuned` is called. */
    double (*wanted_frequency)(void *self);
    void (*tuned)(void *self, double freq_hz);
    /* As a procedure's settle. Only radios that run in virtual time call it, far more often than
     * once a millisecond. */
    void (*settle)(void *self);
};

/* Of a converter's full scale. Filters after the converter round a clipped sample's corners. */
#define GEN2_CLIPPING_LEVEL 0.97F

/* Copies samples that come from outside, with 0 for any that is no number or whose powers would
 * overflow. Returns how many those were. */
size_t gen2_copy_sane_samples(gen2_sample *to, const gen2_sample *from, size_t count);

GEN2_END_DECLS
#endif
