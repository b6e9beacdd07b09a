/* Runs the parts in this folder through one window:
 *
 *   command | waiting | gauging the quiet carrier | listening: search, candidates, activity
 *
 * Each part says when it next has work, and samples are only summed until then. */
#include "phy/receive/reply_receiver.h"

#include "phy/backscatter.h"
#include "phy/receive/activity.h"
#include "phy/receive/conditioner.h"
#include "phy/receive/hypotheses.h"
#include "phy/receive/noise_gauge.h"
#include "util/error.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In nominal periods. */
static const double LONGEST_GAUGING = 10;
static const double LEAD_IN = 0.75; /* FM0's first symbol starts half a period before the reply */

static const double HISTORY_PATTERNS = 3; /* a slow tag's, and the bits in which it is refitted */
static const double SETTLING_SHARE = 0.2; /* of the quiet carrier, not gauged */
static const double CLOCK_MARGIN = 0.01;  /* for tags just outside the standard */
/* For tags far outside it. The search has room for clocks up to a third off. */
static const double WIDE_CLOCK = 0.25, WIDE_CLOCK_MARGIN = 0.05;
/* The share of a reply's power that a filter may displace, if it cuts into one sideband. */
static const double CUT_DISTORTION = 0.15;
static const double LEAST_LOST_BITS = 8; /* a lock that lasted less was on noise */
static const double OVERRUN_BITS = 4;    /* a signal that outlasts its reply by more was misread */
static const size_t LEAST_BUSY_BITS = 3; /* of activity, in a slot that is judged early */

typedef enum stage {
    RESTING,
    WAITING,
    GAUGING,
    LISTENING,
} stage;

struct gen2_reply_receiver {
    gen2_link link;
    double cell;   /* in samples */
    double period; /* nominal, in cells */
    gen2_span legal_periods, wide_periods;
    gen2_pattern patterns[2]; /* by TRext */

    uint64_t position, due, origin; /* the next sample, the next work, the integrator's start */
    stage stage;
    gen2_reply_window window;
    double delay;   /* of the conditioner, in samples */
    double give_up; /* in cells */
    gen2_reception reception;

    gen2_conditioner conditioner;
    gen2_noise_gauge gauge;
    gen2_integrator integrator;
    gen2_activity activity;
    gen2_hypotheses hypotheses;
    gen2_preamble_search search;
};

static gen2_span periods_within(double nominal, double error)
{
    return (gen2_span){nominal / (1 + error), nominal / (1 - error)};
}

gen2_reply_receiver *gen2_reply_receiver_create(const gen2_link *link, gen2_error *error)
{
    gen2_link whole = *link;
    if (gen2_link_complete(&whole, error))
        return NULL;
    gen2_reply_receiver *receiver = gen2_allocate(1, sizeof *receiver, error);
    if (!receiver)
        return NULL;
    receiver->link = whole;
    receiver->patterns[false] = gen2_pattern_of(whole.coding, false);
    receiver->patterns[true] = gen2_pattern_of(whole.coding, true);
    const gen2_pattern *longest = &receiver->patterns[true];
    double history = HISTORY_PATTERNS * longest->length * longest->cycles;
    if (gen2_integrator_init(&receiver->integrator, &whole, history, error) ||
        gen2_conditioner_init(&receiver->conditioner, &whole, GEN2_SURVEY_S, error)) {
        gen2_reply_receiver_destroy(receiver);
        return NULL;
    }
    receiver->cell = (double)receiver->integrator.cell_samples;
    receiver->period = whole.rate_hz / whole.blf_hz / receiver->cell;
    double error_limit = gen2_blf_tolerance(whole.divide_ratio, gen2_link_trcal(&whole), true) +
                         GEN2_REPLY_DRIFT + CLOCK_MARGIN;
    receiver->legal_periods = periods_within(receiver->period, error_limit);
    receiver->wide_periods =
        periods_within(receiver->period, gen2_max(WIDE_CLOCK, error_limit + WIDE_CLOCK_MARGIN));
    receiver->due = UINT64_MAX;
    receiver->gauge.roughness = 1;
    return receiver;
}

void gen2_reply_receiver_destroy(gen2_reply_receiver *receiver)
{
    if (!receiver)
        return;
    gen2_integrator_release(&receiver->integrator);
    gen2_conditioner_release(&receiver->conditioner);
    free(receiver);
}

const gen2_reception *gen2_reply_receiver_reception(const gen2_reply_receiver *receiver)
{
    return &receiver->reception;
}

/* A sample stands for the half sample on each side of its time. */
static double to_cells(const gen2_reply_receiver *receiver, double time)
{
    return (time + receiver->delay - (double)receiver->origin + 0.5) / receiver->cell;
}

