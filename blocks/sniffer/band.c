#include "blocks/sniffer/band.h"

#include <math.h>
#include <stdlib.h>

/* Under the first there is no room for a second carrier; over the second is an oscilloscope. */
#define MIN_SPLIT_RATE_HZ 450e3
#define MAX_SPLIT_RATE_HZ 130e6
#define HZ_A_CHANNEL 400e3 /* how many are kept ready, with two more for DC and a hop */
#define LINGER_S 1.5e-3    /* outlasts the millisecond for which a reader must stay off */
#define UNPROVEN_S 20e-3   /* for which a line that is no reader is kept after it was found */
#define TONE_S 14e-3       /* by when a reader has settled, and its first command has been heard */
#define OTHER_POWER 10     /* a change by this much is another transmitter */
#define OTHER_HZ 2e3       /* twice the survey's error beside a receiver's DC */
#define CENTRE_HZ 5e3      /* within which a lone carrier is at the centre, as good radios go */
#define IMAGE_HZ 15e3      /* the survey's error on so faint a line */
#define OTHER_BLF 0.1      /* for which the filters have room */

static bool init_channels(gen2_band *band, const gen2_kernels *kernels)
{
    gen2_channelizer *channelizer = &band->channelizer;
    if (!gen2_survey_init(&band->survey, band->rate_hz) ||
        !gen2_channelizer_init(channelizer, band->rate_hz, kernels))
        return false;
    const size_t size = channelizer->channel_size;
    band->room = gen2_fft_buffer(GEN2_CHANNEL_FILTERS * size);
    band->channel_count = (size_t)fmin(2 + band->rate_hz / HZ_A_CHANNEL, GEN2_MAX_CARRIERS);
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++) {
        c->wide.gains = malloc(GEN2_CHANNEL_FILTERS * size * sizeof(float));
        if (!c->wide.gains || !gen2_monitor_init(&c->monitor, channelizer->channel_rate_hz, true,
                                                 kernels, &band->rate_check))
            return false;
        c->narrow.gains = c->wide.gains + size;
        c->sidebands.gains = c->narrow.gains + size;
    }
    return band->room;
}

bool gen2_band_init(gen2_band *band, double rate_hz, const gen2_kernels *kernels)
{
    gen2_monitor *whole = &band->whole.monitor;
    band->rate_hz = rate_hz;
    band->whole.carrier = (gen2_line){NAN, NAN};
    if (!gen2_monitor_init(whole, rate_hz, false, kernels, &band->rate_check) ||
        !gen2_rate_check_init(&band->rate_check, whole->history.rate_hz, kernels,
                              gen2_dialogue_grade))
        return false;
    gen2_monitor_begin(whole, 0);
    return rate_hz < MIN_SPLIT_RATE_HZ || rate_hz > MAX_SPLIT_RATE_HZ ||
           init_channels(band, kernels);
}

void gen2_band_free(gen2_band *band)
{
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++) {
        gen2_monitor_free(&c->monitor);
        free(c->wide.gains);
    }
    gen2_monitor_free(&band->whole.monitor);
    gen2_rate_check_free(&band->rate_check);
    gen2_survey_free(&band->survey);
    gen2_channelizer_free(&band->channelizer);
    free(band->room);
}

static double seconds_at(const gen2_band *band, uint64_t sample)
{
    return (double)sample / band->rate_hz;
}

static void add_slots(gen2_slot_counts *total, const gen2_band_channel *channel)
{
    const gen2_slot_counts *slots = &channel->monitor.dialogue.slots;
    if (!channel->reader)
        return;
    total->empty += slots->empty;
    total->single += slots->single;
    total->collided += slots->collided;
}

static void retire_slots(gen2_band *band, gen2_band_channel *channel)
{
    add_slots(&band->past_slots, channel);
    channel->monitor.dialogue.slots = (gen2_slot_counts){0};
}

static gen2_band_channel *channel_near(gen2_band *band, double hz)
{
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        if (c->open && fabs(remainder(c->carrier.hz - hz, band->rate_hz)) < GEN2_SAME_CARRIER_HZ)
            return c;
    return NULL;
}

static bool is_central(double hz)
{
    return fabs(hz) < GEN2_SAME_CARRIER_HZ;
}

static gen2_band_channel *open_channel(gen2_band *band, gen2_line carrier)
{
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++) {
        if (c->open || c->monitor.dialogue.reports.count)
            continue;
        retire_slots(band, c);
        c->open = band->stale_filters = true;
        c->carrier = carrier;
        c->since_s = seconds_at(band, band->surveyed) - 2 * GEN2_BAND_STEP_S;
        c->reader = 0;
        c->echoing = false;
        return c;
    }
    return NULL;
}

