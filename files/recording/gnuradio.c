/* GNU Radio's File Meta Sink starts a segment every million items and at each stream tag. Their
 * headers stand before their samples, or all together in NAME.hdr. A header is a serialised PMT
 * dictionary of 149 bytes, and then one of extras. Each entry is, in big-endian order,
 *
 *   pair:2  0x02 length:2 key  type:1 value
 *
 *   strt     the header's length, with the extras      bytes   the samples' length
 *   type     of a number; cplx says if there are two   size    of an item, which may be a vector
 *   rx_rate  rx_time (whole and fractional seconds)    rx_freq (an extra) */
#include "files/recording/layout.h"
#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <math.h>
#include <string.h>

enum {
    FIXED_BYTES = 149,
    SEARCHED_BYTES = 4096,
    PMT_TRUE = 0x00,
    PMT_SYMBOL = 0x02,
    PMT_INT32 = 0x03,
    PMT_DOUBLE = 0x04,
    PMT_UINT64 = 0x0B,
    PMT_TUPLE = 0x0C,
    PMT_INT64 = 0x0D,
    NUMBER_BYTES = 1 + 8,
    TUPLE_START_BYTES = 1 + 4,
    LONGEST_VALUE_BYTES = TUPLE_START_BYTES + 2 * NUMBER_BYTES,
};

typedef struct header {
    uint64_t length, data_bytes, item_bytes;
    gen2_sample_type type;
    double rate_hz, freq_hz, whole_s, fraction_s;
} header;

/* The bytes after a key; the buffer has room for the longest value past `size`. */
static const uint8_t *find_value(const uint8_t *bytes, size_t size, const char *key)
{
    char symbol[16] = {PMT_SYMBOL, 0, (char)strlen(key)};
    size_t length = 3 + (size_t)snprintf(symbol + 3, sizeof symbol - 3, "%s", key);
    const uint8_t *found = memmem(bytes, size, symbol, length);
    return found ? found + length : NULL;
}

/* NaN for what is absent or no number. */
static double number(const uint8_t *value)
{
    if (value && *value == PMT_INT32)
        return (int32_t)gen2_load_integer(value + 1, 4, true);
    if (!value || (*value != PMT_DOUBLE && *value != PMT_UINT64 && *value != PMT_INT64))
        return NAN;
    union {
        uint64_t bits;
        double real;
    } wide = {gen2_load_integer(value + 1, 8, true)};
    return *value == PMT_DOUBLE ? wide.real : (double)wide.bits;
}

static bool get_count(const uint8_t *bytes, const char *key, uint64_t *count)
{
    double value = number(find_value(bytes, FIXED_BYTES, key));
    bool valid = value >= 0 && value <= (double)GEN2_MAX_INDEX;
    *count = valid ? (uint64_t)value : 0;
    return valid;
}

static bool read_header(gen2_source *source, uint64_t offset, header *found)
{
    /* In the order of GNU Radio's gr_file_types. */
    static const char *const TYPES[] = {"i8", "i16", "i32", "i32", "i64", "f32", "f64"};
    uint8_t bytes[SEARCHED_BYTES + LONGEST_VALUE_BYTES] = {0};
    size_t got = gen2_source_read(source, offset, bytes, SEARCHED_BYTES);
    uint64_t type;
    if (got < FIXED_BYTES || !get_count(bytes, "strt", &found->length) ||
        !get_count(bytes, "bytes", &found->data_bytes) ||
        !get_count(bytes, "size", &found->item_bytes) || !get_count(bytes, "type", &type) ||
        type >= GEN2_COUNT(TYPES) || found->length < FIXED_BYTES || !found->item_bytes)
        return false;
    gen2_sample_type_parse(&found->type, TYPES[type]);
    const uint8_t *is_complex = find_value(bytes, FIXED_BYTES, "cplx");
    found->type.is_complex = is_complex && *is_complex == PMT_TRUE;
    found->rate_hz = number(find_value(bytes, FIXED_BYTES, "rx_rate"));
    found->freq_hz = number(find_value(bytes, gen2_smaller(got, found->length), "rx_freq"));
    const uint8_t *time = find_value(bytes, FIXED_BYTES, "rx_time");
    bool timed = time && *time == PMT_TUPLE;
    found->whole_s = timed ? number(time + TUPLE_START_BYTES) : NAN;
    found->fraction_s = timed ? number(time + TUPLE_START_BYTES + NUMBER_BYTES) : NAN;
    return true;
}

bool gen2_is_gnuradio(gen2_source *source)
{
    return read_header(source, 0, &(header){0});
}

typedef struct walk {
    gen2_layout *layout;
    bool is_inline, rate_changed;
    header first; /* that has samples: the sink's own settings come before the radio's tags */
    uint64_t header_bytes, data_bytes;
} walk;

