#include "phy/sniff/reply_decoder.h"

#include "phy/sniff/reading.h"
#include "util/error.h"

#define STEADY_CHANNEL_BITS 40
#define RESTLESS_CHANNEL_BITS 8

/* A usual tag first, then a restless one, then one steady enough to be followed deep in noise. */
static const double AGILITIES[] = {1, 30, 0.1};

bool gen2_reply_is_plainly_cut(const gen2_heard_reply *reply)
{
    return reply->verdict == GEN2_HEARD_CUT && reply->fit > GEN2_SURE_FIT;
}

/* Whether a reading is cut or flawed says nothing about which of two is right. */
static gen2_verdict rank(const gen2_heard_reply *reply)
{
    return reply->verdict == GEN2_HEARD_CUT ? GEN2_HEARD_FLAWED : reply->verdict;
}

void gen2_reply_keep_better(const gen2_heard_reply *reply, gen2_heard_reply *best)
{
    if (rank(reply) > rank(best) ||
        (rank(reply) == rank(best) && reply->verdict != GEN2_HEARD_NOTHING &&
         (reply->crc_ok || reply->fit > best->fit)))
        *best = *reply;
}

void gen2_reply_decode_at(gen2_track *track, const gen2_baseband *baseband,
                          const gen2_acquisition *acquisition, const gen2_reply_hint *hint,
                          gen2_heard_reply *best)
{
    gen2_heard_reply reply = {0};
    gen2_reading r = {.track = track,
                      .baseband = baseband,
                      .hint = hint,
                      .reply = &reply,
                      .evidence = acquisition->evidence};
    for (size_t attempt = 0; attempt < GEN2_COUNT(AGILITIES); attempt++) {
        /* Without a CRC, following the channel closely would make noise look like signal. */
        bool restless = AGILITIES[attempt] > 1 && hint->usual_bits > 2 * GEN2_RN16_BITS;
        gen2_tag_model model = {hint->usual_bits, AGILITIES[attempt],
                                restless ? RESTLESS_CHANNEL_BITS : STEADY_CHANNEL_BITS};
        gen2_track_follow(track, baseband, acquisition, model, GEN2_RN16_BITS);
        if (!attempt && gen2_track_lacks_pilot(track, baseband, acquisition->period))
            return;
        reply.verdict = gen2_reading_judge(&r, gen2_reading_decide(&r, false));
        gen2_reply_keep_better(&reply, best);
        /* Until the clock is refined, its errors can pass for a second tag. */
        if (reply.verdict == GEN2_HEARD_SOUND &&
            (reply.crc_ok || (reply.fit > GEN2_SURE_FIT && !reply.collided)))
            return;
        if (gen2_reply_is_plainly_cut(&reply))
            return;
        if (reply.bits.length < GEN2_RN16_BITS)
            continue;
        model.bits = reply.bits.length;
        size_t steps = gen2_reading_steps(&r) + (reply.preamble->coding != GEN2_FM0);
        gen2_track_refine(track, baseband, steps < track->steps ? steps : track->steps, model);
        reply.verdict = gen2_reading_judge(&r, gen2_reading_decide(&r, true));
        gen2_reply_keep_better(&reply, best);
        if (best->verdict == GEN2_HEARD_SOUND || reply.verdict == GEN2_HEARD_CUT ||
            !gen2_effort_allows(baseband->effort, GEN2_EFFORT_EXTRA) ||
            (reply.collided && reply.fit < GEN2_LEAST_FIT))
            return;
    }
}
