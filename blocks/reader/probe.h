/* A station that measures a reader's radio by listening to its own leakage. Each period is silence
 * and then one pulse of carrier:
 *
 *   sent    ________________________/------------\________
 *   heard   ___________________________/------------\_____
 *                        | quiet |          | loud |
 */
#ifndef GEN2_BLOCKS_READER_PROBE_H
#define GEN2_BLOCKS_READER_PROBE_H

#include "blocks/reader/loop_delay.h"
#include "blocks/station.h"

#define GEN2_PROBE_PULSE_S 1.2e-3
#define GEN2_PROBE_MIN_PERIOD_S 4e-3

/* Levels are against full scale. */
typedef struct gen2_probe_result {
    /* Nothing was lost either way, and every pulse that was heard came back equally late. */
    bool on_time;
    double loop_delay_s; /* NaN if the leakage is too weak to show it */
    double leakage_db;   /* NaN if it is below the noise */
    double peak_db, clipped_fraction;
    double noise_db, carrier_noise_db; /* carrier off, and on; the second is NaN if clipped */
    double ambient_db;                 /* all that is heard with the carrier off */
} gen2_probe_result;

/* Noise is the spread within short blocks, so that a slowly turning carrier is not taken for it. */
typedef struct gen2_probe_level {
    double _Complex sum, last_mean;
    double power;
    unsigned filled, blocks;
    double total_steady, total_noise;
} gen2_probe_level;

typedef struct gen2_probe {
    gen2_station station;
    double rate_hz;
    /* Sample counts; the first six are within a period. */
    uint64_t period, quiet, rise, loud, fall, ramp, block;
    uint64_t sent, heard, end;
    bool disturbed;
    gen2_probe_level off, on;
    float peak_power;
    uint64_t loud_samples, clipped_samples;
    gen2_edge_finder edge;
    unsigned edges;
    double edge_sum, earliest_edge, latest_edge;
} gen2_probe;

/* The probe must then stay where it is. It ends early at the first stream fault. */
void gen2_probe_init(gen2_probe *probe, double rate_hz, double period_s, unsigned pulses);
gen2_probe_result gen2_probe_get_result(const gen2_probe *probe);

#endif
