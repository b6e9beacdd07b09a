#include "jobs/measure/range.h"

#include "jobs/measure/measure.h"
#include <complex.h>
#include <math.h>

#define SAME_SPACING 1.01
#define METRES_A_SLOPE (GEN2_LIGHT_M_S / 720) /* for degrees a hertz, there and back */

/* From the closest neighbours, between which the phase turns by less than half a turn. */
static double rough_slope(const gen2_phase_point *points, size_t count)
{
    double closest_hz = INFINITY;
    for (size_t i = 1; i < count; i++)
        closest_hz = fmin(closest_hz, points[i].freq_hz - points[i - 1].freq_hz);
    double complex turns = 0;
    for (size_t i = 1; i < count; i++)
        if (points[i].freq_hz - points[i - 1].freq_hz <= closest_hz * SAME_SPACING)
            turns += cexp(I * M_PI / 180 * (points[i].phase_deg - points[i - 1].phase_deg));
    return carg(turns) * 180 / M_PI / closest_hz;
}

static void unwrap(gen2_phase_point *points, size_t count)
{
    double slope = rough_slope(points, count);
    for (size_t i = 1; i < count; i++) {
        const gen2_phase_point *before = &points[i - 1];
        double expected = before->phase_deg + slope * (points[i].freq_hz - before->freq_hz);
        points[i].phase_deg = expected + remainder(points[i].phase_deg - expected, 360);
    }
}

gen2_range gen2_range_from_phase(gen2_phase_point *points, size_t count)
{
    if (count < 2)
        return (gen2_range){NAN, NAN};
    unwrap(points, count);
    gen2_phase_point mean = {0};
    for (size_t i = 0; i < count; i++) {
        mean.freq_hz += points[i].freq_hz / (double)count;
        mean.phase_deg += points[i].phase_deg / (double)count;
    }
    double xx = 0, xy = 0, yy = 0;
    for (size_t i = 0; i < count; i++) {
        double x = points[i].freq_hz - mean.freq_hz, y = points[i].phase_deg - mean.phase_deg;
        xx += x * x;
        xy += x * y;
        yy += y * y;
    }
    double variance = count > 2 ? fmax(0, yy - xy * xy / xx) / (double)(count - 2) : NAN;
    return (gen2_range){-xy / xx * METRES_A_SLOPE, sqrt(variance / xx) * METRES_A_SLOPE};
}
