/*   "RIFF" size:4 "WAVE", then chunks of  id:4 size:4 data, padded to an even length
 *
 *   "fmt "  encoding:2 channels:2 rate:4 bytes-a-second:4 frame-bytes:2 bits:2
 *           and if extensible  extra:2 valid-bits:2 speakers:4 GUID:16 that starts with the
 * encoding "ds64"  file-size:8 data-size:8     in RF64 and BW64, whose other sizes are all ones
 *   "data"  the frames
 *
 * "RIFX" is the same with big-endian numbers. */
#include "files/recording/layout.h"
#include "util/error.h"
#include <ctype.h>
#include <string.h>

enum {
    FILE_HEADER_BYTES = 12,
    CHUNK_HEADER_BYTES = 8,
    MIN_FORMAT_BYTES = 16,
    EXTENSIBLE_FORMAT_BYTES = 40,
    MAX_CHUNKS = 1000,
    ENCODING_PCM = 1,
    ENCODING_FLOAT = 3,
    ENCODING_EXTENSIBLE = 0xFFFE,
};

/* Writers that cannot seek back put 0 or about 2^31 or 2^32 for the size. */
#define LEAST_PLACEHOLDER_SIZE 0x7FFF0000U

static gen2_status take_format(gen2_layout *layout, const uint8_t *chunk, size_t size,
                               const gen2_recording_config *config, gen2_error *error)
{
    bool big = layout->type.big_endian;
    if (size < MIN_FORMAT_BYTES)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "its WAV format chunk is cut off");
    unsigned encoding = (unsigned)gen2_load_integer(chunk, 2, big);
    unsigned channels = (unsigned)gen2_load_integer(chunk + 2, 2, big);
    unsigned frame_bytes = (unsigned)gen2_load_integer(chunk + 12, 2, big);
    unsigned bits = (unsigned)gen2_load_integer(chunk + 14, 2, big);
    if (encoding == ENCODING_EXTENSIBLE && size >= EXTENSIBLE_FORMAT_BYTES)
        encoding = (unsigned)gen2_load_integer(chunk + 24, 4, big);
    if (encoding != ENCODING_PCM && encoding != ENCODING_FLOAT)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its WAV encoding 0x%04X is compressed; save it as PCM or float",
                         encoding);
    layout->info.rate_hz = (double)gen2_load_integer(chunk + 4, 4, big);
    layout->type.size = channels ? frame_bytes / channels : 0;
    layout->type.kind = (char)(encoding == ENCODING_FLOAT ? 'f'
                               : layout->type.size == 1   ? 'u'
                                                          : 'i');
    if (!gen2_sample_type_is_supported(layout->type) ||
        layout->type.size * channels != frame_bytes || bits > 8 * layout->type.size)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its WAV header is damaged: %u channels of %u bits in frames of %u bytes",
                         channels, bits, frame_bytes);
    return gen2_layout_choose_columns(layout, channels, config, error);
}

static bool chunk_starts_at(gen2_layout *layout, uint64_t offset)
{
    uint8_t header[CHUNK_HEADER_BYTES];
    if (gen2_source_read(&layout->source, offset, header, sizeof header) < sizeof header)
        return true;
    for (size_t i = 0; i < 4; i++)
        if (!isalnum(header[i]) && header[i] != ' ' && header[i] != '_')
            return false;
    return gen2_load_integer(header + 4, 4, layout->type.big_endian) <=
           layout->source.size - offset;
}

/* A size that was never filled in, that wrapped at 4 GiB, or that a crash left behind has samples
 * after it, not another chunk. */
static uint64_t trusted_size(gen2_layout *layout, uint64_t stated)
{
    bool placeholder = stated == 0 || (stated >= LEAST_PLACEHOLDER_SIZE && stated <= UINT32_MAX);
    if (!layout->source.seekable)
        return placeholder ? GEN2_SIZE_UNKNOWN : stated;
    uint64_t present = layout->source.size - layout->offset;
    if (stated > present)
        return placeholder ? present : stated;
    if (chunk_starts_at(layout, layout->offset + stated + stated % 2))
        return stated;
    if (!placeholder)
        gen2_layout_warn(layout, "its WAV header counts only %llu of %llu bytes; reading them all",
                         (unsigned long long)stated, (unsigned long long)present);
    return present;
}

gen2_status gen2_read_wav(gen2_layout *layout, const gen2_recording_config *config,
                          gen2_error *error)
{
    uint8_t chunk[CHUNK_HEADER_BYTES + EXTENSIBLE_FORMAT_BYTES] = {0};
    const uint8_t *body = chunk + CHUNK_HEADER_BYTES;
    gen2_source_read(&layout->source, 0, chunk, FILE_HEADER_BYTES);
    layout->container = "WAV";
    layout->type.big_endian = memcmp(chunk, "RIFX", 4) == 0;
    uint64_t at = FILE_HEADER_BYTES, long_size = 0;
    for (int count = 0; count < MAX_CHUNKS; count++) {
        if (gen2_source_read(&layout->source, at, chunk, CHUNK_HEADER_BYTES) < CHUNK_HEADER_BYTES)
            break;
        at += CHUNK_HEADER_BYTES;
        uint64_t size = gen2_load_integer(chunk + 4, 4, layout->type.big_endian);
        if (memcmp(chunk, "data", 4) == 0) {
            if (!layout->columns)
                return GEN2_FAIL(error, GEN2_ERR_INPUT, "no WAV format chunk precedes its data");
            layout->offset = at;
            layout->size = trusted_size(layout, size == UINT32_MAX ? long_size : size);
            return GEN2_OK;
        }
        size_t got = gen2_source_read(&layout->source, at, chunk + CHUNK_HEADER_BYTES,
                                      gen2_smaller(size, EXTENSIBLE_FORMAT_BYTES));
        if (memcmp(chunk, "ds64", 4) == 0 && got >= 16)
            long_size = gen2_load_integer(body + 8, 8, false);
        if (memcmp(chunk, "fmt ", 4) == 0 && take_format(layout, body, got, config, error))
            return GEN2_ERR_INPUT;
        at += size + size % 2;
    }
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "it has no WAV data chunk; it is cut off or damaged");
}
