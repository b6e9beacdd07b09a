#include "files/recording/mending.h"

#include "files/recording/columns.h"
#include "files/recording/recording.h"
#include "files/recording/texture.h"
#include "files/recording/trial.h"
#include "files/recording/zero_level.h"
#include <complex.h>
#include <math.h>

#define NO_FORMAT "no --format, and its name gives none; reading it as "

static void mend_zero(gen2_recording *recording, gen2_layout *layout)
{
    gen2_sample baseline = gen2_fit_baseline(recording);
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
    if (layout->columns == 1 && !plausible && !best.frames)
        best = (gen2_trial){.format = gen2_format_by_looks(recording), .channels = 1};
    if (!best.format || gen2_recording_is_read_as(recording, best.format, best.channels)) {
        gen2_layout_warn(layout, NO_FORMAT "cf32");
        return;
    }
    gen2_recording_set_format(recording, best.format, best.channels);
    gen2_layout_warn(layout, NO_FORMAT "--format %s%s, which its samples look like", best.format,
                     best.channels > 1 ? " --channels 2 --channel 1" : "");
}

gen2_status gen2_mend_reading(gen2_recording *recording, gen2_layout *layout, bool as_stored,
                              gen2_error *error)
{
    if (as_stored) {
        if (layout->doubt == GEN2_DOUBT_FORMAT)
            gen2_layout_warn(layout, NO_FORMAT "cf32");
        return layout->doubt == GEN2_DOUBT_COLUMNS ? gen2_keep_columns(layout, error) : GEN2_OK;
    }
    if (layout->doubt == GEN2_DOUBT_FORMAT)
        choose_format(recording, layout);
    if (layout->doubt == GEN2_DOUBT_INTERLEAVING)
        gen2_part_column(recording, layout);
    if (layout->doubt == GEN2_DOUBT_COLUMNS &&
        gen2_choose_columns(recording, layout, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    mend_zero(recording, layout);
    return GEN2_OK;
}
