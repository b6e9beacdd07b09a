/* Saves an emulated tag's memory on a thread of its own, so that the sample path never waits. */
#ifndef GEN2_BLOCKS_TAG_TAG_STORE_H
#define GEN2_BLOCKS_TAG_TAG_STORE_H

#include "mac/tag/memory.h"

GEN2_BEGIN_DECLS

/* Atomic and durable, as gen2_tag_file_save is. */
typedef gen2_status gen2_tag_saver(const char *path, const gen2_tag_memory *memory,
                                   gen2_error *error);

typedef enum gen2_store_result {
    GEN2_STORE_BUSY,
    GEN2_STORE_SAVED,
    GEN2_STORE_FAILED,
} gen2_store_result;

typedef struct gen2_tag_store gen2_tag_store;

gen2_tag_store *gen2_tag_store_create(gen2_tag_saver *save, const char *path, gen2_error *error);
/* Lets a save that is under way finish. */
void gen2_tag_store_destroy(gen2_tag_store *store);

/* Not while the store is busy. Copies the memory. */
void gen2_tag_store_begin(gen2_tag_store *store, const gen2_tag_memory *memory);
/* How the last save went. After a failure, `why` is set to a text that lasts until the next. */
gen2_store_result gen2_tag_store_poll(const gen2_tag_store *store, const char **why);
/* Returns once the store is not busy. */
void gen2_tag_store_wait(gen2_tag_store *store);

GEN2_END_DECLS
#endif
