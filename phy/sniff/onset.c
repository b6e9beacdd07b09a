#include "phy/sniff/onset.h"

#include <math.h>

#define QUARTERS 4
#define FLOOR_SEGMENTS 64
#define LOOK_AHEAD_SEGMENTS 32
#define LOOK_BACK_SEGMENTS 3 /* that raised the alarm */
#define LASTING_SEGMENTS 12
#define BATCH (LOOK_AHEAD_SEGMENTS + LASTING_SEGMENTS)
#define FLOOR_MEMORY 12
#define FLOOR_FALL 30        /* that shows the noise itself has changed */
#define FLOOR_RISE 6         /* beyond which something else was there */
#define ROUNDING_FLOOR 1e-9F /* of the carrier's power */

/* Page's test: a segment's power, over the floor and less the allowance, adds up to the alarm. The
 * cap keeps one click from raising it. */
typedef struct alarm_rule {
    float allowance, cap, alarm;
} alarm_rule;

static const alarm_rule SENSITIVE = {1.5F, 6, 12}, STRONG = {2.5F, 9, 30};

/* The power a sample in each of up to BATCH segments. */
static void segment_powers(const gen2_baseband *baseband, double start, double period,
                           unsigned cycles, int count, float *powers)
{
    gen2_sample sums[QUARTERS * GEN2_MAX_SEGMENT_CYCLES * BATCH + 2];
    const float scale = (float)(1 / (2 * cycles * period));
    gen2_baseband_sums(baseband, start, period / QUARTERS, QUARTERS * cycles * count + 1, sums);
    for (int i = 0; i < count; i++) {
        gen2_correlation c = gen2_correlate_cycles(sums + QUARTERS * cycles * i, QUARTERS, cycles);
        powers[i] = (gen2_power(c.in_phase) + gen2_power(c.lateness)) * scale;
    }
}

float gen2_subcarrier_power(const gen2_baseband *baseband, gen2_span range, double period)
{
    double start = fmax(range.min, (double)baseband->first),
           end = fmin(range.max, (double)baseband->last);
    int cycles = end > start ? (int)((end - start) / period) : 0;
    float sum = 0, powers[BATCH];
    for (int i = 0; i < cycles; i++) {
        if (i % BATCH == 0)
            segment_powers(baseband, start + i * period, period, 1,
                           cycles - i < BATCH ? cycles - i : BATCH, powers);
        sum += powers[i % BATCH];
    }
    return cycles ? sum / (float)cycles : 0;
}

void gen2_noise_floor_update(gen2_baseband *baseband, gen2_span range, double period)
{
    gen2_noise_floor *floor = &baseband->floors[baseband->view];
    float power = gen2_subcarrier_power(baseband, range, period);
    if (range.max < (double)baseband->first + 2 * period)
        return;
    if (power < floor->power / FLOOR_FALL)
        *floor = (gen2_noise_floor){floor->power / FLOOR_RISE, 1};
    floor->weight += floor->weight < FLOOR_MEMORY;
    if (floor->weight > 1 && floor->power > 0)
        power = fminf(power, FLOOR_RISE * floor->power);
    floor->power += (power - floor->power) / floor->weight;
}

static float rounding_power(const gen2_baseband *baseband)
{
    const double middle = (double)baseband->count / 2;
    gen2_sample carrier = gen2_baseband_carrier(baseband, (gen2_span){middle, middle});
    return ROUNDING_FLOOR * gen2_power(carrier) + 1e-30F;
}

float gen2_noise_power(const gen2_baseband *baseband)
{
    return fmaxf(baseband->floors[baseband->view].power, rounding_power(baseband));
}

/* A strong reply bends the estimate of the carrier ahead of itself, which raises the alarm early:
 * move on to where the power really arrives. */
static void describe(const gen2_baseband *baseband, const gen2_onset_search *search, gen2_span rise,
                     float floor, gen2_onset *onset)
{
    const double length = search->period * search->cycles,
                 from = rise.max - LOOK_BACK_SEGMENTS * length;
    float powers[BATCH], peak = 0, sum = 0;
    segment_powers(baseband, from, search->period, search->cycles, BATCH, powers);
    for (int i = 0; i < LOOK_AHEAD_SEGMENTS; i++)
        peak = fmaxf(peak, powers[i]);
    int first = 0, loud = 0;
    while (powers[first] < peak / 50 && peak > 100 * floor)
        first++;
    if (first > LOOK_BACK_SEGMENTS)
        rise = (gen2_span){from + (first - 1) * length, from + (first + 2) * length};
    for (int i = first; i < first + LASTING_SEGMENTS; i++)
        sum += powers[i];
    onset->power = sum / LASTING_SEGMENTS;
    onset->contrast = onset->power / floor;
    for (int i = first; i < first + LASTING_SEGMENTS; i++)
        loud += powers[i] > onset->power / 8 && powers[i] > floor;
    onset->lasting = loud >= LASTING_SEGMENTS * 2 / 3;
    onset->start = (gen2_span){rise.min - (onset->contrast > 20 ? 3 : 12) * length, rise.max};
}

bool gen2_onset_find(const gen2_baseband *baseband, const gen2_onset_search *search,
                     gen2_onset *onset)
{
    const alarm_rule rule = search->strong_only ? STRONG : SENSITIVE;
    const double length = search->period * search->cycles,
                 from = fmax(search->range.min, (double)baseband->first);
    const float least = rounding_power(baseband);
    /* A floor learnt from a few segments is often too low. The known one is that of the link. */
    const float known_floor = search->strong_only ? 0 : 0.8F * gen2_noise_power(baseband);
    float mean = 0, recent = 0, weight = 0, floor = 0, excess = 0, powers[BATCH];
    double rise = from;
    for (int i = 0; from + (i + 1) * length < search->range.max; i++) {
        double at = from + i * length;
        if (i % BATCH == 0)
            segment_powers(baseband, at, search->period, search->cycles, BATCH, powers);
        float power = powers[i % BATCH] + least;
        if (i >= GEN2_ONSET_BLIND_SEGMENTS)
            excess += (power < rule.cap * floor ? power / floor : rule.cap) - rule.allowance;
        if (excess > rule.alarm) {
            describe(baseband, search, (gen2_span){rise, at + length}, floor, onset);
            return true;
        }
        weight += weight < FLOOR_SEGMENTS;
        mean += (power - mean) * (1 / weight);
        recent = i ? recent + (power - recent) * 0.3F : power;
        if (recent < mean / 16) { /* something loud has ended */
            mean = 2 * recent;
            weight = 2;
        }
        /* Selections, since a branch on noise cannot be predicted. */
        floor = excess > 0 ? floor : mean > known_floor ? mean : known_floor;
        rise = excess > 0 ? rise : at + length;
        excess = excess > 0 ? excess : 0;
    }
    return false;
}
