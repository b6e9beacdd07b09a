#include "jobs/view/excerpts.h"

#include "jobs/view/encode.h"
#include <complex.h>
#include <endian.h>
#include <math.h>
#include <string.h>

enum {
    MARGIN_SAMPLES = 256,
    /* Samples without a frame are kept in runs of this many blocks, and 2^4 times more thinly. */
    IDLE_RUN_BLOCKS = 32,
    FRAME_RANK_BONUS = 4,
};
/* Steps of the golden ratio spread evenly, yet cannot fall into step with a subcarrier. */
#define GOLDEN_STEP 0.6180339887498949

static gen2_view_block *block_number(gen2_excerpts *excerpts, uint64_t number)
{
    return &excerpts->ring[number % GEN2_RING_BLOCKS];
}

static double largest_part(double complex value)
{
    return fmax(fabs(creal(value)), fabs(cimag(value)));
}

static void retire_oldest(gen2_excerpts *excerpts)
{
    const gen2_view_block *block = block_number(excerpts, excerpts->oldest++);
    if (!gen2_pool_wants(&excerpts->pool, block->rank))
        return;
    double peak = 0;
    for (size_t n = 0; n < block->count; n++)
        peak = fmax(peak, largest_part(block->samples[n]));
    const double steps = peak > 0 ? INT16_MAX / peak : 0;
    uint16_t codes[GEN2_BLOCK_SAMPLES][2];
    for (size_t n = 0; n < block->count; n++) {
        codes[n][0] = htole16((uint16_t)lrint(crealf(block->samples[n]) * steps));
        codes[n][1] = htole16((uint16_t)lrint(cimagf(block->samples[n]) * steps));
    }
    gen2_line *line = &excerpts->pool.line;
    gen2_view_put_integer(line, "[", block->first);
    gen2_view_put_scaled(line, ",", peak / INT16_MAX);
    gen2_view_put_bytes(line, ",", codes, block->count * sizeof *codes);
    gen2_line_char(line, ']');
    gen2_pool_add(&excerpts->pool, block->rank, block->count);
}

static gen2_view_block *block_with_room_at(gen2_excerpts *excerpts, uint64_t position)
{
    gen2_view_block *block = block_number(excerpts, excerpts->next - 1);
    if (excerpts->next && block->count < GEN2_BLOCK_SAMPLES &&
        block->first + block->count == position)
        return block;
    if (excerpts->next - excerpts->oldest == GEN2_RING_BLOCKS)
        retire_oldest(excerpts);
    block = block_number(excerpts, excerpts->next);
    block->first = position;
    block->count = 0;
    block->rank = gen2_even_rank(excerpts->next++ / IDLE_RUN_BLOCKS);
    return block;
}

void gen2_excerpts_add(gen2_excerpts *excerpts, uint64_t position, const gen2_sample *samples,
                       size_t count)
{
    for (size_t done = 0; done < count;) {
        gen2_view_block *block = block_with_room_at(excerpts, position + done);
        const size_t room = GEN2_BLOCK_SAMPLES - block->count;
        const size_t taken = room < count - done ? room : count - done;
        memcpy(block->samples + block->count, samples + done, taken * sizeof *samples);
        block->count += taken;
        done += taken;
    }
}

/* The number of the first block that ends after this position, or `next`. */
static uint64_t find_block(gen2_excerpts *excerpts, uint64_t position)
{
    uint64_t low = excerpts->oldest, high = excerpts->next;
    while (low < high) {
        const uint64_t middle = low + (high - low) / 2;
        const gen2_view_block *block = block_number(excerpts, middle);
        if (block->first + block->count > position)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

void gen2_excerpts_claim(gen2_excerpts *excerpts, uint64_t first, uint64_t end, int rank)
{
    uint64_t number = find_block(excerpts, first > MARGIN_SAMPLES ? first - MARGIN_SAMPLES : 0);
    for (; number < excerpts->next; number++) {
        gen2_view_block *block = block_number(excerpts, number);
        if (block->first >= end + MARGIN_SAMPLES)
            break;
        if (block->rank < rank + FRAME_RANK_BONUS)
            block->rank = rank + FRAME_RANK_BONUS;
    }
}

void gen2_excerpts_sketch(gen2_excerpts *excerpts, uint64_t first, uint64_t end, size_t points,
                          gen2_line *line)
{
    double complex picked[GEN2_MAX_SKETCH_POINTS], centre = 0;
    size_t count = 0;
    for (size_t n = 0; n < points && n < end - first; n++) {
        const double share = fmod((double)n * GOLDEN_STEP, 1);
        const uint64_t position = first + (uint64_t)(share * (double)(end - first));
        const uint64_t number = find_block(excerpts, position);
        const gen2_view_block *block = block_number(excerpts, number);
        if (number < excerpts->next && block->first <= position)
            picked[count++] = block->samples[position - block->first];
    }
    double radius = 0;
    for (size_t n = 0; n < count; n++)
        centre += picked[n] / (double)count;
    for (size_t n = 0; n < count; n++)
        radius = fmax(radius, largest_part(picked[n] - centre));
    int8_t codes[GEN2_MAX_SKETCH_POINTS][2];
    for (size_t n = 0; n < count; n++) {
        const double complex steps = radius > 0 ? (picked[n] - centre) * (INT8_MAX / radius) : 0;
        codes[n][0] = (int8_t)lrint(creal(steps));
        codes[n][1] = (int8_t)lrint(cimag(steps));
    }
    gen2_view_put_scaled(line, "[", creal(centre));
    gen2_view_put_scaled(line, ",", cimag(centre));
    gen2_view_put_scaled(line, ",", radius);
    gen2_view_put_bytes(line, ",", codes, count * sizeof *codes);
    gen2_line_char(line, ']');
}

void gen2_excerpts_finish(gen2_excerpts *excerpts)
{
    while (excerpts->oldest < excerpts->next)
        retire_oldest(excerpts);
}
