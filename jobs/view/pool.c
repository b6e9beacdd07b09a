#include "jobs/view/pool.h"

#include <stdlib.h>
#include <string.h>

typedef struct gen2_pool_item {
    struct gen2_pool_item *next;
    int rank;
    size_t weight, size;
    char text[];
} item;

bool gen2_pool_init(gen2_pool *pool, size_t budget)
{
    *pool = (gen2_pool){.budget = budget, .end = &pool->first};
    gen2_line_begin(&pool->line, open_memstream(&pool->draft, &pool->draft_size));
    return pool->line.out != NULL;
}

void gen2_pool_release(gen2_pool *pool)
{
    while (pool->first) {
        item *dropped = pool->first;
        pool->first = dropped->next;
        free(dropped);
    }
    if (pool->line.out)
        fclose(pool->line.out);
    free(pool->draft);
}

static void drop_lowest_rank(gen2_pool *pool)
{
    pool->lowest_rank++;
    for (pool->end = &pool->first; *pool->end;) {
        item *next = *pool->end;
        if (gen2_pool_wants(pool, next->rank)) {
            pool->end = &next->next;
            continue;
        }
        *pool->end = next->next;
        pool->used -= next->size;
        pool->weight -= next->weight;
        free(next);
    }
}

void gen2_pool_add(gen2_pool *pool, int rank, size_t weight)
{
    gen2_line_char(&pool->line, '\0');
    gen2_line_flush(&pool->line);
    bool drafted = fflush(pool->line.out) == 0 && !ferror(pool->line.out);
    item *added = drafted ? malloc(sizeof *added + pool->draft_size) : NULL;
    if (!added) {
        pool->out_of_memory = true;
        return;
    }
    *added = (item){.rank = rank, .weight = weight, .size = pool->draft_size};
    memcpy(added->text, pool->draft, added->size);
    pool->out_of_memory |= fseek(pool->line.out, 0, SEEK_SET) != 0;

    *pool->end = added;
    pool->end = &added->next;
    pool->used += added->size;
    pool->weight += weight;
    while (pool->used > pool->budget)
        drop_lowest_rank(pool);
}

void gen2_pool_write(const gen2_pool *pool, gen2_line *line, const char *before)
{
    gen2_line_text(line, before);
    gen2_line_char(line, '[');
    for (const item *next = pool->first; next; next = next->next) {
        gen2_line_text(line, next->text);
        if (next->next)
            gen2_line_char(line, ',');
    }
    gen2_line_char(line, ']');
}
