/* Text tables. The input's length picks the options. */
#include "recording_input.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const gen2_recording_config CONFIGS[] = {
        {.path = "a.csv"},
        {.path = "a.csv", .rate_hz = 2e6, .channel = 1},
        {.path = "a.csv", .decimal_mark = ','},
    };
    read_recording(&CONFIGS[size % (sizeof CONFIGS / sizeof *CONFIGS)], bytes, size);
    return 0;
}
