#include "mac/reader/population.h"

#include "util/error.h"
#include "util/random.h"
#include <stdlib.h>
#include <unistd.h>

#define SLOTS (1U << 18)

struct gen2_population {
    size_t count;
    gen2_known_tag overflow;
    gen2_known_tag entries[SLOTS];
};

gen2_population *gen2_population_create(gen2_error *error)
{
    gen2_population *population = gen2_allocate(1, sizeof *population, error);
    /* Touched here, so that the sample path takes no page faults. */
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    for (size_t i = 0; population && i < sizeof *population; i += page)
        ((volatile char *)population)[i] = 0;
    return population;
}

void gen2_population_destroy(gen2_population *population)
{
    free(population);
}

static uint64_t fingerprint_of(const gen2_bits *epc)
{
    gen2_random mixer = {epc->length};
    for (size_t i = 0; i < epc->length; i += 32)
        mixer.state = gen2_random_next(&mixer) ^ gen2_bits_get(epc, i, 32);
    return gen2_random_next(&mixer) | 1ULL << 63; /* 0 marks a free entry */
}

gen2_known_tag *gen2_population_find(gen2_population *population, const gen2_bits *epc)
{
    uint64_t fingerprint = fingerprint_of(epc);
    for (uint64_t slot = fingerprint;; slot++) {
        gen2_known_tag *entry = &population->entries[slot % SLOTS];
        if (entry->fingerprint == fingerprint)
            return entry;
        if (entry->fingerprint)
            continue;
        if (population->count == GEN2_POPULATION_CAPACITY)
            return &population->overflow;
        population->count++;
        entry->fingerprint = fingerprint;
        return entry;
    }
}
