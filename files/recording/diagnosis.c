#include "files/recording/diagnosis.h"

#include "files/recording/recording.h"
#include "files/recording/trial.h"
#include "util/error.h"
#include <math.h>
#include <stdio.h>

bool gen2_overheard_well(const gen2_overheard *heard)
{
    bool sound_replies = heard->checked_replies || (heard->stats.replies && !heard->stats.bad_crcs);
    return sound_replies && heard->commands && !heard->damaged &&
           gen2_rates_agree(gen2_shown_rate(heard), heard->rate_hz);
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
    if (!best.frames && heard->commands)
        best.rate_hz = gen2_shown_rate(heard);
    bool new_rate = best.rate_hz > 0 && !gen2_rates_agree(best.rate_hz, rate_hz);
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
