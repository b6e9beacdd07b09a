/* The reader's side of the dialogue. */
#include "blocks/sniffer/dialogue.h"
#include "blocks/sniffer/limits.h"
#include "blocks/tag/command_event.h"

#include <math.h>

#define MIN_T4_RTCAL 2

gen2_command_grade gen2_dialogue_grade(const gen2_bits *bits)
{
    gen2_command command;
    gen2_parse_result parsed = gen2_command_decode(bits, &command);
    if (parsed == GEN2_PARSE_OK)
        return GEN2_GRADE_VALID;
    return parsed == GEN2_PARSE_BAD_CRC ? GEN2_GRADE_BAD_CRC : GEN2_GRADE_UNKNOWN;
}

void gen2_dialogue_reject(gen2_dialogue *dialogue, gen2_rejection rejection, gen2_span time)
{
    gen2_event event;
    gen2_event_init_frame(
        &event, gen2_rejection_from_tag(rejection) ? GEN2_FRAME_REPLY : GEN2_FRAME_UNKNOWN,
        time.min);
    event.frame.duration_s = time.max - time.min;
    gen2_reports_add(&dialogue->reports, rejection, &event);
}

static void close_slot(gen2_dialogue *dialogue)
{
    dialogue->slots.empty += dialogue->slot == GEN2_SLOT_EMPTY;
    dialogue->slots.single += dialogue->slot == GEN2_SLOT_SINGLE;
    dialogue->slots.collided += dialogue->slot == GEN2_SLOT_COLLIDED;
    dialogue->slot = GEN2_SLOT_NONE;
}

void gen2_dialogue_unread_command(gen2_dialogue *dialogue, double end_s)
{
    close_slot(dialogue);
    dialogue->awaiting = dialogue->half_killed = false;
    dialogue->expected.command = GEN2_FRAME_UNKNOWN;
    dialogue->command_end_s = end_s;
    dialogue->reply_end_s = NAN;
    dialogue->reply_blf_hz = 0;
}

void gen2_dialogue_interrupt(gen2_dialogue *dialogue)
{
    gen2_dialogue_unread_command(dialogue, NAN);
    dialogue->link.confirmed = false;
}

static gen2_divide_ratio ratio_of(const gen2_command *query)
{
    return query->dr ? GEN2_DR_64_3 : GEN2_DR_8;
}

static void learn_link(gen2_dialogue *dialogue, const gen2_command *query, double trcal_s,
                       double error_s)
{
    const gen2_divide_ratio ratio = ratio_of(query);
    gen2_heard_link link = {
        .blf_hz = gen2_divide_ratio_value(ratio) / trcal_s,
        /* The table has narrow rows, and TRcal may be measured into the wrong one. */
        .tolerance = fmax(gen2_blf_tolerance(ratio, trcal_s - error_s, true),
                          gen2_blf_tolerance(ratio, trcal_s + error_s, true)),
        .coding = (gen2_coding)(1U << query->m),
        .trext = query->trext,
        .commanded = true,
    };
    const gen2_heard_link *old = &dialogue->link;
    link.confirmed = old->confirmed && old->coding == link.coding &&
                     fabs(old->blf_hz / link.blf_hz - 1) < link.tolerance;
    dialogue->link = link;
}

static void expect_answer(gen2_dialogue *dialogue, const gen2_command *command)
{
    gen2_expectation *expected = &dialogue->expected;
    *expected = gen2_expect(command);
    if (command->type == GEN2_FRAME_SELECT)
        dialogue->truncating = command->truncate;
    expected->may_truncate = dialogue->truncating;
    if (command->type == GEN2_FRAME_KILL && dialogue->half_killed) {
        expected->second_kill = true;
        expected->timing = GEN2_REPLY_DELAYED;
    }
    if (command->type != GEN2_FRAME_REQ_RN)
        dialogue->half_killed = false;
    dialogue->awaiting = expected->timing != GEN2_REPLY_NEVER;
    if (command->type == GEN2_FRAME_QUERY || command->type == GEN2_FRAME_QUERY_REP ||
        command->type == GEN2_FRAME_QUERY_ADJUST)
        dialogue->slot = GEN2_SLOT_EMPTY;
}

static void check_gap(const gen2_dialogue *dialogue, const gen2_pie_frame *heard, gen2_frame *frame)
{
    const double slack = heard->edge_s / 2 + 1e-6;
    if (dialogue->expected.command != GEN2_FRAME_UNKNOWN &&
        heard->command.start_s - dialogue->command_end_s <
            MIN_T4_RTCAL * heard->command.rtcal_s * 0.98 - slack)
        frame->violations |= GEN2_VIOLATES_T4;
    frame->gap_s = heard->command.start_s - dialogue->reply_end_s;
    /* After a collision the reader may have timed itself from the other tag. */
    if (isnan(frame->gap_s) || dialogue->reply_collided)
        return;
    /* Only a tag that has no handle yet gives up waiting. */
    bool waiting = (dialogue->reply_type == GEN2_FRAME_RN16 && frame->type == GEN2_FRAME_ACK) ||
                   (dialogue->reply_type == GEN2_FRAME_EPC && frame->type == GEN2_FRAME_REQ_RN);
    double tpri = 1 / dialogue->link.blf_hz, doubt = dialogue->link.commanded ? 0 : 0.2;
    gen2_span limits = {GEN2_T2_MIN_TPRI * tpri * (1 - doubt),
                        waiting ? GEN2_T2_MAX_TPRI * tpri * (1 + doubt) : INFINITY};
    if (gen2_outside(frame->gap_s, limits, slack + tpri / 4))
        frame->violations |= GEN2_VIOLATES_T2;
}

void gen2_dialogue_command(gen2_dialogue *dialogue, const gen2_pie_frame *heard, double rate_hz)
{
    gen2_command command;
    const gen2_parse_result parsed = gen2_command_decode(&heard->command.bits, &command);
    gen2_event event;
    gen2_frame *frame = &event.frame;
    gen2_command_event(&heard->command, parsed, command.type, &event);
    /* A frame of the wrong length is not the command that it begins as. */
    if (frame->type == GEN2_FRAME_UNKNOWN)
        command = (gen2_command){.type = GEN2_FRAME_UNKNOWN};
    frame->violations = gen2_command_violations(heard, ratio_of(&command), rate_hz);
    bool is_query = command.type == GEN2_FRAME_QUERY;
    if (is_query != (heard->command.trcal_s > 0) && command.type != GEN2_FRAME_UNKNOWN)
        frame->violations |= GEN2_VIOLATES_TRCAL;
    check_gap(dialogue, heard, frame);
    gen2_reports_add(&dialogue->reports, GEN2_NOT_REJECTED, &event);

    close_slot(dialogue);
    if (is_query && heard->command.trcal_s > 0 &&
        (parsed == GEN2_PARSE_OK || !dialogue->link.confirmed))
        learn_link(dialogue, &command, heard->command.trcal_s, 0.3 / rate_hz);
    expect_answer(dialogue, &command);
    if (command.type != GEN2_FRAME_ACK || isnan(dialogue->reply_end_s))
        dialogue->reply_blf_hz = 0;
    if (command.type == GEN2_FRAME_ACK && isnan(dialogue->reply_end_s))
        dialogue->easy_offset_hz = NAN;
    dialogue->command_end_s = heard->command.end_s;
    dialogue->rtcal_s = heard->command.rtcal_s;
    dialogue->reply_end_s = NAN;
}
