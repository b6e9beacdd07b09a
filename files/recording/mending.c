#include "files/recording/mending.h"

#include "files/recording/recording.h"
#include "files/recording/trial.h"
#include "files/recording/zero_level.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <string.h>

#define NO_FORMAT "no --format, and its name gives none; reading it as "

enum {
    /* As many as a mixed-signal oscilloscope has. Each trial reads them all. */
    MAX_TRIED_COLUMNS = 20,
};

/* Signed bytes taken for unsigned ones, or the reverse, can look merely shifted. */
static bool other_sign_explains(gen2_recording *recording, gen2_trial shifted)
{
    const char *other = gen2_recording_is_read_as(recording, "cs8", 1)   ? "cu8"
                        : gen2_recording_is_read_as(recording, "cu8", 1) ? "cs8"
                                                                         : NULL;
    return other && gen2_recording_takes_format(recording) &&
           !gen2_clearly_more(shifted.frames, gen2_try_reading(recording, other, 1, false).frames);
}

/* A detector's envelope may be offset, AC-coupled or inverted, and a receiver's DC correction takes
 * the carrier out of I/Q. Sets and gives the baseline that lets it decode, or 0 if it needs none.
 */
static gen2_sample fit_baseline(gen2_recording *recording)
{
    gen2_sample baseline = 0, ends[2];
    gen2_recording_set_baseline(recording, 0);
    if (!gen2_zero_in_doubt(recording, ends))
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

static void mend_zero(gen2_recording *recording, gen2_layout *layout)
{
    gen2_sample baseline = fit_baseline(recording);
    if (baseline != 0 && layout->info.envelope)
        gen2_layout_warn(layout,
                         "its envelope is offset or inverted; taking %.3g for no carrier, so "
                         "modulation depths mean nothing",
                         crealf(baseline));
    else if (baseline != 0)
        gen2_layout_warn(layout,
                         "its carrier is shifted, as by a receiver's DC correction; taking "
                         "%.3g%+.3gj for no carrier, so modulation depths mean nothing",
                         crealf(baseline), cimagf(baseline));
}

/* Other types, taken for floats, soon give values that no recorder writes. */
static bool holds_plausible_floats(gen2_layout *layout)
{
    const float least = 0x1p-60F, most = 0x1p40F;
    const size_t values_per_stray = 10000, probed_bytes = 1 << 20;
    float values[4096];
    size_t total = 0, strays = 0, count;
    while (
        total < probed_bytes / sizeof *values &&
        (count = gen2_source_read(&layout->source, total * sizeof *values, values, sizeof values) /
                 sizeof *values)) {
        for (size_t i = 0; i < count; i++)
            strays += values[i] != 0 && !(fabsf(values[i]) > least && fabsf(values[i]) < most);
        total += count;
    }
    return strays <= total / values_per_stray;
}

static void choose_format(gen2_recording *recording, gen2_layout *layout)
{
    bool plausible = holds_plausible_floats(layout);
    gen2_trial best = plausible ? gen2_try_reading(recording, NULL, 0, false) : (gen2_trial){0};
    if (layout->columns == 1 &&
        !(plausible && gen2_rates_agree(best.rate_hz, layout->info.rate_hz)))
        best = gen2_try_formats(recording, best, !plausible);
    /* Nothing decodes so early in the file, or not until its zero is mended. */
    for (size_t i = 0; layout->columns == 1 && !plausible && !best.frames && !best.format &&
                       i < GEN2_TRIED_FORMATS;
         i++)
        best = (gen2_trial){.format = gen2_smooth_format(recording, i, 1), .channels = 1};
    if (!best.format || gen2_recording_is_read_as(recording, best.format, best.channels)) {
        gen2_layout_warn(layout, NO_FORMAT "cf32");
        return;
    }
    gen2_recording_set_format(recording, best.format, best.channels);
    gen2_layout_warn(layout,
                     NO_FORMAT "--format %s%s, which its "
                               "samples look like",
                     best.format, best.channels > 1 ? " --channels 2 --channel 1" : "");
}

/* One column as an envelope, or two as I and Q. */
typedef struct candidate {
    unsigned column, q_column;
    gen2_overheard heard;
} candidate;

static candidate try_columns(gen2_recording *recording, unsigned column, unsigned q_column,
                             bool fits_zero)
{
    gen2_recording_set_columns(recording, column, q_column);
    if (fits_zero)
        fit_baseline(recording);
    candidate found = {column, q_column, gen2_try_reading(recording, NULL, 0, false).heard};
    gen2_recording_set_baseline(recording, 0);
    return found;
}

/* Replies count first, since a line that keys the transmitter shows every command too. */
static bool outdoes(const candidate *a, const candidate *b)
{
    if (gen2_clearly_more(b->heard.checked_replies, a->heard.checked_replies))
        return false;
    return gen2_clearly_more(a->heard.checked_replies, b->heard.checked_replies) ||
           gen2_clearly_more(a->heard.commands, b->heard.commands);
}

/* Q that shows no command holds next to none of the carrier, so a strong one is something else. So
 * is one that shows no reply and has noise of another size, like a line that keys the reader. */
static bool cannot_be_q(gen2_recording *recording, const candidate *other, const candidate *signal)
{
    /* With equal noise each takes the larger step as often; this is a ratio of about 2. */
    const double max_imbalance = 0.4;
    bool lacks_replies = signal->heard.checked_replies && !other->heard.checked_replies;
    if (!signal->heard.commands || (other->heard.commands && !lacks_replies))
        return false;
    gen2_recording_set_columns(recording, signal->column, other->column);
    gen2_recording *preview = gen2_recording_preview(recording, NULL, 0, NULL);
    double signal_power = 0, other_power = 0, imbalance = 0, count = 0;
    gen2_sample_block block;
    while (preview && gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count) {
        for (size_t i = 1; i < block.count; i++, count++) {
            gen2_sample sample = block.samples[i], step = sample - block.samples[i - 1];
            signal_power += crealf(sample) * crealf(sample);
            other_power += cimagf(sample) * cimagf(sample);
            float excess = fabsf(crealf(step)) - fabsf(cimagf(step));
            imbalance += (excess > 0) - (excess < 0);
        }
    }
    gen2_recording_close(preview);
    return other_power > signal_power / 4 &&
           (!other->heard.commands || fabs(imbalance) > max_imbalance * count);
}

static void take_channel(gen2_recording *recording, gen2_layout *layout, const unsigned *columns,
                         unsigned count, unsigned index)
{
    gen2_recording_set_columns(recording, columns[index], columns[index]);
    gen2_layout_warn(
        layout,
        "reading channel %u of %u as an envelope, since it decodes best; --channel picks another%s",
        index + 1, count, count == 2 ? ", and --channels 1 takes both as I and Q" : "");
}

static void choose_of_two(gen2_recording *recording, gen2_layout *layout, const unsigned *columns)
{
    candidate pair = try_columns(recording, layout->column, layout->q_column, true);
    /* Fitting a zero takes several trials, which ordinary I and Q are spared. */
    bool fits_zero = !pair.heard.checked_replies || pair.heard.stats.bad_crcs;
    candidate singles[] = {try_columns(recording, columns[0], columns[0], fits_zero),
                           try_columns(recording, columns[1], columns[1], fits_zero)};
    bool best = outdoes(&singles[1], &singles[0]);
    if (outdoes(&singles[best], &pair) || (!outdoes(&pair, &singles[best]) &&
                                           cannot_be_q(recording, &singles[!best], &singles[best])))
        take_channel(recording, layout, columns, 2, best);
    else
        gen2_recording_set_columns(recording, pair.column, pair.q_column);
}

static gen2_status refuse_columns(unsigned count, const char *finding, gen2_error *error)
{
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "it has %u columns of samples%s; pick an envelope with --channel N, and if "
                     "they are I/Q pairs say how many with --channels",
                     count, finding);
}

