/* Writes samples and frames as a SigMF recording. It blocks on the disk, so it belongs in a
 * radio's observer and never on the sample path. */
#ifndef GEN2_RECORDER_H
#define GEN2_RECORDER_H

#include <gen2/event.h>
#include <gen2/samples.h>

GEN2_BEGIN_DECLS

typedef struct gen2_recorder_config {
    const char *name;     /* the base name, or either file's */
    const char *datatype; /* cf32_le (also NULL) or ci16_le */
    const char *hardware;
    double rate_hz;
    bool force;     /* overwrite */
    bool simulated; /* leaves the start time out, so that a seed gives the same bytes */
    bool has_tx_gain, has_rx_gain;
    unsigned channels; /* 2 interleaves a second receive channel */
    double tx_gain_db, rx_gain_db;
    uint64_t reserved[16];
} gen2_recorder_config;

typedef struct gen2_recorder gen2_recorder;

GEN2_API gen2_recorder *gen2_recorder_open(const gen2_recorder_config *config, gen2_error *error);
/* A jump forward in the block's time, or a new frequency, starts a capture segment. Blocks and
 * events share one clock for the whole recording, and may come in either order. */
GEN2_API gen2_status gen2_recorder_write(gen2_recorder *recorder, const gen2_sample_block *block,
                                         gen2_error *error);
/* Likewise, with the same instants on the second channel. `second` is NULL if there is only one. */
GEN2_API gen2_status gen2_recorder_write_pair(gen2_recorder *recorder,
                                              const gen2_sample_block *block,
                                              const gen2_sample *second, gen2_error *error);
/* Annotates a frame; other events are ignored. */
GEN2_API gen2_status gen2_recorder_annotate(gen2_recorder *recorder, const gen2_event *event,
                                            gen2_error *error);
/* Completes the metadata and frees the recorder, even when it fails. */
GEN2_API gen2_status gen2_recorder_close(gen2_recorder *recorder, gen2_error *error);

GEN2_END_DECLS
#endif
