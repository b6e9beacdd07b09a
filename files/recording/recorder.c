#include <gen2/recorder.h>

#include "files/recording/sigmf_journal.h"
#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define SIGMF_VERSION "1.2.0"
#define EXTENSION_VERSION "1.0.0"
#define REFRESH_S 0.25 /* of samples between publications of the metadata */
#define REORDER_S 0.05 /* a frame may be reported this long after a later one */

enum {
    RECENT_SEGMENTS = 4096,
    WAITING_FRAMES = 1 << 15,
    /* Sample bytes for each byte of metadata rewritten, which bounds the cost of refreshing. */
    REFRESH_COST_RATIO = 4,
    MAX_EPC_BITS = 496,
};

/* Samples that follow one another without a gap, at one frequency. */
typedef struct segment {
    uint64_t first, count; /* on the radio's clock */
    uint64_t file_index;
    double freq_hz;
} segment;

/* A frame that waits for its samples, and for any earlier frame still to be reported. */
typedef struct waiting_frame {
    uint64_t first, count;
    double half_width_hz;
    gen2_frame_type type;
    bool bad_crc;
    char epc[MAX_EPC_BITS / 4 + 1];
} waiting_frame;

struct gen2_recorder {
    gen2_sigmf_names names;
    gen2_sigmf_journal journal;
    int data;
    double rate_hz;
    bool as_integers, simulated;
    size_t channels, sample_bytes; /* a sample is one instant on all channels */
    struct timespec started;
    uint64_t written, written_at_refresh;
    bool segment_unpublished;
    gen2_error failure; /* the first; no sample is written after it */
    uint64_t segment_count, frames_in, frames_out, last_annotated;
    segment segments[RECENT_SEGMENTS];
    waiting_frame frames[WAITING_FRAMES];
};

static void fail(gen2_recorder *recorder, const char *path)
{
    if (recorder->failure.status == GEN2_OK)
        gen2_error_set(&recorder->failure, GEN2_ERR_SYSTEM,
                       "cannot write %s: %s; the recording keeps its first %.3f s", path,
                       strerror(errno), (double)recorder->written / recorder->rate_hz);
}

static gen2_status result(const gen2_recorder *recorder, gen2_error *error)
{
    if (recorder->failure.status != GEN2_OK && error)
        *error = recorder->failure;
    return recorder->failure.status;
}

static void publish(gen2_recorder *recorder)
{
    if (!gen2_sigmf_journal_publish(&recorder->journal))
        fail(recorder, recorder->names.meta);
    recorder->written_at_refresh = recorder->written;
    recorder->segment_unpublished = false;
}

static json_t *describe_recording(const gen2_recorder_config *config, const char *datatype)
{
    /* SigMF has no keys for gains, and wants a recording to declare any keys of its own. */
    json_t *extensions = config->has_tx_gain || config->has_rx_gain
                             ? json_pack("[{s:s, s:s, s:b}]", "name", "gen2", "version",
                                         EXTENSION_VERSION, "optional", true)
                             : NULL;
    return json_pack("{s:s, s:s, s:f, s:o*, s:s+, s:o*, s:o*, s:o*, s:o*}", "core:version",
                     SIGMF_VERSION, "core:datatype", datatype, "core:sample_rate", config->rate_hz,
                     "core:hw", json_string(config->hardware), "core:recorder", "gen2sdr ",
                     gen2_version(), "core:num_channels",
                     config->channels > 1 ? json_integer(config->channels) : NULL,
                     "core:extensions", extensions, "gen2:tx_gain_db",
                     config->has_tx_gain ? json_real(config->tx_gain_db) : NULL, "gen2:rx_gain_db",
                     config->has_rx_gain ? json_real(config->rx_gain_db) : NULL);
}

static int create_file(const char *path, bool force, gen2_error *error)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | (force ? O_TRUNC : O_EXCL), 0666);
    if (descriptor < 0 && errno == EEXIST)
        gen2_error_set(error, GEN2_ERR_INPUT, "%s exists; choose another name or give --force",
                       path);
    else if (descriptor < 0)
        gen2_error_set(error, errno == ENOSPC ? GEN2_ERR_SYSTEM : GEN2_ERR_INPUT,
                       "cannot create %s: %s", path, strerror(errno));
    return descriptor;
}

