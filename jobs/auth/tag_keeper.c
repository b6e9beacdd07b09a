#include "jobs/auth/tag_keeper.h"

#include "blocks/channel/placement.h"
#include "files/scenario/tag_file.h"
#include "util/atomic_file.h"
#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* Two runs on one file would be two tags with one secret, and the last to save might hold the
 * secret that the back end has dropped. A save replaces the file, so each is followed by this. */
static gen2_status lock_file(gen2_tag_keeper *keeper, gen2_error *error)
{
    const char *path = keeper->path;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot open %s: %s", path, strerror(errno));
    struct stat file;
    bool locked = flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
    if (!locked || fstat(fd, &file) != 0 || file.st_nlink == 0) {
        close(fd);
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is given twice, or another run is using it",
                         path);
    }
    keeper->lock = fd;
    return GEN2_OK;
}

gen2_status gen2_tag_keeper_claim(gen2_tag_keeper *keeper, gen2_error *error)
{
    keeper->is_tag_file = true;
    keeper->lock = -1;
    gen2_status status = lock_file(keeper, error);
    return status ? status : gen2_check_file_writable(keeper->path, error);
}

void gen2_tag_keeper_release(gen2_tag_keeper *keeper)
{
    if (keeper->is_tag_file && keeper->lock >= 0)
        close(keeper->lock);
    keeper->lock = -1;
}

static bool save_tag_file(gen2_tag_keeper *keeper, const gen2_tag_memory *memory, gen2_error *error)
{
    if (keeper->lock < 0) {
        gen2_error_set(error, GEN2_ERR_FAILED, "%s was lost to another run", keeper->path);
        return false;
    }
    if (gen2_tag_file_save(keeper->path, memory, error) != GEN2_OK)
        return false;
    gen2_tag_keeper_release(keeper);
    lock_file(keeper, error);
    return true;
}

static bool save_scenario(gen2_tag_keeper *keeper, const gen2_tag_memory *memory, gen2_error *error)
{
    gen2_tag_memory *stored = &keeper->scenario->tags[keeper->index].memory;
    gen2_tag_memory before = *stored;
    *stored = *memory;
    bool saved = gen2_scenario_save(keeper->scenario, keeper->path, error) == GEN2_OK;
    *stored = before;
    if (saved) /* the scenario keeps its own `more_user`, and never the channel's */
        gen2_placement_copy_memory(stored, memory, before.more_user);
    return saved;
}

static bool save(void *context, const gen2_tag_memory *memory)
{
    gen2_tag_keeper *keeper = context;
    gen2_error *error = keeper->first_failure->status ? NULL : keeper->first_failure;
    return (keeper->is_tag_file ? save_tag_file : save_scenario)(keeper, memory, error);
}

void gen2_tag_keeper_attach(gen2_tag_keeper *keeper)
{
    gen2_placed_tag *tag = &keeper->scenario->tags[keeper->index];
    tag->commit = save;
    tag->commit_context = keeper;
}
