#include "phy/sniff/reply_finder.h"

#include "phy/backscatter.h"
#include "phy/sniff/onset.h"

#include <math.h>
#include <stdlib.h>

#define SHORTEST_REPLY_BITS 20 /* of preamble and RN16, at the fastest clock */
#define NARROW_TOLERANCE 0.03  /* of a period that has just been measured */
#define STRONG_PILOT_EVIDENCE 40
#define PILOT_TOLERANCE 0.08 /* of a period found from the pilot alone */
#define WIDE_TOLERANCE 0.27
#define BUSY_CONTRAST 1.6F
#define GARBLE_CONTRAST 8
#define SLOWEST_OCTAVE_HZ 40e3
#define OCTAVES 5
#define MIN_PERIOD 2.5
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
    if (!finder || !gen2_baseband_init(&finder->baseband, capacity, kernels)) {
        gen2_reply_finder_destroy(finder);
        return NULL;
    }
    for (unsigned i = 0; i < 2 * GEN2_CODINGS; i++)
        gen2_preamble_init(&finder->preambles[i / 2][i % 2], (gen2_coding)(1U << i / 2), i % 2);
    gen2_preamble_init_pilot(&finder->pilot);
    gen2_reply_finder_forget(finder);
    return finder;
}

void gen2_reply_finder_forget(gen2_reply_finder *finder)
{
    gen2_baseband *baseband = &finder->baseband;
    baseband->dc = baseband->dc_weight = 0;
    for (unsigned view = 0; view < GEN2_VIEWS; view++)
        baseband->floors[view] = (gen2_noise_floor){0};
    finder->rate_hz = 1;
    finder->guesses_left = MAX_GUESSES;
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
    try_search(s, q->coding, q->trext, start, period);
    if (!q->pilot_certain && (s->best->verdict < GEN2_HEARD_CUT || !s->best->collided))
        try_search(s, q->coding, !q->trext, start, period);
}

/* A slot with energy but no preamble to be found still had tags in it. */
static void note_garble(const reply_search *s, gen2_span place)
{
    if (s->best->verdict != GEN2_HEARD_NOTHING)
        return;
    *s->best = (gen2_heard_reply){
        .verdict = GEN2_HEARD_GARBLE, .collided = true, .start = place.min, .end = place.max};
}

/* The power in the first cycles of a reply that is due, against the noise. */
static float contrast_when_due(const reply_search *s, double cycles)
{
    const gen2_reply_query *q = s->query;
    const gen2_baseband *baseband = &s->finder->baseband;
    gen2_span reply = {q->due.max, q->due.max + cycles * q->period};
    float quiet = gen2_subcarrier_power(baseband, (gen2_span){0, q->hint.quiet_until}, q->period);
    return gen2_subcarrier_power(baseband, reply, q->period) /
           fmaxf(quiet / 2, gen2_noise_power(baseband));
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
    const bool loud = contrast > GARBLE_CONTRAST && contrast_when_due(s, 8) > contrast / 4;
    if (q->due.max + gen2_preamble_bits(q->coding, q->trext) * q->coding * q->period > end) {
        if (loud) /* the reader spoke over the preamble */
            *s->best = (gen2_heard_reply){
                .verdict = GEN2_HEARD_CUT, .start = q->due.min, .end = end, .fit = INFINITY};
        return;
    }
    /* Some tags are later or further off their clock than the standard lets them be. */
    if (contrast > BUSY_CONTRAST)
        try_link_widely(s, (gen2_span){0, q->due.max + 16 * q->period});
    if (loud)
        note_garble(s, (gen2_span){q->due.min, q->due.max + 8 * q->period});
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
    for (gen2_onset onset; !is_over(s) && gen2_onset_find(&s->finder->baseband, &search, &onset);) {
        gen2_span start = {fmax(onset.start.min, q->range.min), onset.start.max};
        try_search(s, q->coding, q->trext, start, periods_around(q->period, q->tolerance));
        /* The alarm may have been a false one, just ahead of a reply. */
        start.max += GEN2_ONSET_BLIND_SEGMENTS * search.cycles * q->period;
        if (s->best->verdict != GEN2_HEARD_NOTHING)
            start.max += SHORTEST_REPLY_BITS * q->coding * q->period;
        try_link_widely(s, start);
        if (onset.contrast > GARBLE_CONTRAST && onset.lasting &&
            onset.power > GARBLE_CONTRAST * gen2_noise_power(&s->finder->baseband))
            note_garble(s, (gen2_span){onset.start.max, onset.start.max + 8 * q->period});
        search.range = range_left(s, onset.start.max);
    }
}