static gen2_status choose_of_many(gen2_recording *recording, gen2_layout *layout,
                                  const unsigned *columns, unsigned count, gen2_error *error)
{
    candidate singles[MAX_TRIED_COLUMNS] = {0};
    unsigned best = 0, rivals = 0, rival = 0;
    for (unsigned i = 0; i < count; i++) {
        singles[i] = try_columns(recording, columns[i], columns[i], true);
        best = outdoes(&singles[i], &singles[best]) ? i : best;
    }
    if (!singles[best].heard.commands)
        return refuse_columns(count, ", and none starts with a reader's commands", error);
    for (unsigned i = 0; i < count; i++) {
        if (i != best && !outdoes(&singles[best], &singles[i])) {
            rivals++;
            rival = i;
        }
    }
    if (!rivals) {
        take_channel(recording, layout, columns, count, best);
        return GEN2_OK;
    }
    unsigned first = best < rival ? best : rival;
    if (rivals == 1 && best + rival == 2 * first + 1) {
        candidate pair = try_columns(recording, columns[first], columns[first + 1], true);
        if (!outdoes(&singles[best], &pair)) {
            gen2_layout_warn(layout,
                             "reading channels %u and %u of %u as I and Q, since they decode best; "
                             "--channel picks one",
                             first + 1, first + 2, count);
            return GEN2_OK;
        }
    }
    return refuse_columns(count, ", and several decode as well as one another", error);
}

static unsigned count_signals(const gen2_layout *layout)
{
    return layout->columns - (unsigned)__builtin_popcountll(layout->clock_columns);
}

static gen2_status choose_columns(gen2_recording *recording, gen2_layout *layout, gen2_error *error)
{
    unsigned count = count_signals(layout);
    if (count > MAX_TRIED_COLUMNS)
        return refuse_columns(count, "", error);
    unsigned columns[MAX_TRIED_COLUMNS] = {0};
    for (unsigned column = 0, found = 0; found < count; column++)
        if (!(layout->clock_columns >> column & 1))
            columns[found++] = column;
    if (count > 2)
        return choose_of_many(recording, layout, columns, count, error);
    choose_of_two(recording, layout, columns);
    return GEN2_OK;
}

static gen2_status take_as_stored(gen2_layout *layout, gen2_error *error)
{
    if (layout->doubt == GEN2_DOUBT_FORMAT)
        gen2_layout_warn(layout, NO_FORMAT "cf32");
    if (layout->doubt == GEN2_DOUBT_COLUMNS && count_signals(layout) > 2)
        return refuse_columns(count_signals(layout), "", error);
    return GEN2_OK;
}

gen2_status gen2_mend_reading(gen2_recording *recording, gen2_layout *layout, bool as_stored,
                              gen2_error *error)
{
    if (as_stored)
        return take_as_stored(layout, error);
    if (layout->doubt == GEN2_DOUBT_FORMAT)
        choose_format(recording, layout);
    if (layout->doubt == GEN2_DOUBT_COLUMNS && choose_columns(recording, layout, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    mend_zero(recording, layout);
    return GEN2_OK;
}
