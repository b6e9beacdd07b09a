#include "phy/sniff/reply_finder.h"

#include "phy/backscatter.h"
#include "phy/sniff/onset.h"

#include <math.h>
#include <stdlib.h>

#define SHORTEST_REPLY_BITS 20 /* of preamble and RN16, at the fastest clock */
#define MIN_PERIOD 3.5 /* of an octave, in samples; the next one down hears what can be read */

/* Of a period. */
#define NARROW_TOLERANCE 0.03 /* just measured: the drift that Table 6.9 allows, and a little */
#define PILOT_TOLERANCE 0.08  /* found from the 8 cycles of the shortest pilot alone */
#define WIDE_TOLERANCE 0.27   /* the standard's widest, 22 %, with drift and the error of TRcal */

/* In cycles. */
#define BURST_CYCLES 8     /* enough to measure a power to a third */
#define LATE_CYCLES 16     /* after T1's end, by when the search for onsets has learnt the noise */
#define NEW_CYCLES 32      /* before an onset, in which a slower signal would show */
#define TOGETHER_CYCLES 24 /* of the slowest BLF: one reply's alarms in all octaves */
/* At any BLF an immediate reply is under way within the first of these (Table 6.16), and even an
 * RN16 lasts to the end of the second. T1 leaves quiet before it, and T2 after it. */
#define LATEST_START_CYCLES 24
static const gen2_span SURELY_REPLYING_CYCLES = {14, 26};
#define QUIET_BEFORE_CYCLES 3.5
#define QUIET_AFTER_CYCLES 2.5

/* Ratios of powers. */
#define STRONG_PILOT_EVIDENCE 40 /* fixes the period to within the narrow tolerance */
#define BUSY_CONTRAST 1.6F       /* noise over an RN16's length exceeds it about 1 time in 20 */
#define GUESS_CONTRAST 4.0F      /* to a few cycles of quiet; noise exceeds it about 1 time in 50 */
#define GARBLE_CONTRAST 8.0F     /* which noise does not reach, so that a slot surely held a tag */
#define STEADY_CONTRAST 4        /* between a reply's first cycles and all of it */
#define QUIET_DOUBT 2            /* by which the few cycles before T1 may overstate the noise */

/* A link that is not known is looked for in octaves of the BLF, from 40 to 640 kHz. */
#define SLOWEST_OCTAVE_HZ 40e3
#define FASTEST_OCTAVE_HZ 640e3
#define OCTAVES 5
/* Of the period, against its octave's: both neighbours, since FM0's 1s are an octave down. */
static const gen2_span OCTAVE_PERIODS = {0.35, 2.2};
/* A guess costs as much as some milliseconds of clean traffic. One that succeeds is free. */
#define MAX_GUESSES 48
#define GUESSES_PER_S 20

typedef struct reply_search {
    gen2_reply_finder *finder;
    const gen2_reply_query *query;
    gen2_heard_reply *best;
} reply_search;

gen2_reply_finder *gen2_reply_finder_create(size_t capacity, const gen2_kernels *kernels)
{
    gen2_reply_finder *finder = malloc(sizeof *finder);
    if (!finder || !gen2_baseband_init(&finder->baseband, capacity, kernels, &finder->effort)) {
        gen2_reply_finder_destroy(finder);
        return NULL;
    }
    return finder;
}

void gen2_reply_finder_begin(gen2_reply_finder *finder)
{
    gen2_baseband *baseband = &finder->baseband;
    for (unsigned i = 0; i < 2 * GEN2_CODINGS; i++)
        gen2_preamble_init(&finder->preambles[i / 2][i % 2], (gen2_coding)(1U << i / 2), i % 2);
    gen2_preamble_init_pilot(&finder->pilot);
    baseband->dc = baseband->dc_weight = 0;
    baseband->turn = 0;
    for (unsigned view = 0; view < GEN2_VIEWS; view++)
        baseband->floors[view] = (gen2_noise_floor){0};
    finder->rate_hz = 1;
    finder->guesses_left = MAX_GUESSES;
    finder->effort.credit = GEN2_MAX_EFFORT;
    finder->first_view = GEN2_VIEW_COHERENT;
}

