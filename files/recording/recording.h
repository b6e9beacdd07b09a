/* What the program and the tests need of recordings beyond the public header. */
#ifndef GEN2_FILES_RECORDING_RECORDING_H
#define GEN2_FILES_RECORDING_RECORDING_H

#include <gen2/recording.h>

/* What to call the path in a message. */
const char *gen2_recording_name(const char *path);

/* Reads a file's bytes from memory; config->path only names it. */
gen2_recording *gen2_recording_open_memory(const gen2_recording_config *config, const void *bytes,
                                           size_t size, gen2_error *error);

/* Subtracts this from every sample, also in later previews. */
void gen2_recording_set_baseline(gen2_recording *recording, gen2_sample baseline);

/* Before the first read: takes other columns, or another raw format with that many channels. */
void gen2_recording_set_columns(gen2_recording *recording, unsigned column, unsigned q_column);
void gen2_recording_set_format(gen2_recording *recording, const char *format, unsigned channels);

/* Whether its samples may be coming as they are taken. */
bool gen2_recording_is_on_pipe(const gen2_recording *recording);
/* Whether config.format can say how its samples are stored. */
bool gen2_recording_takes_format(const gen2_recording *recording);
bool gen2_recording_is_read_as(const gen2_recording *recording, const char *format,
                               unsigned channels);
/* Reads the first megabytes again, even of a pipe: as they are with a NULL format, or as another
 * raw format with that many channels. Close it before the recording. */
gen2_recording *gen2_recording_preview(gen2_recording *recording, const char *format,
                                       unsigned channels, gen2_error *error);

#endif
