#include "jobs/measure/airtime.h"

#include "util/error.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SAME_CHANNEL_HZ 10e3

static void forget_old_spells(gen2_airtime *airtime, double now_s)
{
    size_t old = 0;
    while (old < airtime->count && airtime->spells[old].end_s < now_s - airtime->period_s)
        old++;
    airtime->count -= old;
    if (old)
        memmove(airtime->spells, airtime->spells + old, airtime->count * sizeof *airtime->spells);
}

gen2_status gen2_airtime_note(gen2_airtime *airtime, gen2_spell spell, gen2_error *error)
{
    if (isinf(airtime->dwell_s))
        return GEN2_OK;
    forget_old_spells(airtime, spell.start_s);
    if (airtime->count == airtime->capacity) {
        size_t capacity = 2 * airtime->capacity + 1;
        gen2_spell *spells = realloc(airtime->spells, capacity * sizeof *spells);
        if (!spells)
            return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory for the channels' use");
        airtime->spells = spells;
        airtime->capacity = capacity;
    }
    airtime->spells[airtime->count++] = spell;
    return GEN2_OK;
}

/* Goes back until the channel's dwell is used up. That spell must have left the period. */
double gen2_airtime_free_from(const gen2_airtime *airtime, double freq_hz, double length_s)
{
    double used_s = length_s;
    for (size_t i = airtime->count; i-- > 0;) {
        const gen2_spell *spell = &airtime->spells[i];
        if (fabs(spell->freq_hz - freq_hz) > SAME_CHANNEL_HZ)
            continue;
        used_s += spell->end_s - spell->start_s;
        if (used_s > airtime->dwell_s)
            return spell->end_s + airtime->period_s;
    }
    return -INFINITY;
}

void gen2_airtime_release(gen2_airtime *airtime)
{
    free(airtime->spells);
}
