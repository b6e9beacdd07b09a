/* Any bytes as a scenario and as a tag file. What loads must save, and load again the same. */
#include "blocks/tag/provision.h"
#include "files/scenario/scenario.h"
#include "files/scenario/tag_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_TAGS_SAVED = 8
};

static char folder[] = "/tmp/gen2-fuzz-XXXXXX", input[64], saved[64];

static void require(bool holds)
{
    if (!holds)
        abort();
}

static void remove_folder(void)
{
    unlink(input);
    unlink(saved);
    rmdir(folder);
}

static void write_input(const uint8_t *data, size_t size)
{
    if (!*input) {
        require(mkdtemp(folder));
        snprintf(input, sizeof input, "%s/input.json", folder);
        snprintf(saved, sizeof saved, "%s/saved.json", folder);
        atexit(remove_folder);
    }
    FILE *file = fopen(input, "wb");
    require(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

static void require_same(const gen2_tag_memory *a, const gen2_tag_memory *b)
{
    require(memcmp(a, b, offsetof(gen2_tag_memory, hide_tid) + 1) == 0 && a->suite == b->suite &&
            memcmp(&a->secret, &b->secret, sizeof a->secret) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* Without a slash, plain or escaped, a tag file's name cannot leave the folder. */
    if (memchr(data, '/', size) || memchr(data, '\\', size))
        return 0;
    write_input(data, size);

    gen2_tag_memory memory, memory_again;
    if (gen2_tag_file_load(input, &memory, NULL) == GEN2_OK) {
        require(gen2_tag_file_save(saved, &memory, NULL) == GEN2_OK);
        require(gen2_tag_file_load(saved, &memory_again, NULL) == GEN2_OK);
        require_same(&memory, &memory_again);
        gen2_provision_release(&memory);
        gen2_provision_release(&memory_again);
    }
    gen2_error error = {0};
    gen2_scenario *scenario = gen2_scenario_load(input, 1, &error);
    require(scenario || *error.message);
    if (scenario && scenario->tag_count <= MOST_TAGS_SAVED) {
        require(gen2_scenario_save(scenario, saved, NULL) == GEN2_OK);
        gen2_scenario *again = gen2_scenario_load(saved, 2, NULL);
        require(again && again->tag_count == scenario->tag_count);
        for (size_t i = 0; i < again->tag_count; i++)
            require_same(&scenario->tags[i].memory, &again->tags[i].memory);
        gen2_scenario_destroy(again);
    }
    gen2_scenario_destroy(scenario);
    return 0;
}
