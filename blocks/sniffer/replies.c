/* The tags' side of the dialogue. */
#include "blocks/sniffer/dialogue.h"
#include "blocks/sniffer/limits.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>

#define USUAL_BITS 128
#define HANDLE_BITS 32
#define LEARNT_TOLERANCE 0.25 /* the next tag's clock, against that of the one heard */
#define CLOCK_MARGIN 0.035    /* drift, and the error in measuring TRcal */
#define OTHER_LINK 0.3        /* further from the BLF than any tag is searched for */
#define TRCAL_ACCURACY 0.01
/* Such a reply has 4 dB to spare, and loses under 1 dB at such a rate. */
#define EASY_SNR_DB 13
#define EASY_SAMPLES_A_CYCLE 12
#define LEAST_LEAKAGE 0.01 /* in power, against the tag's step */
#define SLOWEST_T1_S 300e-6
#define LONGEST_WAIT_S (1.25 * GEN2_SLOW_REPLY_S)

static double seconds_at(const gen2_stretch *stretch, double position)
{
    return stretch->start_s + position / stretch->rate_hz;
}

static double position_of(const gen2_stretch *stretch, double time_s)
{
    return (time_s - stretch->start_s) * stretch->rate_hz;
}

/* The end of the frame that the next reply is timed from. */
static double last_end_s(const gen2_dialogue *dialogue)
{
    return isnan(dialogue->reply_end_s) ? dialogue->command_end_s : dialogue->reply_end_s;
}

static bool is_awaited(const gen2_dialogue *dialogue, double time_s)
{
    return dialogue->awaiting && time_s < last_end_s(dialogue) + LONGEST_WAIT_S;
}

static gen2_span t1_limits(const gen2_dialogue *dialogue, double margin)
{
    const gen2_heard_link *link = &dialogue->link;
    if (link->blf_hz == 0)
        return (gen2_span){0, SLOWEST_T1_S};
    return gen2_t1_limits(dialogue->rtcal_s, link->blf_hz, link->tolerance + margin);
}

static unsigned usual_bits(const gen2_expectation *expected)
{
    switch (expected->command) {
    case GEN2_FRAME_QUERY:
    case GEN2_FRAME_QUERY_REP:
    case GEN2_FRAME_QUERY_ADJUST:
        return GEN2_RN16_BITS;
    case GEN2_FRAME_ACK:
    case GEN2_FRAME_AUTHENTICATE:
        return USUAL_BITS;
    default:
        return HANDLE_BITS + expected->data_bits;
    }
}

double gen2_dialogue_rate_needed_hz(const gen2_dialogue *dialogue)
{
    if (!dialogue->link.confirmed || !dialogue->awaiting || isnan(dialogue->easy_offset_hz))
        return INFINITY;
    return EASY_SAMPLES_A_CYCLE * fmax(dialogue->link.blf_hz, fabs(dialogue->easy_offset_hz));
}

gen2_reply_query gen2_dialogue_query(const gen2_dialogue *dialogue, const gen2_stretch *stretch,
                                     double from)
{
    const gen2_heard_link *link = &dialogue->link;
    gen2_reply_query query = {
        .hint = {.usual_bits = HANDLE_BITS},
        .range = {from, (double)stretch->count},
        .coding = link->coding,
        .trext = link->trext,
        .period = link->blf_hz > 0 ? stretch->rate_hz / link->blf_hz : 0,
        .tolerance = link->tolerance + CLOCK_MARGIN,
        /* What cannot be read in a slot of a known round is a collision, not another link. */
        .may_guess = !link->confirmed || dialogue->slot == GEN2_SLOT_NONE,
    };
    bool awaited = is_awaited(dialogue, seconds_at(stretch, from));
    if (awaited) {
        query.hint.rule = gen2_expectation_rule(&dialogue->expected);
        query.hint.usual_bits = usual_bits(&dialogue->expected);
        query.trext |= dialogue->expected.timing != GEN2_REPLY_IMMEDIATE;
        /* The two halves of Kill look alike, and only the second is answered late. */
        query.pilot_certain = link->commanded && dialogue->expected.command != GEN2_FRAME_KILL;
    }
    bool may_answer = awaited || dialogue->expected.command == GEN2_FRAME_UNKNOWN;
    if (may_answer && from == 0 && isnan(dialogue->reply_end_s) &&
        !isnan(dialogue->command_end_s)) {
        gen2_span t1 = t1_limits(dialogue, 2 * CLOCK_MARGIN);
        query.due.min = position_of(stretch, dialogue->command_end_s + t1.min);
        query.due.max = position_of(stretch, dialogue->command_end_s + t1.max);
        query.hint.quiet_until = query.due.min + query.period;
        if (dialogue->reply_blf_hz > 0)
            query.last_period = stretch->rate_hz / dialogue->reply_blf_hz;
    }
    return query;
}

