#include "files/scenario/air_json.h"

#include "files/scenario/quantity.h"
#include "files/scenario/scenario.h"
#include <math.h>

#define AIR(member) #member, offsetof(gen2_air, member)
#define SECOND(member) #member, offsetof(gen2_second_antenna, member)
#define INTERFERER(member) #member, offsetof(gen2_interferer, member)

static const gen2_quantity air_quantities[] = {
    {AIR(leakage_db), -300, 20, GEN2_SAVE_ALWAYS},
    {AIR(leakage_deg), -360, 360, GEN2_SAVE_ALWAYS},
    {AIR(backscatter_db), -300, 20, GEN2_SAVE_ALWAYS},
    {AIR(noise_db_hz), -300, -20, GEN2_SAVE_ALWAYS},
    {AIR(phase_noise_hz), 0, 1e6, GEN2_SAVE_ALWAYS},
    {AIR(carrier_offset_hz), -1e6, 1e6, GEN2_SAVE_ALWAYS},
    {AIR(fading_db), 0, 40, GEN2_SAVE_ALWAYS},
    {AIR(fading_hz), 0, 1000, GEN2_SAVE_ALWAYS},
    {AIR(range_m), 0, GEN2_FARTHEST_M, GEN2_SAVE_ALWAYS},
    {AIR(cable_m), 0, GEN2_FARTHEST_M, GEN2_SAVE_UNLESS_ZERO},
    {AIR(dc_db), -300, 20, GEN2_SAVE_ALWAYS},
    {AIR(clip_db), -100, 20, GEN2_SAVE_ALWAYS},
    {0},
};

static const gen2_quantity second_quantities[] = {
    {SECOND(spacing_m), 0, GEN2_FARTHEST_M, GEN2_SAVE_ALWAYS},
    {SECOND(gain_db), -300, 40, GEN2_SAVE_UNLESS_ZERO},
    {SECOND(leakage_db), -300, 20, GEN2_SAVE_ALWAYS},
    {SECOND(leakage_deg), -360, 360, GEN2_SAVE_ALWAYS},
    {0},
};

static const gen2_quantity interferer_quantities[] = {
    {INTERFERER(level_db), -300, 20, GEN2_SAVE_ALWAYS},
    {INTERFERER(offset_hz), -1e9, 1e9, GEN2_SAVE_ALWAYS},
    {INTERFERER(freq_hz), 1e6, 10e9, GEN2_SAVE_UNLESS_ZERO},
    {0},
};

static const char *const MODULATIONS[] = {
    [GEN2_DSB_ASK] = "dsb-ask", [GEN2_SSB_ASK] = "ssb-ask", [GEN2_PR_ASK] = "pr-ask", NULL};

/* What commercial readers use where there are several of them. */
static const gen2_link DENSE_READER = {
    .coding = GEN2_MILLER4, .blf_hz = 250e3, .modulation = GEN2_PR_ASK};

static const char *list_key(bool of_readers)
{
    return of_readers ? "readers" : "tones";
}

static void read_link(gen2_keys *keys, gen2_link *link)
{
    gen2_error cause;
    *link = DENSE_READER;
    const char *name = gen2_keys_text(keys, "link");
    if (name && gen2_link_parse(link, name, &cause))
        gen2_keys_fail(keys, "link", "is unusable: %s", cause.message);
    unsigned modulation;
    if (gen2_keys_choice(keys, "modulation", MODULATIONS, &modulation))
        link->modulation = (gen2_modulation)modulation;
    if (gen2_keys_real(keys, "tari_us", 6.25, 25, &link->tari_s))
        link->tari_s /= 1e6;
    gen2_link whole = *link;
    if (gen2_link_complete(&whole, &cause))
        gen2_keys_fail(keys, "", "is no legal reader: %s", cause.message);
}

