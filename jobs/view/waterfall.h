/* Mean power spectra in a bounded number of columns, which widen as needed. */
#ifndef GEN2_JOBS_VIEW_WATERFALL_H
#define GEN2_JOBS_VIEW_WATERFALL_H

#include "util/line.h"
#include <gen2/base.h>

typedef struct gen2_waterfall gen2_waterfall;

gen2_waterfall *gen2_waterfall_create(gen2_error *error);
void gen2_waterfall_destroy(gen2_waterfall *waterfall);

void gen2_waterfall_add(gen2_waterfall *waterfall, uint64_t position, const gen2_sample *samples,
                        size_t count);
/* {"bins", "column_samples", "top_db", "step_db", "codes"}: a byte for each bin of each column,
 * lowest frequency first. 255 is top_db, where a tone of amplitude 1 is 0 dB; 0 marks a gap. */
void gen2_waterfall_write(gen2_waterfall *waterfall, gen2_line *line, const char *before);

#endif