void gen2_reply_finder_destroy(gen2_reply_finder *finder)
{
    if (finder)
        gen2_baseband_free(&finder->baseband);
    free(finder);
}

void gen2_reply_finder_load(gen2_reply_finder *finder, const gen2_sample *samples, size_t count,
                            size_t margin, double rate_hz)
{
    gen2_baseband_load(&finder->baseband, samples, count, margin);
    for (unsigned view = 0; view < GEN2_VIEWS; view++)
        finder->baseband.floors[view].power *= (float)(rate_hz / finder->rate_hz);
    finder->rate_hz = rate_hz;
    finder->view_proven = false;
    finder->guesses_left =
        fmin(finder->guesses_left + GUESSES_PER_S * (double)count / rate_hz, MAX_GUESSES);
}

static void prepare(gen2_reply_finder *finder, gen2_view view, double period)
{
    if (view != finder->baseband.view || period != finder->baseband.period)
        gen2_baseband_prepare(&finder->baseband, view, period);
}

static bool is_over(const reply_search *s)
{
    return s->best->verdict == GEN2_HEARD_SOUND || gen2_reply_is_plainly_cut(s->best);
}

static bool can_afford(const reply_search *s, gen2_effort_kind kind)
{
    return gen2_effort_allows(&s->finder->effort, kind);
}

static gen2_span periods_around(double period, double tolerance)
{
    return (gen2_span){period / (1 + tolerance), period / (1 - tolerance)};
}

static void try_search(const reply_search *s, gen2_coding coding, bool trext, gen2_span start,
                       gen2_span period)
{
    gen2_reply_finder *finder = s->finder;
    gen2_search search = {&finder->preambles[__builtin_ctz(coding)][trext], start, period};
    gen2_acquisition found;
    if (!is_over(s) && gen2_preamble_find(&finder->baseband, &search, &found))
        gen2_reply_decode_at(&finder->track, &finder->baseband, &found, &s->query->hint, s->best);
}

/* The link's coding, at any clock a tag might have and with either pilot. */
static void try_link_widely(const reply_search *s, gen2_span start)
{
    const gen2_reply_query *q = s->query;
    gen2_span period = periods_around(q->period, fmax(WIDE_TOLERANCE, q->tolerance));
    if (!can_afford(s, GEN2_EFFORT_EXTRA))
        return;
    try_search(s, q->coding, q->trext, start, period);
    if (!q->pilot_certain && (s->best->verdict < GEN2_HEARD_CUT || !s->best->collided))
        try_search(s, q->coding, !q->trext, start, period);
}

/* A slot with energy but no preamble to be found still had tags in it. */
static void note_garble(const reply_search *s, gen2_span place)
{
    if (s->best->verdict != GEN2_HEARD_NOTHING)
        return;
    *s->best = (gen2_heard_reply){.verdict = GEN2_HEARD_GARBLE,
                                  .rejection = GEN2_REJECT_NO_PREAMBLE,
                                  .collided = true,
                                  .start = place.min,
                                  .end = place.max};
}

/* The power in the first cycles of a reply that is due, against the noise. */
static float contrast_when_due(const reply_search *s, double cycles)
{
    const gen2_reply_query *q = s->query;
    const gen2_baseband *baseband = &s->finder->baseband;
    gen2_span reply = {q->due.max, q->due.max + cycles * q->period};
    float quiet = gen2_subcarrier_power(baseband, (gen2_span){0, q->hint.quiet_until}, q->period);
    return gen2_subcarrier_power(baseband, reply, q->period) /
           fmaxf(quiet / QUIET_DOUBT, gen2_noise_power(baseband));
}