/* For a reply to a command that was not heard or is not known: the shapes it might have. */
static bool decode_unasked(const gen2_bits *bits, gen2_reply *reply)
{
    static const gen2_expectation SHAPES[] = {
        {.command = GEN2_FRAME_QUERY},
        {.command = GEN2_FRAME_REQ_RN},
        {.command = GEN2_FRAME_ACK},
        {.command = GEN2_FRAME_READ},
        {.command = GEN2_FRAME_AUTHENTICATE, .has_length = true},
        {.command = GEN2_FRAME_AUTHENTICATE},
    };
    for (size_t i = 0; i < GEN2_COUNT(SHAPES); i++)
        if (gen2_reply_decode(&SHAPES[i], bits, reply))
            return true;
    return false;
}

/* Sets the frame's type and what it answers, or says why it is not worth reporting. */
static gen2_rejection classify(const gen2_dialogue *dialogue, const gen2_heard_reply *heard,
                               bool awaited, gen2_frame *frame, gen2_reply *reply)
{
    if (heard->verdict < GEN2_HEARD_FLAWED)
        return heard->rejection;
    gen2_expectation expected = dialogue->expected;
    expected.may_truncate |= heard->crc_ok && heard->bits.length != HANDLE_BITS;
    bool fits = awaited && gen2_reply_decode(&expected, &heard->bits, reply);
    if (!fits && awaited && heard->has_crc && !heard->crc_ok && dialogue->slot == GEN2_SLOT_NONE) {
        *reply = (gen2_reply){.type = GEN2_FRAME_REPLY};
        if (expected.command == GEN2_FRAME_ACK || expected.command == GEN2_FRAME_REQ_RN)
            reply->type = expected.command == GEN2_FRAME_ACK ? GEN2_FRAME_EPC : GEN2_FRAME_HANDLE;
        fits = true;
    }
    const gen2_rejection misfit = awaited ? GEN2_REJECT_WRONG_LENGTH : GEN2_REJECT_UNASKED;
    if (!fits && !heard->crc_ok && (heard->fit < GEN2_CLEAN_FIT || heard->collided))
        return heard->collided ? GEN2_REJECT_COLLISION : misfit;
    if (!fits && !decode_unasked(&heard->bits, reply)) {
        if (heard->fit < (heard->crc_ok ? GEN2_CLEAN_FIT : GEN2_SURE_FIT) ||
            (awaited && !heard->crc_ok))
            return misfit;
        *reply = (gen2_reply){.type = GEN2_FRAME_REPLY};
    }
    frame->type = reply->type;
    frame->answers = fits ? expected.command : GEN2_FRAME_UNKNOWN;
    if (heard->has_crc)
        frame->crc = heard->crc_ok ? GEN2_CRC_OK : GEN2_CRC_BAD;
    return GEN2_NOT_REJECTED;
}

/* Against the leakage, which takes out the oscillators' phase and PR-ASK's reversals. An envelope
 * holds no phase, and in one sideband it cannot be told from a delay. */
static double phase_deg(const gen2_heard_reply *heard)
{
    if (heard->view == GEN2_VIEW_ENVELOPE || heard->view == GEN2_VIEW_SIFTED)
        return NAN;
    /* Samples whose mean was taken out hold no leakage to refer to. */
    const gen2_vector step = heard->levels.step, idle = heard->levels.idle;
    const bool leaks = gen2_power(idle + step / 2) > LEAST_LEAKAGE * gen2_power(step);
    return carg(leaks ? step * conj(idle) : step) * 180 / M_PI;
}

