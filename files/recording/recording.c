#include "files/recording/recording.h"

#include "files/recording/layout.h"
#include "files/recording/level.h"
#include "files/recording/mending.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A block stays in the second-level cache from the read to its last use. */
enum {
    BLOCK_BYTES = 1 << 18,
    BLOCK_SAMPLES = BLOCK_BYTES / sizeof(gen2_sample),
    PREVIEW_BLOCK_SAMPLES = 4096, /* most previews end soon, and fresh pages are dear */
};

struct gen2_recording {
    gen2_layout layout;
    gen2_source *source; /* the layout's, or in a preview its parent's */
    uint64_t end_row;    /* a preview's limit */
    gen2_level level;
    gen2_segment segment;
    size_t block_samples, next_segment, warnings_given;
    uint64_t row;
    bool ended;
    _Alignas(64) float values[2 * BLOCK_SAMPLES];
    uint8_t stored[BLOCK_BYTES];
};

static size_t row_bytes(const gen2_layout *layout)
{
    return layout->columns * gen2_sample_type_bytes(layout->type);
}

static gen2_recording *allocate(gen2_error *error)
{
    gen2_recording *recording = aligned_alloc(_Alignof(gen2_recording), sizeof *recording);
    if (!recording) {
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
        return NULL;
    }
    memset(recording, 0, offsetof(gen2_recording, values));
    recording->source = &recording->layout.source;
    recording->end_row = GEN2_SIZE_UNKNOWN;
    recording->block_samples = BLOCK_SAMPLES;
    return recording;
}

static void describe(gen2_layout *layout)
{
    gen2_recording_info *info = &layout->info;
    gen2_sample_type type = layout->type;
    type.is_complex |= layout->q_column != layout->column;
    char name[16];
    gen2_sample_type_name(type, name);
    const char *container = layout->container ? layout->container : "";
    snprintf(info->format, sizeof info->format, "%s%s%s", container,
             *container && !layout->is_copy ? " " : "", layout->is_copy ? "" : name);
    info->envelope = !type.is_complex;
    info->gain = 1;
    uint64_t headers = 0;
    if (layout->segment_count) {
        info->freq_hz = layout->segments[0].freq_hz;
        headers = layout->segments[layout->segment_count - 1].header_bytes;
    }
    const gen2_source *source = &layout->source;
    if (source->seekable || (source->producer.produce && source->size != GEN2_SIZE_UNKNOWN)) {
        uint64_t size =
            gen2_smaller(layout->size, source->size - gen2_smaller(layout->offset, source->size));
        info->samples = (size - gen2_smaller(size, headers)) / row_bytes(layout);
    }
}

static gen2_status settle_rate(gen2_layout *layout, double asked_hz, gen2_error *error)
{
    const double same_rate = 1e-3;
    double stated_hz = layout->info.rate_hz;
    if (asked_hz != 0 && stated_hz != 0 && !(fabs(stated_hz / asked_hz - 1) < same_rate))
        gen2_layout_warn(layout, "using --rate %.10g, although the file gives %.10g", asked_hz,
                         stated_hz);
    layout->info.rate_hz = asked_hz != 0 ? asked_hz : stated_hz;
    if (layout->info.rate_hz < 0 || !isfinite(layout->info.rate_hz))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%g is no sample rate; give --rate",
                         layout->info.rate_hz);
    return GEN2_OK;
}

static gen2_status read_layout(gen2_recording *recording, const gen2_recording_config *config,
                               gen2_error *error)
{
    gen2_layout *layout = &recording->layout;
    if (gen2_layout_detect(layout, config, error) != GEN2_OK ||
        settle_rate(layout, config->rate_hz, error) != GEN2_OK)
        return error->status;
    describe(layout);
    recording->segment.freq_hz = layout->info.freq_hz;
    return gen2_mend_reading(recording, layout, config->as_stored, error);
}

static gen2_recording *finish_opening(gen2_recording *recording,
                                      const gen2_recording_config *config, gen2_error *error)
{
    gen2_error cause = {0};
    if (!config->path)
        gen2_error_set(error, GEN2_ERR_INPUT, "a recording needs a path");
    else if (read_layout(recording, config, &cause) != GEN2_OK)
        gen2_error_set(error, cause.status, "%s: %s", gen2_recording_name(config->path),
                       cause.message);
    else
        return recording;
    gen2_recording_close(recording);
    return NULL;
}

const char *gen2_recording_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

gen2_recording *gen2_recording_open(const gen2_recording_config *config, gen2_error *error)
{
    gen2_recording *recording = allocate(error);
    return recording ? finish_opening(recording, config, error) : NULL;
}

