#include "jobs/measure/plot.h"

#include "util/error.h"
#include <math.h>

#define LEAST_X_SPAN 1e-3
#define Y_MARGIN 0.05 /* of the span, above and below */

enum {
    WIDTH = 760,
    LEFT = 70,
    RIGHT = WIDTH - 25,
    TOP = 40,
    PANEL_HEIGHT = 180,
    PANEL_PITCH = PANEL_HEIGHT + 20,
    BOTTOM = TOP + GEN2_PLOT_PANELS * PANEL_PITCH - 20,
    LINE = 18,
    MOST_TICKS = 7,
    X_AXIS = -1, /* in place of a panel's number */
};

/* Okabe and Ito's, which the colour-blind can tell apart. */
static const char *const COLOURS[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000"};

typedef struct axis {
    double min, max; /* values */
    double from, to; /* and where they are drawn */
    double step;
    int decimals;
} axis;

static void choose_ticks(axis *self)
{
    double least = (self->max - self->min) / MOST_TICKS, decade = pow(10, floor(log10(least)));
    self->step = decade * (least > 5 * decade ? 10 : least > 2 * decade ? 5 : 2);
    self->decimals = (int)fmax(0, -floor(log10(self->step) + 1e-9));
}

static axis fit_axis(const gen2_plot *plot, int panel, double from, double to)
{
    double min = NAN, max = NAN;
    for (const gen2_plot_curve *curve = plot->curves; curve < plot->curves + plot->count; curve++) {
        for (size_t i = 0; i < curve->count; i++) {
            double value = panel == X_AXIS ? curve->points[i].x : curve->points[i].y[panel];
            min = fmin(min, value);
            max = fmax(max, value);
        }
    }
    double middle = isnan(min) ? 0 : (min + max) / 2;
    double span = panel == X_AXIS
                      ? fmax(max - min, LEAST_X_SPAN)
                      : fmax((max - min) * (1 + 2 * Y_MARGIN), plot->least_spans[panel]);
    axis fitted = {.min = middle - span / 2, .max = middle + span / 2, .from = from, .to = to};
    choose_ticks(&fitted);
    return fitted;
}

static double place(const axis *self, double value)
{
    return self->from + (value - self->min) / (self->max - self->min) * (self->to - self->from);
}

/* NaN past the last. */
static double tick(const axis *self, int index)
{
    double value = (ceil(self->min / self->step) + index) * self->step;
    return value <= self->max ? value : NAN;
}

static void write_frame(FILE *out, const axis *x, const axis *y, const char *label)
{
    fputs("<path stroke=\"#ddd\" d=\"", out);
    for (int i = 0; !isnan(tick(x, i)); i++)
        fprintf(out, "M%.1f %.0fV%.0f", place(x, tick(x, i)), y->from, y->to);
    for (int i = 0; !isnan(tick(y, i)); i++)
        fprintf(out, "M%d %.1fH%d", LEFT, place(y, tick(y, i)), RIGHT);
    fprintf(out, "\"/>\n<path stroke=\"#555\" fill=\"none\" d=\"M%d %.0fH%dV%.0fH%dz\"/>\n", LEFT,
            y->from, RIGHT, y->to, LEFT);
    for (int i = 0; !isnan(tick(y, i)); i++)
        fprintf(out, "<text x=\"%d\" y=\"%.0f\" text-anchor=\"end\">%.*f</text>\n", LEFT - 6,
                place(y, tick(y, i)) + 4, y->decimals, tick(y, i));
    fprintf(out, "<text transform=\"translate(%d %.0f) rotate(-90)\">%s</text>\n", LINE,
            (y->from + y->to) / 2, label);
}

static void write_curve(FILE *out, const gen2_plot *plot, size_t index, int panel, const axis *x,
                        const axis *y)
{
    const gen2_plot_curve *curve = &plot->curves[index];
    for (int dots = 0; dots <= (int)plot->marks; dots++) {
        fprintf(out, "<path fill=\"none\" stroke=\"%s\" stroke-width=\"%s\" d=\"",
                COLOURS[index % GEN2_COUNT(COLOURS)], dots ? "4" : "1.2");
        bool joined = false;
        for (const gen2_plot_point *at = curve->points; at < curve->points + curve->count; at++) {
            if (!isnan(at->y[panel]))
                fprintf(out, "%c%.2f %.1f%s", joined && !dots ? 'L' : 'M', place(x, at->x),
                        place(y, at->y[panel]), dots ? "h0" : "");
            joined = !isnan(at->y[panel]);
        }
        fputs("\"/>\n", out);
    }
}

void gen2_plot_write(const gen2_plot *plot, FILE *out)
{
    const int legend = BOTTOM + 3 * LINE + 4, centre = (LEFT + RIGHT) / 2;
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %zu\" width=\"%d\" "
            "font-family=\"sans-serif\" font-size=\"12\" text-anchor=\"middle\" "
            "stroke-linecap=\"round\" stroke-linejoin=\"round\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n"
            "<text x=\"%d\" y=\"24\" font-size=\"15\">%s</text>\n",
            WIDTH, legend + plot->count * LINE, WIDTH, centre, plot->title);
    axis x = fit_axis(plot, X_AXIS, LEFT, RIGHT);
    for (int panel = 0; panel < GEN2_PLOT_PANELS; panel++) {
        int top = TOP + panel * PANEL_PITCH;
        axis y = fit_axis(plot, panel, top + PANEL_HEIGHT, top);
        write_frame(out, &x, &y, plot->y_labels[panel]);
        for (size_t i = 0; i < plot->count; i++)
            write_curve(out, plot, i, panel, &x, &y);
    }
    for (int i = 0; !isnan(tick(&x, i)); i++)
        fprintf(out, "<text x=\"%.0f\" y=\"%d\">%.*f</text>\n", place(&x, tick(&x, i)),
                BOTTOM + LINE, x.decimals, tick(&x, i));
    fprintf(out, "<text x=\"%d\" y=\"%d\">%s</text>\n", centre, BOTTOM + 2 * LINE, plot->x_label);
    for (size_t i = 0; i < plot->count; i++)
        fprintf(out, "<text x=\"%d\" y=\"%zu\" text-anchor=\"start\" fill=\"%s\">%s</text>\n", LEFT,
                legend + i * LINE, COLOURS[i % GEN2_COUNT(COLOURS)], plot->curves[i].name);
    fputs("</svg>\n", out);
}