static void close_channel(gen2_band *band, gen2_band_channel *channel)
{
    if (channel->monitored)
        gen2_monitor_flush(&channel->monitor, band->cut_s);
    channel->open = channel->monitored = false;
    band->stale_filters = true;
}

static void note_carrier(gen2_band *band, gen2_line carrier)
{
    gen2_band_channel *c = channel_near(band, carrier.hz);
    if (!c && !(c = open_channel(band, carrier)))
        return;
    c->found_s = seconds_at(band, band->surveyed);
    /* A reader that has left shows the DC or tone that it hid. Its last frames come first. */
    const bool weaker = carrier.power * OTHER_POWER < c->carrier.power;
    const gen2_monitor *monitor = band->split ? &c->monitor : &band->whole.monitor;
    if (weaker && c->reader && (monitor->unsearched_s < c->on_s || monitor->dialogue.reports.count))
        return;
    if (weaker || carrier.power > OTHER_POWER * c->carrier.power) {
        retire_slots(band, c);
        c->since_s = c->found_s;
        c->reader = 0;
    }
    if (!c->reader ||
        (fabs(carrier.hz - c->carrier.hz) > OTHER_HZ && carrier.power > c->carrier.power / 2)) {
        band->stale_filters |= fabs(carrier.hz - c->carrier.hz) > OTHER_HZ / 2 ||
                               fabs(log2(carrier.power / c->carrier.power)) > 1;
        c->carrier = carrier;
    }
    c->on_s = c->found_s;
}

/* What a receiver's I/Q imbalance makes of a carrier: a faint one opposite it. */
static bool is_image(gen2_band *band, const gen2_band_channel *channel)
{
    const gen2_band_channel *other = channel_near(band, -channel->carrier.hz);
    return other && fabs(other->carrier.hz + channel->carrier.hz) < IMAGE_HZ &&
           channel->carrier.power < GEN2_SPUR_POWER * other->carrier.power;
}

static void begin_monitoring(gen2_band *band, gen2_band_channel *channel)
{
    gen2_monitor_begin(&channel->monitor, band->cut_s);
    channel->monitored = band->stale_filters = true;
    /* A monitor copes with a receiver's DC beside the carrier if that stays at 0 Hz. */
    channel->centre_hz = is_central(channel->carrier.hz) ? 0 : channel->carrier.hz;
    channel->blf_hz = 0;
    channel->monitor.wants_command = false;
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        channel->monitor.wants_command |= c->open && c->carrier.power > channel->carrier.power;
}

static void update_filters(gen2_band *band)
{
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++) {
        if (c->open && !c->monitored && !is_image(band, c))
            begin_monitoring(band, c);
        if (!c->monitored)
            continue;
        const double blf_hz = c->monitor.dialogue.link.blf_hz;
        if (!band->stale_filters && fabs(blf_hz - c->blf_hz) <= OTHER_BLF * blf_hz)
            continue;
        c->blf_hz = blf_hz;
        gen2_band_channel_design(c, &band->channelizer, band->channels, band->channel_count);
    }
    band->stale_filters = false;
}

static void feed_channels(gen2_band *band, size_t count)
{
    update_filters(band);
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        if (c->monitored)
            gen2_band_channel_feed(c, &band->channelizer, count, band->room);
    band->cut_s += (double)count / band->channelizer.channel_rate_hz;
}

static void cut_up(gen2_band *band, const gen2_sample *samples, size_t count)
{
    for (size_t done = 0; done < count;) {
        done += gen2_channelizer_fill(&band->channelizer, samples + done, count - done);
        const size_t ready = gen2_channelizer_advance(&band->channelizer, false);
        if (ready)
            feed_channels(band, ready);
    }
}

/* The channel whose carrier the whole band's monitor has been hearing. */
static gen2_band_channel *heir_of_whole(gen2_band *band)
{
    gen2_band_channel *heir = NULL, *central = channel_near(band, 0);
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        if (c->open && (!heir || c->carrier.power > heir->carrier.power))
            heir = c;
    return central && central->reader ? central : heir;
}

/* The channels start from the samples that the whole band's monitor holds undecoded, so nothing is
 * lost. */