gen2_recording *gen2_recording_open_memory(const gen2_recording_config *config, const void *bytes,
                                           size_t size, gen2_error *error)
{
    gen2_recording *recording = allocate(error);
    if (recording && gen2_source_open_memory(recording->source, bytes, size, error) == GEN2_OK)
        return finish_opening(recording, config, error);
    free(recording);
    return NULL;
}

void gen2_recording_set_baseline(gen2_recording *recording, gen2_sample baseline)
{
    recording->level.baseline = baseline;
}

void gen2_recording_set_columns(gen2_recording *recording, unsigned column, unsigned q_column)
{
    recording->layout.column = column;
    recording->layout.q_column = q_column;
    describe(&recording->layout);
}

void gen2_recording_set_format(gen2_recording *recording, const char *format, unsigned channels)
{
    gen2_sample_type_parse(&recording->layout.type, format);
    recording->layout.columns = channels;
    gen2_recording_set_columns(recording, 0, 0);
}

bool gen2_recording_is_on_pipe(const gen2_recording *recording)
{
    return !recording->source->seekable && !recording->layout.packings;
}

bool gen2_recording_takes_format(const gen2_recording *recording)
{
    const char *container = recording->layout.container;
    return !container || strcmp(container, "SigMF") == 0;
}

bool gen2_recording_is_read_as(const gen2_recording *recording, const char *format,
                               unsigned channels)
{
    gen2_sample_type type;
    return gen2_sample_type_parse(&type, format) &&
           gen2_sample_type_equal(type, recording->layout.type) &&
           channels == recording->layout.columns;
}

gen2_recording *gen2_recording_preview(gen2_recording *recording, const char *format,
                                       unsigned channels, gen2_error *error)
{
    gen2_recording *preview = allocate(error);
    if (!preview)
        return NULL;
    gen2_layout *layout = &preview->layout;
    *layout = recording->layout;
    layout->source = (gen2_source){0};
    layout->warning_count = 0;
    preview->source = recording->source;
    preview->block_samples = PREVIEW_BLOCK_SAMPLES;
    preview->level.baseline = format ? 0 : recording->level.baseline;
    if (format) {
        layout->offset += layout->segment_count ? layout->segments[0].header_bytes : 0;
        layout->segment_count = 0;
        gen2_recording_set_format(preview, format, channels);
    }
    uint64_t passed =
        layout->offset +
        (layout->segment_count ? layout->segments[layout->segment_count - 1].header_bytes : 0);
    uint64_t room =
        GEN2_SOURCE_KEPT_BYTES -
        (recording->source->seekable ? 0 : gen2_smaller(passed, GEN2_SOURCE_KEPT_BYTES));
    preview->end_row =
        (layout->is_copy ? GEN2_SOURCE_KEPT_BYTES / sizeof(gen2_sample) : room / row_bytes(layout));
    return preview;
}

void gen2_recording_close(gen2_recording *recording)
{
    if (!recording)
        return;
    if (recording->source == &recording->layout.source) {
        gen2_source_close(recording->source);
        free(recording->layout.segments);
    }
    free(recording);
}

const gen2_recording_info *gen2_recording_get_info(const gen2_recording *recording)
{
    return &recording->layout.info;
}

const char *gen2_recording_next_warning(gen2_recording *recording)
{
    if (recording->warnings_given == recording->layout.warning_count)
        return NULL;
    return recording->layout.warnings[recording->warnings_given++];
}

/* Reads up to `count` items of `size` bytes from `offset` in the table, and gives how many. */
static size_t read_items(gen2_recording *recording, uint64_t offset, size_t size, size_t count,
                         void *items)
{
    uint64_t end = recording->layout.size;
    if (offset >= end)
        return 0;
    return gen2_source_read(recording->source, recording->layout.offset + offset, items,
                            gen2_smaller(size * count, end - offset)) /
           size;
}

/* Converts a stored column into I, or Q, or for a complex column both. */
static void convert_column(gen2_recording *recording, const uint8_t *bytes, size_t stride,
                           size_t count, bool into_q)
{
    gen2_sample_type type = recording->layout.type;
    float *values = recording->values;
    gen2_sample_type_convert(type, bytes, stride, count, values + into_q, 2);
    if (type.is_complex)
        gen2_sample_type_convert(type, bytes + type.size, stride, count, values + 1, 2);
}

