#include "files/recording/zero_level.h"

#include "files/recording/recording.h"
#include "files/recording/trial.h"
#include "phy/sniff/kernels.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>

#define WINDOW_SAMPLES 65536
/* Of the peak power. A reader's pulses, which are all that DC removal leaves, take less of the
 * time than this. */
#define LEAST_CARRIER_SHARE 0.35
/* Of the carrier's amplitude. The standard's pulses go below a fifth, and real ones below this. */
#define MAX_DIP 0.5
/* Of the peak: how far noise may take a magnitude below zero. */
#define MAX_UNDERSHOOT 0.25

typedef struct window {
    size_t count;
    double sum, least, peak; /* of powers */
} window;

static const window EMPTY_WINDOW = {.least = INFINITY};

/* The carrier fills most of the time, and dips towards zero. */
static bool is_plain_carrier(const window *w)
{
    const double mean = w->sum / (double)w->count;
    return w->count && mean > LEAST_CARRIER_SHARE * w->peak && w->least < MAX_DIP * MAX_DIP * mean;
}

static bool shows_plain_carrier(gen2_recording *preview)
{
    window w = EMPTY_WINDOW;
    gen2_sample_block block;
    while (gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count) {
        for (size_t i = 0; i < block.count; i++) {
            const double power = gen2_power(block.samples[i]);
            w.sum += power;
            w.least = power < w.least ? power : w.least;
            w.peak = power > w.peak ? power : w.peak;
        }
        w.count += block.count;
        if (w.count < WINDOW_SAMPLES)
            continue;
        if (is_plain_carrier(&w))
            return true;
        w = EMPTY_WINDOW;
    }
    return is_plain_carrier(&w);
}

/* Never far below zero, and somewhere well below its peak. */
static bool is_plain_magnitude(const double complex ends[2])
{
    const double min = fmin(creal(ends[0]), creal(ends[1])),
                 max = fmax(creal(ends[0]), creal(ends[1]));
    return min >= -MAX_UNDERSHOOT * max && min <= MAX_DIP * max;
}

static double squared_distance(double complex a, double complex b)
{
    return creal((a - b) * conj(a - b));
}

static void widen(double complex ends[2], double complex sample)
{
    const double from[] = {squared_distance(sample, ends[0]), squared_distance(sample, ends[1])};
    const bool nearer = from[1] < from[0];
    if (from[!nearer] > squared_distance(ends[0], ends[1]))
        ends[nearer] = sample;
}

/* False, and early, for an envelope that is a plain magnitude. */
static bool find_ends(gen2_recording *preview, gen2_sample found[2])
{
    const gen2_recording_info *info = gen2_recording_get_info(preview);
    double complex ends[2] = {0};
    gen2_sample_block block;
    for (bool begun = false; gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count;
         begun = true) {
        const double unit = 1 / info->gain;
        if (!begun)
            ends[0] = ends[1] = block.samples[0] * unit;
        for (size_t i = 0; i < block.count; i++)
            widen(ends, block.samples[i] * unit);
        if (info->envelope && ends[0] != ends[1] && is_plain_magnitude(ends))
            return false;
    }
    found[0] = ends[0];
    found[1] = ends[1];
    return ends[0] != ends[1];
}

/* Whether the samples do not look like a carrier that dips towards zero. If so, `ends` are the two
 * that lie furthest apart, of which one may be the true zero. */
static bool zero_is_in_doubt(gen2_recording *recording, gen2_sample ends[2])
{
    gen2_recording *preview = gen2_recording_preview(recording, NULL, 0, NULL);
    if (preview && !gen2_recording_get_info(recording)->envelope) {
        bool plain = shows_plain_carrier(preview);
        gen2_recording_close(preview);
        preview = plain ? NULL : gen2_recording_preview(recording, NULL, 0, NULL);
    }
    bool in_doubt = preview && find_ends(preview, ends);
    gen2_recording_close(preview);
    return in_doubt;
}

/* Signed bytes taken for unsigned ones, or the reverse, can look merely shifted. */
static bool other_sign_explains(gen2_recording *recording, gen2_trial shifted)
{
    const char *other = gen2_recording_is_read_as(recording, "cs8", 1)   ? "cu8"
                        : gen2_recording_is_read_as(recording, "cu8", 1) ? "cs8"
                                                                         : NULL;
    return other && gen2_recording_takes_format(recording) &&
           !gen2_clearly_more(shifted.frames, gen2_try_reading(recording, other, 1, false).frames);
}

gen2_sample gen2_fit_baseline(gen2_recording *recording)
{
    gen2_sample baseline = 0, ends[2];
    gen2_recording_set_baseline(recording, 0);
    if (!zero_is_in_doubt(recording, ends))
        return 0;
    const gen2_recording_info *info = gen2_recording_get_info(recording);
    gen2_trial best = gen2_try_reading(recording, NULL, 0, info->envelope);
    /* A DC correction leaves a carrier alone that is not at DC. */
    for (size_t i = 0; i < GEN2_COUNT(ends) && !(baseline == 0 && best.heard.off_centre); i++) {
        gen2_recording_set_baseline(recording, ends[i]);
        gen2_trial found = gen2_try_reading(recording, NULL, 0, info->envelope);
        bool fits = gen2_rates_agree(found.rate_hz, info->rate_hz),
             best_fits = gen2_rates_agree(best.rate_hz, info->rate_hz);
        bool better = fits == best_fits ? found.frames > best.frames : fits;
        /* I/Q as it was recorded is usually right, and gives way only to a clear gain. */
        if (!info->envelope && baseline == 0)
            better = better && (gen2_clearly_more(found.frames, best.frames) ||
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
