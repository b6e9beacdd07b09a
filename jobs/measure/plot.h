/* Curves in two panels over one x axis, as an SVG file that needs nothing else. */
#ifndef GEN2_JOBS_MEASURE_PLOT_H
#define GEN2_JOBS_MEASURE_PLOT_H

#include <stdbool.h>
#include <stdio.h>

#define GEN2_PLOT_PANELS 2

typedef struct gen2_plot_point {
    double x, y[GEN2_PLOT_PANELS]; /* a NaN breaks the curve */
} gen2_plot_point;

typedef struct gen2_plot_curve {
    char name[160];
    gen2_plot_point *points;
    size_t count;
} gen2_plot_curve;

/* Its texts are written as they are, so they hold nothing that a user typed. */
typedef struct gen2_plot {
    const char *title, *x_label, *y_labels[GEN2_PLOT_PANELS];
    double least_spans[GEN2_PLOT_PANELS]; /* so that a flat curve's noise is not magnified */
    bool marks;                           /* a dot at each point */
    const gen2_plot_curve *curves;
    size_t count;
} gen2_plot;

void gen2_plot_write(const gen2_plot *plot, FILE *out);

#endif
