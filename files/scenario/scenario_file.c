/* Scenarios as JSON; docs/simulation.md describes the format. */
#include "blocks/tag/provision.h"
#include "files/scenario/air_json.h"
#include "files/scenario/quantity.h"
#include "files/scenario/scenario.h"
#include "files/scenario/tag_file.h"
#include "files/scenario/tag_json.h"
#include "util/error.h"
#include "util/json_file.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>

enum {
    VERSION = 1,
    MOST_USER_WORDS = 1 << 26, /* more than the most tags have with 256 each */
};

#define TAG(member) #member, offsetof(gen2_placed_tag, member)
#define RESONANCE(member) #member, offsetof(gen2_resonance, member)
#define MOTION(member) #member, offsetof(gen2_motion, member)

static const gen2_quantity tag_quantities[] = {
    {TAG(bearing_deg), -180, 180, GEN2_SAVE_UNLESS_ZERO},
    {TAG(phase_deg), -360, 360, GEN2_SAVE_ALWAYS},
    {TAG(clock_error), -0.5, 0.5, GEN2_SAVE_ALWAYS},
    {TAG(clock_drift), -0.2, 0.2, GEN2_SAVE_ALWAYS},
    {TAG(clock_wander), 0, 0.5, GEN2_SAVE_UNLESS_ZERO},
    {TAG(blf_error), -0.5, 0.5, GEN2_SAVE_UNLESS_ZERO},
    {TAG(t1_error), -0.5, 10, GEN2_SAVE_UNLESS_ZERO},
    {0},
};

static const gen2_quantity motion_quantities[] = {
    {MOTION(speed_m_s), -100, 100, GEN2_SAVE_UNLESS_ZERO},
    {MOTION(vibration_m), 0, 10, GEN2_SAVE_UNLESS_ZERO},
    {MOTION(vibration_hz), 0, 10e3, GEN2_SAVE_UNLESS_ZERO},
    {0},
};

static const gen2_quantity resonance_quantities[] = {
    {RESONANCE(freq_hz), 1e6, 10e9, GEN2_SAVE_UNLESS_ZERO},
    {RESONANCE(bandwidth_hz), 1e3, 10e9, GEN2_SAVE_UNLESS_ZERO},
    {0},
};

static void read_resonance(gen2_keys *entry, gen2_resonance *resonance)
{
    gen2_keys keys = gen2_keys_child(entry, "resonance");
    gen2_quantities_read(&keys, resonance_quantities, resonance);
    if ((resonance->freq_hz > 0) != (resonance->bandwidth_hz > 0))
        gen2_keys_fail(&keys, "", "needs both freq_hz and bandwidth_hz");
    gen2_keys_close(&keys);
}

static void read_motion(gen2_keys *entry, gen2_motion *motion)
{
    gen2_keys keys = gen2_keys_child(entry, "motion");
    gen2_quantities_read(&keys, motion_quantities, motion);
    if ((motion->vibration_m > 0) != (motion->vibration_hz > 0))
        gen2_keys_fail(&keys, "", "needs both vibration_m and vibration_hz, or neither");
    gen2_keys_close(&keys);
}

/* One distance, or the two between which each tag's is drawn. */
static gen2_span read_distance(gen2_keys *entry)
{
    static const char key[] = "distance_m";
    gen2_span range = GEN2_BENCH_RANGE_M;
    json_t *given = gen2_keys_value(entry, key);
    if (!json_is_array(given)) {
        if (gen2_keys_real(entry, key, 0, GEN2_FARTHEST_M, &range.min))
            range.max = range.min;
    } else if (json_unpack(given, "[FF!]", &range.min, &range.max) != 0 || range.min < 0 ||
               range.max < range.min || range.max > GEN2_FARTHEST_M) {
        gen2_keys_fail(entry, key, "as a range must be [nearest, farthest], within 0 to %g",
                       GEN2_FARTHEST_M);
    }
    return range;
}

/* A relative name starts at the scenario's folder. */
static void read_tag_file(gen2_keys *entry, const char *name, gen2_tag_memory *memory)
{
    const char *slash = strrchr(entry->file, '/');
    int folder_length = slash && name[0] != '/' ? (int)(slash + 1 - entry->file) : 0;
    char path[PATH_MAX];
    int length = snprintf(path, sizeof path, "%s%.*s%s", !slash && name[0] != '/' ? "./" : "",
                          folder_length, entry->file, name);
    struct stat found;
    gen2_error cause;
    if (length >= (int)sizeof path)
        gen2_keys_fail(entry, "file", "is too long a name");
    else if (stat(path, &found) == 0 && !S_ISREG(found.st_mode))
        gen2_keys_fail(entry, "file", "must name a regular file, which %s is not", path);
    else if (gen2_tag_file_load(path, memory, &cause) != GEN2_OK)
        gen2_keys_fail(entry, "file", "is unusable: %s", cause.message);
}

