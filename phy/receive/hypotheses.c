#include "phy/receive/hypotheses.h"

#include "util/error.h"

#include <math.h>

/* Shares of the best candidate's sighting: a weaker one is its sidelobe, or a tag not worth trying.
 */
static const double BAR_ALONE = 0.8, BAR_SEPARATING = 0.4;

/* Misfits. Noise followed as if it were a tag has about 0.5. */
static const double WORST_FIRST_MISFIT = 0.6;
static const double CONVINCING_MISFIT = 0.05, MOST_NOISE_MISFIT = 0.12;
static const double RETRY_MISFIT = 0.08;
/* Past these an ACK is likelier wasted than not. Miller's trellis mends some wrong signs. */
static const double WORST_RECOVERED_FM0 = 0.19, WORST_RECOVERED_MILLER = 0.26;
/* Against the best candidate's misfit: what replaces it, and what is dropped. */
static const double BEST_ADVANTAGE = 0.8;
static const double HOPELESS_RATIO = 3, HOPELESS_MARGIN = 0.1;

static const double PROBATION_PERIODS = 5;
static const size_t LAST_RETRY_BIT = 8; /* the integrator still holds the preamble */
/* Two clocks are one if they stay within this share of a period for so many cycles. */
static const double SAME_CLOCK = 0.06, SAME_CLOCK_CYCLES = 8;

void gen2_hypotheses_start(gen2_hypotheses *hypotheses, const gen2_reply_window *window,
                           const gen2_pattern *pattern, gen2_span periods, double noise)
{
    hypotheses->window = window;
    hypotheses->pattern = pattern;
    hypotheses->periods = periods;
    hypotheses->noise = noise;
    hypotheses->best = NULL;
    hypotheses->accepted = false;
    hypotheses->confined = false;
    hypotheses->retries = 0;
    hypotheses->failed.state = GEN2_CANDIDATE_NONE;
    for (size_t i = 0; i < GEN2_MAX_HYPOTHESES; i++)
        hypotheses->candidates[i].state = GEN2_CANDIDATE_NONE;
}

static bool reading(const gen2_candidate *candidate)
{
    return candidate->state == GEN2_CANDIDATE_READING;
}

double gen2_hypotheses_bar(const gen2_hypotheses *hypotheses)
{
    const gen2_candidate *best = hypotheses->best;
    if (!best)
        return 0;
    bool separating = hypotheses->window->separate && best->crowded;
    return best->strength * (separating ? BAR_SEPARATING : BAR_ALONE);
}

/* Whether two candidates have come to follow the same symbols. */
static bool alike(const gen2_candidate *a, const gen2_candidate *b)
{
    const gen2_tick *tick = &a->track.tick, *other = &b->track.tick;
    double cycles = a->track.cycles;
    double apart =
        ((double)a->decoder.symbols - (double)b->decoder.symbols) * cycles * tick->period;
    return fabs(tick->start - apart - other->start) +
               SAME_CLOCK_CYCLES * fabs(tick->period - other->period) <
           SAME_CLOCK * tick->period;
}

static bool ends_out_of_bounds(const gen2_hypotheses *hypotheses, const gen2_candidate *candidate)
{
    if (!hypotheses->confined || candidate == hypotheses->best || hypotheses->window->rule.has_crc)
        return false;
    double end = gen2_candidate_end(candidate);
    return end < hypotheses->ends.min || end > hypotheses->ends.max;
}

static const gen2_candidate *best_fit(const gen2_hypotheses *hypotheses)
{
    const gen2_candidate *best =
        hypotheses->best && reading(hypotheses->best) ? hypotheses->best : NULL;
    double to_beat = best ? BEST_ADVANTAGE * best->track.misfit : INFINITY;
    for (size_t i = 0; i < GEN2_MAX_HYPOTHESES; i++) {
        const gen2_candidate *each = &hypotheses->candidates[i];
        if (reading(each) && each->track.misfit < to_beat &&
            !ends_out_of_bounds(hypotheses, each)) {
            best = each;
            to_beat = each->track.misfit;
        }
    }
    return best;
}

/* Drops the candidates that add nothing to the best one. */
static void choose_best(gen2_hypotheses *hypotheses)
{
    const gen2_candidate *best = hypotheses->best = best_fit(hypotheses);
    for (size_t i = 0; i < GEN2_MAX_HYPOTHESES; i++) {
        gen2_candidate *each = &hypotheses->candidates[i];
        if (!reading(each) || each == best)
            continue;
        if (!best || alike(each, best) || ends_out_of_bounds(hypotheses, each) ||
            each->track.misfit > HOPELESS_RATIO * best->track.misfit + HOPELESS_MARGIN)
            each->state = GEN2_CANDIDATE_NONE;
    }
}