static double to_samples(const gen2_reply_receiver *receiver, double cells)
{
    return cells * receiver->cell + (double)receiver->origin - receiver->delay - 0.5;
}

void gen2_reply_receiver_confine(gen2_reply_receiver *receiver, double earliest_end,
                                 double latest_end)
{
    receiver->hypotheses.confined = true;
    receiver->hypotheses.ends =
        (gen2_span){to_cells(receiver, earliest_end), to_cells(receiver, latest_end)};
}

static void wake_at(gen2_reply_receiver *receiver, stage next, double sample)
{
    receiver->stage = next;
    receiver->due = (uint64_t)gen2_clamp(sample, (double)receiver->position, 0x1p62);
}

static void rest(gen2_reply_receiver *receiver, gen2_reception_state state)
{
    receiver->reception.state = state;
    receiver->stage = RESTING;
    receiver->due = UINT64_MAX;
}

static double listening_start(const gen2_reply_receiver *receiver)
{
    return receiver->window.earliest + receiver->delay -
           LEAD_IN * receiver->period * receiver->cell;
}

static void wait_for_gap(gen2_reply_receiver *receiver)
{
    double end = listening_start(receiver);
    double quiet = end - receiver->window.quiet_from - receiver->delay;
    double length = gen2_clamp(quiet * (1 - SETTLING_SHARE), 0,
                               LONGEST_GAUGING * receiver->period * receiver->cell);
    wake_at(receiver, WAITING, ceil(end - length));
}

void gen2_reply_receiver_arm(gen2_reply_receiver *receiver, const gen2_reply_window *window)
{
    receiver->window = *window;
    receiver->reception = (gen2_reception){.state = GEN2_RECEPTION_SEARCHING};
    wait_for_gap(receiver);
}

void gen2_reply_receiver_survey(gen2_reply_receiver *receiver, double until)
{
    gen2_conditioner_plan_survey(&receiver->conditioner, receiver->position, until);
}

gen2_air_report gen2_reply_receiver_air(const gen2_reply_receiver *receiver)
{
    return gen2_conditioner_report(&receiver->conditioner, receiver->position);
}

gen2_sample gen2_reply_receiver_tones_at(const gen2_reply_receiver *receiver, double time)
{
    return gen2_conditioner_tones_at(&receiver->conditioner, time);
}

static void finish_survey(gen2_reply_receiver *receiver)
{
    gen2_conditioner_finish_survey(&receiver->conditioner, &receiver->gauge);
    receiver->delay = gen2_reply_receiver_air(receiver).delay;
    receiver->hypotheses.distortion =
        receiver->conditioner.findings.cuts_reply ? CUT_DISTORTION : 0;
    if (receiver->stage != RESTING)
        wait_for_gap(receiver);
}

void gen2_reply_receiver_skip(gen2_reply_receiver *receiver, uint64_t count)
{
    receiver->position += count;
    gen2_conditioner_plan_survey(&receiver->conditioner, receiver->position,
                                 (double)receiver->conditioner.survey_end);
    rest(receiver, GEN2_RECEPTION_IDLE);
}

static void begin_gauging(gen2_reply_receiver *receiver)
{
    gen2_conditioner_begin_gap(&receiver->conditioner, receiver->position, &receiver->integrator);
    double cells = floor((listening_start(receiver) - (double)receiver->position) / receiver->cell);
    wake_at(receiver, GAUGING, (double)receiver->position + cells * receiver->cell);
}

static gen2_span searched_periods(const gen2_reply_receiver *receiver)
{
    return receiver->window.wide ? receiver->wide_periods : receiver->legal_periods;
}

/* How long the slowest tag could take over its reply. Only one with no CRC has a sure length. */
static double longest_reply(const gen2_reply_receiver *receiver)
{
    const gen2_reply_window *window = &receiver->window;
    size_t bits = window->rule.length(window->rule.context, &receiver->reception.bits);
    if (window->rule.has_crc || bits == 0 || bits > GEN2_MAX_BITS)
        bits = window->most_bits ? window->most_bits : GEN2_MAX_BITS;
    return (double)gen2_reply_chips(receiver->link.coding, window->trext, bits) / 2 *
           searched_periods(receiver).max;
}

static void schedule(gen2_reply_receiver *receiver)
{
    double due = receiver->hypotheses.best ? gen2_hypotheses_due(&receiver->hypotheses)
                                           : gen2_activity_due(&receiver->activity);
    due = gen2_min(due, gen2_preamble_search_due(&receiver->search));
    int64_t cells = (int64_t)gen2_max(due, (double)receiver->integrator.cells) + 1;
    receiver->due = receiver->origin + (uint64_t)cells * receiver->integrator.cell_samples;
}

