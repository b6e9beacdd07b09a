#include "phy/sniff/preamble.h"

#include "phy/backscatter.h"

#include <math.h>
#include <string.h>

#define SYNC_BITS 6
#define MAX_PILOT_CYCLES 40
#define GRID 4          /* starts tried in a chip */
#define MAX_STARTS 1024 /* in one pass over the grid */
#define MIN_PERIOD 2.0
#define CLIMB_CYCLES 4
#define MAX_CLIMBS 4
#define MIN_EVIDENCE 11

_Static_assert(2 * GRID == GEN2_CYCLE_POINTS, "the kernel sums cycles on this grid");

static void fix_cell_signs(gen2_preamble *p, const int8_t *chips)
{
    if (p->coding != GEN2_FM0) {
        for (unsigned cell = 0; cell < 2 * p->bits; cell++)
            p->signs[cell] = chips[cell * p->coding];
        return;
    }
    /* The first cell is half idle, and the idle level is not relied on. */
    for (unsigned cell = 1; cell <= p->bits; cell++)
        p->signs[cell] = (int8_t)((chips[2 * cell - 1] - chips[2 * cell]) / 2);
}

/* On running sums, a template needs a tap only where it changes. FM0's are sums of the samples.
 * Miller's are sums of whole cycles, whose sign changes only four times in a preamble. */
static void place_taps(gen2_preamble *p)
{
    const unsigned stride = p->coding == GEN2_FM0 ? 1 : 2;
    float before = 0;
    p->tap_count = 0;
    for (unsigned i = 0; i <= p->chip_count; i += stride) {
        float chip = i < p->chip_count ? (float)p->chips[i] : 0;
        if (chip != before)
            p->taps[p->tap_count++] = (gen2_tap){i * GRID, before - chip};
        before = chip;
    }
}

void gen2_preamble_init(gen2_preamble *p, gen2_coding coding, bool trext)
{
    const gen2_bits no_data = {0};
    const unsigned bits = gen2_preamble_bits(coding, trext), chips_per_bit = 2 * coding;
    const unsigned kept_bits = SYNC_BITS + (coding == GEN2_MILLER8 ? 4 : MAX_PILOT_CYCLES / coding);
    *p = (gen2_preamble){.coding = coding, .trext = trext, .bits = bits};
    p->cells_per_bit = coding == GEN2_FM0 ? 1 : 2;
    p->cycles_per_cell = coding / p->cells_per_bit;
    p->known_steps = bits + (coding == GEN2_FM0);
    p->skipped_bits = bits > kept_bits ? bits - kept_bits : 0;
    p->chip_count = (bits - p->skipped_bits) * chips_per_bit;

    int8_t chips[GEN2_MAX_PREAMBLE_BITS * 2 * GEN2_MILLER8 + 1] = {0};
    gen2_backscatter_encoder encoder = gen2_backscatter_begin(&no_data, coding, trext);
    for (unsigned i = 0; i <= bits * chips_per_bit; i++)
        chips[i] = gen2_backscatter_next(&encoder) ? 1 : -1;
    fix_cell_signs(p, chips);

    memcpy(p->chips, chips + p->skipped_bits * chips_per_bit, p->chip_count);
    place_taps(p);
}

void gen2_preamble_init_pilot(gen2_preamble *p)
{
    gen2_preamble_init(p, GEN2_MILLER2, false);
    p->chip_count -= SYNC_BITS * 2 * GEN2_MILLER2;
    place_taps(p);
}

typedef struct match {
    double start, period;
    float strength;
} match;

