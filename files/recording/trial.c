#include "files/recording/trial.h"

#include "files/recording/recording.h"
#include "phy/timing.h"
#include "util/error.h"
#include <math.h>

/* White noise has a roughness of 2. */
#define MAX_ROUGHNESS 1.0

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
    return count > than + than / 4;
}

static gen2_overheard listen(gen2_recording *recording, const gen2_trial *how, double rate_hz)
{
    gen2_error ignored;
    gen2_recording_info info = {.rate_hz = rate_hz, .gain = 1};
    gen2_listener listener = {0};
    gen2_recording *preview = gen2_recording_preview(recording, how->format, how->channels, NULL);
    if (preview && gen2_listener_open(&listener, preview, &info, &ignored) == GEN2_OK)
        while (!listener.ended && listener.heard.commands < ENOUGH_COMMANDS)
            gen2_listener_step(&listener, &ignored);
    gen2_listener_close(&listener);
    gen2_recording_close(preview);
    return listener.heard;
}

/* Starts at one rate and follows the signal to another, which counts only if commands decode at it.
 */
static gen2_trial try_from_rate(gen2_recording *recording, gen2_trial how, double start_hz)
{
    gen2_overheard heard = listen(recording, &how, start_hz);
    bool fits = gen2_rate_fits(&heard);
    if (gen2_shown_rate(&heard) > 0 && !fits)
        heard = listen(recording, &how, gen2_shown_rate(&heard));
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

typedef enum texture {
    NOT_A_SIGNAL,
    I_AND_Q,
    ENVELOPE,
} texture;

/* In the right format I and Q each change little from sample to sample. If they also follow one
 * another as closely, they are successive values of an envelope. */
static texture find_texture(gen2_recording *recording, const char *format, unsigned channels)
{
    double power[2] = {0}, change[2] = {0}, apart = 0;
    gen2_recording *preview = gen2_recording_preview(recording, format, channels, NULL);
    gen2_sample_block block;
    while (preview && gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count) {
        const float *values = (const float *)block.samples;
        for (size_t i = 2; i < 2 * block.count; i++) {
            double value = values[i], step = value - values[i - 2], across = value - values[i - 1];
            power[i % 2] += value * value;
            change[i % 2] += step * step;
            apart += across * across;
        }
    }
    gen2_recording_close(preview);
    double all_change = change[0] + change[1];
    if (!(all_change < MAX_ROUGHNESS * (power[0] + power[1])))
        return NOT_A_SIGNAL;
    return apart < all_change ? ENVELOPE : I_AND_Q;
}

/* Narrow types come first and win ties: a wider one can show the same signal in its top bytes. */
const char *gen2_smooth_format(gen2_recording *recording, size_t index, unsigned channels)
{
    static const struct {
        const char *i_and_q, *envelope;
    } FORMATS[GEN2_TRIED_FORMATS] = {
        {"cu8", "u8"},   {"cs8", "s8"},   {"cs16", "s16"},       {"cf32", "f32"},
        {"cf64", "f64"}, {"cs32", "s32"}, {"cs16_be", "s16_be"}, {"cf32_be", "f32_be"},
    };
    texture seen = find_texture(recording, FORMATS[index].i_and_q, channels);
    return seen == NOT_A_SIGNAL ? NULL
           : seen == ENVELOPE   ? FORMATS[index].envelope
                                : FORMATS[index].i_and_q;
}

static bool is_flawless(const gen2_overheard *heard)
{
    return heard->checked_commands && heard->checked_replies && !heard->stats.bad_crcs &&
           !heard->stats.unread_commands;
}

static gen2_trial best_raw_reading(gen2_recording *recording)
{
    gen2_trial best = {0};
    for (unsigned channels = 1; channels <= MAX_GUESSED_CHANNELS && !best.frames; channels++) {
        for (size_t i = 0; i < GEN2_TRIED_FORMATS && !is_flawless(&best.heard); i++) {
            const char *format = gen2_smooth_format(recording, i, channels);
            gen2_trial found = format ? gen2_try_reading(recording, format, channels, false) : best;
            best = gen2_clearly_more(found.frames, best.frames) ? found : best;
        }
    }
    return best;
}

gen2_trial gen2_try_formats(gen2_recording *recording, gen2_trial present, bool damaged)
{
    double rate_hz = gen2_recording_get_info(recording)->rate_hz;
    gen2_trial other = best_raw_reading(recording);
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
