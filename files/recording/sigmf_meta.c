/*   {"global": {"core:datatype": ..., "core:sample_rate": ...},
 *    "captures": [{"core:sample_start": ..., "core:global_index": ...}, ...],
 *    "annotations": [...]}
 *
 * Annotations are never loaded: a long recording has millions, and decoding needs none. */
#include "files/recording/sigmf_meta.h"

#include "files/recording/json_walk.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Other keys are passed over unread, so nothing in them can keep a recording from opening. */
static const char *const KEYS[] = {
    "core:datatype",     "core:dataset",        "core:hw",
    "core:description",  "core:metadata_only",  "core:sample_rate",
    "core:num_channels", "core:trailing_bytes", "core:offset",
    "core:sample_start", "core:header_bytes",   "core:frequency",
    "core:global_index", "core:datetime",       NULL,
};

typedef struct meta_reader {
    gen2_json_walk walk;
    gen2_sigmf_meta *meta;
    gen2_layout *layout;
    gen2_error *error;
    uint64_t first_index;  /* core:offset */
    uint64_t stream_index; /* the last segment's core:global_index */
    time_t first_second;   /* of the first core:datetime */
    bool has_datetime, has_global, has_captures, time_went_back;
} meta_reader;

/* The getters leave the target alone where the key is absent or null. */

static bool get_number(meta_reader *reader, const json_t *object, const char *key, double *number)
{
    const json_t *value = json_object_get(object, key);
    if (!value || json_is_null(value))
        return true;
    /* Some recorders quote their numbers. */
    json_t *unquoted =
        json_is_string(value) ? json_loads(json_string_value(value), JSON_DECODE_ANY, NULL) : NULL;
    value = unquoted ? unquoted : value;
    bool valid = json_is_number(value);
    if (valid)
        *number = json_number_value(value);
    else
        gen2_error_set(reader->error, GEN2_ERR_INPUT, "%s is not a number", key);
    json_decref(unquoted);
    return valid;
}

static bool get_count(meta_reader *reader, const json_t *object, const char *key, uint64_t limit,
                      uint64_t *count)
{
    double number = NAN;
    if (!get_number(reader, object, key, &number))
        return false;
    if (isnan(number))
        return true;
    if (number < 0 || number > (double)limit || number != floor(number)) {
        gen2_error_set(reader->error, GEN2_ERR_INPUT, "%s is %g, not a whole number from 0 to %g",
                       key, number, (double)limit);
        return false;
    }
    const json_t *value = json_object_get(object, key);
    *count = json_is_integer(value) ? (uint64_t)json_integer_value(value) : (uint64_t)number;
    return true;
}

/* Cuts long text between characters. */
static void get_text(const json_t *object, const char *key, char *text, size_t size)
{
    const char *value = json_string_value(json_object_get(object, key));
    if (!value)
        return;
    size_t length = strnlen(value, size - 1);
    while (length && (value[length] & 0xC0) == 0x80)
        length--;
    snprintf(text, size, "%.*s", (int)length, value);
}

static bool take_global(meta_reader *reader, const json_t *global)
{
    gen2_sigmf_meta *meta = reader->meta;
    gen2_recording_info *info = &reader->layout->info;
    char datatype[32] = "";
    get_text(global, "core:datatype", datatype, sizeof datatype);
    get_text(global, "core:dataset", meta->dataset, sizeof meta->dataset);
    get_text(global, "core:hw", info->hardware, sizeof info->hardware);
    get_text(global, "core:description", info->description, sizeof info->description);
    meta->metadata_only = json_is_true(json_object_get(global, "core:metadata_only"));
    if (*datatype && !gen2_sample_type_parse(&reader->layout->type, datatype)) {
        gen2_error_set(reader->error, GEN2_ERR_INPUT,
                       "core:datatype \"%s\" is no SigMF type such as cf32_le or ci16_le",
                       datatype);
        return false;
    }
    if (strchr(meta->dataset, '/')) {
        gen2_error_set(reader->error, GEN2_ERR_INPUT,
                       "core:dataset \"%s\" must name a file in the same folder", meta->dataset);
        return false;
    }
    return get_number(reader, global, "core:sample_rate", &info->rate_hz) &&
           get_count(reader, global, "core:num_channels", GEN2_MAX_INDEX, &meta->channels) &&
           get_count(reader, global, "core:trailing_bytes", GEN2_MAX_INDEX,
                     &meta->trailing_bytes) &&
           get_count(reader, global, "core:offset", INT64_MAX, &reader->first_index);
}

/* 2024-01-01T12:00:00.25Z; SigMF asks for the Z, but some recorders give a zone or nothing. */
static void take_datetime(meta_reader *reader, const char *text, gen2_segment *segment)
{
    struct tm date = {0};
    const char *rest = strptime(text, "%Y-%m-%d", &date);
    if (!rest || !*rest || !(rest = strptime(rest + 1, "%H:%M:%S", &date)))
        return;
    double fraction_s = 0, digit_s = 1;
    for (rest += *rest == '.'; *rest >= '0' && *rest <= '9'; rest++)
        fraction_s += (*rest - '0') * (digit_s /= 10);
    struct tm zone = {0};
    strptime(rest, "%z", &zone);
    time_t second = timegm(&date) - zone.tm_gmtoff;
    if (!reader->has_datetime)
        reader->first_second = second;
    reader->has_datetime = true;
    segment->clock_s = difftime(second, reader->first_second) + fraction_s;
    segment->clock_resolution_s = digit_s;
}

