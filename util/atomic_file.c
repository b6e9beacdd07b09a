#include "util/atomic_file.h"
#include "util/error.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool write_all(int file, const char *data, size_t size)
{
    while (size) {
        ssize_t written = write(file, data, size);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return false;
        data += written;
        size -= (size_t)written;
    }
    return true;
}

/* Makes a rename last. The new contents are in place even if this fails, so it is not reported. */
static void sync_folder(char *path_inside)
{
    int folder = open(dirname(path_inside), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

/* Returns 0 or an errno value. */
static int replace(const char *path, const void *data, size_t size)
{
    char draft[PATH_MAX];
    if (snprintf(draft, sizeof draft, "%s.XXXXXX", path) >= (int)sizeof draft)
        return ENAMETOOLONG;
    int file = mkostemp(draft, O_CLOEXEC);
    if (file < 0)
        return errno;
    int failure = write_all(file, data, size) && fsync(file) == 0 ? 0 : errno;
    if (close(file) != 0 && !failure)
        failure = errno;
    if (!failure && rename(draft, path) != 0)
        failure = errno;
    if (failure)
        unlink(draft);
    else
        sync_folder(draft);
    return failure;
}

static gen2_status verdict(const char *path, int failure, gen2_error *error)
{
    if (!failure)
        return GEN2_OK;
    gen2_status status = failure == ENOENT || failure == ENOTDIR ? GEN2_ERR_INPUT : GEN2_ERR_SYSTEM;
    return GEN2_FAIL(error, status, "cannot write %s: %s", path, strerror(failure));
}

gen2_status gen2_check_file_writable(const char *path, gen2_error *error)
{
    char resolved[PATH_MAX];
    if (!realpath(path, resolved))
        snprintf(resolved, sizeof resolved, "%s", path);
    return verdict(path, access(dirname(resolved), W_OK | X_OK) == 0 ? 0 : errno, error);
}

gen2_status gen2_write_file_atomically(const char *path, const void *data, size_t size,
                                       gen2_error *error)
{
    struct stat existing;
    if (stat(path, &existing) == 0 && !S_ISREG(existing.st_mode))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot write %s: it is not a regular file", path);
    char resolved[PATH_MAX];
    return verdict(path, replace(realpath(path, resolved) ? resolved : path, data, size), error);
}
