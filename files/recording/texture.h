/* What a recording's first samples show without being decoded, which is far cheaper than a trial.
 */
#ifndef GEN2_FILES_RECORDING_TEXTURE_H
#define GEN2_FILES_RECORDING_TEXTURE_H

#include <gen2/recording.h>

enum {
    GEN2_TRIED_FORMATS = 8
};

/* The raw format, for I/Q or for an envelope, as which the bytes change smoothly like a signal's:
 * the `index`th of those that are worth trying. NULL if they do not. */
const char *gen2_smooth_format(gen2_recording *recording, size_t index, unsigned channels);
/* The first format as which they look like a signal or like faint noise, or NULL. */
const char *gen2_format_by_looks(gen2_recording *recording);

/* Whether two signals take turns in what is being read as one. */
bool gen2_samples_alternate(gen2_recording *recording);

/* How the two columns that are being read as I and Q compare. */
typedef struct gen2_column_pair {
    double i_power, q_power;
    bool equal_noise;
    bool in_line, circling; /* as a carrier is that dips towards zero, or lies off the centre */
} gen2_column_pair;

gen2_column_pair gen2_compare_columns(gen2_recording *recording);

#endif