static void look_on_link(const reply_search *s)
{
    if (s->query->due.max > 0)
        look_when_due(s);
    if (!is_over(s))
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
    gen2_span before = {onset->start.min - 32 * period, onset->start.min};
    return gen2_subcarrier_power(&s->finder->baseband, before, 4 * period) < onset->power;
}

/* The first onset at any BLF, and the period of the octave in which it is strongest. */
static double first_onset(const reply_search *s, gen2_span range, gen2_onset *first)
{
    const double slowest = s->finder->rate_hz / SLOWEST_OCTAVE_HZ, together = 24 * slowest;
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
    const gen2_span octave = {period * 0.35, period * 2.2}; /* FM0's 1s are an octave down */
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

/* An immediate reply leaves too little quiet before it to show as an onset. At any BLF, though, it
 * begins within 20 cycles. */
static void guess_when_due(const reply_search *s)
{
    const gen2_baseband *baseband = &s->finder->baseband;
    const double slowest = s->finder->rate_hz / SLOWEST_OCTAVE_HZ;
    const double start = (double)baseband->first, end = (double)baseband->last;
    double best_period = 0, loudest = 0;
    for (int octave = 0; octave < OCTAVES && ldexp(slowest, -octave) >= MIN_PERIOD; octave++) {
        double period = ldexp(slowest, -octave);
        float power =
            gen2_subcarrier_power(baseband, (gen2_span){14 * period, 26 * period}, period);
        float before =
            gen2_subcarrier_power(baseband, (gen2_span){start, start + 3.5 * period}, period);
        float after = gen2_subcarrier_power(baseband, (gen2_span){end - 2.5 * period, end}, period);
        double excess = octave_score(power - BUSY_CONTRAST * (fminf(before, after)), period);
        if (power > GARBLE_CONTRAST / 2.0F * fminf(before, after) && excess > loudest) {
            loudest = excess;
            best_period = period;
        }
    }
    if (best_period > 0)
        guess_at(s, (gen2_span){0, 24 * best_period}, best_period);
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

static void in_each_view(const reply_search *s, double period, void (*look)(const reply_search *))
{
    /* A view that has shown one reply will do for the rest of the stretch. */
    if (s->finder->view_proven) {
        prepare(s->finder, s->finder->baseband.view, period);
        look(s);
        return;
    }
    for (gen2_view view = 0; view < GEN2_VIEWS && !is_over(s); view++) {
        /* The envelope could hide one of two tags, and make a collision pass for a single reply. */
        if ((view == GEN2_VIEW_ENVELOPE && s->best->collided &&
             s->query->hint.usual_bits == GEN2_RN16_BITS) ||
            (view == GEN2_VIEW_SIFTED && look != look_on_link) ||
            !gen2_baseband_view_helps(&s->finder->baseband, view))
            continue;
        prepare(s->finder, view, period);
        look(s);
    }
    s->finder->view_proven = s->best->verdict == GEN2_HEARD_SOUND;
}

void gen2_reply_finder_next(gen2_reply_finder *finder, const gen2_reply_query *query,
                            gen2_heard_reply *heard)
{
    const reply_search s = {finder, query, heard};
    heard->verdict = GEN2_HEARD_NOTHING;
    heard->collided = false;
    double period = query->period > 0 ? query->period : finder->rate_hz / 640e3;
    double room = (double)finder->baseband.count - query->range.min;
    if (room < SHORTEST_REPLY_BITS * period * (query->period > 0 ? query->coding : 1) / 1.3)
        return;
    if (query->period > 0)
        in_each_view(&s, period, look_on_link);
    if (query->may_guess && heard->verdict < GEN2_HEARD_CUT &&
        (query->period == 0 || heard->verdict == GEN2_HEARD_GARBLE))
        in_each_view(&s, finder->rate_hz / SLOWEST_OCTAVE_HZ, guess_link);
}