/* Miller's long preambles need many periods tried, and its pilot few. 0 if it does not help. */
static double period_of_strong_pilot(const reply_search *s)
{
    const gen2_reply_query *q = s->query;
    gen2_search search = {&s->finder->pilot, q->due, periods_around(q->period, q->tolerance)};
    gen2_acquisition pilot;
    bool found = q->coding != GEN2_FM0 && gen2_preamble_find(&s->finder->baseband, &search, &pilot);
    return found && pilot.evidence > STRONG_PILOT_EVIDENCE ? pilot.period : 0;
}

static void look_when_due(const reply_search *s)
{
    const gen2_reply_query *q = s->query;
    const double end = (double)s->finder->baseband.count;
    gen2_noise_floor_update(&s->finder->baseband, (gen2_span){0, q->hint.quiet_until}, q->period);
    double likely = q->last_period > 0 ? q->last_period : period_of_strong_pilot(s);
    if (likely > 0)
        try_search(s, q->coding, q->trext, q->due, periods_around(likely, NARROW_TOLERANCE));
    try_search(s, q->coding, q->trext, q->due, periods_around(q->period, q->tolerance));
    if (is_over(s) || (s->best->collided && s->best->fit > GEN2_LEAST_FIT))
        return;
    const float contrast = contrast_when_due(s, SHORTEST_REPLY_BITS * q->coding);
    const bool loud = contrast > GARBLE_CONTRAST &&
                      contrast_when_due(s, BURST_CYCLES) > contrast / STEADY_CONTRAST;
    if (q->due.max + gen2_preamble_bits(q->coding, q->trext) * q->coding * q->period > end) {
        if (loud) /* the reader spoke over the preamble */
            *s->best = (gen2_heard_reply){.verdict = GEN2_HEARD_CUT,
                                          .rejection = GEN2_REJECT_CUT_REPLY,
                                          .start = q->due.min,
                                          .end = end,
                                          .fit = INFINITY};
        return;
    }
    /* Some tags are later or further off their clock than the standard lets them be. */
    if (contrast > BUSY_CONTRAST)
        try_link_widely(s, (gen2_span){0, q->due.max + LATE_CYCLES * q->period});
    if (loud)
        note_garble(s, (gen2_span){q->due.min, q->due.max + BURST_CYCLES * q->period});
}

/* Once something is found, only a better reading of the same thing is wanted. */
static gen2_span range_left(const reply_search *s, double from)
{
    bool found = s->best->verdict != GEN2_HEARD_NOTHING;
    return (gen2_span){from, found ? fmin(s->best->end, s->query->range.max) : s->query->range.max};
}

static void look_later(const reply_search *s)
{
    const gen2_reply_query *q = s->query;
    gen2_onset_search search = {range_left(s, q->range.min), q->period,
                                q->coding >= GEN2_MILLER4 ? 2 : 1, false};
    for (gen2_onset onset; !is_over(s) && can_afford(s, GEN2_EFFORT_PLAIN) &&
                           gen2_onset_find(&s->finder->baseband, &search, &onset);) {
        gen2_span start = {fmax(onset.start.min, q->range.min), onset.start.max};
        try_search(s, q->coding, q->trext, start, periods_around(q->period, q->tolerance));
        /* The alarm may have been a false one, just ahead of a reply. */
        start.max += GEN2_ONSET_BLIND_SEGMENTS * search.cycles * q->period;
        if (s->best->verdict != GEN2_HEARD_NOTHING)
            start.max += SHORTEST_REPLY_BITS * q->coding * q->period;
        try_link_widely(s, start);
        if (onset.contrast > GARBLE_CONTRAST && onset.lasting &&
            onset.power > GARBLE_CONTRAST * gen2_noise_power(&s->finder->baseband))
            note_garble(s,
                        (gen2_span){onset.start.max, onset.start.max + BURST_CYCLES * q->period});
        search.range = range_left(s, onset.start.max);
    }
}

static void look_on_link(const reply_search *s)
{
    if (s->query->due.max > 0)
        look_when_due(s);
    /* What has been found when it was due is seldom read better from its onset. */
    if (!is_over(s) && (s->best->verdict == GEN2_HEARD_NOTHING || can_afford(s, GEN2_EFFORT_EXTRA)))
        look_later(s);
}