/* Each tag of an entry starts from its file or from the seed, and the entry's keys change that. */
static void read_tag(gen2_keys *entry, const gen2_scenario *scenario, size_t index,
                     const gen2_tag_memory *from_file, gen2_placed_tag *tag)
{
    if (from_file)
        tag->memory = *from_file;
    else
        gen2_scenario_generate_memory(scenario, index, &tag->memory);
    gen2_tag_json_read(entry, &tag->memory);
    tag->distance_m = gen2_scenario_draw_distance(scenario, index, read_distance(entry));
    gen2_quantities_read(entry, tag_quantities, tag);
    read_motion(entry, &tag->motion);
    read_resonance(entry, &tag->resonance);
}

static void read_entry(gen2_keys *entry, gen2_scenario *scenario)
{
    unsigned count = 1;
    gen2_keys_count(entry, "count", GEN2_MAX_SCENARIO_TAGS, &count);
    gen2_keys_value(entry, "description");
    gen2_tag_memory filed = {0};
    const char *name = gen2_keys_text(entry, "file");
    if (name)
        read_tag_file(entry, name, &filed);

    /* A trial checks the keys, even of an entry that counts no tags. */
    size_t first = scenario->tag_count;
    gen2_placed_tag trial = {0};
    read_tag(entry, scenario, first, name ? &filed : NULL, &trial);
    scenario->user_words += (uint64_t)count * trial.memory.user_words;
    gen2_provision_release(&trial.memory);
    gen2_error cause;
    if (scenario->user_words > MOST_USER_WORDS)
        gen2_keys_fail(entry, "", "does not fit: a simulation holds %d words of user memory in all",
                       MOST_USER_WORDS);
    if (!entry->failed && !gen2_scenario_extend(scenario, count, &cause))
        gen2_keys_fail(entry, "", "does not fit: %s", cause.message);
    bool good = gen2_keys_close(entry);
    for (size_t i = first; good && i < scenario->tag_count; i++)
        read_tag(entry, scenario, i, name ? &filed : NULL, &scenario->tags[i]);
    gen2_provision_release(&filed);
}

static void read_scenario(gen2_keys *keys, gen2_scenario *scenario)
{
    gen2_air_json_read(keys, &scenario->air);

    json_t *tags = gen2_keys_value(keys, "tags");
    if (!json_is_array(tags))
        gen2_keys_fail(keys, "tags", "must be a list, such as [{\"count\": 20}]");
    for (size_t i = 0; i < json_array_size(tags) && !keys->failed; i++) {
        gen2_keys entry = gen2_keys_element(keys, "tags", i);
        read_entry(&entry, scenario);
    }
    gen2_keys_close(keys);
}

gen2_scenario *gen2_scenario_load(const char *path, uint64_t seed, gen2_error *error)
{
    json_t *document = gen2_json_file_load(path, error);
    gen2_scenario *scenario = document ? gen2_scenario_create(0, seed, error) : NULL;
    gen2_keys keys = {0};
    if (scenario && gen2_keys_open(&keys, document, path, VERSION, error))
        read_scenario(&keys, scenario);
    json_decref(document);
    if (!keys.failed)
        return scenario;
    gen2_scenario_destroy(scenario);
    return NULL;
}

static gen2_status write_tag(json_t *tags, const gen2_placed_tag *tag, gen2_error *error)
{
    json_t *object = json_object();
    gen2_status status = gen2_tag_json_write(object, &tag->memory, error);
    bool placed =
        json_object_set_new(object, "distance_m", json_real(tag->distance_m)) == 0 &&
        gen2_quantities_write(object, tag_quantities, tag) &&
        gen2_quantities_write_child(object, "motion", motion_quantities, &tag->motion) &&
        gen2_quantities_write_child(object, "resonance", resonance_quantities, &tag->resonance);
    bool listed = json_array_append_new(tags, object) == 0;
    if (status == GEN2_OK && !(placed && listed))
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory for a tag");
    return status;
}

gen2_status gen2_scenario_save(const gen2_scenario *scenario, const char *path, gen2_error *error)
{
    json_t *document = json_pack("{si s{} s[]}", "version", VERSION, "air", "tags");
    gen2_status status = GEN2_OK;
    if (!gen2_air_json_write(json_object_get(document, "air"), &scenario->air))
        status = GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory for the air");
    for (size_t i = 0; i < scenario->tag_count && status == GEN2_OK; i++)
        status = write_tag(json_object_get(document, "tags"), &scenario->tags[i], error);
    if (status == GEN2_OK)
        return gen2_json_file_save(path, document, error);
    json_decref(document);
    return status;
}
