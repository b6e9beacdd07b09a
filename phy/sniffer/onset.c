#include "phy/sniffer/onset.h"

#include <math.h>

#define QUARTERS 4
#define FLOOR_SEGMENTS 64
#define LOOK_AHEAD_SEGMENTS 32
#define LOOK_BACK_SEGMENTS 3 /* that raised the alarm */
#define LASTING_SEGMENTS 12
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

static float segment_power(const gen2_baseband *baseband, double start, double period,
                           unsigned cycles)
{
    gen2_sample sums[QUARTERS * GEN2_MAX_SEGMENT_CYCLES + 2];
    gen2_baseband_sums(baseband, start, period / QUARTERS, QUARTERS * cycles + 1, sums);
    gen2_correlation c = gen2_correlate_cycles(sums, QUARTERS, cycles);
    return (gen2_power(c.in_phase) + gen2_power(c.lateness)) / (float)(2 * cycles * period);
}

float gen2_subcarrier_power(const gen2_baseband *baseband, gen2_span range, double period)
{
    double start = fmax(range.min, (double)baseband->first),
           end = fmin(range.max, (double)baseband->last);
    int cycles = end > start ? (int)((end - start) / period) : 0;
    float sum = 0;
    for (int i = 0; i < cycles; i++)
        sum += segment_power(baseband, start + i * period, period, 1);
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
    gen2_sample carrier = gen2_baseband_carrier(baseband, (double)baseband->count / 2);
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
    float powers[LOOK_AHEAD_SEGMENTS + LASTING_SEGMENTS], peak = 0, sum = 0;
    for (int i = 0; i < LOOK_AHEAD_SEGMENTS + LASTING_SEGMENTS; i++) {
        powers[i] = segment_power(baseband, from + i * length, search->period, search->cycles);
        peak = i < LOOK_AHEAD_SEGMENTS ? fmaxf(peak, powers[i]) : peak;
    }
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
    float mean = 0, recent = 0, weight = 0, floor = 0, excess = 0;
    double rise = from;
    for (int i = 0; from + (i + 1) * length < search->range.max; i++) {
        double at = from + i * length;
        float power = segment_power(baseband, at, search->period, search->cycles) + least;
        if (i >= GEN2_ONSET_BLIND_SEGMENTS)
            excess += (power < rule.cap * floor ? power / floor : rule.cap) - rule.allowance;
        if (excess > rule.alarm) {
            describe(baseband, search, (gen2_span){rise, at + length}, floor, onset);
            return true;
        }
        weight += weight < FLOOR_SEGMENTS;
        mean += (power - mean) / weight;
        recent = i ? recent + (power - recent) / 3 : power;
        if (recent < mean / 16) { /* something loud has ended */
            mean = 2 * recent;
            weight = 2;
        }
        if (excess <= 0) {
            excess = 0;
            floor = mean;
            rise = at + length;
        }
    }
    return false;
}