/* Until place_segments, a segment's `first` holds the samples lost before it. */
static bool take_capture(meta_reader *reader, const json_t *capture)
{
    gen2_layout *layout = reader->layout;
    size_t count = layout->segment_count;
    gen2_segment previous = count ? layout->segments[count - 1] : (gen2_segment){0}, segment = {0};
    if (!get_count(reader, capture, "core:sample_start", INT64_MAX, &segment.row) ||
        !get_count(reader, capture, "core:header_bytes", GEN2_MAX_INDEX, &segment.header_bytes) ||
        !get_number(reader, capture, "core:frequency", &segment.freq_hz))
        return false;
    if (segment.row < previous.row) {
        gen2_error_set(reader->error, GEN2_ERR_INPUT,
                       "capture %zu is out of order: they must rise by core:sample_start",
                       count + 1);
        return false;
    }
    uint64_t unbroken = reader->stream_index + (segment.row - previous.row);
    reader->stream_index = unbroken;
    if (!get_count(reader, capture, "core:global_index", INT64_MAX, &reader->stream_index))
        return false;
    uint64_t lost = count && reader->stream_index > unbroken ? reader->stream_index - unbroken : 0;
    reader->time_went_back |= count && reader->stream_index < unbroken;
    segment.first = previous.first + lost;
    segment.header_bytes += previous.header_bytes;
    if (lost > GEN2_MAX_INDEX || segment.first > GEN2_MAX_INDEX ||
        segment.header_bytes > GEN2_MAX_INDEX) {
        gen2_error_set(reader->error, GEN2_ERR_INPUT,
                       "capture %zu has an absurd core:global_index or core:header_bytes",
                       count + 1);
        return false;
    }
    char datetime[sizeof layout->info.start_time] = "";
    get_text(capture, "core:datetime", datetime, sizeof datetime);
    take_datetime(reader, datetime, &segment);
    segment.gap_is_counted = json_object_get(capture, "core:global_index");
    if (!count)
        memcpy(layout->info.start_time, datetime, sizeof datetime);
    return gen2_layout_add_segment(layout, segment, reader->error) == GEN2_OK;
}

static bool take_object(meta_reader *reader, const char *what,
                        bool (*take)(meta_reader *, const json_t *))
{
    json_t *value = gen2_json_load_members(&reader->walk, what, KEYS);
    bool taken = value && take(reader, value);
    json_decref(value);
    return taken;
}

static bool take_captures(meta_reader *reader)
{
    if (!gen2_json_expect(&reader->walk, '['))
        return false;
    if (gen2_json_accept(&reader->walk, ']'))
        return true;
    do {
        if (!take_object(reader, "a capture", take_capture))
            return false;
    } while (gen2_json_accept(&reader->walk, ','));
    return gen2_json_expect(&reader->walk, ']');
}

static bool take_member(meta_reader *reader)
{
    json_t *key = gen2_json_load_value(&reader->walk);
    const char *name = json_is_string(key) ? json_string_value(key) : "";
    bool global = strcmp(name, "global") == 0, captures = strcmp(name, "captures") == 0;
    bool collection = strcmp(name, "collection") == 0;
    bool named = key && gen2_json_expect(&reader->walk, ':');
    json_decref(key);
    if (!named)
        return false;
    if (collection) {
        gen2_error_set(reader->error, GEN2_ERR_INPUT, "it is " GEN2_SIGMF_COLLECTION_ADVICE);
        return false;
    }
    reader->has_global |= global;
    reader->has_captures |= captures;
    if (global)
        return take_object(reader, "\"global\"", take_global);
    return captures ? take_captures(reader) : gen2_json_skip_value(&reader->walk);
}

/* Writers disagree on whether core:sample_start includes core:offset; the first capture shows. */
static void place_segments(const meta_reader *reader)
{
    gen2_layout *layout = reader->layout;
    bool absolute = layout->segment_count && layout->segments[0].row >= reader->first_index;
    for (size_t i = 0; i < layout->segment_count; i++) {
        gen2_segment *segment = &layout->segments[i];
        segment->row =
            gen2_smaller(segment->row - (absolute ? reader->first_index : 0), GEN2_MAX_INDEX);
        segment->first += segment->row;
    }
    if (reader->time_went_back)
        gen2_layout_warn(layout, "core:global_index goes back; times run on as if it did not");
}

gen2_status gen2_sigmf_read_meta(gen2_source *source, gen2_sigmf_meta *meta, gen2_layout *layout,
                                 gen2_error *error)
{
    *meta = (gen2_sigmf_meta){0};
    meta_reader reader = {.meta = meta, .layout = layout, .error = error};
    gen2_text_stream text;
    gen2_text_open(&text, source, 0, GEN2_SIZE_UNKNOWN);
    gen2_json_walk_begin(&reader.walk, &text, error);
    if (!gen2_json_expect(&reader.walk, '{'))
        return GEN2_ERR_INPUT;
    bool more = !gen2_json_accept(&reader.walk, '}');
    while (more && !(reader.has_global && reader.has_captures)) {
        if (!take_member(&reader))
            return GEN2_ERR_INPUT;
        more = gen2_json_accept(&reader.walk, ',');
        if (!more && !gen2_json_expect(&reader.walk, '}'))
            return GEN2_ERR_INPUT;
    }
    if (!reader.has_global)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it has no \"global\" object, so it is not SigMF");
    place_segments(&reader);
    return GEN2_OK;
}
