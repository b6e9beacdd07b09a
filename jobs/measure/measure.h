/* What track and sweep share: options, rows of numbers in each style, and the plot's file. */
#ifndef GEN2_JOBS_MEASURE_MEASURE_H
#define GEN2_JOBS_MEASURE_MEASURE_H

#include "jobs/measure/plot.h"
#include "jobs/reader/reader_job.h"

#define GEN2_LIGHT_M_S 299792458.0
#define GEN2_EPC_HEX_SIZE (GEN2_MAX_BITS / 4 + 1)

typedef struct gen2_measure {
    gen2_reader_job reader; /* of its options, only the rig's, --epc and --mask are offered */
    const char *plot_path;
    gen2_filters filters; /* made by gen2_measure_open */
} gen2_measure;

void gen2_measure_add_options(gen2_measure *self, gen2_job *job);
/* Whether the air is simulated, and neither a frequency nor channels were named. */
bool gen2_measure_lacks_frequency(const gen2_measure *self);
/* Opens the radio, having made sure that the plot can be written. */
gen2_status gen2_measure_open(gen2_measure *self);
/* Does nothing without --plot. */
gen2_status gen2_measure_save_plot(const gen2_measure *self, const gen2_plot *plot);

/* Tables of these end in a NULL key. */
typedef struct gen2_column {
    const char *key;
    int decimals; /* negative for a flag */
} gen2_column;

/* These write JSON or CSV, and nothing in the text style. `epc` is a first column, or NULL. A NaN
 * is left out. */
void gen2_measure_heading(gen2_job *job, bool with_epc, const gen2_column *columns);
void gen2_measure_row(gen2_job *job, const char *type, const char *epc, const gen2_column *columns,
                      const double *values);

#endif