/* Claims both names, or neither. */
static bool create_files(gen2_recorder *recorder, bool force, gen2_error *error)
{
    recorder->data = create_file(recorder->names.data, force, error);
    if (recorder->data < 0)
        return false;
    int meta = create_file(recorder->names.meta, force, error);
    if (meta >= 0) {
        close(meta);
        return true;
    }
    close(recorder->data);
    unlink(recorder->names.data);
    return false;
}

static gen2_status check_config(const gen2_recorder_config *config, const char *datatype,
                                gen2_error *error)
{
    if (!config->name)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a recording needs a name");
    if (strcmp(datatype, "cf32_le") != 0 && strcmp(datatype, "ci16_le") != 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "recordings are cf32_le or ci16_le, not %s",
                         datatype);
    if (!(config->rate_hz > 0 && isfinite(config->rate_hz)))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a recording needs a sample rate");
    if (config->channels > 2)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a recording has one or two channels, not %u",
                         config->channels);
    return GEN2_OK;
}

gen2_recorder *gen2_recorder_open(const gen2_recorder_config *config, gen2_error *error)
{
    const char *datatype = config->datatype ? config->datatype : "cf32_le";
    bool as_integers = strcmp(datatype, "ci16_le") == 0;
    if (check_config(config, datatype, error))
        return NULL;
    gen2_recorder *recorder = gen2_allocate(1, sizeof *recorder, error);
    if (!recorder || gen2_sigmf_make_names(&recorder->names, config->name, error) != GEN2_OK ||
        !create_files(recorder, config->force, error)) {
        free(recorder);
        return NULL;
    }
    recorder->rate_hz = config->rate_hz;
    recorder->simulated = config->simulated;
    recorder->as_integers = as_integers;
    recorder->channels = config->channels ? config->channels : 1;
    recorder->sample_bytes =
        recorder->channels * 2 * (as_integers ? sizeof(int16_t) : sizeof(float));
    if (gen2_sigmf_journal_open(&recorder->journal, recorder->names.meta,
                                describe_recording(config, datatype)) &&
        gen2_sigmf_journal_publish(&recorder->journal))
        return recorder;
    gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot write %s: %s", recorder->names.meta,
                   strerror(errno));
    gen2_sigmf_journal_close(&recorder->journal);
    close(recorder->data);
    unlink(recorder->names.data);
    unlink(recorder->names.meta);
    free(recorder);
    return NULL;
}

static segment *last_segment(gen2_recorder *recorder)
{
    if (!recorder->segment_count)
        return NULL;
    return &recorder->segments[(recorder->segment_count - 1) % RECENT_SEGMENTS];
}

static uint64_t clock_now(gen2_recorder *recorder)
{
    const segment *last = last_segment(recorder);
    return last ? last->first + last->count : 0;
}

/* RFC 3339, in UTC. */
static json_t *describe_time(const gen2_recorder *recorder, uint64_t sample)
{
    double seconds = (double)recorder->started.tv_nsec * 1e-9 + (double)sample / recorder->rate_hz;
    time_t whole = recorder->started.tv_sec + (time_t)seconds;
    struct tm utc;
    char text[32];
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&whole, &utc));
    return json_sprintf("%s.%06dZ", text, (int)(fmod(seconds, 1) * 1e6));
}

static void start_segment(gen2_recorder *recorder, uint64_t first, double freq_hz)
{
    if (!recorder->segment_count)
        clock_gettime(CLOCK_REALTIME, &recorder->started);
    recorder->segment_count++;
    *last_segment(recorder) = (segment){first, 0, recorder->written, freq_hz};
    recorder->segment_unpublished = true;
    json_t *capture =
        json_pack("{s:I, s:I, s:o*, s:o*}", "core:sample_start", (json_int_t)recorder->written,
                  "core:global_index", (json_int_t)first, "core:frequency",
                  freq_hz != 0 ? json_real(freq_hz) : NULL, "core:datetime",
                  recorder->simulated ? NULL : describe_time(recorder, first));
    if (!gen2_sigmf_journal_append(recorder->journal.captures, capture))
        fail(recorder, recorder->names.meta);
}

