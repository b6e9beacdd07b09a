/* Keeps many short transmissions within a channel plan's limit: one dwell on a channel in any
 * period in which a reader would go once round them all. */
#ifndef GEN2_JOBS_MEASURE_AIRTIME_H
#define GEN2_JOBS_MEASURE_AIRTIME_H

#include <gen2/base.h>

typedef struct gen2_spell {
    double freq_hz, start_s, end_s;
} gen2_spell;

typedef struct gen2_airtime {
    double dwell_s, period_s; /* an infinite dwell is no limit */
    gen2_spell *spells;       /* oldest first */
    size_t count, capacity;
} gen2_airtime;

gen2_status gen2_airtime_note(gen2_airtime *airtime, gen2_spell spell, gen2_error *error);
/* From when a spell of this length may start on the channel; perhaps long ago. */
double gen2_airtime_free_from(const gen2_airtime *airtime, double freq_hz, double length_s);
void gen2_airtime_release(gen2_airtime *airtime);

#endif