static void read_interferer(gen2_keys *keys, bool is_reader, gen2_interferer *interferer)
{
    *interferer = (gen2_interferer){.level_db = NAN, .offset_hz = NAN, .is_reader = is_reader};
    gen2_keys_value(keys, "description");
    gen2_quantities_read(keys, interferer_quantities, interferer);
    if (is_reader)
        read_link(keys, &interferer->link);
    if (isnan(interferer->level_db))
        gen2_keys_fail(keys, "", "needs level_db");
    if (isnan(interferer->offset_hz) == (interferer->freq_hz == 0))
        gen2_keys_fail(keys, "", "needs either offset_hz, from our carrier, or freq_hz");
    gen2_keys_close(keys);
}

static void read_interferers(gen2_keys *keys, bool readers, gen2_air *air)
{
    const char *key = list_key(readers);
    json_t *list = gen2_keys_value(keys, key);
    if (list && !json_is_array(list))
        gen2_keys_fail(keys, key,
                       "must be a list, such as [{\"offset_hz\": 500e3, \"level_db\": -30}]");
    if (json_array_size(list) > GEN2_MAX_INTERFERERS - air->interferer_count)
        gen2_keys_fail(keys, key, "is too long: the air holds %d tones and readers in all",
                       GEN2_MAX_INTERFERERS);
    for (size_t i = 0; i < json_array_size(list) && !keys->failed; i++) {
        gen2_keys entry = gen2_keys_element(keys, key, i);
        read_interferer(&entry, readers, &air->interferers[air->interferer_count++]);
    }
}

void gen2_air_json_read(gen2_keys *scenario, gen2_air *air)
{
    gen2_keys keys = gen2_keys_child(scenario, "air");
    gen2_quantities_read(&keys, air_quantities, air);
    gen2_keys_flag(&keys, "random_tune_phase", &air->random_tune_phase);
    gen2_keys second = gen2_keys_child(&keys, "second_antenna");
    gen2_quantities_read(&second, second_quantities, &air->second);
    gen2_keys_close(&second);
    read_interferers(&keys, false, air);
    read_interferers(&keys, true, air);
    gen2_keys_close(&keys);
}

static bool write_link(json_t *object, const gen2_link *link)
{
    char coding[16] = "fm0";
    if (link->coding != GEN2_FM0)
        snprintf(coding, sizeof coding, "m%u", (unsigned)link->coding);
    /* In whole numbers, which no locale changes. */
    long hertz = lround(link->blf_hz);
    json_t *name = hertz % 1000 ? json_sprintf("%s-%ld.%03ld", coding, hertz / 1000, hertz % 1000)
                                : json_sprintf("%s-%ld", coding, hertz / 1000);
    return !json_object_set_new(object, "link", name) &&
           !json_object_set_new(object, "modulation", json_string(MODULATIONS[link->modulation])) &&
           (link->tari_s == 0 ||
            !json_object_set_new(object, "tari_us", json_real(link->tari_s * 1e6)));
}

static bool write_interferer(json_t *air, const gen2_interferer *interferer)
{
    const char *key = list_key(interferer->is_reader);
    if (!json_object_get(air, key) && json_object_set_new(air, key, json_array()))
        return false;
    json_t *object = json_object();
    return !json_array_append_new(json_object_get(air, key), object) &&
           gen2_quantities_write(object, interferer_quantities, interferer) &&
           (!interferer->is_reader || write_link(object, &interferer->link));
}

static bool write_second_antenna(json_t *air, gen2_second_antenna second)
{
    if (second.spacing_m == GEN2_USUAL_SPACING_M)
        second.spacing_m = NAN;
    return gen2_quantities_write_child(air, "second_antenna", second_quantities, &second);
}

bool gen2_air_json_write(json_t *object, const gen2_air *air)
{
    bool written =
        gen2_quantities_write(object, air_quantities, air) &&
        write_second_antenna(object, air->second) &&
        (!air->random_tune_phase || !json_object_set_new(object, "random_tune_phase", json_true()));
    for (size_t i = 0; written && i < air->interferer_count; i++)
        written = write_interferer(object, &air->interferers[i]);
    return written;
}