static void begin_listening(gen2_reply_receiver *receiver)
{
    const gen2_reply_window *window = &receiver->window;
    const gen2_pattern *pattern = &receiver->patterns[window->trext];
    gen2_conditioner_end_gap(&receiver->conditioner, &receiver->integrator);
    gen2_quiet quiet =
        gen2_noise_gauge_measure(&receiver->gauge, &receiver->integrator, receiver->period);
    receiver->reception.leakage = (gen2_sample)quiet.carrier.leakage;
    receiver->reception.noise = quiet.white * receiver->cell;
    receiver->origin = receiver->position;
    gen2_integrator_start(&receiver->integrator, &quiet.carrier);

    gen2_span starts = {gen2_max(to_cells(receiver, window->earliest), LEAD_IN * receiver->period),
                        to_cells(receiver, window->latest)};
    gen2_span periods = searched_periods(receiver);
    gen2_preamble_search_start(&receiver->search, pattern, receiver->period, periods, starts,
                               quiet.noise, window->rule.has_crc);
    gen2_activity_start(&receiver->activity, receiver->link.coding, receiver->period, quiet.noise);
    gen2_hypotheses_start(&receiver->hypotheses, window, pattern, periods, quiet.noise);
    receiver->give_up = starts.max + longest_reply(receiver);
    receiver->stage = LISTENING;
    schedule(receiver);
}

/* A sampled edge is a ramp, which takes two thirds of a cell from the symbols' measure. */
static double edge_loss(const gen2_reply_receiver *receiver, double period)
{
    double edges_a_period = 2 - 0.5 / receiver->patterns[0].cycles;
    return edges_a_period * 2 / 3 / period;
}

static void publish(gen2_reply_receiver *receiver, const gen2_candidate *candidate)
{
    gen2_reception *reception = &receiver->reception;
    const gen2_bits *bits = &candidate->decoder.bits;
    const gen2_tag_track *track = &candidate->track;
    const gen2_pattern *pattern = receiver->hypotheses.pattern;
    double period = gen2_candidate_mean_period(candidate, pattern);
    reception->state = GEN2_RECEPTION_LOCKED;
    reception->bits.length = bits->length;
    memcpy(reception->bits.bytes, bits->bytes, (bits->length + 7U) / 8);
    reception->length = gen2_candidate_knows_length(candidate) ? candidate->length : 0;
    reception->start = to_samples(receiver, track->start - pattern->delay * track->first_period);
    reception->end = to_samples(receiver, gen2_candidate_end(candidate));
    reception->blf_hz = receiver->link.rate_hz / (period * receiver->cell);
    reception->channel = (gen2_sample)gen2_integrator_restore(
        &receiver->integrator, track->view.channel * (2 / (1 - edge_loss(receiver, period))));
    reception->leakage =
        (gen2_sample)gen2_integrator_leakage(&receiver->integrator, track->view.drift);
    reception->collided = candidate->crowded;
}

static void give_up_garbled(gen2_reply_receiver *receiver)
{
    receiver->reception.collided = receiver->window.may_collide;
    receiver->reception.end = to_samples(receiver, receiver->activity.last_active);
    receiver->reception.loudest_ebn0 = gen2_activity_loudest_ebn0(&receiver->activity);
    rest(receiver, GEN2_RECEPTION_GARBLED);
}

/* The window is over, no candidate was accepted, and the air is quiet again. */
static void conclude(gen2_reply_receiver *receiver)
{
    const gen2_candidate *failed = &receiver->hypotheses.failed;
    const gen2_activity *activity = &receiver->activity;
    bool followed = failed->state != GEN2_CANDIDATE_NONE && failed->bits_decoded >= LEAST_LOST_BITS;
    if (!followed && !activity->heard) {
        rest(receiver, GEN2_RECEPTION_EMPTY);
        return;
    }
    double overrun = OVERRUN_BITS * receiver->link.coding * receiver->period;
    if (failed->state == GEN2_CANDIDATE_BAD_CRC &&
        activity->last_active < gen2_candidate_end(failed) + overrun) {
        publish(receiver, failed);
        rest(receiver, GEN2_RECEPTION_DONE);
        return;
    }
    give_up_garbled(receiver);
}

static void go_on_unlocked(gen2_reply_receiver *receiver, double now)
{
    gen2_reception *reception = &receiver->reception;
    reception->state = GEN2_RECEPTION_SEARCHING;
    reception->bits.length = 0;
    reception->length = 0;
    bool quiet = receiver->activity.active_readings == 0;
    bool searched = !gen2_preamble_search_open(&receiver->search);
    if (searched && (quiet || now > receiver->give_up))
        conclude(receiver);
}