/* Power a sample favours slow octaves, and amplitude fast ones. This lies between. */
static double octave_score(float power, double period)
{
    return power / sqrt(period);
}

/* The edges of a slow signal that was there already look like onsets in the faster octaves. */
static bool is_new(const reply_search *s, const gen2_onset *onset, double period)
{
    gen2_span before = {onset->start.min - NEW_CYCLES * period, onset->start.min};
    return gen2_subcarrier_power(&s->finder->baseband, before, 4 * period) < onset->power;
}

/* The first onset at any BLF, and the period of the octave in which it is strongest. */
static double first_onset(const reply_search *s, gen2_span range, gen2_onset *first)
{
    const double slowest = s->finder->rate_hz / SLOWEST_OCTAVE_HZ,
                 together = TOGETHER_CYCLES * slowest;
    double best_period = 0;
    for (int octave = 0; octave < OCTAVES && ldexp(slowest, -octave) >= MIN_PERIOD; octave++) {
        gen2_onset_search search = {range, ldexp(slowest, -octave), 1, true};
        gen2_onset onset;
        if (best_period > 0)
            search.range.max = fmin(range.max, first->start.max + together);
        if (!gen2_onset_find(&s->finder->baseband, &search, &onset))
            continue;
        bool better = onset.lasting == first->lasting ? octave_score(onset.power, search.period) >
                                                            octave_score(first->power, best_period)
                                                      : onset.lasting;
        if (best_period == 0 || onset.start.max < first->start.min - together || better) {
            *first = onset;
            best_period = search.period;
        }
    }
    return best_period;
}

/* Tries every coding and pilot on a signal that is strongest in the octave of this period. */
static void guess_at(const reply_search *s, gen2_span start, double period)
{
    s->finder->guesses_left--;
    gen2_heard_reply guess = {0};
    const gen2_span octave = {period * OCTAVE_PERIODS.min, period * OCTAVE_PERIODS.max};
    gen2_acquisition pilot = {0};
    bool may_be_miller = gen2_preamble_find(
        &s->finder->baseband, &(gen2_search){&s->finder->pilot, start, octave}, &pilot);
    for (unsigned i = 0; i < 2 * (may_be_miller ? GEN2_CODINGS : 1) && !guess.crc_ok; i++) {
        /* With no CRC to end the search, every coding gets its turn. */
        gen2_coding coding = (gen2_coding)(1U << i / 2);
        gen2_heard_reply other = {0};
        try_search(&(reply_search){s->finder, s->query, &other}, coding, i % 2 == 0, start,
                   coding == GEN2_FM0 ? octave : periods_around(pilot.period, PILOT_TOLERANCE));
        gen2_reply_keep_better(&other, &guess);
    }
    if (guess.verdict == GEN2_HEARD_SOUND)
        s->finder->guesses_left++;
    if (guess.verdict >= GEN2_HEARD_CUT &&
        (guess.crc_ok || (guess.fit > GEN2_CLEAN_FIT && !guess.collided)))
        gen2_reply_keep_better(&guess, s->best);
}

/* An immediate reply leaves too little quiet before it to show as an onset. */
static void guess_when_due(const reply_search *s)
{
    const gen2_baseband *baseband = &s->finder->baseband;
    const double slowest = s->finder->rate_hz / SLOWEST_OCTAVE_HZ;
    const double start = (double)baseband->first, end = (double)baseband->last;
    double best_period = 0, loudest = 0;
    for (int octave = 0; octave < OCTAVES && ldexp(slowest, -octave) >= MIN_PERIOD; octave++) {
        double period = ldexp(slowest, -octave);
        float power = gen2_subcarrier_power(
            baseband,
            (gen2_span){SURELY_REPLYING_CYCLES.min * period, SURELY_REPLYING_CYCLES.max * period},
            period);
        float before = gen2_subcarrier_power(
            baseband, (gen2_span){start, start + QUIET_BEFORE_CYCLES * period}, period);
        float after = gen2_subcarrier_power(
            baseband, (gen2_span){end - QUIET_AFTER_CYCLES * period, end}, period);
        double excess = octave_score(power - BUSY_CONTRAST * (fminf(before, after)), period);
        if (power > GUESS_CONTRAST * fminf(before, after) && excess > loudest) {
            loudest = excess;
            best_period = period;
        }
    }
    if (best_period > 0)
        guess_at(s, (gen2_span){0, LATEST_START_CYCLES * best_period}, best_period);
}