static void try_starts(const gen2_baseband *baseband, const gen2_preamble *p, double first,
                       size_t starts, double period, match *best)
{
    gen2_sample grid[MAX_STARTS + GEN2_MAX_TEMPLATE_CHIPS * GRID];
    float power[MAX_STARTS];
    const double step = period / (2 * GRID);
    size_t lanes =
        (starts + GEN2_CORRELATE_LANES - 1) / GEN2_CORRELATE_LANES * GEN2_CORRELATE_LANES;
    const size_t points = lanes + p->chip_count * GRID;
    gen2_baseband_sums(baseband, first, step, points, grid);
    if (p->coding != GEN2_FM0)
        baseband->kernels->sum_cycles(grid, points);
    const float strength =
        baseband->kernels->correlate(grid, p->taps, p->tap_count, starts, power) / (float)period;
    if (!(strength > best->strength))
        return;
    size_t peak = 0;
    for (size_t i = 1; i < starts; i++)
        peak = power[i] > power[peak] ? i : peak;
    if (power[peak] / (float)period > best->strength)
        *best = (match){first + (double)peak * step, period, power[peak] / (float)period};
}

/* A preamble that begins just outside the range still matches well a few chips off. */
static void climb(const gen2_baseband *baseband, const gen2_preamble *p, gen2_span range,
                  match *best)
{
    const double reach = CLIMB_CYCLES * best->period,
                 skipped = p->skipped_bits * p->coding * best->period;
    for (int i = 0; i < MAX_CLIMBS && p->coding != GEN2_FM0; i++) {
        if (best->start - skipped > range.min + best->period &&
            best->start - skipped < range.max - best->period)
            return;
        range = (gen2_span){best->start - skipped - reach, best->start - skipped + reach};
        try_starts(baseband, p, best->start - reach, 4 * CLIMB_CYCLES * GRID, best->period, best);
    }
}

static void measure(const gen2_baseband *baseband, gen2_acquisition *found)
{
    const gen2_preamble *p = found->preamble;
    const float chips = (float)p->chip_count, chip_length = (float)found->period / 2;
    gen2_sample sums[GEN2_MAX_TEMPLATE_CHIPS + 2], product = 0;
    gen2_baseband_sums(baseband, found->start, found->period / 2, p->chip_count + 1, sums);
    float energy = 0;
    for (unsigned i = 0; i < p->chip_count; i++) {
        product += (sums[i + 1] - sums[i]) * (float)p->chips[i];
        energy += gen2_power(sums[i + 1] - sums[i]);
    }
    gen2_sample sum = sums[p->chip_count] - sums[0];
    float explained = gen2_power(product) / chips;
    float residual = fmaxf(energy - explained - gen2_power(sum) / chips, 1e-4F * explained);
    found->channel = product / (chips * chip_length);
    found->noise = residual / (chips - 2) / chip_length;
    found->evidence = explained / residual * (chips - 2);
}

bool gen2_preamble_find(const gen2_baseband *baseband, const gen2_search *search,
                        gen2_acquisition *found)
{
    const gen2_preamble *p = search->preamble;
    const double cycles = p->chip_count / 2.0, shortest = fmax(search->period.min, MIN_PERIOD);
    if (!(search->period.max >= shortest))
        return false;
    /* Between two periods tried, the template's ends are at most a tenth of a cycle out. */
    const double range = log(search->period.max / shortest);
    const unsigned periods = (unsigned)(range * 2.5 * cycles) + 1;
    const double ratio = exp(range / periods);
    match best = {0};
    double period = shortest * sqrt(ratio);
    for (unsigned i = 0; i < periods; i++, period *= ratio) {
        double skipped = p->skipped_bits * p->coding * period, step = period / (2 * GRID);
        double first = fmax(search->start.min, -period) + skipped;
        double last = fmin(search->start.max + skipped, (double)baseband->count - cycles * period);
        size_t starts = last >= first ? (size_t)((last - first) / step) + 1 : 0;
        for (size_t done = 0; done < starts; done += MAX_STARTS)
            try_starts(baseband, p, first + (double)done * step,
                       starts - done < MAX_STARTS ? starts - done : MAX_STARTS, period, &best);
    }
    if (!(best.strength > 0))
        return false;
    climb(baseband, p, search->start, &best);
    *found = (gen2_acquisition){.preamble = p, .start = best.start, .period = best.period};
    measure(baseband, found);
    return found->evidence > MIN_EVIDENCE && found->noise > 0;
}
