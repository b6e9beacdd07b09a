#include "blocks/reader/track_identity.h"

#include "blocks/reader/latency.h"
#include "phy/timing.h"
#include "util/error.h"
#include <math.h>

#define LATENCY_MARGIN_S 100e-6 /* a check is rare, so it had better be sure than short */
#define NEW_RTCAL_PAUSE 8       /* RTcals of plain carrier before another RTcal (6.3.1.2) */

enum {
    FRAMES_KEPT = 2,
    MOST_COMMAND_BITS = 72, /* of all three, with their preambles */
    MOST_REPLY_BITS = 800,  /* an RN16 and the longest EPC from the slowest tag, with T1 and T2 */
};

/* False if there is none. A blind start suits only legal tags, so it is the last resort. */
static bool choose_link(gen2_link *link, double latency_s)
{
    static const double BLFS_HZ[] = {320e3, 160e3, 80e3, 40e3};
    const gen2_link open = {
        .modulation = link->modulation, .rate_hz = link->rate_hz, .extra_t1_s = link->extra_t1_s};
    double safe_s = latency_s + LATENCY_MARGIN_S;
    gen2_link slower = *link;
    for (size_t i = 0; i < GEN2_COUNT(BLFS_HZ) && gen2_latency_limit_sighted(&slower) < safe_s;
         i++) {
        gen2_link next = open;
        next.blf_hz = BLFS_HZ[i];
        if (gen2_link_complete(&next, NULL) == GEN2_OK)
            slower = next;
    }
    if (gen2_latency_limit_sighted(&slower) < safe_s) {
        slower = open;
        if (gen2_link_choose(&slower, safe_s, true, NULL) &&
            gen2_link_choose(&slower, latency_s, true, NULL))
            return false;
    }
    *link = slower;
    return true;
}

gen2_status gen2_identity_init(gen2_identity_check *check, const gen2_link *link, double latency_s,
                               gen2_error *error)
{
    gen2_link own = *link;
    *check = (gen2_identity_check){.possible = choose_link(&own, latency_s),
                                   .frames = gen2_event_queue_create(FRAMES_KEPT, error)};
    if (!check->frames || gen2_exchange_init(&check->exchange, &own, check->frames, error))
        return GEN2_ERR_SYSTEM;
    check->exchange.latency = round(latency_s * link->rate_hz);
    /* A tag whose phase swings within one slow reply looks like two. */
    check->exchange.recover_collisions = true;
    gen2_pie_modulator_power(check->exchange.modulator, 0, true);
    return GEN2_OK;
}

void gen2_identity_release(gen2_identity_check *check)
{
    gen2_exchange_release(&check->exchange);
    gen2_event_queue_destroy(check->frames);
}

static double pause_between_links(const gen2_link *link)
{
    return NEW_RTCAL_PAUSE * gen2_link_rtcal(link) * link->rate_hz;
}

double gen2_identity_length(const gen2_identity_check *check)
{
    const gen2_link *link = &check->exchange.link;
    double frames_s = MOST_COMMAND_BITS * link->data1_tari * link->tari_s +
                      MOST_REPLY_BITS * link->coding / link->blf_hz + 2 * link->extra_t1_s;
    return frames_s * link->rate_hz + 2 * (check->exchange.latency + pause_between_links(link));
}

void gen2_query_set_link(gen2_command *query, const gen2_link *link)
{
    query->dr = link->divide_ratio == GEN2_DR_64_3;
    query->m = (uint32_t)log2(link->coding);
    query->trext = link->trext;
}

static void send(gen2_identity_check *check, const gen2_command *command,
                 const gen2_command *follow_up, double horizon)
{
    gen2_plan plan = {.command = *command, .expectation = gen2_expect(command)};
    gen2_exchange_send(&check->exchange, &plan, follow_up, horizon);
}

void gen2_identity_begin(gen2_identity_check *check, const gen2_command *query, double from,
                         double horizon)
{
    gen2_exchange *exchange = &check->exchange;
    gen2_command own = *query;
    gen2_query_set_link(&own, &exchange->link);
    exchange->free_from = from + pause_between_links(&exchange->link);
    check->under_way = true;
    check->answered = false;
    /* Checks are too few to learn from, and a tag that can be tracked is far above the noise of
     * this slower link. */
    gen2_tolerance_widen(&exchange->tolerance);
    send(check, &own, &(gen2_command){.type = GEN2_FRAME_ACK}, horizon);
}

void gen2_identity_abandon(gen2_identity_check *check)
{
    gen2_exchange_abandon(&check->exchange);
    check->exchange.free_from += check->under_way ? pause_between_links(&check->exchange.link) : 0;
    check->under_way = false;
}

bool gen2_identity_advance(gen2_identity_check *check, double horizon)
{
    gen2_heard heard = {0};
    if (!gen2_exchange_advance(&check->exchange, horizon, &heard))
        return false;
    const gen2_reply *reply = heard.reply;
    if (heard.committed || (reply && reply->type == GEN2_FRAME_RN16)) {
        gen2_command ack = {.type = GEN2_FRAME_ACK,
                            .handle = heard.committed ? heard.committed->handle : reply->handle};
        send(check, &ack, NULL, horizon);
        return false;
    }
    check->answered = reply && reply->type == GEN2_FRAME_EPC && reply->crc == GEN2_CRC_OK;
    if (check->answered)
        check->epc = reply->data;
    /* A QueryRep finishes what may have been begun blindly for an ACK. */
    bool acknowledged = check->exchange.expectation.command == GEN2_FRAME_ACK;
    send(check, &(gen2_command){.type = acknowledged ? GEN2_FRAME_NAK : GEN2_FRAME_QUERY_REP}, NULL,
         horizon);
    gen2_identity_abandon(check);
    return true;
}
