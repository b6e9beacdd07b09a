/* WAV, NumPy, SDRangel, GNU Radio and raw samples. The input's length picks the options. */
#include "files/recording/file_name.h"
#include "files/recording/matlab_header.h"
#include "recording_input.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* We parse only a MAT-file's headers; the rest is libmatio's. */
static bool check_matlab_headers(const uint8_t *bytes, size_t size)
{
    gen2_source source;
    bool is_matlab =
        gen2_source_open_memory(&source, bytes, size, NULL) == GEN2_OK && gen2_is_matlab(&source);
    if (is_matlab)
        gen2_matlab_is_cut_off(&source);
    gen2_source_close(&source);
    return is_matlab;
}

static void check_as_name(const uint8_t *bytes, size_t size)
{
    char name[NAME_MAX + 1];
    snprintf(name, sizeof name, "%.*s", (int)gen2_smaller(size, NAME_MAX),
             size ? (const char *)bytes : "");
    gen2_name_facts facts = gen2_read_file_name(name);
    if (!(facts.rate_hz >= 0 && facts.freq_hz >= 0 && isfinite(facts.rate_hz + facts.freq_hz)))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const gen2_recording_config CONFIGS[] = {
        {.path = "gqrx_1_2_915000000_2000000_fc.raw"},
        {.path = "a.cu8", .channel = 1},
        {.path = "a.f64", .channels = 2, .channel = 2},
        {.path = "a.ci24_be"},
        {.path = "a.u16"},
        {.path = "a.sdriq"},
        {.path = "a.dat", .rate_hz = 1e6},
    };
    check_as_name(bytes, size);
    if (!check_matlab_headers(bytes, size))
        read_recording(&CONFIGS[size % (sizeof CONFIGS / sizeof *CONFIGS)], bytes, size);
    return 0;
}
