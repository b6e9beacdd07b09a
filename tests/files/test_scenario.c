/* Scenarios, state files and tag files. */
#include "files/scenario/scenario.h"
#include "files/scenario/tag_file.h"
#include "mac/clear_suite.h"
#include "mac/codec/epc.h"
#include "support/check.h"
#include "util/atomic_file.h"
#include "util/error.h"

#include <gen2/suite.h>
#include <glob.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static char folder[] = "/tmp/gen2-scenario-XXXXXX";

static int make_folder(void **state __attribute__((unused)))
{
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_folder(void **state __attribute__((unused)))
{
    static const char *const made[] = {"s.json", "link.json", "sub/s.json", "sub/tag.json", "sub"};
    for (size_t i = 0; i < GEN2_COUNT(made); i++)
        remove(made[i]);
    return rmdir(folder);
}

static void write_text(const char *path, const char *text)
{
    assert_int_equal(gen2_write_file_atomically(path, text, strlen(text), NULL), GEN2_OK);
}

/* JSON with ' for ". */
static gen2_scenario *load_text(const char *text, gen2_error *error)
{
    char json[2000];
    snprintf(json, sizeof json, "%s", text);
    for (char *quote; (quote = strchr(json, '\''));)
        *quote = '"';
    write_text("s.json", json);
    return gen2_scenario_load("s.json", 1, error);
}

static int by_epc(const void *a, const void *b)
{
    const gen2_placed_tag *first = a, *second = b;
    return memcmp(first->memory.epc, second->memory.epc, sizeof first->memory.epc);
}

TEST(generated_tags_are_distinct_and_follow_the_seed)
{
    gen2_scenario *big = gen2_scenario_create(10000, 1, NULL);
    gen2_scenario *same = load_text("{'tags': [{'count': 2}, {}]}", NULL);
    gen2_scenario *other = gen2_scenario_create(1, 2, NULL);
    assert_int_equal(by_epc(&big->tags[2], &same->tags[2]), 0);
    assert_near(big->tags[2].distance_m, same->tags[2].distance_m, 0);
    assert_int_not_equal(by_epc(big->tags, other->tags), 0);

    qsort(big->tags, big->tag_count, sizeof *big->tags, by_epc);
    for (size_t i = 1; i < big->tag_count; i++) {
        gen2_bits epc;
        char uri[GEN2_EPC_URI_SIZE];
        gen2_tag_memory_epc(&big->tags[i].memory, &epc);
        assert_true(gen2_epc_uri(&epc, uri));
        assert_int_not_equal(by_epc(&big->tags[i - 1], &big->tags[i]), 0);
        assert_near(big->tags[i].distance_m, 1.25, 0.75);
    }
    assert_null(gen2_scenario_create(SIZE_MAX, 1, NULL));
    gen2_scenario_destroy(big);
    gen2_scenario_destroy(same);
    gen2_scenario_destroy(other);
}

static const char everything[] =
    "{'version': 1, 'air': {'leakage_db': -7, 'backscatter_db': -31, 'noise_db_hz': -130.1,"
    " 'phase_noise_hz': 2, 'carrier_offset_hz': -3, 'fading_db': 4, 'fading_hz': 5, 'range_m': 6,"
    " 'leakage_deg': 7, 'cable_m': 8, 'dc_db': 0, 'clip_db': -9, 'random_tune_phase': true,"
    " 'second_antenna': {'spacing_m': 0, 'gain_db': -2, 'leakage_db': -3, 'leakage_deg': 4},"
    " 'tones': [{'offset_hz': 0, 'level_db': -11}], 'readers': [{'freq_hz': 915.5e6,"
    " 'level_db': -12, 'link': 'm2-213.3', 'modulation': 'ssb-ask', 'tari_us': 20}]},"
    " 'tags': [{'epc': '0xc0de 0001', 'after_epc': '0000 0007', 'pc': '15A1', 'epc_words': 8,"
    " 'xpc': '00011234', 'tid': 'E2001234', 'user': '0000BEEF', 'user_words': 100.0,"
    " 'kill_password': '0000C0DE', 'access_password': 'ACCE0000', 'killed': true, 'private': true,"
    " 'locks': {'kill_password': 'locked', 'tid': 'unlocked', 'user': 'permanently_unlocked'},"
    " 'hide_epc': true, 'hide_tid': 'serial', 'hide_user': true, 'reduced_range': true,"
    " 'suite': 'paper', 'secret': '51C91E7E0020', 'distance_m': 0.1, 'phase_deg': -45,"
    " 'clock_error': 0.03, 'clock_drift': -0.01, 'clock_wander': 0.07, 'blf_error': -0.15,"
    " 'bearing_deg': 30, 'resonance': {'freq_hz': 9e8, 'bandwidth_hz': 3e7},"
    " 't1_error': 0.4, 'motion': {'speed_m_s': -1, 'vibration_m': 0.01, 'vibration_hz': 200}},"
    " {'epc': '', 'tid': '', 'user_words': 0, 'phase_deg': null}]}";

static void assert_air_has_everything(const gen2_air *air)
{
    assert_true(air->leakage_db == -7 && air->backscatter_db == -31 && air->noise_db_hz == -130.1 &&
                air->phase_noise_hz == 2 && air->carrier_offset_hz == -3 && air->fading_db == 4 &&
                air->fading_hz == 5 && air->range_m == 6 && air->leakage_deg == 7 &&
                air->cable_m == 8 && air->dc_db == 0 && air->clip_db == -9 &&
                air->random_tune_phase && air->interferer_count == 2);
    assert_true(air->second.spacing_m == 0 && air->second.gain_db == -2 &&
                air->second.leakage_db == -3 && air->second.leakage_deg == 4);
    const gen2_interferer *tone = &air->interferers[0], *reader = &air->interferers[1];
    assert_true(!tone->is_reader && tone->offset_hz == 0 && tone->freq_hz == 0 &&
                tone->level_db == -11);
    assert_true(reader->is_reader && reader->freq_hz == 915.5e6 && reader->level_db == -12 &&
                reader->link.coding == GEN2_MILLER2 && reader->link.modulation == GEN2_SSB_ASK);
    assert_near(reader->link.blf_hz, 213.3e3, 1e-6);
    assert_near(reader->link.tari_s, 20e-6, 1e-15);
}

static void assert_has_everything(const gen2_scenario *scenario)
{
    /* Static, so that its padding is zero. */
    static gen2_tag_memory memory = {
        .passwords = {0, 0xC0DE, 0xACCE, 0},
        .pc = 0x11A1,
        .epc = {0xC0DE, 1, 0, 7},
        .xpc = {1, 0x1234},
        .tid = {0xE200, 0x1234},
        .user = {0, 0xBEEF},
        .epc_words = 8,
        .xpc_words = 2,
        .tid_words = 2,
        .user_words = 100,
        .locks = 0x201,
        .killed = true,
        .is_private = true,
        .hide_epc = true,
        .hide_user = true,
        .reduced_range = true,
        .hide_tid = GEN2_TID_SERIAL_HIDDEN,
        .secret = {6, {0x51, 0xC9, 0x1E, 0x7E, 0, 0x20}},
    };
    memory.suite = gen2_suite_find("paper")->tag;
    assert_non_null(scenario);
    assert_int_equal(scenario->tag_count, 2);
    assert_air_has_everything(&scenario->air);
    const gen2_placed_tag *full = &scenario->tags[0], *bare = &scenario->tags[1];
    assert_memory_equal(&full->memory, &memory, sizeof memory);
    assert_true(full->distance_m == 0.1 && full->phase_deg == -45 && full->clock_error == 0.03 &&
                full->clock_drift == -0.01 && full->clock_wander == 0.07 &&
                full->blf_error == -0.15 && full->t1_error == 0.4);
    assert_true(full->resonance.freq_hz == 9e8 && full->resonance.bandwidth_hz == 3e7);
    assert_true(full->bearing_deg == 30 && full->motion.speed_m_s == -1 &&
                full->motion.vibration_m == 0.01 && full->motion.vibration_hz == 200);
    assert_true(!bare->memory.pc && !bare->memory.tid_words && !bare->memory.user_words &&
                isnan(bare->phase_deg) && isnan(bare->clock_error));
}

TEST(every_key_is_read_and_saving_loses_nothing)
{
    gen2_scenario *first = load_text(everything, NULL);
    assert_has_everything(first);
    chmod("s.json", 0644);
    assert_int_equal(gen2_scenario_save(first, "s.json", NULL), GEN2_OK);
    struct stat saved;
    assert_true(stat("s.json", &saved) == 0 && (saved.st_mode & 0777) == 0600);

    gen2_scenario *second = gen2_scenario_load("s.json", 99, NULL);
    assert_has_everything(second);
    assert_near(second->tags[1].distance_m, first->tags[1].distance_m, 0);
    assert_int_equal(gen2_tag_file_save("s.json", &first->tags[0].memory, NULL), GEN2_OK);
    second->tags[0].memory = second->tags[1].memory;
    assert_int_equal(gen2_tag_file_load("s.json", &second->tags[0].memory, NULL), GEN2_OK);
    assert_has_everything(second);
    gen2_scenario_destroy(first);
    gen2_scenario_destroy(second);
}

TEST(a_tag_file_is_found_beside_its_scenario)
{
    mkdir("sub", 0700);
    write_text("sub/tag.json", "{\"epc\": \"ABCD\", \"user\": \"1111\"}");
    write_text("sub/s.json", "{\"tags\": [{\"file\": \"tag.json\", \"user\": \"2222\"}]}");
    gen2_scenario *scenario = gen2_scenario_load("sub/s.json", 1, NULL);
    assert_non_null(scenario);
    assert_int_equal(scenario->tags[0].memory.epc[0], 0xABCD);
    assert_int_equal(scenario->tags[0].memory.user[0], 0x2222);
    gen2_scenario_destroy(scenario);

    gen2_error error;
    gen2_tag_memory memory;
    write_text("sub/tag.json", "{}");
    assert_int_equal(gen2_tag_file_load("sub/tag.json", &memory, &error), GEN2_ERR_INPUT);
    assert_contains(error.message, "epc is missing");
    assert_null(gen2_scenario_load("sub", 1, &error));
    assert_string_equal(error.message, "cannot read sub: it is a folder");
}

#define AIR(keys) "{'tags': [], 'air': {" keys "}}"
#define TAG(keys) "{'tags': [{}, {" keys "}]}"

TEST(mistakes_are_named_and_secrets_are_not)
{
    static const char *const cases[][2] = {
        {"", "s.json: the file is empty"},
        {"[]", "must hold one object"},
        {"{'version': 2, 'future': 1}", "version is 2, but this release reads version 1"},
        {"{'tag': []}", "unknown key \"tag\"; did you mean \"tags\"?"},
        {"{'tags': 5}", "tags must be a list"},
        {"{'tags': ['5EC2E7']}", "tags[0] must be an object"},
        {"{'tags': [],\n\n'tags': []}", "line 3, column 6: duplicate object key near '\"tags\"'"},
        {"{'tags': [],\r\n}", "line 2"},
        {"{'tags': [], 'description': '\xE9'}", "save the file as UTF-8"},
        {"{'air': {'noise': 1}, 'tags': []}", "air has the unknown key \"noise\"; did you mean "
                                              "\"noise_db_hz\"?"},
        {"{'air': {'fading_db': '3'}}", "air.fading_db must be a number from 0 to 40, without"},
        {AIR("'tones': {}"), "air.tones must be a list"},
        {AIR("'tones': [{'offset_hz': 1}]"), "air.tones[0] needs level_db"},
        {AIR("'tones': [{'level_db': 0}]"), "needs either offset_hz"},
        {AIR("'tones': [{'level_db': 0, 'offset_hz': 0, 'freq_hz': 9e8}]"), "needs either"},
        {AIR("'tones': [1,2,3,4,5,6,7,8,9,0,1,2,3,4,5,6,7]"), "holds 16 tones and readers"},
        {AIR("'readers': [{'link': 'm3-40'}]"), "air.readers[0].link is unusable"},
        {AIR("'readers': [{'link': 'fm0-40', 'tari_us': 7}]"), "is no legal reader: TRcal"},
        {TAG("'resonance': {'freq_hz': 9e8}"), "tags[1].resonance needs both"},
        {TAG("'motion': {'vibration_m': 1}"), "tags[1].motion needs both"},
        {TAG("'EPC': 'ABCD'"), "tags[1] has the unknown key \"EPC\"; did you mean \"epc\"?"},
        {TAG("'zzzz': 1, 'count': 0"), "its keys are: count, description, file, epc,"},
        {TAG("'count': 1.5"), "tags[1].count must be a whole number from 0 to 200000"},
        {TAG("'count': 200000"), "at most 200000 tags"},
        {TAG("'count': 3000, 'user_words': 32768"), "words of user memory in all"},
        {TAG("'distance_m': -1"), "tags[1].distance_m must be a number from 0 to 1000"},
        {TAG("'distance_m': [2, 1]"), "[nearest, farthest]"},
        {TAG("'clock_error': 5"), "clock_error must be a number from -0.5 to 0.5"},
        {TAG("'epc': 'ABCDEF'"), "epc must have a multiple of 4 hex digits from 0 to 124, not 6"},
        {TAG("'epc': 'ABCD', 'pc': '3000'"), "pc gives a length of 6 words, but the EPC has 1"},
        {TAG("'user': '11112222', 'user_words': 1"), "user_words is 1, but"},
        {TAG("'killed': 'yes'"), "killed must be true or false"},
        {TAG("'locks': {'usr': 'locked'}"), "tags[1].locks has the unknown key \"usr\""},
        {TAG("'locks': {'user': true}"), "tags[1].locks.user must be one of: unlocked,"},
        {TAG("'file': 'absent.json'"), "absent.json: No such file"},
        {TAG("'file': '.'"), "must name a regular file"},
        {TAG("'file': 's.json'"), "unknown key \"tags\""},
        {TAG("'kill_password': '5EC2E7'"), "kill_password must have 8 hex digits, not 6"},
        {TAG("'kill_password': '5EC2E7OO'"), "digit 7 is not 0-9 or A-F"},
        {TAG("'kill_password': 12345678"), "kill_password must be text"},
        {TAG("'suite': 'aes', 'secret' '5EC2E7'"), "line 1"},
        {TAG("'suite': 'aes', 'secret': '5EC2E7"), "line 1"},
        {TAG("'suite': 'aes', 'secret': '5EC2E7'"), "secret does not fit the aes suite"},
        {TAG("'suite': 'aes', 'secert': '5EC2E7'"), "did you mean \"secret\"?"},
        {TAG("'suite': '5EC2E7', 'secret': '00'"), "suite must be one of: paper, aes"},
        {TAG("'secret': '5EC2E7'"), "secret needs \"suite\""},
    };
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        gen2_error error;
        assert_null(load_text(cases[i][0], &error));
        assert_int_equal(error.status, GEN2_ERR_INPUT);
        assert_contains(error.message, cases[i][1]);
        assert_null(strstr(error.message, "5EC2"));
    }
}