static size_t read_by_rows(gen2_recording *recording, size_t count)
{
    const gen2_layout *layout = &recording->layout;
    size_t size = gen2_sample_type_bytes(layout->type), stride = row_bytes(layout);
    uint64_t offset = recording->segment.header_bytes + recording->row * stride;
    if (layout->columns == 1 && gen2_sample_type_is_native(layout->type))
        return read_items(recording, offset, stride, count, recording->values);
    const uint8_t *stored = recording->stored;
    count = read_items(recording, offset, stride, gen2_smaller(count, BLOCK_BYTES / stride),
                       recording->stored);
    if (!layout->info.envelope && layout->column == 0 && stride == 2 * (size_t)layout->type.size) {
        gen2_sample_type_convert(layout->type, stored, layout->type.size, 2 * count,
                                 recording->values, 1);
        return count;
    }
    convert_column(recording, stored + layout->column * size, stride, count, false);
    if (layout->q_column != layout->column)
        convert_column(recording, stored + layout->q_column * size, stride, count, true);
    return count;
}

static size_t read_column(gen2_recording *recording, unsigned column, size_t count, bool into_q)
{
    const gen2_layout *layout = &recording->layout;
    size_t size = gen2_sample_type_bytes(layout->type);
    uint64_t rows = layout->size / row_bytes(layout);
    count = gen2_smaller(gen2_smaller(count, BLOCK_BYTES / size), rows - recording->row);
    count = read_items(recording, (column * rows + recording->row) * size, size, count,
                       recording->stored);
    convert_column(recording, recording->stored, size, count, into_q);
    return count;
}

static size_t read_by_columns(gen2_recording *recording, size_t count)
{
    const gen2_layout *layout = &recording->layout;
    count = read_column(recording, layout->column, count, false);
    if (layout->q_column != layout->column)
        count = read_column(recording, layout->q_column, count, true);
    return count;
}

/* Enters the segment that holds the next row, and gives how many rows may be read from it. */
static size_t rows_to_read(gen2_recording *recording)
{
    const gen2_layout *layout = &recording->layout;
    size_t most = gen2_smaller(recording->end_row - recording->row, recording->block_samples);
    for (; recording->next_segment < layout->segment_count; recording->next_segment++) {
        const gen2_segment *next = &layout->segments[recording->next_segment];
        if (next->row > recording->row)
            return gen2_smaller(next->row - recording->row, most);
        recording->segment = *next;
    }
    return most;
}

static void warn_of_damage(gen2_recording *recording)
{
    gen2_layout *layout = &recording->layout;
    uint64_t size = recording->source->size;
    uint64_t present = gen2_smaller(layout->size, size - gen2_smaller(layout->offset, size));
    uint64_t used = recording->segment.header_bytes + recording->row * row_bytes(layout);
    if (*recording->source->damage)
        gen2_layout_warn(layout, "it is cut off or damaged, so samples may be missing or wrong: %s",
                         recording->source->damage);
    else if (layout->size != GEN2_SIZE_UNKNOWN && present < layout->size)
        gen2_layout_warn(layout, "it is cut off: %llu of the %llu bytes in its header are there",
                         (unsigned long long)present, (unsigned long long)layout->size);
    else if (present > used)
        gen2_layout_warn(layout, "its last sample is cut off; ignoring %llu bytes",
                         (unsigned long long)(present - used));
    if (recording->next_segment < layout->segment_count)
        gen2_layout_warn(layout, "it is cut off: its metadata has captures from sample %llu on",
                         (unsigned long long)layout->segments[recording->next_segment].row);
    if (recording->level.repaired)
        gen2_layout_warn(layout,
                         "%llu of %llu samples are NaN, infinite or absurdly large; each was "
                         "replaced by the one before it",
                         (unsigned long long)recording->level.repaired,
                         (unsigned long long)recording->row);
}

gen2_status gen2_recording_read(gen2_recording *recording, gen2_sample_block *block,
                                gen2_error *error)
{
    gen2_layout *layout = &recording->layout;
    size_t count = rows_to_read(recording);
    if (layout->info.envelope)
        memset(recording->values, 0, count * sizeof(gen2_sample));
    count = layout->by_columns ? read_by_columns(recording, count) : read_by_rows(recording, count);
    gen2_level_apply(&recording->level, recording->values, count);
    layout->info.gain = ldexp(1, recording->level.shift);
    *block = (gen2_sample_block){
        .samples = (const gen2_sample *)recording->values,
        .count = count,
        .first = recording->segment.first + (recording->row - recording->segment.row),
        .freq_hz = recording->segment.freq_hz,
    };
    recording->row += count;
    if (count || recording->ended)
        return GEN2_OK;
    gen2_error cause;
    if (gen2_source_check(recording->source, &cause) != GEN2_OK)
        return GEN2_FAIL(error, cause.status, "cannot read past sample %llu: %s",
                         (unsigned long long)recording->row, cause.message);
    recording->ended = true;
    warn_of_damage(recording);
    return GEN2_OK;
}