static void guess_link(const reply_search *s)
{
    gen2_span range = range_left(s, s->query->range.min);
    if (s->query->due.max > 0 && s->finder->guesses_left >= 1)
        guess_when_due(s);
    while (s->best->verdict < GEN2_HEARD_CUT && s->finder->guesses_left >= 1) {
        gen2_onset onset = {0};
        double period = first_onset(s, range, &onset);
        if (period == 0)
            return;
        onset.start.min = fmax(onset.start.min, range.min);
        if (onset.lasting && is_new(s, &onset, period))
            guess_at(s, onset.start, period);
        range = range_left(s, onset.start.max);
    }
}

static bool is_worth_viewing(const reply_search *s, gen2_view view)
{
    /* The envelope could hide one of two tags, and make a collision pass for a single reply. */
    if (view == GEN2_VIEW_ENVELOPE && s->best->collided &&
        s->query->hint.usual_bits == GEN2_RN16_BITS)
        return false;
    return gen2_baseband_view_helps(&s->finder->baseband, view);
}

/* The sidebands can be sifted only when the BLF is known. */
static void in_each_view(const reply_search *s, double period, bool may_sift,
                         void (*look)(const reply_search *))
{
    gen2_reply_finder *finder = s->finder;
    /* A view that has shown one reply will do for the rest of the stretch. */
    if (finder->view_proven && (may_sift || finder->baseband.view != GEN2_VIEW_SIFTED)) {
        prepare(finder, finder->baseband.view, period);
        look(s);
        return;
    }
    /* When effort is short, the view that last served is the likeliest to again. */
    const gen2_view first =
        may_sift && !can_afford(s, GEN2_EFFORT_EXTRA) ? finder->first_view : GEN2_VIEW_COHERENT;
    for (unsigned i = 0; i < GEN2_VIEWS && !is_over(s); i++) {
        const gen2_view view = (gen2_view)((first + i) % GEN2_VIEWS);
        if (i && ((view == GEN2_VIEW_SIFTED && !may_sift) ||
                  (may_sift && !can_afford(s, GEN2_EFFORT_PLAIN)) || !is_worth_viewing(s, view)))
            continue;
        prepare(finder, view, period);
        look(s);
    }
    finder->view_proven = s->best->verdict == GEN2_HEARD_SOUND;
    if (finder->view_proven)
        finder->first_view = s->best->view;
}

void gen2_reply_finder_next(gen2_reply_finder *finder, const gen2_reply_query *query,
                            gen2_heard_reply *heard)
{
    const reply_search s = {finder, query, heard};
    heard->verdict = GEN2_HEARD_NOTHING;
    heard->collided = false;
    double period = query->period > 0 ? query->period : finder->rate_hz / FASTEST_OCTAVE_HZ;
    if (query->range.min == 0 && query->period > 0)
        gen2_effort_earn(&finder->effort, (double)finder->baseband.count,
                         (double)finder->baseband.count / period);
    double room = (double)finder->baseband.count - query->range.min;
    if (room < SHORTEST_REPLY_BITS * period * (query->period > 0 ? query->coding : 1) /
                   (1 + WIDE_TOLERANCE))
        return;
    if (query->period > 0)
        in_each_view(&s, period, true, look_on_link);
    if (query->may_guess && heard->verdict < GEN2_HEARD_CUT &&
        (query->period == 0 || heard->verdict == GEN2_HEARD_GARBLE)) {
        const gen2_effort effort = finder->effort; /* guesses are rationed by their number */
        in_each_view(&s, finder->rate_hz / SLOWEST_OCTAVE_HZ, false, guess_link);
        finder->effort = effort;
    }
}
