/* WAV, NumPy and raw samples. The input's length picks the options. */
#include "recording_input.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const gen2_recording_config CONFIGS[] = {
        {.path = "gqrx_1_2_915000000_2000000_fc.raw"},
        {.path = "a.cu8", .channel = 1},
        {.path = "a.f64", .channels = 2, .channel = 2},
        {.path = "a.ci24_be"},
        {.path = "a.u16"},
    };
    read_recording(&CONFIGS[size % (sizeof CONFIGS / sizeof *CONFIGS)], bytes, size);
    return 0;
}