static gen2_status take_segment(walk *state, const header *next, gen2_error *error)
{
    /* The radio's own clock, which is exact. */
    const double resolution_s = 1e-9;
    if (!state->data_bytes)
        state->first = *next;
    if (next->item_bytes != state->first.item_bytes ||
        !gen2_sample_type_equal(next->type, state->first.type))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "its segments hold different types of sample");
    state->rate_changed |= fabs(next->rate_hz - state->first.rate_hz) > 1;
    uint64_t row = state->data_bytes / next->item_bytes;
    double clock_s = next->whole_s - state->first.whole_s + next->fraction_s;
    gen2_segment segment = {.row = row,
                            .first = row,
                            .header_bytes = state->is_inline ? state->header_bytes : 0,
                            .freq_hz = isfinite(next->freq_hz) ? next->freq_hz : 0,
                            .clock_s = clock_s,
                            .clock_resolution_s = isfinite(clock_s) ? resolution_s : 0};
    return gen2_layout_add_segment(state->layout, segment, error);
}

/* The last segment runs to the end of the file, since a crash leaves its length at 0. */
static gen2_status walk_headers(walk *state, gen2_source *headers, gen2_error *error)
{
    header next, after = {0};
    for (bool more = read_header(headers, 0, &next); more; next = after) {
        state->header_bytes += next.length;
        uint64_t end = state->data_bytes + next.data_bytes;
        uint64_t offset = state->header_bytes + (state->is_inline ? end : 0);
        more = end <= GEN2_MAX_INDEX && read_header(headers, offset, &after);
        bool has_samples =
            next.data_bytes || (!more && (!state->is_inline || offset < headers->size));
        if ((has_samples || (!more && !state->data_bytes)) &&
            take_segment(state, &next, error) != GEN2_OK)
            return error->status;
        state->data_bytes = end;
        if (state->is_inline && !more && (next.data_bytes || !has_samples)) {
            state->layout->size = has_samples ? offset : offset - next.length;
            if (offset < headers->size)
                gen2_layout_warn(state->layout,
                                 "ignoring it from byte %llu on, where a header is damaged",
                                 (unsigned long long)offset);
        }
    }
    return GEN2_OK;
}

static gen2_status read_segments(gen2_layout *layout, gen2_source *headers,
                                 const gen2_recording_config *config, gen2_error *error)
{
    walk state = {.layout = layout, .is_inline = headers == &layout->source};
    layout->container = "GNU Radio";
    layout->size = GEN2_SIZE_UNKNOWN;
    if (walk_headers(&state, headers, error) != GEN2_OK)
        return error->status;
    const header *first = &state.first;
    size_t sample_bytes = gen2_sample_type_bytes(first->type);
    if (!sample_bytes || first->item_bytes % sample_bytes)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "its GNU Radio header is damaged");
    layout->type = first->type;
    layout->info.rate_hz = isfinite(first->rate_hz) ? first->rate_hz : 0;
    if (state.rate_changed)
        gen2_layout_warn(layout, "its rate changes along the way; reading it all at the first");
    /* The sink counts time by its own rate, even where that is wrong. */
    gen2_layout_follow_clock(layout, layout->info.rate_hz);
    uint64_t columns = first->item_bytes / sample_bytes;
    return first->type.is_complex ? gen2_layout_choose_channel(layout, columns, config, error)
                                  : gen2_layout_choose_columns(layout, columns, config, error);
}

gen2_status gen2_read_gnuradio(gen2_layout *layout, const gen2_recording_config *config,
                               gen2_error *error)
{
    if (gen2_source_make_seekable(&layout->source, error) != GEN2_OK)
        return error->status;
    if (gen2_name_ends_with(config->path, ".hdr"))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it holds only GNU Radio's headers; name the file without .hdr");
    return read_segments(layout, &layout->source, config, error);
}

static gen2_status open_headers(gen2_source *headers, const char *name, gen2_error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s.hdr", name);
    return gen2_source_open(headers, path, error);
}

bool gen2_gnuradio_has_headers(const char *name)
{
    gen2_source headers;
    bool found = open_headers(&headers, name, NULL) == GEN2_OK && gen2_is_gnuradio(&headers);
    gen2_source_close(&headers);
    return found;
}

gen2_status gen2_read_gnuradio_detached(gen2_layout *layout, const gen2_recording_config *config,
                                        gen2_error *error)
{
    gen2_source headers;
    gen2_status status = open_headers(&headers, config->path, error);
    if (status == GEN2_OK)
        status = read_segments(layout, &headers, config, error);
    gen2_source_close(&headers);
    return status;
}
