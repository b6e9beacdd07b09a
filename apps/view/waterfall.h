/* Mean power spectra in a bounded number of columns, which widen as needed. */
#ifndef GEN2_APPS_VIEW_WATERFALL_H
#define GEN2_APPS_VIEW_WATERFALL_H

#include "apps/line.h"
#include <gen2/base.h>

typedef struct app_waterfall app_waterfall;

app_waterfall *app_waterfall_create(gen2_error *error);
void app_waterfall_destroy(app_waterfall *waterfall);

void app_waterfall_add(app_waterfall *waterfall, uint64_t position, const gen2_sample *samples,
                       size_t count);
/* {"bins", "column_samples", "top_db", "step_db", "codes"}: a byte for each bin of each column,
 * lowest frequency first. 255 is top_db, where a tone of amplitude 1 is 0 dB; 0 marks a gap. */
void app_waterfall_write(app_waterfall *waterfall, app_line *line, const char *before);

#endif
