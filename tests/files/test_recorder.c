#include "support/check.h"

#include <complex.h>
#include <gen2/recorder.h>
#include <gen2/recording.h>
#include <jansson.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    RATE = 100000,
    BLOCK = 10000
};

static gen2_sample carrier[BLOCK];

static gen2_recorder *start(gen2_recorder_config config)
{
    config.name = config.name ? config.name : "a";
    config.rate_hz = RATE;
    config.force = true;
    gen2_recorder *recorder = gen2_recorder_open(&config, NULL);
    assert_non_null(recorder);
    return recorder;
}

static gen2_status record(gen2_recorder *recorder, uint64_t first, double freq_hz)
{
    return gen2_recorder_write(recorder, &(gen2_sample_block){carrier, BLOCK, first, freq_hz},
                               NULL);
}

static void annotate(gen2_recorder *recorder, gen2_frame_type type, uint64_t first)
{
    gen2_event event = {.t = (double)first / RATE,
                        .frame = {.type = type, .duration_s = 1e-3, .tari_s = NAN, .blf_hz = 1e4}};
    assert_int_equal(gen2_recorder_annotate(recorder, &event, NULL), GEN2_OK);
}

static json_t *load_meta(void)
{
    json_t *meta = json_load_file("a.sigmf-meta", JSON_REJECT_DUPLICATES, NULL);
    assert_non_null(meta);
    return meta;
}

static void assert_list(const json_t *meta, const char *list, const char *key, const char *expected)
{
    json_t *values = json_array(), *item;
    size_t index;
    json_array_foreach(json_object_get(meta, list), index, item)
        json_array_append(values, json_object_get(item, key));
    char *text = json_dumps(values, JSON_COMPACT);
    assert_string_equal(text, expected);
    free(text);
    json_decref(values);
}

static off_t data_bytes(void)
{
    struct stat data;
    assert_int_equal(stat("a.sigmf-data", &data), 0);
    return data.st_size;
}

TEST(gaps_and_hops_are_segments_and_frames_land_on_their_samples)
{
    gen2_recorder *recorder = start((gen2_recorder_config){.hardware = "B200 \"x\""});
    annotate(recorder, GEN2_FRAME_RN16, 700);
    annotate(recorder, GEN2_FRAME_QUERY, 500);
    annotate(recorder, GEN2_FRAME_NAK, 19950);
    annotate(recorder, GEN2_FRAME_READ, 25000);
    record(recorder, 0, 902e6);
    record(recorder, 10000, 902e6);
    record(recorder, 50000, 902e6);
    record(recorder, 60000, 915e6);
    annotate(recorder, GEN2_FRAME_ACK, 60010);
    annotate(recorder, GEN2_FRAME_KILL, 70000);
    assert_int_equal(gen2_recorder_close(recorder, NULL), GEN2_OK);

    json_t *meta = load_meta();
    const char *hardware, *datatype, *started;
    double rate_hz;
    assert_int_equal(json_unpack(meta, "{s:{s:s, s:s, s:F}, s:[{s:s}]}", "global", "core:hw",
                                 &hardware, "core:datatype", &datatype, "core:sample_rate",
                                 &rate_hz, "captures", "core:datetime", &started),
                     0);
    assert_string_equal(hardware, "B200 \"x\"");
    assert_string_equal(datatype, "cf32_le");
    assert_true(rate_hz == RATE && started[10] == 'T' && started[strlen(started) - 1] == 'Z');
    assert_list(meta, "captures", "core:sample_start", "[0,20000,30000]");
    assert_list(meta, "captures", "core:global_index", "[0,50000,60000]");
    assert_list(meta, "captures", "core:frequency", "[902000000.0,902000000.0,915000000.0]");
    assert_list(meta, "annotations", "core:label", "[\"Query\",\"RN16\",\"NAK\",\"ACK\"]");
    assert_list(meta, "annotations", "core:sample_start", "[500,700,19950,30010]");
    assert_list(meta, "annotations", "core:sample_count", "[100,100,50,100]");
    assert_list(meta, "annotations", "core:freq_upper_edge",
                "[902050000.0,902020000.0,902050000.0,915050000.0]");
    json_decref(meta);
}

TEST(the_metadata_is_valid_throughout_and_keeps_up)
{
    enum {
        FRAMES = 40000,
        FRAME_STEP = 250
    };
    gen2_recorder *recorder = start((gen2_recorder_config){.datatype = "ci16_le"});
    json_decref(load_meta());
    for (uint64_t first = 0; first < (uint64_t)FRAMES * FRAME_STEP; first += FRAME_STEP) {
        annotate(recorder, GEN2_FRAME_QUERY_REP, first);
        if (first % BLOCK == 0)
            assert_int_equal(record(recorder, first, 0), GEN2_OK);
        if (first != 10 * RATE)
            continue;
        json_t *meta = load_meta();
        assert_in_range(json_array_size(json_object_get(meta, "annotations")),
                        first / FRAME_STEP / 4, first / FRAME_STEP);
        json_decref(meta);
    }
    assert_int_equal(gen2_recorder_close(recorder, NULL), GEN2_OK);
    json_t *meta = load_meta();
    assert_int_equal(json_array_size(json_object_get(meta, "annotations")), FRAMES);
    json_decref(meta);
}