TEST(what_editors_save_is_read)
{
    static const char text[] = "{\r\n\t\"tags\": [{\"epc\": \"ABCD\"}]\r\n}\r\n";
    static const struct {
        const char *mark;
        size_t unit, low_byte;
    } encodings[] = {{"\xEF\xBB\xBF", 1, 0}, {"\xFF\xFE", 2, 0}, {"\xFE\xFF", 2, 1}, {"", 2, 0}};
    for (size_t i = 0; i < GEN2_COUNT(encodings); i++) {
        char bytes[100] = {0};
        size_t size = (size_t)snprintf(bytes, sizeof bytes, "%s", encodings[i].mark);
        for (const char *c = text; *c; c++, size += encodings[i].unit)
            bytes[size + encodings[i].low_byte] = *c;
        gen2_write_file_atomically("s.json", bytes, size, NULL);
        gen2_scenario *scenario = gen2_scenario_load("s.json", 1, NULL);
        assert_non_null(scenario);
        assert_int_equal(scenario->tags[0].memory.epc[0], 0xABCD);
        gen2_scenario_destroy(scenario);
    }
}

TEST(a_failed_save_leaves_the_old_file)
{
    gen2_scenario *scenario = load_text(everything, NULL);
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, usual.rlim_max});
    gen2_error error;
    gen2_status status = gen2_scenario_save(scenario, "s.json", &error);
    setrlimit(RLIMIT_FSIZE, &usual);
    assert_int_equal(status, GEN2_ERR_SYSTEM);
    assert_contains(error.message, "cannot write s.json");
    assert_int_equal(glob("s.json?*", 0, NULL, &(glob_t){0}), GLOB_NOMATCH);

    assert_int_equal(gen2_scenario_save(scenario, "absent/s.json", NULL), GEN2_ERR_INPUT);
    assert_int_equal(gen2_scenario_save(scenario, ".", NULL), GEN2_ERR_INPUT);
    assert_int_equal(gen2_scenario_add_tag(scenario, NULL, &clear_suite, &(gen2_secret){0}, NULL),
                     GEN2_OK);
    assert_int_equal(gen2_scenario_save(scenario, "s.json", &error), GEN2_ERR_INPUT);
    assert_contains(error.message, "not built in");
    gen2_scenario_destroy(scenario);

    scenario = gen2_scenario_load("s.json", 1, NULL);
    assert_has_everything(scenario);
    gen2_scenario_destroy(scenario);
}

