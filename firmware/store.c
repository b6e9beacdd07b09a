#include "firmware/store.h"

#include "firmware/board.h"

typedef uint32_t __attribute__((may_alias)) word;

typedef struct __attribute__((aligned(BOARD_PAGE_BYTES))) page {
    gen2_tag_memory memory;
    /* The seal is the generation inverted. Half a write or half an erase spoils that, since each
     * moves bits one way only. */
    uint32_t generation, seal;
} page;

_Static_assert(sizeof(page) == BOARD_PAGE_BYTES, "the memory must fit one page");

extern page store_pages[2]; /* placed by the linker script */

static bool is_sealed(const volatile page *p)
{
    return p->seal == ~p->generation;
}

static page *newest_page(void)
{
    page *newest = NULL;
    for (page *p = store_pages; p < store_pages + 2; p++)
        if (is_sealed(p) && (!newest || p->generation > newest->generation))
            newest = p;
    return newest;
}

const gen2_tag_memory *store_memory(void)
{
    const page *newest = newest_page();
    return newest ? &newest->memory : NULL;
}

bool store_save(const gen2_tag_memory *memory)
{
    const page *newest = newest_page();
    page *target = &store_pages[newest == store_pages];
    uint32_t generation = newest ? newest->generation + 1 : 1;
    board_erase_page(target);
    volatile word *to = (word *)&target->memory;
    const word *from = (const word *)memory;
    for (size_t i = 0; i < sizeof *memory / sizeof *from; i++) {
        board_write_flash(&to[i], from[i]);
        if (to[i] != from[i])
            return false;
    }
    board_write_flash(&target->generation, generation);
    board_write_flash(&target->seal, ~generation);
    return is_sealed(target);
}
