#include "radio/files/baseline.h"

#include "radio/recording.h"
#include <complex.h>
#include <math.h>

enum {
    MAX_SAMPLES = 1 << 22,
    /* A reader's carrier often outlasts the pulse before it, and the reverse is rare. */
    MIN_LONG_RUNS = 3,
    LONG_RUN_MAJORITY = 3,
};

#define LONG_RUN_RATIO 1.5
/* Pulses between these fractions of the carrier need no correction. */
#define LOWEST_PULSE (-0.25)
#define HIGHEST_PULSE 0.5

/* The runs of samples below (0) and above (1) the middle of their range. */
typedef struct runs {
    double lowest, highest;
    double sum[2];
    uint64_t count[2], long_runs[2], length, previous_length;
    bool side;
} runs;

static bool needs_no_correction(double pulse, double carrier)
{
    return pulse / carrier >= LOWEST_PULSE && pulse / carrier <= HIGHEST_PULSE;
}

static bool is_plain_magnitude(const runs *seen)
{
    return seen->highest > 0 && needs_no_correction(seen->lowest, seen->highest);
}

static void widen_range(runs *seen, double value)
{
    seen->lowest = value < seen->lowest ? value : seen->lowest;
    seen->highest = value > seen->highest ? value : seen->highest;
}

/* The side changes only well past the middle, so that noise on an edge makes no runs. */
static void follow_runs(runs *seen, double value)
{
    const double hysteresis = 0.1;
    double height = (value - seen->lowest) / (seen->highest - seen->lowest) - 0.5;
    if (seen->side ? height < -hysteresis : height > hysteresis) {
        seen->long_runs[seen->side] +=
            seen->previous_length &&
            (double)seen->length > LONG_RUN_RATIO * (double)seen->previous_length;
        seen->previous_length = seen->length;
        seen->length = 0;
        seen->side = !seen->side;
    }
    seen->length++;
    seen->count[seen->side]++;
    seen->sum[seen->side] += value;
}

static void scan(gen2_recording *recording, runs *seen, void (*take)(runs *, double))
{
    gen2_recording *preview = gen2_recording_preview(recording, NULL, 0, NULL);
    gen2_sample_block block = {0};
    while (preview && block.first < MAX_SAMPLES && !is_plain_magnitude(seen) &&
           gen2_recording_read(preview, &block, NULL) == GEN2_OK && block.count) {
        double unit = 1 / gen2_recording_get_info(preview)->gain;
        for (size_t i = 0; i < block.count; i++)
            take(seen, crealf(block.samples[i]) * unit);
    }
    gen2_recording_close(preview);
}

double gen2_find_baseline(gen2_recording *recording)
{
    runs seen = {.lowest = INFINITY, .highest = -INFINITY};
    scan(recording, &seen, widen_range);
    if (is_plain_magnitude(&seen) || seen.highest <= seen.lowest)
        return 0;
    scan(recording, &seen, follow_runs);
    bool on = seen.long_runs[1] > seen.long_runs[0];
    if (seen.long_runs[on] < MIN_LONG_RUNS + LONG_RUN_MAJORITY * seen.long_runs[!on])
        return 0;
    double pulse = seen.sum[!on] / (double)seen.count[!on];
    return needs_no_correction(pulse, seen.sum[on] / (double)seen.count[on]) ? 0 : pulse;
}