static void split_band(gen2_band *band)
{
    gen2_monitor *whole = &band->whole.monitor;
    const gen2_stretch held =
        gen2_history_unaltered(&whole->history, whole->zero == 0 ? whole->unsearched_s : INFINITY);
    if (!held.count)
        gen2_monitor_flush(whole, seconds_at(band, band->heard));
    band->split = band->stale_filters = true;
    band->cut_s = seconds_at(band, band->heard - held.count);
    gen2_channelizer_restart(&band->channelizer);
    gen2_band_channel *heir = heir_of_whole(band);
    if (band->whole.reader) {
        begin_monitoring(band, heir);
        gen2_monitor_inherit(&heir->monitor, whole);
        heir->reader = band->whole.reader;
    }
    cut_up(band, held.samples, held.count);
}

static void drain_channels(gen2_band *band)
{
    for (size_t count; (count = gen2_channelizer_advance(&band->channelizer, true));)
        feed_channels(band, count);
}

/* What split the band was no reader after all. */
static void join_band(gen2_band *band)
{
    drain_channels(band);
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        close_channel(band, c);
    band->split = false;
    retire_slots(band, &band->whole);
    gen2_monitor_begin(&band->whole.monitor, seconds_at(band, band->heard));
}

void gen2_band_survey(gen2_band *band, const gen2_sample *samples, size_t count)
{
    const double start_s = seconds_at(band, band->surveyed);
    band->surveyed += count;
    if (!band->channel_count)
        return;
    gen2_line carriers[GEN2_MAX_CARRIERS];
    const size_t found = gen2_survey_look(&band->survey, samples, count, band->split, carriers);
    for (size_t i = 0; i < found; i++)
        note_carrier(band, carriers[i]);
    bool any = false, needs_channels = false;
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++) {
        if (!c->open)
            continue;
        const double part = c->on_s > start_s + GEN2_BAND_STEP_S / 2
                                ? 0
                                : gen2_survey_last_on(&band->survey, c->carrier);
        c->on_s = part > 0 ? start_s + part * seconds_at(band, count) : c->on_s;
        const bool tone = !c->reader && start_s > c->since_s + TONE_S;
        band->stale_filters |= tone != c->tone;
        c->tone = tone;
        needs_channels |= any || !is_central(c->carrier.hz);
        any = true;
        band->had_reader |= band->split && c->reader;
        if (!band->split && is_central(c->carrier.hz) &&
            band->whole.monitor.commanded_s > c->since_s) {
            c->reader = band->whole.reader;
            c->carrier.hz = isnan(band->whole.carrier.hz) ? c->carrier.hz : band->whole.carrier.hz;
        }
    }
    band->carrier_seen |= needs_channels;
    if (needs_channels && !band->split)
        split_band(band);
    else if (!needs_channels && band->split && !band->had_reader)
        join_band(band);
}

static void hear_whole(gen2_band *band, const gen2_sample *samples, size_t count)
{
    gen2_band_channel *whole = &band->whole;
    gen2_monitor_take(&whole->monitor, samples, NULL, count);
    const double hz = whole->monitor.offset_hz;
    if (!(fabs(hz - whole->carrier.hz) < OTHER_HZ))
        whole->carrier.hz = fabs(hz) > CENTRE_HZ ? hz : NAN;
}

void gen2_band_hear(gen2_band *band, const gen2_sample *samples, size_t count)
{
    if (band->split)
        cut_up(band, samples, count);
    else
        hear_whole(band, samples, count);
    band->heard += count;
    const double now_s = seconds_at(band, band->heard);
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++) {
        band->carrier_seen |= c->monitor.commands.carrier_seen;
        if (c->open &&
            (now_s > c->on_s + LINGER_S || (!c->reader && now_s > c->found_s + UNPROVEN_S)))
            close_channel(band, c);
    }
}

void gen2_band_skip(gen2_band *band, uint64_t count)
{
    if (band->split)
        drain_channels(band);
    band->surveyed = band->heard += count;
    band->cut_s = seconds_at(band, band->heard);
    if (!band->split) {
        gen2_monitor_flush(&band->whole.monitor, band->cut_s);
        return;
    }
    gen2_channelizer_restart(&band->channelizer);
    for (gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        if (c->monitored)
            gen2_monitor_flush(&c->monitor, band->cut_s);
}

double gen2_band_settled_s(const gen2_band *band)
{
    double settled_s = band->split ? band->cut_s : INFINITY;
    for (const gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        if (c->monitored)
            settled_s = fmin(settled_s, c->monitor.unsearched_s);
    return settled_s;
}

gen2_slot_counts gen2_band_slots(const gen2_band *band)
{
    gen2_slot_counts total = band->past_slots;
    add_slots(&total, &band->whole);
    for (const gen2_band_channel *c = band->channels; c < band->channels + band->channel_count; c++)
        add_slots(&total, c);
    return total;
}