static void listen(gen2_reply_receiver *receiver)
{
    const gen2_integrator *integrator = &receiver->integrator;
    gen2_hypotheses *hypotheses = &receiver->hypotheses;
    double now = (double)integrator->cells;
    if (!hypotheses->best && gen2_activity_due(&receiver->activity) <= now)
        gen2_activity_read(&receiver->activity, integrator);
    bool news = gen2_hypotheses_due(hypotheses) <= now;
    if (news) {
        gen2_activity_pass(&receiver->activity, now);
        gen2_hypotheses_advance(hypotheses, integrator);
    }
    if (!hypotheses->accepted && gen2_preamble_search_due(&receiver->search) <= now) {
        gen2_sighting sighting = gen2_preamble_search_advance(&receiver->search, integrator,
                                                              gen2_hypotheses_bar(hypotheses));
        if (sighting.strength > 0) {
            gen2_hypotheses_add(hypotheses, integrator, sighting);
            news = true;
        }
    }
    if (!hypotheses->best)
        go_on_unlocked(receiver, now);
    else if (news && (receiver->reception.state == GEN2_RECEPTION_LOCKED ||
                      gen2_hypotheses_convincing(hypotheses)))
        publish(receiver, hypotheses->best);
    if (hypotheses->accepted)
        rest(receiver, GEN2_RECEPTION_DONE);
    if (receiver->stage == LISTENING)
        schedule(receiver);
}

/* Follows the sighting that the search was holding back, up to the present. */
static void take_held_sighting(gen2_reply_receiver *receiver)
{
    gen2_hypotheses *hypotheses = &receiver->hypotheses;
    gen2_sighting held = gen2_preamble_search_release(&receiver->search);
    if (held.strength > 0)
        gen2_hypotheses_add(hypotheses, &receiver->integrator, held);
    while (!hypotheses->accepted &&
           gen2_hypotheses_due(hypotheses) <= (double)receiver->integrator.cells)
        gen2_hypotheses_advance(hypotheses, &receiver->integrator);
}

void gen2_reply_receiver_decide(gen2_reply_receiver *receiver, bool may_hope)
{
    if (receiver->stage != LISTENING) {
        if (receiver->stage != RESTING)
            rest(receiver, GEN2_RECEPTION_EMPTY);
        return;
    }
    take_held_sighting(receiver);
    const gen2_activity *activity = &receiver->activity;
    const gen2_candidate *best = receiver->hypotheses.best;
    bool busy =
        activity->heard || activity->active_readings >= LEAST_BUSY_BITS * activity->readings_a_bit;
    if (best && (receiver->window.separate || !best->crowded)) {
        publish(receiver, best);
        if (receiver->hypotheses.accepted)
            rest(receiver, GEN2_RECEPTION_DONE);
        else
            schedule(receiver);
    } else if (!best && !busy) {
        rest(receiver, GEN2_RECEPTION_EMPTY);
    } else if (best || !may_hope || !gen2_preamble_search_open(&receiver->search)) {
        give_up_garbled(receiver);
    }
}

/* Does what is due, and returns whether the caller has something to learn. */
static bool work(gen2_reply_receiver *receiver)
{
    const gen2_reception *reception = &receiver->reception;
    gen2_reception_state state = reception->state;
    size_t bits = reception->bits.length;
    if (receiver->stage == WAITING)
        begin_gauging(receiver);
    else if (receiver->stage == GAUGING)
        begin_listening(receiver);
    else
        listen(receiver);
    return reception->state != state || reception->bits.length != bits;
}

size_t gen2_reply_receiver_execute(gen2_reply_receiver *receiver, const gen2_sample *samples,
                                   size_t count)
{
    size_t taken = 0;
    while (taken < count) {
        uint64_t survey_end = receiver->conditioner.survey_end;
        uint64_t until_due =
            (receiver->due < survey_end ? receiver->due : survey_end) - receiver->position;
        size_t part = until_due < count - taken ? (size_t)until_due : count - taken;
        gen2_conditioner_execute(&receiver->conditioner, samples + taken, part, receiver->position,
                                 receiver->stage >= GAUGING ? &receiver->integrator : NULL,
                                 receiver->stage == GAUGING);
        receiver->position += part;
        taken += part;
        if (receiver->position == survey_end)
            finish_survey(receiver);
        if (receiver->position == receiver->due && work(receiver))
            break;
    }
    return taken;
}
