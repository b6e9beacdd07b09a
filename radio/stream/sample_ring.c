#include "radio/stream/sample_ring.h"

#include "util/error.h"
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct gen2_sample_ring {
    size_t slot_count, slot_size, channels;
    gen2_paired_block *filling; /* the writer's */
    _Atomic uint64_t published, released;
    gen2_paired_block slots[]; /* and then their samples */
};

gen2_sample_ring *gen2_sample_ring_create(size_t blocks, size_t block_size, size_t channels,
                                          gen2_error *error)
{
    size_t size =
        blocks * (sizeof(gen2_paired_block) + channels * block_size * sizeof(gen2_sample));
    gen2_sample_ring *ring = gen2_allocate(1, sizeof *ring + size, error);
    if (!ring)
        return NULL;
    ring->slot_count = blocks;
    ring->slot_size = block_size;
    ring->channels = channels;
    /* Touches every page now, so that the writer never waits for one. */
    explicit_bzero(ring->slots, size);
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

static gen2_sample *samples_of(gen2_sample_ring *ring, const gen2_paired_block *slot)
{
    gen2_sample *all = (gen2_sample *)(ring->slots + ring->slot_count);
    return all + (size_t)(slot - ring->slots) * ring->channels * ring->slot_size;
}

static gen2_paired_block *slot_for(gen2_sample_ring *ring, const gen2_sample_block *block)
{
    const gen2_sample_block *open = ring->filling ? &ring->filling->block : NULL;
    if (open && open->first + open->count == block->first && open->freq_hz == block->freq_hz)
        return ring->filling;
    gen2_sample_ring_flush(ring);
    if (ring->published - ring->released == ring->slot_count)
        return NULL;
    gen2_paired_block *fresh = &ring->slots[ring->published % ring->slot_count];
    const gen2_sample *samples = samples_of(ring, fresh);
    fresh->block = (gen2_sample_block){samples, 0, block->first, block->freq_hz};
    fresh->second = ring->channels > 1 ? samples + ring->slot_size : NULL;
    return ring->filling = fresh;
}

size_t gen2_sample_ring_write(gen2_sample_ring *ring, gen2_paired_block from)
{
    gen2_sample_block *block = &from.block;
    size_t written = 0;
    for (gen2_paired_block *slot; written < block->count && (slot = slot_for(ring, block));) {
        size_t room = ring->slot_size - slot->block.count;
        size_t count = block->count - written < room ? block->count - written : room;
        gen2_sample *to = samples_of(ring, slot) + slot->block.count;
        memcpy(to, block->samples + written, count * sizeof *to);
        if (slot->second)
            memcpy(to + ring->slot_size, from.second + written, count * sizeof *to);
        slot->block.count += count;
        block->first += count;
        written += count;
        if (count == room)
            gen2_sample_ring_flush(ring);
    }
    return written;
}

const gen2_paired_block *gen2_sample_ring_peek(gen2_sample_ring *ring)
{
    if (ring->released == ring->published)
        return NULL;
    return &ring->slots[ring->released % ring->slot_count];
}

void gen2_sample_ring_release(gen2_sample_ring *ring)
{
    ring->released++;
}
