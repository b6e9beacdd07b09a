#include "phy/receive/candidate.h"

#include "phy/crc.h"
#include "phy/receive/crc_choice.h"

#include <math.h>

enum {
    UNSURE_BITS = 4,          /* the rule is asked again while the bits it read may still change */
    USUAL_BITS = 128,         /* stands in for a length not yet known */
    SLOWEST_DRIFT_BITS = 256, /* a longer reply's clock is allowed to change as fast */
    FIRST_IMPRESSION_BITS = 2,
    CRC_BITS = 16,
    LATE_END_BITS = 8, /* how far a reply of open length may be overrun before that shows */
};

static const double GONE_PRESENCE = 0.5;
static const double GONE_SNR = 1; /* noise followed as if it were a tag gives a third of this */

static unsigned symbols_a_bit(const gen2_candidate *candidate)
{
    return candidate->decoder.coding == GEN2_FM0 ? 1 : 2;
}

bool gen2_candidate_knows_length(const gen2_candidate *candidate)
{
    return candidate->length != 0 && candidate->length != GEN2_LENGTH_OPEN;
}

static void ask_length(gen2_candidate *candidate, const gen2_length_rule *rule)
{
    if (candidate->length && candidate->bits_decoded > candidate->bits_when_known + UNSURE_BITS)
        return;
    size_t length = rule->length(rule->context, &candidate->decoder.bits);
    if (length != candidate->length)
        candidate->bits_when_known = candidate->bits_decoded;
    candidate->length = length > GEN2_MAX_BITS ? GEN2_LENGTH_OPEN : length;
}

void gen2_candidate_start(gen2_candidate *candidate, const gen2_tag_track *track,
                          gen2_coding coding, const gen2_length_rule *rule)
{
    *candidate = (gen2_candidate){.state = GEN2_CANDIDATE_READING,
                                  .recent_sizes = {1, 1},
                                  .last_clear_view = track->view,
                                  .track = *track};
    gen2_bit_decoder_start(&candidate->decoder, coding);
    candidate->crowded = gen2_tag_view_crowded(&track->view);
    ask_length(candidate, rule);
}

/* Ends a reply of open length `overrun` bits ago, if its CRC is right there. */
static bool close_at(gen2_candidate *candidate, size_t overrun)
{
    gen2_bits *bits = &candidate->decoder.bits;
    size_t length = candidate->bits_decoded - overrun;
    if (candidate->bits_decoded <= overrun + CRC_BITS || length > bits->length ||
        gen2_crc16(bits, length - CRC_BITS) != gen2_bits_get(bits, length - CRC_BITS, CRC_BITS))
        return false;
    candidate->length = bits->length = (uint16_t)length;
    candidate->track.view = candidate->last_clear_view;
    candidate->crowded = gen2_tag_view_crowded(&candidate->track.view);
    candidate->state = GEN2_CANDIDATE_WHOLE;
    return true;
}

/* The bits decoded from the dummy bit and the first two silent symbols. */
static size_t least_overrun(const gen2_candidate *candidate)
{
    return 1 + 2 / symbols_a_bit(candidate);
}

static void look_for_open_end(gen2_candidate *candidate, bool gone)
{
    bool silent = candidate->recent_sizes[0] + candidate->recent_sizes[1] < 2 * GONE_PRESENCE;
    size_t least = least_overrun(candidate);
    size_t tries = gone ? LATE_END_BITS : silent;
    for (size_t overrun = least; overrun < least + tries; overrun++)
        if (close_at(candidate, overrun))
            return;
}

static void look_for_known_end(gen2_candidate *candidate, const gen2_length_rule *rule)
{
    gen2_bit_decoder *decoder = &candidate->decoder;
    if (candidate->bits_decoded < gen2_bit_decoder_needs(decoder, candidate->length))
        return;
    gen2_bit_decoder_finish(decoder, candidate->length);
    gen2_crc_verdict verdict = rule->has_crc ? gen2_crc_choose(decoder, candidate->track.misfit,
                                                               candidate->bits_when_known)
                                             : GEN2_CRC_VOUCHES;
    candidate->state = verdict == GEN2_CRC_VOUCHES   ? GEN2_CANDIDATE_WHOLE
                       : verdict == GEN2_CRC_REFUSES ? GEN2_CANDIDATE_BAD_CRC
                                                     : GEN2_CANDIDATE_LOST;
}

/* An RN16 that has once seemed crowded stays so: a reader that held its ACK back would be late. */
static void judge_crowding(gen2_candidate *candidate, const gen2_length_rule *rule)
{
    if (rule->has_crc || !candidate->crowded || candidate->bits_decoded <= FIRST_IMPRESSION_BITS)
        candidate->crowded = gen2_tag_view_crowded(&candidate->track.view);
}

void gen2_candidate_advance(gen2_candidate *candidate, const gen2_integrator *integrator,
                            const gen2_length_rule *rule)
{
    gen2_tag_track *track = &candidate->track;
    size_t bits = gen2_candidate_knows_length(candidate) ? candidate->length : USUAL_BITS;
    bits = bits < SLOWEST_DRIFT_BITS ? bits : SLOWEST_DRIFT_BITS;
    double soft =
        gen2_tag_track_advance(track, integrator, (double)bits * symbols_a_bit(candidate));
    candidate->recent_sizes[candidate->decoder.symbols % 2] = fabs(soft);
    if (candidate->length == GEN2_LENGTH_OPEN &&
        gen2_min(candidate->recent_sizes[0], candidate->recent_sizes[1]) > GONE_PRESENCE)
        candidate->last_clear_view = track->view;
    if (!isfinite(gen2_tag_track_due(track))) {
        candidate->state = GEN2_CANDIDATE_LOST;
        return;
    }
    if (!gen2_bit_decoder_put(&candidate->decoder, soft))
        return;
    candidate->bits_decoded++;
    judge_crowding(candidate, rule);
    ask_length(candidate, rule);

    bool gone = !(track->presence > GONE_PRESENCE &&
                  gen2_power(track->view.channel) > GONE_SNR * track->view.noise) ||
                candidate->bits_decoded > GEN2_MAX_BITS + least_overrun(candidate);
    if (candidate->length == GEN2_LENGTH_OPEN)
        look_for_open_end(candidate, gone);
    else if (candidate->length)
        look_for_known_end(candidate, rule);
    if (gone && candidate->state == GEN2_CANDIDATE_READING)
        candidate->state = GEN2_CANDIDATE_LOST;
}

double gen2_candidate_end(const gen2_candidate *candidate)
{
    const gen2_tag_track *track = &candidate->track;
    size_t bits =
        gen2_candidate_knows_length(candidate) ? candidate->length : candidate->bits_decoded;
    /* An FM0 symbol ends in the middle of the next bit. */
    double dummy = candidate->decoder.coding == GEN2_FM0 ? 0.5 : 1;
    double symbols_left =
        ((double)bits + dummy) * symbols_a_bit(candidate) - (double)candidate->decoder.symbols;
    return track->tick.start + symbols_left * track->cycles * track->tick.period;
}

double gen2_candidate_mean_period(const gen2_candidate *candidate, const gen2_pattern *pattern)
{
    double symbols = (double)(pattern->length + candidate->decoder.symbols);
    return (candidate->track.tick.start - candidate->track.start) / (symbols * pattern->cycles);
}