/* A free place, or else the worst candidate's if this misfit beats it. */
static gen2_candidate *place_for(gen2_hypotheses *hypotheses, double misfit)
{
    gen2_candidate *worst = NULL;
    for (size_t i = 0; i < GEN2_MAX_HYPOTHESES; i++) {
        gen2_candidate *each = &hypotheses->candidates[i];
        if (!reading(each))
            return each;
        if (each->track.misfit > misfit) {
            worst = each;
            misfit = each->track.misfit;
        }
    }
    return worst;
}

void gen2_hypotheses_add(gen2_hypotheses *hypotheses, const gen2_integrator *integrator,
                         gen2_sighting sighting)
{
    gen2_tag_track track;
    gen2_tag_track_fit(&track, integrator, hypotheses->pattern, sighting.tick, hypotheses->periods,
                       hypotheses->noise);
    track.view.distortion = hypotheses->distortion;
    gen2_candidate *place =
        track.misfit < WORST_FIRST_MISFIT ? place_for(hypotheses, track.misfit) : NULL;
    if (!place)
        return;
    gen2_candidate_start(place, &track, hypotheses->pattern->coding, &hypotheses->window->rule);
    place->strength = sighting.strength;
    choose_best(hypotheses);
}

static double worst_recovered(const gen2_hypotheses *hypotheses)
{
    return hypotheses->pattern->coding == GEN2_FM0 ? WORST_RECOVERED_FM0 : WORST_RECOVERED_MILLER;
}

bool gen2_hypotheses_convincing(const gen2_hypotheses *hypotheses)
{
    const gen2_candidate *best = hypotheses->best;
    const gen2_tag_view *view = &best->track.view;
    bool lasted = (double)best->bits_decoded * hypotheses->pattern->coding >= PROBATION_PERIODS;
    double from_noise = gen2_min(view->noise / gen2_power(view->channel), MOST_NOISE_MISFIT);
    return hypotheses->accepted ||
           best->track.misfit <
               from_noise + (lasted ? worst_recovered(hypotheses) : CONVINCING_MISFIT);
}

double gen2_hypotheses_due(const gen2_hypotheses *hypotheses)
{
    double due = INFINITY;
    for (size_t i = 0; i < GEN2_MAX_HYPOTHESES; i++)
        if (reading(&hypotheses->candidates[i]))
            due = gen2_min(gen2_tag_track_due(&hypotheses->candidates[i].track), due);
    return due;
}

static bool acceptable(const gen2_hypotheses *hypotheses, const gen2_candidate *candidate)
{
    const gen2_reply_window *window = hypotheses->window;
    if (candidate->state != GEN2_CANDIDATE_WHOLE)
        return false;
    if (window->rule.has_crc)
        return true;
    if (hypotheses->best &&
        BEST_ADVANTAGE * candidate->track.misfit > hypotheses->best->track.misfit)
        return false;
    if (!window->may_collide || !candidate->crowded)
        return true;
    return window->separate &&
           (hypotheses->confined || candidate->track.misfit < worst_recovered(hypotheses));
}

/* Among colliding tags a fit can settle between two, and in noise one with no pilot can miss the
 * clock. */
static bool fit_is_doubtful(const gen2_hypotheses *hypotheses, const gen2_candidate *best)
{
    return best->track.misfit >= RETRY_MISFIT &&
           (best->crowded ? hypotheses->window->separate : !hypotheses->pattern->pilot_length);
}

/* While the best fit is doubtful, one more is started at each of its first bits, from a little to
 * one side of it. */
static void retry(gen2_hypotheses *hypotheses, const gen2_integrator *integrator)
{
    static const double SHIFTS[] = {-0.3, 0.3, -0.15, 0.15}; /* periods */
    const gen2_candidate *best = hypotheses->best;
    if (!best || hypotheses->retries == GEN2_COUNT(SHIFTS) ||
        best->bits_decoded <= hypotheses->retries + 1 || best->bits_decoded > LAST_RETRY_BIT ||
        !fit_is_doubtful(hypotheses, best))
        return;
    /* A tag that starts later usually has the slower clock too. */
    double shift = SHIFTS[hypotheses->retries++] * best->track.first_period;
    double cycles = hypotheses->pattern->length * hypotheses->pattern->cycles;
    gen2_tick tick = {best->track.start + shift, best->track.first_period + shift / cycles};
    gen2_hypotheses_add(hypotheses, integrator, (gen2_sighting){tick, best->strength});
}

void gen2_hypotheses_advance(gen2_hypotheses *hypotheses, const gen2_integrator *integrator)
{
    for (size_t i = 0; i < GEN2_MAX_HYPOTHESES; i++) {
        gen2_candidate *each = &hypotheses->candidates[i];
        if (!reading(each) || gen2_tag_track_due(&each->track) > (double)integrator->cells)
            continue;
        gen2_candidate_advance(each, integrator, &hypotheses->window->rule);
        if (acceptable(hypotheses, each)) {
            hypotheses->best = each;
            hypotheses->accepted = true;
            return;
        }
        if (!reading(each) && each == hypotheses->best)
            hypotheses->failed = *each;
    }
    choose_best(hypotheses);
    retry(hypotheses, integrator);
}
