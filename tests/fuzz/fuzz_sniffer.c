/* Raw bytes would hardly ever hold a frame, so the input is a run-length code for samples:
 *
 *   rate:8 scale:8  { length:8 I:8 Q:8 }...
 *
 * A length of 0 is a loss of I * 256 samples, 255 is a long stay at that level, and 254 takes the
 * next eight bytes as the floats of one sample. */
#include <gen2/sniffer.h>

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SAMPLES 40000
#define LONG_RUN 4096

enum {
    LOSS = 0,
    RAW = 254,
    STAY = 255,
};

static void check_events(gen2_sniffer *sniffer, double *last_t)
{
    for (gen2_event event; gen2_sniffer_next_event(sniffer, &event); *last_t = event.t) {
        const gen2_frame *frame = &event.frame;
        if (!(event.t >= *last_t) || !(frame->duration_s > 0) || !frame->bits.length ||
            frame->bits.length > GEN2_MAX_BITS)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const double RATES_HZ[] = {400e3, 250e3, 500e3, 1e4, 125e3, 1e6, 5e6, 1e8};
    if (size < 2)
        return 0;
    gen2_sniffer_config config = {.rate_hz = RATES_HZ[data[0] % 8]};
    const float scale = ldexpf(1, (int8_t)data[1] - 7);
    gen2_sniffer *sniffer = gen2_sniffer_create(&config, NULL);
    double last_t = -1;
    for (size_t at = 2, total = 0; sniffer && at + 3 <= size && total < MAX_SAMPLES; at += 3) {
        gen2_sample run[LONG_RUN];
        size_t length = data[at] == STAY ? LONG_RUN : data[at];
        for (size_t i = 0; i < length; i++)
            run[i] = ((float)(int8_t)data[at + 1] + (float)(int8_t)data[at + 2] * I) * scale;
        if (length == LOSS) {
            gen2_sniffer_skip(sniffer, data[at + 1] * 256U);
        } else if (length == RAW && at + 3 + sizeof *run <= size) {
            memcpy(run, data + at + 3, sizeof *run);
            at += sizeof *run;
            length = 1;
        }
        check_events(sniffer, &last_t);
        for (size_t done = 0; done < length; check_events(sniffer, &last_t))
            done += gen2_sniffer_execute(sniffer, run + done, length - done);
        total += length;
    }
    if (sniffer) {
        gen2_sniffer_flush(sniffer);
        check_events(sniffer, &last_t);
    }
    gen2_sniffer_destroy(sniffer);
    return 0;
}
