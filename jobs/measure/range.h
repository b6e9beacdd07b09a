/* Distance from how a tag's phase changes with frequency. */
#ifndef GEN2_JOBS_MEASURE_RANGE_H
#define GEN2_JOBS_MEASURE_RANGE_H

#include <stddef.h>

typedef struct gen2_phase_point {
    double freq_hz, phase_deg;
} gen2_phase_point;

typedef struct gen2_range {
    double distance_m; /* NaN from fewer than two points */
    double error_m;    /* its standard error, from the scatter; NaN from fewer than three */
} gen2_range;

/* The frequencies rise. Adds whole turns to the phases so that they lie along the fitted line. */
gen2_range gen2_range_from_phase(gen2_phase_point *points, size_t count);

#endif
