#include "files/scenario/scenario.h"
#include "blocks/tag/provision.h"
#include "util/error.h"
#include "util/random.h"

#include <math.h>
#include <stdlib.h>

#define SGTIN_WITHOUT_SERIAL "3074257BF7194E4000000000" /* sgtin-96:3.0614141.812345.0 */
#define SERIAL_BITS 38

/* Streams of the seed. */
enum {
    SERIAL_STREAM = 0x5CE00000,
    PLACE_STREAM
};

gen2_placed_tag *gen2_scenario_extend(gen2_scenario *scenario, size_t count, gen2_error *error)
{
    if (count > GEN2_MAX_SCENARIO_TAGS - scenario->tag_count) {
        gen2_error_set(error, GEN2_ERR_INPUT, "a simulation holds at most %d tags",
                       GEN2_MAX_SCENARIO_TAGS);
        return NULL;
    }
    size_t needed = scenario->tag_count + count;
    if (needed > scenario->capacity || !scenario->tags) {
        size_t capacity = needed + scenario->capacity / 2 + 1;
        gen2_placed_tag *tags = realloc(scenario->tags, capacity * sizeof *tags);
        if (!tags) {
            gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory for %zu tags", needed);
            return NULL;
        }
        scenario->tags = tags;
        scenario->capacity = capacity;
    }
    gen2_placed_tag *added = scenario->tags + scenario->tag_count;
    for (size_t i = 0; i < count; i++)
        added[i] = (gen2_placed_tag){.distance_m = 1, .phase_deg = NAN, .clock_error = NAN};
    scenario->tag_count = needed;
    return added;
}

/* An odd stride visits every 38-bit serial number once, so no two tags get the same. */
static uint64_t serial_number(const gen2_scenario *scenario, size_t index)
{
    const uint64_t stride = 0x278DDE6E5F;
    gen2_random random = gen2_random_seeded(scenario->seed, SERIAL_STREAM);
    return (gen2_random_next(&random) + index * stride) & ((1ULL << SERIAL_BITS) - 1);
}

void gen2_scenario_generate_memory(const gen2_scenario *scenario, size_t index,
                                   gen2_tag_memory *memory)
{
    /* The company prefix and item of GS1's own examples. */
    uint64_t serial = serial_number(scenario, index);
    gen2_bits epc;
    gen2_bits_from_hex(&epc, SGTIN_WITHOUT_SERIAL);
    epc.length -= SERIAL_BITS;
    gen2_bits_append(&epc, (uint32_t)(serial >> 32), SERIAL_BITS - 32);
    gen2_bits_append(&epc, (uint32_t)serial, 32);
    gen2_tag_memory_init(memory, &epc, serial);
}

double gen2_scenario_draw_distance(const gen2_scenario *scenario, size_t index, gen2_span range_m)
{
    gen2_random random = gen2_random_seeded(scenario->seed, PLACE_STREAM + index);
    return gen2_random_uniform(&random, range_m.min, range_m.max);
}

gen2_scenario *gen2_scenario_create(size_t tags, uint64_t seed, gen2_error *error)
{
    gen2_scenario *scenario = gen2_allocate(1, sizeof *scenario, error);
    if (!scenario)
        return NULL;
    scenario->seed = seed;
    scenario->air = gen2_air_default();
    if (!gen2_scenario_extend(scenario, tags, error)) {
        gen2_scenario_destroy(scenario);
        return NULL;
    }
    for (size_t i = 0; i < tags; i++) {
        gen2_scenario_generate_memory(scenario, i, &scenario->tags[i].memory);
        scenario->tags[i].distance_m = gen2_scenario_draw_distance(scenario, i, GEN2_BENCH_RANGE_M);
    }
    return scenario;
}

void gen2_scenario_destroy(gen2_scenario *scenario)
{
    if (!scenario)
        return;
    for (size_t i = 0; i < scenario->tag_count; i++)
        gen2_provision_release(&scenario->tags[i].memory);
    free(scenario->tags);
    free(scenario);
}

gen2_status gen2_scenario_add_tag(gen2_scenario *scenario, const char *epc,
                                  const gen2_tag_suite *suite, const gen2_secret *secret,
                                  gen2_error *error)
{
    gen2_error unreported;
    error = error ? error : &unreported;
    gen2_tag_memory memory;
    uint64_t serial = serial_number(scenario, scenario->tag_count);
    if (gen2_provision(&memory, epc, serial, suite, secret, error) != GEN2_OK)
        return error->status;
    gen2_placed_tag *tag = gen2_scenario_extend(scenario, 1, error);
    if (!tag)
        return error->status;
    tag->memory = memory;
    return GEN2_OK;
}
