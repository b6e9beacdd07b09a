#include "files/recording/diagnosis.h"

#include "files/recording/recording.h"
#include "files/recording/zero_level.h"
#include "phy/timing.h"
#include "util/error.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Real readers' delimiters are within 20 % of the standard's; one further off shows a wrong rate.
 */
#define MAX_DELIMITER_RATIO 1.35
/* White noise has a roughness of 2. */
#define MAX_ROUGHNESS 1.0

enum {
    MAX_GUESSED_CHANNELS = 2,
    ENOUGH_COMMANDS = 200
};

/* One way to read the recording, and what that gave. */
typedef struct guess {
    const char *format; /* NULL is as it was opened */
    unsigned channels;
    double rate_hz; /* that the signal shows, or 0 */
    uint64_t frames;
    bool tried;
} guess;

static double shown_rate(const gen2_overheard *heard)
{
    if (!heard->commands)
        return heard->stats.likely_rate_hz;
    return heard->rate_hz * heard->delimiter_sum_s / (double)heard->commands / GEN2_DELIMITER_S;
}

static bool rates_agree(double a_hz, double b_hz)
{
    return a_hz < MAX_DELIMITER_RATIO * b_hz && b_hz < MAX_DELIMITER_RATIO * a_hz;
}

bool gen2_overheard_well(const gen2_overheard *heard)
{
    bool sound_replies = heard->checked_replies || (heard->stats.replies && !heard->stats.bad_crcs);
    return sound_replies && heard->commands && !heard->damaged &&
           rates_agree(shown_rate(heard), heard->rate_hz);
}

static gen2_overheard listen(gen2_recording *recording, const guess *how, double rate_hz)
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
static guess try_from_rate(gen2_recording *recording, guess how, double start_hz)
{
    gen2_overheard heard = listen(recording, &how, start_hz);
    if (shown_rate(&heard) > 0 &&
        !(heard.commands && rates_agree(shown_rate(&heard), heard.rate_hz)))
        heard = listen(recording, &how, shown_rate(&heard));
    how.tried = heard.stats.samples;
    if (heard.commands) {
        how.rate_hz = shown_rate(&heard);
        how.frames = heard.commands + heard.checked_replies;
    }
    return how;
}

/* Tries several starts, or to save time only the first that can be tried. */
static guess try_reading(gen2_recording *recording, const char *format, unsigned channels,
                         bool thorough)
{
    const double starts_hz[] = {gen2_recording_get_info(recording)->rate_hz, 2e6, 50e6};
    guess found = {.format = format, .channels = channels};
    for (size_t i = 0; i < GEN2_COUNT(starts_hz) && !found.frames && (thorough || !found.tried);
         i++)
        found = try_from_rate(recording, found, starts_hz[i]);
    return found;
}

/* A few frames more can be luck. */
static bool clearly_beats(guess challenger, guess holder)
{
    return challenger.frames > holder.frames + holder.frames / 4;
}

/* Signed bytes taken for unsigned ones, or the reverse, can look merely shifted. */
static bool other_sign_explains(gen2_recording *recording, guess shifted)
{
    const char *other = gen2_recording_is_read_as(recording, "cs8", 1)   ? "cu8"
                        : gen2_recording_is_read_as(recording, "cu8", 1) ? "cs8"
                                                                         : NULL;
    return other && gen2_recording_takes_format(recording) &&
           !clearly_beats(shifted, try_reading(recording, other, 1, false));
}

gen2_sample gen2_fit_baseline(gen2_recording *recording)
{
    gen2_sample baseline = 0, ends[2];
    if (!gen2_zero_in_doubt(recording, ends))
        return 0;
    const gen2_recording_info *info = gen2_recording_get_info(recording);
    guess best = try_reading(recording, NULL, 0, info->envelope);
    for (size_t i = 0; i < GEN2_COUNT(ends); i++) {
        gen2_recording_set_baseline(recording, ends[i]);
        guess found = try_reading(recording, NULL, 0, info->envelope);
        bool fits = rates_agree(found.rate_hz, info->rate_hz),
             best_fits = rates_agree(best.rate_hz, info->rate_hz);
        bool better = fits == best_fits ? found.frames > best.frames : fits;
        /* I/Q as it was recorded is usually right, and gives way only to a clear gain. */
        if (!info->envelope && baseline == 0)
            better = better && (clearly_beats(found, best) ||
                                (fits != best_fits && found.frames >= best.frames));
        if (better) {
            best = found;
            baseline = ends[i];
        }
    }
    if (baseline != 0 && other_sign_explains(recording, best))
        baseline = 0;
    gen2_recording_set_baseline(recording, baseline);
    return baseline;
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
static guess best_raw_reading(gen2_recording *recording)
{
    static const struct {
        const char *i_and_q, *envelope;
    } FORMATS[] = {
        {"cu8", "u8"},   {"cs8", "s8"},   {"cs16", "s16"},       {"cf32", "f32"},
        {"cf64", "f64"}, {"cs32", "s32"}, {"cs16_be", "s16_be"}, {"cf32_be", "f32_be"},
    };
    guess best = {0};
    for (unsigned channels = 1; channels <= MAX_GUESSED_CHANNELS && !best.frames; channels++) {
        for (size_t i = 0; i < GEN2_COUNT(FORMATS); i++) {
            texture seen = find_texture(recording, FORMATS[i].i_and_q, channels);
            if (seen == NOT_A_SIGNAL)
                continue;
            const char *format = seen == ENVELOPE ? FORMATS[i].envelope : FORMATS[i].i_and_q;
            guess found = try_reading(recording, format, channels, false);
            best = clearly_beats(found, best) ? found : best;
        }
    }
    return best;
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
    guess best = try_reading(recording, NULL, 0, true);
    if (gen2_recording_takes_format(recording)) {
        guess other = best_raw_reading(recording);
        bool mends_rate = !rates_agree(best.rate_hz, rate_hz) && !clearly_beats(best, other);
        /* Integers read as floats can decode well, at half the length, but for some NaNs. */
        bool mends_damage =
            heard->damaged && rates_agree(other.rate_hz, rate_hz) && !clearly_beats(best, other);
        bool fits_better = clearly_beats(other, best) || mends_rate || mends_damage;
        if (other.frames && fits_better &&
            !gen2_recording_is_read_as(recording, other.format, other.channels))
            best = other;
    }
    if (!best.frames && heard->commands)
        best.rate_hz = shown_rate(heard);
    bool new_rate = best.rate_hz > 0 && !rates_agree(best.rate_hz, rate_hz);
    char format[64] = "", rate[128] = "";
    if (best.format)
        snprintf(format, sizeof format, "its samples look like --format %s%s", best.format,
                 best.channels > 1 ? " --channels 2" : "");
    if (new_rate)
        snprintf(rate, sizeof rate, "the reader's timing suggests about --rate %.10g",
                 usual_rate(best.rate_hz));
    snprintf(advice, GEN2_ADVICE_SIZE, "%s%s%s", format, *format && *rate ? ", and " : "", rate);
    return *advice;
}