static const segment *find_segment(const gen2_recorder *recorder, uint64_t sample)
{
    for (uint64_t age = 1; age <= recorder->segment_count && age <= RECENT_SEGMENTS; age++) {
        const segment *found =
            &recorder->segments[(recorder->segment_count - age) % RECENT_SEGMENTS];
        if (sample >= found->first)
            return sample - found->first < found->count ? found : NULL;
    }
    return NULL;
}

/* A frame whose start is not in the file has nothing to mark. */
static void annotate_oldest(gen2_recorder *recorder)
{
    const waiting_frame *frame = &recorder->frames[recorder->frames_out++ % WAITING_FRAMES];
    const segment *home = find_segment(recorder, frame->first);
    if (!home || frame->first < recorder->last_annotated)
        return;
    recorder->last_annotated = frame->first;
    uint64_t offset = frame->first - home->first, room = home->count - offset;
    uint64_t start = home->file_index + offset;
    json_t *annotation = json_pack(
        "{s:I, s:I, s:f, s:f, s:s+, s:s*}", "core:sample_start", (json_int_t)start,
        "core:sample_count", (json_int_t)(frame->count < room ? frame->count : room),
        "core:freq_lower_edge", home->freq_hz - frame->half_width_hz, "core:freq_upper_edge",
        home->freq_hz + frame->half_width_hz, "core:label", gen2_frame_type_name(frame->type),
        frame->bad_crc ? " (bad CRC)" : "", "core:comment", *frame->epc ? frame->epc : NULL);
    if (!gen2_sigmf_journal_append(recorder->journal.annotations, annotation))
        fail(recorder, recorder->names.meta);
}

static void annotate_settled(gen2_recorder *recorder)
{
    uint64_t margin = (uint64_t)(REORDER_S * recorder->rate_hz), now = clock_now(recorder);
    while (recorder->frames_out < recorder->frames_in) {
        const waiting_frame *oldest = &recorder->frames[recorder->frames_out % WAITING_FRAMES];
        const waiting_frame *newest = &recorder->frames[(recorder->frames_in - 1) % WAITING_FRAMES];
        if (oldest->first + oldest->count > now || oldest->first + margin > newest->first)
            return;
        annotate_oldest(recorder);
    }
}

gen2_status gen2_recorder_annotate(gen2_recorder *recorder, const gen2_event *event,
                                   gen2_error *error)
{
    if (event->kind != GEN2_EVENT_FRAME || !(event->t >= 0))
        return GEN2_OK;
    const gen2_frame *frame = &event->frame;
    double main_lobe_hz = gen2_frame_from_tag(frame->type) ? 2 * frame->blf_hz : 1 / frame->tari_s;
    waiting_frame added = {
        .first = (uint64_t)llround(event->t * recorder->rate_hz),
        .count = (uint64_t)llround(fmax(frame->duration_s * recorder->rate_hz, 1)),
        .half_width_hz = round(fmin(main_lobe_hz, recorder->rate_hz / 2)),
        .type = frame->type,
        .bad_crc = frame->crc == GEN2_CRC_BAD,
    };
    gen2_bits epc;
    if (gen2_frame_epc(frame, &epc) && epc.length <= MAX_EPC_BITS)
        gen2_bits_to_hex(&epc, added.epc);

    if (recorder->frames_in - recorder->frames_out == WAITING_FRAMES)
        annotate_oldest(recorder);
    waiting_frame *frames = recorder->frames;
    uint64_t at = recorder->frames_in++;
    for (; at > recorder->frames_out && frames[(at - 1) % WAITING_FRAMES].first > added.first; at--)
        frames[at % WAITING_FRAMES] = frames[(at - 1) % WAITING_FRAMES];
    frames[at % WAITING_FRAMES] = added;
    return result(recorder, error);
}