TEST(saving_keeps_a_symbolic_link)
{
    write_text("s.json", "old");
    assert_int_equal(symlink("s.json", "link.json"), 0);
    write_text("link.json", "newer");
    struct stat target;
    assert_true(stat("s.json", &target) == 0 && target.st_size == 5);
}

TEST(the_examples_load)
{
    char pattern[1000];
    snprintf(pattern, sizeof pattern, "%s/examples/scenarios/*.json", getenv("GEN2_SOURCE"));
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        gen2_error error;
        gen2_scenario *scenario = gen2_scenario_load(found.gl_pathv[i], 1, &error);
        if (!scenario || scenario->tag_count == 0)
            fail_msg("%s", scenario ? "no tags" : error.message);
        gen2_scenario_destroy(scenario);
    }
    globfree(&found);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(generated_tags_are_distinct_and_follow_the_seed),
        cmocka_unit_test(every_key_is_read_and_saving_loses_nothing),
        cmocka_unit_test(a_tag_file_is_found_beside_its_scenario),
        cmocka_unit_test(mistakes_are_named_and_secrets_are_not),
        cmocka_unit_test(what_editors_save_is_read),
        cmocka_unit_test(a_failed_save_leaves_the_old_file),
        cmocka_unit_test(saving_keeps_a_symbolic_link),
        cmocka_unit_test(the_examples_load),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
