#include "files/recording/trial.h"

#include "files/recording/recording.h"
#include "files/recording/texture.h"
#include "phy/timing.h"
#include "util/error.h"
#include <math.h>

enum {
    MAX_GUESSED_CHANNELS = 2,
    ENOUGH_COMMANDS = 200
};

double gen2_shown_rate(const gen2_overheard *heard)
{
    if (!heard->commands)
        return heard->stats.likely_rate_hz;
    return heard->rate_hz * heard->delimiter_sum_s / (double)heard->commands / GEN2_DELIMITER_S;
}

bool gen2_rates_agree(double a_hz, double b_hz)
{
    return a_hz < GEN2_MAX_DELIMITER_RATIO * b_hz && b_hz < GEN2_MAX_DELIMITER_RATIO * a_hz;
}

static bool is_legal_tari(double tari_s)
{
    /* 6.3.1.2.4, with room for the error of a rate that a delimiter gave. */
    const double least_s = 6.25e-6, most_s = 25e-6, margin = 1.1;
    return tari_s > least_s / margin && tari_s < most_s * margin;
}

static bool is_usual_tari(double tari_s)
{
    static const double USUAL_S[] = {6.25e-6, 12.5e-6, 20e-6, 24e-6, 25e-6};
    const double tolerance = 0.02;
    for (size_t i = 0; i < GEN2_COUNT(USUAL_S); i++)
        if (fabs(tari_s / USUAL_S[i] - 1) < tolerance)
            return true;
    return false;
}

bool gen2_tari_is_legal(const gen2_overheard *heard)
{
    return heard->commands && is_legal_tari(heard->tari_sum_s / (double)heard->commands);
}

bool gen2_rate_fits(const gen2_overheard *heard)
{
    /* Half or twice the rate also turns one usual Tari into another. */
    const double least_doubling = 1.8;
    /* One sound reader among odd ones bears the rate out, but not a stray command. */
    const uint64_t least_share = 8;
    if (!heard->commands)
        return false;
    double ratio = gen2_shown_rate(heard) / heard->rate_hz;
    double tari_s = heard->tari_sum_s / (double)heard->commands;
    if (gen2_rates_agree(ratio, 1) || heard->fitting_delimiters > heard->commands / least_share)
        return true;
    /* It is the reader that is odd, if one delimiter is all the evidence against a sound Tari, or
     * the other rate would spoil that. */
    return is_legal_tari(tari_s) &&
           (heard->commands == 1 || !is_legal_tari(tari_s / ratio) ||
            (is_usual_tari(tari_s) && fmax(ratio, 1 / ratio) < least_doubling));
}

bool gen2_clearly_more(uint64_t count, uint64_t than)
{
    const uint64_t luck_is_one_in = 4;
    return count > than + than / luck_is_one_in;
}

static gen2_overheard listen(gen2_recording *recording, const gen2_trial *how, double rate_hz,
                             uint64_t enough_commands)
{
    gen2_error ignored;
    gen2_recording_info info = {.rate_hz = rate_hz, .gain = 1};
    gen2_listener listener = {0};
    gen2_recording *preview = gen2_recording_preview(recording, how->format, how->channels, NULL);
    if (preview && gen2_listener_open(&listener, preview, &info, &ignored) == GEN2_OK)
        while (!listener.ended && listener.heard.commands < enough_commands)
            gen2_listener_step(&listener, &ignored);
    gen2_listener_close(&listener);
    gen2_recording_close(preview);
    return listener.heard;
}

bool gen2_shows_a_command(gen2_recording *recording)
{
    double rate_hz = gen2_recording_get_info(recording)->rate_hz;
    return listen(recording, &(gen2_trial){0}, rate_hz, 1).commands;
}

/* Starts at one rate and follows the signal to another, which counts only if commands decode at it.
 */
static gen2_trial try_from_rate(gen2_recording *recording, gen2_trial how, double start_hz)
{
    gen2_overheard heard = listen(recording, &how, start_hz, ENOUGH_COMMANDS);
    bool fits = gen2_rate_fits(&heard);
    if (gen2_shown_rate(&heard) > 0 && !fits)
        heard = listen(recording, &how, gen2_shown_rate(&heard), ENOUGH_COMMANDS);
    how.heard = heard;
    if (heard.commands) {
        bool is_stated = fits && start_hz == gen2_recording_get_info(recording)->rate_hz;
        how.rate_hz = is_stated ? start_hz : gen2_shown_rate(&heard);
        how.frames = heard.commands + heard.checked_replies;
    }
    return how;
}

gen2_trial gen2_try_reading(gen2_recording *recording, const char *format, unsigned channels,
                            bool thorough)
{
    const double starts_hz[] = {gen2_recording_get_info(recording)->rate_hz, 2e6, 50e6};
    gen2_trial found = {.format = format, .channels = channels};
    for (size_t i = 0;
         i < GEN2_COUNT(starts_hz) && !found.frames && (thorough || !found.heard.stats.samples);
         i++)
        found = try_from_rate(recording, found, starts_hz[i]);
    return found;
}

static bool is_flawless(const gen2_overheard *heard)
{
    return heard->checked_commands && heard->checked_replies && !heard->stats.bad_crcs &&
           !heard->stats.unread_commands;
}

/* A type that is too narrow can decode as many frames, at twice the rate. */
static bool seems_too_narrow(const gen2_trial *trial, double rate_hz)
{
    return rate_hz != 0 && trial->rate_hz > GEN2_MAX_DELIMITER_RATIO * rate_hz;
}

static bool does_better(const gen2_trial *found, const gen2_trial *best, double rate_hz)
{
    if (seems_too_narrow(best, rate_hz) && gen2_rates_agree(found->rate_hz, rate_hz))
        return !gen2_clearly_more(best->frames, found->frames);
    return gen2_clearly_more(found->frames, best->frames);
}

static gen2_trial best_raw_reading(gen2_recording *recording, double rate_hz)
{
    gen2_trial best = {0};
    for (unsigned channels = 1; channels <= MAX_GUESSED_CHANNELS && !best.frames; channels++) {
        for (size_t i = 0; i < GEN2_TRIED_FORMATS; i++) {
            const char *format = gen2_smooth_format(recording, i, channels);
            gen2_trial found = format ? gen2_try_reading(recording, format, channels, false) : best;
            best = does_better(&found, &best, rate_hz) ? found : best;
            if (is_flawless(&best.heard) && !seems_too_narrow(&best, rate_hz))
                return best;
        }
    }
    return best;
}

gen2_trial gen2_try_formats(gen2_recording *recording, gen2_trial present, bool damaged)
{
    double rate_hz = gen2_recording_get_info(recording)->rate_hz;
    gen2_trial other = best_raw_reading(recording, rate_hz);
    if (!other.frames || gen2_clearly_more(present.frames, other.frames) ||
        gen2_recording_is_read_as(recording, other.format, other.channels))
        return present;
    bool mends_rate = !gen2_rates_agree(present.rate_hz, rate_hz) &&
                      !gen2_rates_agree(present.rate_hz, other.rate_hz);
    /* Integers read as floats can decode well, at half the length, but for some NaNs. */
    bool mends_damage = damaged && (rate_hz == 0 || gen2_rates_agree(other.rate_hz, rate_hz) ||
                                    gen2_rates_agree(other.rate_hz, present.rate_hz));
    return gen2_clearly_more(other.frames, present.frames) || mends_rate || mends_damage ? other
                                                                                         : present;
}