/* Leaves only whole samples in the file. */
static void write_samples(gen2_recorder *recorder, const void *bytes, size_t count)
{
    size_t size = count * recorder->sample_bytes, done = 0;
    while (done < size) {
        ssize_t step = write(recorder->data, (const char *)bytes + done, size - done);
        if (step < 0 && errno != EINTR)
            break;
        done += step > 0 ? (size_t)step : 0;
    }
    recorder->written += done / recorder->sample_bytes;
    last_segment(recorder)->count += done / recorder->sample_bytes;
    if (done == size)
        return;
    fail(recorder, recorder->names.data);
    if (ftruncate(recorder->data, (off_t)(recorder->written * recorder->sample_bytes)) != 0)
        fail(recorder, recorder->names.data);
}

static uint16_t to_i16_le(float value)
{
    float scaled = value * -(float)INT16_MIN;
    scaled = scaled < INT16_MAX ? scaled : INT16_MAX;
    scaled = scaled > INT16_MIN ? scaled : INT16_MIN;
    return htole16((uint16_t)(int16_t)(scaled + copysignf(0.5F, scaled)));
}

static uint32_t to_f32_le(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return htole32(bits);
}

static void encode_and_write(gen2_recorder *recorder, const gen2_sample *const channels[],
                             size_t count)
{
    enum {
        BATCH = 8192
    };
    union {
        uint16_t integers[2 * BATCH];
        uint32_t floats[2 * BATCH];
    } encoded;
    gen2_sample pairs[BATCH];
    size_t most = BATCH / recorder->channels;
    for (size_t done = 0; done < count && recorder->failure.status == GEN2_OK; done += most) {
        size_t batch = count - done < most ? count - done : most;
        const float *values = (const float *)(channels[1] ? pairs : channels[0] + done);
        for (size_t i = 0; channels[1] && i < 2 * batch; i++)
            pairs[i] = channels[i % 2][done + i / 2];
        for (size_t i = 0; i < 2 * batch * recorder->channels; i++) {
            if (recorder->as_integers)
                encoded.integers[i] = to_i16_le(values[i]);
            else
                encoded.floats[i] = to_f32_le(values[i]);
        }
        write_samples(recorder, &encoded, batch);
    }
}

static bool refresh_is_due(const gen2_recorder *recorder)
{
    uint64_t fresh = recorder->written - recorder->written_at_refresh;
    if (!recorder->segment_unpublished && (double)fresh < REFRESH_S * recorder->rate_hz)
        return false;
    return !recorder->written_at_refresh ||
           fresh * recorder->sample_bytes >=
               REFRESH_COST_RATIO * gen2_sigmf_journal_size(&recorder->journal);
}

gen2_status gen2_recorder_write(gen2_recorder *recorder, const gen2_sample_block *block,
                                gen2_error *error)
{
    return gen2_recorder_write_pair(recorder, block, NULL, error);
}

gen2_status gen2_recorder_write_pair(gen2_recorder *recorder, const gen2_sample_block *block,
                                     const gen2_sample *second, gen2_error *error)
{
    if (recorder->channels != (second ? 2U : 1U))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the recording was opened for %s",
                         second ? "one channel" : "two channels");
    if (recorder->failure.status != GEN2_OK || !block->count)
        return result(recorder, error);
    const segment *last = last_segment(recorder);
    uint64_t now = clock_now(recorder);
    if (!last || block->first > now || block->freq_hz != last->freq_hz)
        start_segment(recorder, block->first > now ? block->first : now, block->freq_hz);
    encode_and_write(recorder, (const gen2_sample *[]){block->samples, second}, block->count);
    annotate_settled(recorder);
    if (refresh_is_due(recorder))
        publish(recorder);
    return result(recorder, error);
}

gen2_status gen2_recorder_close(gen2_recorder *recorder, gen2_error *error)
{
    if (!recorder)
        return GEN2_OK;
    while (recorder->frames_out < recorder->frames_in)
        annotate_oldest(recorder);
    publish(recorder);
    if (close(recorder->data) != 0)
        fail(recorder, recorder->names.data);
    gen2_sigmf_journal_close(&recorder->journal);
    gen2_status status = result(recorder, error);
    free(recorder);
    return status;
}
