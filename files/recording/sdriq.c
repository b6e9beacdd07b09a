/* SDRangel's recordings, all little-endian:
 *
 *   rate:4 frequency:8 start:8 sample-bits:4 zero:4 CRC-32:4
 *
 * and then I and Q in 2 bytes each for 16 bits, or in 4 for 24. */
#include "files/recording/layout.h"
#include "util/error.h"
#include <time.h>

enum {
    FREQUENCY_AT = 4,
    START_AT = 12,
    BITS_AT = 20,
    CRC_AT = 28,
    HEADER_BYTES = 32,
};

static bool crc_matches(const uint8_t header[HEADER_BYTES])
{
    const uint32_t reflected_polynomial = 0xEDB88320;
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < CRC_AT; i++) {
        crc ^= header[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? reflected_polynomial : 0);
    }
    return ~crc == gen2_load_integer(header + CRC_AT, 4, false);
}

/* Gives the bits in a sample, or 0 if this is no such header. */
static unsigned read_header(gen2_source *source, uint8_t header[HEADER_BYTES])
{
    if (gen2_source_read(source, 0, header, HEADER_BYTES) < HEADER_BYTES)
        return 0;
    uint64_t bits = gen2_load_integer(header + BITS_AT, 4, false);
    return bits == 16 || bits == 24 ? (unsigned)bits : 0;
}

bool gen2_is_sdriq(gen2_source *source)
{
    uint8_t header[HEADER_BYTES];
    return read_header(source, header) && crc_matches(header);
}

/* Older releases count seconds, and newer ones milliseconds. */
static void take_start(uint64_t stamp, gen2_recording_info *info)
{
    const uint64_t least_milliseconds = 100000000000;
    uint64_t ms = stamp < least_milliseconds ? 1000 * stamp : stamp;
    struct tm date;
    char whole[24];
    if (ms && gmtime_r(&(time_t){(time_t)(ms / 1000)}, &date) &&
        strftime(whole, sizeof whole, "%Y-%m-%dT%H:%M:%S", &date))
        snprintf(info->start_time, sizeof info->start_time, "%s.%03uZ", whole,
                 (unsigned)(ms % 1000));
}

gen2_status gen2_read_sdriq(gen2_layout *layout, const gen2_recording_config *config,
                            gen2_error *error)
{
    uint8_t header[HEADER_BYTES];
    unsigned bits = read_header(&layout->source, header);
    if (!bits)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it lacks the header of an SDRangel recording; if it is raw samples, give "
                         "--format");
    if (!crc_matches(header))
        gen2_layout_warn(layout, "its SDRangel header fails its CRC, so its rate may be wrong");
    layout->container = "SDRangel";
    layout->type = (gen2_sample_type){.kind = 'i',
                                      .size = bits == 16 ? 2 : 4,
                                      .is_complex = true,
                                      .spare_bits = bits == 16 ? 0 : 8};
    layout->info.rate_hz = (double)gen2_load_integer(header, 4, false);
    layout->info.freq_hz = (double)gen2_load_integer(header + FREQUENCY_AT, 8, false);
    take_start(gen2_load_integer(header + START_AT, 8, false), &layout->info);
    layout->offset = HEADER_BYTES;
    layout->size = GEN2_SIZE_UNKNOWN;
    return gen2_layout_choose_channel(layout, 1, config, error);
}
