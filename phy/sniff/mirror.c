#include "phy/sniff/mirror.h"

#include "phy/dsp/plane.h"

/* The copy's phase is that of whoever is speaking, so it is fitted afresh for each part, from the
 * parts before it or those after it: one of the two holds the same speaker. */
#define PARTS 12
#define FITTED_PARTS 6
/* The share of the sidebands' power that a copy must explain. One of an equal neighbour among two
 * explains under a third. One of noise, over the 80 or so independent values of a fit, passes this
 * once in some thousands. */
#define LEAST_COHERENCE 0.1

typedef struct moments {
    double ours, mirror;
    gen2_vector cross;
} moments;

static moments measure(const gen2_sample *sidebands, const gen2_sample *mirror, size_t count)
{
    float ours = 0, theirs = 0;
    gen2_sample cross = 0;
    for (size_t i = 0; i < count; i++) {
        ours += gen2_power(sidebands[i]);
        theirs += gen2_power(mirror[i]);
        cross += sidebands[i] * conjf(mirror[i]);
    }
    return (moments){ours, theirs, cross};
}

/* Least squares over the parts from `first` that exist; 0 if the copy explains too little. */
static gen2_vector fit_gain(const moments *parts, int first)
{
    moments sum = {0};
    for (int i = first < 0 ? 0 : first; i < first + FITTED_PARTS && i < PARTS; i++) {
        sum.ours += parts[i].ours;
        sum.mirror += parts[i].mirror;
        sum.cross += parts[i].cross;
    }
    return gen2_power(sum.cross) > LEAST_COHERENCE * sum.ours * sum.mirror ? sum.cross / sum.mirror
                                                                           : 0;
}

static double power_removed(const moments *part, gen2_vector gain)
{
    return 2 * gen2_dot(gain, part->cross) - gen2_power(gain) * part->mirror;
}

static gen2_sample best_gain(const moments *parts, int part)
{
    const int latest = PARTS - FITTED_PARTS / 2, earliest = -FITTED_PARTS / 2;
    const gen2_vector before = fit_gain(parts, (int)gen2_max(part + 1 - FITTED_PARTS, earliest));
    const gen2_vector after = fit_gain(parts, (int)gen2_min(part, latest));
    const gen2_vector gain =
        power_removed(parts + part, before) > power_removed(parts + part, after) ? before : after;
    return power_removed(parts + part, gain) > 0 ? gain : 0;
}

void gen2_mirror_cancel(const gen2_sample *mirror, size_t count, gen2_sample *sidebands,
                        gen2_sample *samples)
{
    moments parts[PARTS];
    for (size_t part = 0; part < PARTS; part++) {
        const size_t first = count * part / PARTS;
        parts[part] =
            measure(sidebands + first, mirror + first, count * (part + 1) / PARTS - first);
    }
    for (size_t part = 0; part < PARTS; part++) {
        const gen2_sample gain = best_gain(parts, (int)part);
        for (size_t i = count * part / PARTS; gain != 0 && i < count * (part + 1) / PARTS; i++) {
            sidebands[i] -= gain * mirror[i];
            samples[i] -= gain * mirror[i];
        }
    }
}
