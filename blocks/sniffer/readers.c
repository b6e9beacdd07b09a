#include "blocks/sniffer/readers.h"

#include <math.h>

#define SAME_TIMING 0.07 /* the error in measuring one command, beside a cheap receiver's DC */
/* A Query's DR, M and TRext follow its four bits of code (6.3.2.12.2.1). */
#define LINK_BITS_AT 4
#define LINK_BITS 4
/* In decibels of difference in level, which decides between readers that are otherwise alike. */
#define HOP_COST_DB 3
#define USUAL_HOP_S 5e-3 /* a longer silence costs more */
#define RETIMING_COST_DB 20

static gen2_reader_traits traits_of(const gen2_band_channel *channel, const gen2_event *command)
{
    const gen2_frame *frame = &command->frame;
    gen2_reader_traits traits = {channel->carrier, command->t, frame->tari_s,
                                 .rtcal_s = frame->rtcal_s};
    if (frame->type == GEN2_FRAME_QUERY && frame->crc == GEN2_CRC_OK && frame->trcal_s > 0) {
        traits.trcal_s = frame->trcal_s;
        traits.link_bits = gen2_bits_get(&frame->bits, LINK_BITS_AT, LINK_BITS);
    }
    return traits;
}

static bool is_near(double a, double b)
{
    return fabs(a - b) < SAME_TIMING * b;
}

static bool sends_alike(const gen2_reader_traits *a, const gen2_reader_traits *b)
{
    const bool links_known = a->trcal_s > 0 && b->trcal_s > 0;
    return is_near(a->rtcal_s, b->rtcal_s) && is_near(a->tari_s, b->tari_s) &&
           (!links_known || (is_near(a->trcal_s, b->trcal_s) && a->link_bits == b->link_bits));
}

/* The whole band's monitor does not know the level, and gives no frequency for the centre. */
static double cost_of_being(const gen2_reader_traits *known, const gen2_reader_traits *heard)
{
    const bool measured = !isnan(known->carrier.power) && !isnan(heard->carrier.power);
    const double level_db =
        measured ? fabs(10 * log10(heard->carrier.power / known->carrier.power)) : 0;
    const bool hopped = fabs((isnan(known->carrier.hz) ? 0 : known->carrier.hz) -
                             heard->carrier.hz) > GEN2_SAME_CARRIER_HZ;
    if (!sends_alike(known, heard))
        return hopped ? INFINITY : level_db + RETIMING_COST_DB;
    const double absence_db = 10 * log10(1 + (heard->heard_s - known->heard_s) / USUAL_HOP_S);
    return level_db + (hopped ? HOP_COST_DB + absence_db : 0);
}

static bool is_on_air(const gen2_band *band, uint32_t reader, double time_s)
{
    for (const gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        if (band->split && c->reader == reader && c->on_s > time_s)
            return true;
    return false;
}

static uint32_t identify(gen2_readers *readers, const gen2_band *band,
                         const gen2_reader_traits *heard)
{
    uint32_t best = 0;
    double least_cost = INFINITY;
    for (uint32_t reader = 1; reader <= readers->count; reader++) {
        const double cost = cost_of_being(&readers->traits[reader - 1], heard);
        if (cost < least_cost && !is_on_air(band, reader, heard->heard_s)) {
            least_cost = cost;
            best = reader;
        }
    }
    readers->count += !best && readers->count < GEN2_MAX_READERS;
    return best ? best : readers->count;
}

void gen2_readers_note(gen2_readers *readers, const gen2_band *band, gen2_band_channel *channel,
                       const gen2_event *command)
{
    gen2_reader_traits heard = traits_of(channel, command);
    if (!channel->reader)
        channel->reader = identify(readers, band, &heard);
    gen2_reader_traits *known = &readers->traits[channel->reader - 1];
    if (heard.trcal_s == 0) {
        heard.trcal_s = known->trcal_s;
        heard.link_bits = known->link_bits;
    }
    *known = heard;
}
