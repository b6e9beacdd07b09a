#include "mac/reader/population.h"

#include "util/error.h"
#include "util/random.h"
#include <stdlib.h>
#include <unistd.h>

struct gen2_population {
    size_t count, capacity;
    size_t slots; /* a power of two, with a fifth or more to spare */
    gen2_known_tag overflow;
    gen2_known_tag entries[];
};

gen2_population *gen2_population_create(size_t capacity, gen2_error *error)
{
    size_t slots = 1;
    while (slots <= capacity + capacity / 4)
        slots *= 2;
    size_t size = sizeof(gen2_population) + slots * sizeof(gen2_known_tag);
    gen2_population *population = gen2_allocate(1, size, error);
    if (!population)
        return NULL;
    /* Touched here, so that the sample path takes no page faults. */
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    for (size_t i = 0; i < size; i += page)
        ((volatile char *)population)[i] = 0;
    population->capacity = capacity;
    population->slots = slots;
    return population;
}

void gen2_population_destroy(gen2_population *population)
{
    free(population);
}

uint64_t gen2_fingerprint(const gen2_bits *bits)
{
    gen2_random mixer = {bits->length};
    for (size_t i = 0; i < bits->length; i += 32)
        mixer.state = gen2_random_next(&mixer) ^ gen2_bits_get(bits, i, 32);
    return gen2_random_next(&mixer) | 1ULL << 63; /* 0 marks a free entry */
}

gen2_known_tag *gen2_population_find(gen2_population *population, const gen2_bits *key)
{
    uint64_t fingerprint = gen2_fingerprint(key);
    for (uint64_t slot = fingerprint;; slot++) {
        gen2_known_tag *entry = &population->entries[slot & (population->slots - 1)];
        if (entry->fingerprint == fingerprint)
            return entry;
        if (entry->fingerprint)
            continue;
        if (population->count == population->capacity)
            return &population->overflow;
        population->count++;
        entry->fingerprint = fingerprint;
        return entry;
    }
}
