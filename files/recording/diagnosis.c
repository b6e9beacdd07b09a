#include "files/recording/diagnosis.h"

#include "files/recording/recording.h"
#include "files/recording/trial.h"
#include "phy/timing.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <stdio.h>

bool gen2_overheard_well(const gen2_overheard *heard)
{
    bool sound_replies = heard->checked_replies || (heard->stats.replies && !heard->stats.bad_crcs);
    return sound_replies && !heard->damaged && gen2_rate_fits(heard);
}

/* The delimiter gives the rate only roughly, so name a usual one where it is near. */
static double usual_rate(double rate_hz)
{
    static const double USUAL[] = {1, 2, 2.5, 4, 5, 8, 10};
    const double near = 1.12;
    double decade = pow(10, floor(log10(rate_hz)));
    for (size_t i = 0; i < GEN2_COUNT(USUAL); i++)
        if (fabs(log(USUAL[i] * decade / rate_hz)) < log(near))
            return USUAL[i] * decade;
    return round(10 * rate_hz / decade) * decade / 10;
}

bool gen2_advise(gen2_recording *recording, const gen2_overheard *heard,
                 char advice[GEN2_ADVICE_SIZE])
{
    double rate_hz = gen2_recording_get_info(recording)->rate_hz;
    gen2_trial best = gen2_try_reading(recording, NULL, 0, true);
    if (gen2_recording_takes_format(recording))
        best = gen2_try_formats(recording, best, heard->damaged);
    /* At some rate, other signals pass for the short commands that have no CRC. */
    bool is_gen2 = best.heard.checked_commands ||
                   best.heard.checked_replies > heard->checked_replies ||
                   best.heard.acknowledgements;
    if (!is_gen2 && !heard->commands && rate_hz != 0)
        return false;
    if (!best.format && heard->commands && (!best.frames || gen2_tari_is_legal(heard)))
        best.rate_hz = gen2_shown_rate(heard);
    bool new_rate = best.rate_hz > 0 && !gen2_rates_agree(best.rate_hz, rate_hz) &&
                    (best.format || !gen2_rate_fits(heard));
    char format[64] = "", rate[160] = "";
    if (best.format)
        snprintf(format, sizeof format, "its samples look like --format %s%s", best.format,
                 best.channels > 1 ? " --channels 2" : "");
    if (new_rate && !best.format && gen2_tari_is_legal(heard))
        snprintf(rate, sizeof rate,
                 "its delimiters last %.1f us, not 12.5: either the reader breaks the standard, or "
                 "the right rate is about --rate %.10g",
                 1e6 * GEN2_DELIMITER_S * gen2_shown_rate(heard) / heard->rate_hz,
                 usual_rate(best.rate_hz));
    else if (new_rate)
        snprintf(rate, sizeof rate, "the reader's timing suggests about --rate %.10g",
                 usual_rate(best.rate_hz));
    snprintf(advice, GEN2_ADVICE_SIZE, "%s%s%s", format, *format && *rate ? ", and " : "", rate);
    return *advice;
}

typedef enum content {
    UNKNOWN,
    ONLY_NOISE,
    SOME_SIGNAL,
} content;

/* Noise is Gaussian, however it was filtered, and a carrier or a modulated signal is not. */
static content find_content(gen2_recording *recording, uint64_t samples)
{
    /* Far more than chance gives, or a converter's steps, once there are this many samples. */
    const double max_ratio = 1.3, least_samples = 1000;
    gen2_recording *preview = gen2_recording_preview(recording, NULL, 0, NULL);
    double count = 0, first = 0, second = 0, fourth = 0;
    gen2_sample_block block;
    while (preview && gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count) {
        for (size_t i = 0; i < block.count; i++) {
            double power = crealf(block.samples[i] * conjf(block.samples[i]));
            first += sqrt(power);
            second += power;
            fourth += power * power;
        }
        count += (double)block.count;
    }
    gen2_recording_close(preview);
    /* Each is 1 for noise. A keyed carrier can match it in one of them, but not in both. */
    bool is_real = gen2_recording_get_info(recording)->envelope;
    double peakedness = count * fourth / (second * second) / (is_real ? 3 : 2);
    double steadiness = first * first / (count * second) / (is_real ? 2 / M_PI : M_PI / 4);
    if (count >= least_samples &&
        fmax(fabs(log(peakedness)), fabs(log(steadiness))) > log(max_ratio))
        return SOME_SIGNAL;
    return count >= least_samples && count >= (double)samples ? ONLY_NOISE : UNKNOWN;
}

const char *gen2_what_was_seen(gen2_recording *recording, const gen2_overheard *heard)
{
    const gen2_sniffer_stats *stats = &heard->stats;
    if (stats->replies)
        return NULL;
    if (stats->commands && (stats->unread_replies || stats->single_slots || stats->collided_slots))
        return "tags answered the reader's commands, but no reply could be read: they collided, "
               "were talked over, or are too faint; decode --explain says which";
    if (heard->acknowledgements)
        return "reader commands but no replies: its ACKs show that the reader heard tags, so they "
               "are too faint here, or this is only what it sent";
    if (stats->commands)
        return "reader commands but no replies: no tag answered, or too faintly for this receiver";
    if (stats->unread_replies)
        return "signals like tags' replies, but no command to explain them, and none with a good "
               "CRC";
    if (stats->unread_commands)
        return "pulses like a reader's, but no command could be read: they are cut off, distorted "
               "or not Gen2; decode --explain says which";
    content seen = find_content(recording, stats->samples);
    if (stats->carrier_seen && seen == ONLY_NOISE)
        return "no carrier that stands out from the noise: check the frequency, the gain and the "
               "antenna";
    if (stats->carrier_seen)
        return "a carrier but no commands: the reader was idle or is not a Gen2 reader, or the "
               "recording holds no whole command";
    if (seen == SOME_SIGNAL)
        return "a signal, but neither a reader's command nor a reply with a good CRC";
    return "no carrier: check the frequency, the gain and the antenna";
}