TEST(integers_are_rounded_clipped_and_little_endian)
{
    gen2_recorder *recorder =
        start((gen2_recorder_config){.name = "a.sigmf-meta", .datatype = "ci16_le"});
    const gen2_sample samples[] = {0.5F - 0.0001F * I, 2 - 2 * I};
    gen2_recorder_write(recorder, &(gen2_sample_block){samples, 2, 0, 0}, NULL);
    assert_int_equal(gen2_recorder_close(recorder, NULL), GEN2_OK);
    uint8_t bytes[9];
    FILE *data = fopen("a.sigmf-data", "rb");
    assert_int_equal(fread(bytes, 1, sizeof bytes, data), 8);
    fclose(data);
    assert_memory_equal(bytes, "\x00\x40\xFD\xFF\xFF\x7F\x00\x80", 8);
}

TEST(two_channels_are_interleaved_and_both_are_needed)
{
    static gen2_sample counting[BLOCK], second[BLOCK], stored[BLOCK + 1][2];
    for (int i = 0; i < BLOCK; i++) {
        counting[i] = (float)i;
        second[i] = (float)i * I;
    }
    gen2_recorder *recorder = start((gen2_recorder_config){.channels = 2});
    const gen2_sample_block block = {counting, BLOCK, 0, 0};
    assert_int_equal(gen2_recorder_write(recorder, &block, NULL), GEN2_ERR_INPUT);
    assert_int_equal(gen2_recorder_write_pair(recorder, &block, second, NULL), GEN2_OK);
    assert_int_equal(gen2_recorder_close(recorder, NULL), GEN2_OK);
    FILE *data = fopen("a.sigmf-data", "rb");
    assert_int_equal(fread(stored, sizeof *stored, BLOCK + 1, data), BLOCK);
    fclose(data);
    for (int i = 0; i < BLOCK; i++)
        assert_true(stored[i][0] == counting[i] && stored[i][1] == second[i]);
}

TEST(a_full_disk_leaves_a_recording_that_opens)
{
    gen2_recorder *recorder = start((gen2_recorder_config){0});
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){100003, before.rlim_max});
    gen2_status first = record(recorder, 0, 915e6), second = record(recorder, BLOCK, 915e6);
    gen2_error error;
    gen2_status closed = gen2_recorder_close(recorder, &error);
    setrlimit(RLIMIT_FSIZE, &before);
    assert_true(first == GEN2_OK && second == GEN2_ERR_SYSTEM && closed == GEN2_ERR_SYSTEM);
    assert_contains(error.message, "keeps its first 0.125 s");
    assert_int_equal(data_bytes(), 100000);

    gen2_recording *recording = gen2_recording_open(&(gen2_recording_config){.path = "a"}, NULL);
    assert_non_null(recording);
    assert_int_equal(gen2_recording_get_info(recording)->samples, 12500);
    assert_near(gen2_recording_get_info(recording)->freq_hz, 915e6, 0);
    gen2_recording_close(recording);
}

TEST(nothing_is_overwritten_without_force)
{
    gen2_recorder *recorder = start((gen2_recorder_config){0});
    record(recorder, 0, 0);
    gen2_recorder_close(recorder, NULL);
    gen2_error error;
    gen2_recorder_config again = {.name = "a.sigmf-data", .rate_hz = RATE};
    assert_null(gen2_recorder_open(&again, &error));
    assert_contains(error.message, "--force");
    assert_int_equal(data_bytes(), sizeof carrier);

    unlink("a.sigmf-data");
    assert_null(gen2_recorder_open(&again, &error));
    assert_contains(error.message, "a.sigmf-meta exists");
    assert_int_not_equal(access("a.sigmf-data", F_OK), 0);
    json_decref(load_meta());
}

int main(void)
{
    char folder[] = "/tmp/gen2-recorder-XXXXXX";
    if (!mkdtemp(folder) || chdir(folder) != 0)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gaps_and_hops_are_segments_and_frames_land_on_their_samples),
        cmocka_unit_test(the_metadata_is_valid_throughout_and_keeps_up),
        cmocka_unit_test(integers_are_rounded_clipped_and_little_endian),
        cmocka_unit_test(two_channels_are_interleaved_and_both_are_needed),
        cmocka_unit_test(a_full_disk_leaves_a_recording_that_opens),
        cmocka_unit_test(nothing_is_overwritten_without_force),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink("a.sigmf-data");
    unlink("a.sigmf-meta");
    /* This fails if a scratch file was left behind. */
    return failures + (rmdir(folder) != 0);
}
