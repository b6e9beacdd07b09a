#include "apps/view/pool.h"

#include <stdlib.h>
#include <string.h>

typedef struct app_pool_item {
    struct app_pool_item *next;
    int rank;
    size_t weight, size;
    char text[];
} item;

bool app_pool_init(app_pool *pool, size_t budget)
{
    *pool = (app_pool){.budget = budget, .end = &pool->first};
    app_line_begin(&pool->line, open_memstream(&pool->draft, &pool->draft_size));
    return pool->line.out != NULL;
}

void app_pool_release(app_pool *pool)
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

static void drop_lowest_rank(app_pool *pool)
{
    pool->lowest_rank++;
    for (pool->end = &pool->first; *pool->end;) {
        item *next = *pool->end;
        if (app_pool_wants(pool, next->rank)) {
            pool->end = &next->next;
            continue;
        }
        *pool->end = next->next;
        pool->used -= next->size;
        pool->weight -= next->weight;
        free(next);
    }
}

void app_pool_add(app_pool *pool, int rank, size_t weight)
{
    app_line_char(&pool->line, '\0');
    app_line_flush(&pool->line);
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

void app_pool_write(const app_pool *pool, app_line *line, const char *before)
{
    app_line_text(line, before);
    app_line_char(line, '[');
    for (const item *next = pool->first; next; next = next->next) {
        app_line_text(line, next->text);
        if (next->next)
            app_line_char(line, ',');
    }
    app_line_char(line, ']');
}
