#include "radio/stream/sample_ring.h"

#include "util/error.h"
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define SLOT_SAMPLES 4096

typedef struct slot {
    gen2_sample_block block;
    gen2_sample samples[SLOT_SAMPLES];
} slot;

struct gen2_sample_ring {
    size_t slot_count;
    slot *filling; /* the writer's */
    _Atomic uint64_t published, released;
    slot slots[];
};

gen2_sample_ring *gen2_sample_ring_create(size_t capacity, gen2_error *error)
{
    size_t slot_count = capacity / SLOT_SAMPLES + 2;
    gen2_sample_ring *ring = gen2_allocate(1, sizeof *ring + slot_count * sizeof(slot), error);
    if (!ring)
        return NULL;
    ring->slot_count = slot_count;
    /* Touches every page now, so that the writer never waits for one. */
    explicit_bzero(ring->slots, slot_count * sizeof(slot));
    return ring;
}

void gen2_sample_ring_destroy(gen2_sample_ring *ring)
{
    free(ring);
}

void gen2_sample_ring_flush(gen2_sample_ring *ring)
{
    if (ring->filling)
        ring->published++;
    ring->filling = NULL;
}

static slot *slot_for(gen2_sample_ring *ring, const gen2_sample_block *block)
{
    const gen2_sample_block *open = ring->filling ? &ring->filling->block : NULL;
    if (open && open->first + open->count == block->first && open->freq_hz == block->freq_hz)
        return ring->filling;
    gen2_sample_ring_flush(ring);
    if (ring->published - ring->released == ring->slot_count)
        return NULL;
    slot *fresh = &ring->slots[ring->published % ring->slot_count];
    fresh->block = (gen2_sample_block){fresh->samples, 0, block->first, block->freq_hz};
    return ring->filling = fresh;
}

size_t gen2_sample_ring_write(gen2_sample_ring *ring, gen2_sample_block block)
{
    size_t written = 0;
    for (slot *target; written < block.count && (target = slot_for(ring, &block));) {
        size_t room = SLOT_SAMPLES - target->block.count;
        size_t count = block.count - written < room ? block.count - written : room;
        memcpy(target->samples + target->block.count, block.samples + written,
               count * sizeof(gen2_sample));
        target->block.count += count;
        block.first += count;
        written += count;
        if (count == room)
            gen2_sample_ring_flush(ring);
    }
    return written;
}

const gen2_sample_block *gen2_sample_ring_peek(gen2_sample_ring *ring)
{
    if (ring->released == ring->published)
        return NULL;
    return &ring->slots[ring->released % ring->slot_count].block;
}

void gen2_sample_ring_release(gen2_sample_ring *ring)
{
    ring->released++;
}
