#include "apps/view/excerpts.h"

#include "apps/view/encode.h"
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

static app_block *block_number(app_excerpts *excerpts, uint64_t number)
{
    return &excerpts->ring[number % APP_RING_BLOCKS];
}

static double largest_part(double complex value)
{
    return fmax(fabs(creal(value)), fabs(cimag(value)));
}

static void retire_oldest(app_excerpts *excerpts)
{
    const app_block *block = block_number(excerpts, excerpts->oldest++);
    if (!app_pool_wants(&excerpts->pool, block->rank))
        return;
    double peak = 0;
    for (size_t n = 0; n < block->count; n++)
        peak = fmax(peak, largest_part(block->samples[n]));
    const double steps = peak > 0 ? INT16_MAX / peak : 0;
    uint16_t codes[APP_BLOCK_SAMPLES][2];
    for (size_t n = 0; n < block->count; n++) {
        codes[n][0] = htole16((uint16_t)lrint(crealf(block->samples[n]) * steps));
        codes[n][1] = htole16((uint16_t)lrint(cimagf(block->samples[n]) * steps));
    }
    app_line *line = &excerpts->pool.line;
    app_view_put_integer(line, "[", block->first);
    app_view_put_scaled(line, ",", peak / INT16_MAX);
    app_view_put_bytes(line, ",", codes, block->count * sizeof *codes);
    app_line_char(line, ']');
    app_pool_add(&excerpts->pool, block->rank, block->count);
}

static app_block *block_with_room_at(app_excerpts *excerpts, uint64_t position)
{
    app_block *block = block_number(excerpts, excerpts->next - 1);
    if (excerpts->next && block->count < APP_BLOCK_SAMPLES &&
        block->first + block->count == position)
        return block;
    if (excerpts->next - excerpts->oldest == APP_RING_BLOCKS)
        retire_oldest(excerpts);
    block = block_number(excerpts, excerpts->next);
    block->first = position;
    block->count = 0;
    block->rank = app_even_rank(excerpts->next++ / IDLE_RUN_BLOCKS);
    return block;
}

void app_excerpts_add(app_excerpts *excerpts, uint64_t position, const gen2_sample *samples,
                      size_t count)
{
    for (size_t done = 0; done < count;) {
        app_block *block = block_with_room_at(excerpts, position + done);
        const size_t room = APP_BLOCK_SAMPLES - block->count;
        const size_t taken = room < count - done ? room : count - done;
        memcpy(block->samples + block->count, samples + done, taken * sizeof *samples);
        block->count += taken;
        done += taken;
    }
}

/* The number of the first block that ends after this position, or `next`. */
static uint64_t find_block(app_excerpts *excerpts, uint64_t position)
{
    uint64_t low = excerpts->oldest, high = excerpts->next;
    while (low < high) {
        const uint64_t middle = low + (high - low) / 2;
        const app_block *block = block_number(excerpts, middle);
        if (block->first + block->count > position)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

void app_excerpts_claim(app_excerpts *excerpts, uint64_t first, uint64_t end, int rank)
{
    uint64_t number = find_block(excerpts, first > MARGIN_SAMPLES ? first - MARGIN_SAMPLES : 0);
    for (; number < excerpts->next; number++) {
        app_block *block = block_number(excerpts, number);
        if (block->first >= end + MARGIN_SAMPLES)
            break;
        if (block->rank < rank + FRAME_RANK_BONUS)
            block->rank = rank + FRAME_RANK_BONUS;
    }
}

void app_excerpts_sketch(app_excerpts *excerpts, uint64_t first, uint64_t end, size_t points,
                         app_line *line)
{
    double complex picked[APP_MAX_SKETCH_POINTS], centre = 0;
    size_t count = 0;
    for (size_t n = 0; n < points && n < end - first; n++) {
        const double share = fmod((double)n * GOLDEN_STEP, 1);
        const uint64_t position = first + (uint64_t)(share * (double)(end - first));
        const uint64_t number = find_block(excerpts, position);
        const app_block *block = block_number(excerpts, number);
        if (number < excerpts->next && block->first <= position)
            picked[count++] = block->samples[position - block->first];
    }
    double radius = 0;
    for (size_t n = 0; n < count; n++)
        centre += picked[n] / (double)count;
    for (size_t n = 0; n < count; n++)
        radius = fmax(radius, largest_part(picked[n] - centre));
    int8_t codes[APP_MAX_SKETCH_POINTS][2];
    for (size_t n = 0; n < count; n++) {
        const double complex steps = radius > 0 ? (picked[n] - centre) * (INT8_MAX / radius) : 0;
        codes[n][0] = (int8_t)lrint(creal(steps));
        codes[n][1] = (int8_t)lrint(cimag(steps));
    }
    app_view_put_scaled(line, "[", creal(centre));
    app_view_put_scaled(line, ",", cimag(centre));
    app_view_put_scaled(line, ",", radius);
    app_view_put_bytes(line, ",", codes, count * sizeof *codes);
    app_line_char(line, ']');
}

void app_excerpts_finish(app_excerpts *excerpts)
{
    while (excerpts->oldest < excerpts->next)
        retire_oldest(excerpts);
}
