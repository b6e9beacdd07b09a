/* Opens bytes as a recording and reads it to the end, checking what the reader promises. */
#ifndef GEN2_TESTS_FUZZ_RECORDING_INPUT_H
#define GEN2_TESTS_FUZZ_RECORDING_INPUT_H

#include "files/recording/layout.h"
#include "files/recording/recording.h"
#include <math.h>
#include <stdlib.h>

static inline void read_recording(const gen2_recording_config *config, const uint8_t *bytes,
                                  size_t size)
{
    gen2_error error = {0};
    /* Trials would spend nearly all the time in the sniffer, which has a fuzzer of its own. */
    gen2_recording_config untried = *config;
    untried.as_stored = true;
    gen2_recording *recording = gen2_recording_open_memory(&untried, bytes, size, &error);
    if (!recording) {
        if (error.status == GEN2_OK || !*error.message)
            abort();
        return;
    }
    uint64_t now = 0, total = 0;
    gen2_sample_block block;
    while (gen2_recording_read(recording, &block, NULL) == GEN2_OK && block.count) {
        total += block.count;
        if (block.first < now || total > gen2_unpack_limit(size))
            abort();
        now = block.first + block.count;
        for (size_t i = 0; i < 2 * block.count; i++)
            if (!isfinite(((const float *)block.samples)[i]))
                abort();
    }
    gen2_recording_close(recording);
}

#endif