static uint32_t violations_of(const gen2_dialogue *dialogue, const gen2_frame *frame,
                              double rate_hz)
{
    const gen2_heard_link *link = &dialogue->link;
    if (!link->commanded || frame->collided)
        return 0;
    uint32_t broken = 0;
    if (fabs(frame->blf_hz / link->blf_hz - 1) > link->tolerance + CLOCK_MARGIN)
        broken |= GEN2_VIOLATES_BLF;
    gen2_span t1 = t1_limits(dialogue, TRCAL_ACCURACY);
    if (dialogue->expected.timing != GEN2_REPLY_IMMEDIATE ||
        dialogue->expected.command == GEN2_FRAME_KILL)
        t1.max = GEN2_SLOW_REPLY_S;
    if (gen2_outside(frame->gap_s, t1, 0.25 / link->blf_hz + 0.5 / rate_hz))
        broken |= GEN2_VIOLATES_T1;
    return broken;
}

static void learn_from_reply(gen2_dialogue *dialogue, const gen2_frame *frame)
{
    gen2_heard_link *link = &dialogue->link;
    if (link->coding != frame->coding || !(fabs(frame->blf_hz / link->blf_hz - 1) < OTHER_LINK))
        *link = (gen2_heard_link){frame->blf_hz, LEARNT_TOLERANCE, .coding = frame->coding};
    if (!link->commanded && frame->type != GEN2_FRAME_REPLY && frame->type != GEN2_FRAME_ERROR)
        link->trext = frame->trext;
    link->confirmed = true;
}

void gen2_dialogue_reply(gen2_dialogue *dialogue, const gen2_stretch *stretch,
                         const gen2_heard_reply *heard)
{
    const double start_s = seconds_at(stretch, heard->start);
    const bool awaited = is_awaited(dialogue, start_s);
    if (awaited && dialogue->slot == GEN2_SLOT_EMPTY)
        dialogue->slot = heard->collided ? GEN2_SLOT_COLLIDED : GEN2_SLOT_SINGLE;
    gen2_event event;
    gen2_frame *frame = &event.frame;
    gen2_reply reply = {0};
    gen2_event_init_frame(&event, GEN2_FRAME_REPLY, start_s);
    const gen2_rejection rejection = classify(dialogue, heard, awaited, frame, &reply);
    /* Whatever has neither been asked for nor has a preamble is no tag's. */
    if (rejection == GEN2_REJECT_NO_PREAMBLE && !awaited)
        return;
    if (rejection) {
        gen2_dialogue_reject(dialogue, rejection,
                             (gen2_span){start_s, seconds_at(stretch, heard->end)});
        return;
    }
    frame->bits = heard->bits;
    frame->duration_s = (heard->end - heard->start) / stretch->rate_hz;
    frame->blf_hz = stretch->rate_hz / heard->period;
    frame->rssi_db = 20 * log10(cabsf(heard->levels.step) / stretch->gain);
    frame->phase_deg = phase_deg(heard);
    frame->snr_db = 10 * log10f(heard->snr);
    frame->coding = heard->preamble->coding;
    frame->trext = heard->preamble->trext;
    frame->collided = heard->collided;
    if (frame->answers != GEN2_FRAME_UNKNOWN)
        frame->gap_s = start_s - last_end_s(dialogue);
    if (heard->verdict == GEN2_HEARD_SOUND || dialogue->link.blf_hz == 0)
        learn_from_reply(dialogue, frame);
    frame->violations = violations_of(dialogue, frame, stretch->rate_hz);
    gen2_reports_add(&dialogue->reports, GEN2_NOT_REJECTED, &event);

    dialogue->awaiting = awaited && dialogue->expected.timing == GEN2_REPLY_IN_PROCESS &&
                         (reply.working || !heard->crc_ok);
    dialogue->half_killed |= frame->answers == GEN2_FRAME_KILL && frame->type == GEN2_FRAME_HANDLE;
    dialogue->easy_offset_hz =
        frame->snr_db > EASY_SNR_DB ? heard->turn * stretch->rate_hz / (2 * M_PI) : NAN;
    dialogue->reply_type = frame->type;
    dialogue->reply_collided = frame->collided;
    dialogue->reply_end_s = start_s + frame->duration_s;
    dialogue->reply_blf_hz = frame->collided ? 0 : frame->blf_hz;
}
