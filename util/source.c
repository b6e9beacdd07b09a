#include "util/source.h"

#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    COPY_BYTES = 1 << 16,
    BYTES_BETWEEN_SPACE_CHECKS = 16 << 20,
    /* What a scratch file leaves free for other programs, or a twentieth of a small disk. */
    SPARE_DISK_BYTES = 512 << 20,
    SPARE_DISK_SHARE = 20,
};

/* Descriptors of our own lie above the standard three, so 0 can mean none. */
static gen2_status adopt(gen2_source *source, int descriptor, gen2_error *error)
{
    *source = (gen2_source){.size = GEN2_SIZE_UNKNOWN};
    struct stat file;
    if (fstat(descriptor, &file) != 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", strerror(errno));
    if (S_ISDIR(file.st_mode))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is a folder, not a recording");
    if (isatty(descriptor))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is a terminal; pipe samples in or name a file");
    int own = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (own < 0)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "%s", strerror(errno));
    source->descriptor = own;
    off_t origin = lseek(own, 0, SEEK_CUR);
    source->seekable = S_ISREG(file.st_mode) && origin >= 0 && origin <= file.st_size;
    if (source->seekable) {
        source->origin = (uint64_t)origin;
        source->size = (uint64_t)(file.st_size - origin);
        return GEN2_OK;
    }
    source->kept = gen2_allocate(GEN2_SOURCE_KEPT_BYTES, 1, error);
    return source->kept ? GEN2_OK : GEN2_ERR_SYSTEM;
}

gen2_status gen2_source_open(gen2_source *source, const char *path, gen2_error *error)
{
    if (strcmp(path, "-") == 0)
        return adopt(source, STDIN_FILENO, error);
    *source = (gen2_source){0};
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", strerror(errno));
    gen2_status status = adopt(source, descriptor, error);
    close(descriptor);
    return status;
}

gen2_status gen2_source_open_memory(gen2_source *source, const void *bytes, size_t size,
                                    gen2_error *error)
{
    *source = (gen2_source){.seekable = true, .size = size, .kept = gen2_allocate(size, 1, error)};
    if (!source->kept)
        return GEN2_ERR_SYSTEM;
    memcpy(source->kept, bytes, size);
    return GEN2_OK;
}

gen2_status gen2_source_open_producer(gen2_source *source, gen2_producer producer, uint64_t size,
                                      gen2_error *error)
{
    *source = (gen2_source){.producer = producer,
                            .size = size,
                            .kept = gen2_allocate(GEN2_SOURCE_KEPT_BYTES, 1, error)};
    return source->kept ? GEN2_OK : GEN2_ERR_SYSTEM;
}

void gen2_source_close(gen2_source *source)
{
    if (source->producer.close)
        source->producer.close(source->producer.context);
    if (source->descriptor)
        close(source->descriptor);
    free(source->kept);
    *source = (gen2_source){0};
}

/* A pipe is read where it stands. */
static ssize_t read_some(gen2_source *source, uint64_t offset, uint8_t *bytes, size_t count)
{
    if (source->producer.produce)
        return (ssize_t)source->producer.produce(source, bytes, count);
    return source->seekable
               ? pread(source->descriptor, bytes, count, (off_t)(source->origin + offset))
               : read(source->descriptor, bytes, count);
}

static size_t read_fully(gen2_source *source, uint64_t offset, uint8_t *bytes, size_t count)
{
    size_t done = 0;
    while (done < count && !source->failure && offset + done < source->size) {
        ssize_t step = read_some(source, offset + done, bytes + done, count - done);
        if (step > 0)
            done += (size_t)step;
        else if (step == 0)
            source->size = offset + done;
        else if (errno != EINTR)
            source->failure = errno;
    }
    source->consumed = offset + done;
    return done;
}

static size_t read_kept(gen2_source *source, uint64_t offset, uint8_t *bytes, size_t count)
{
    uint64_t end = gen2_smaller(offset + count, GEN2_SOURCE_KEPT_BYTES), have = source->consumed;
    if (have < end)
        read_fully(source, have, source->kept + have, end - have);
    end = gen2_smaller(end, source->consumed);
    if (end <= offset)
        return 0;
    memcpy(bytes, source->kept + offset, end - offset);
    return end - offset;
}

static size_t read_pipe(gen2_source *source, uint64_t offset, uint8_t *bytes, size_t count)
{
    size_t done = read_kept(source, offset, bytes, count);
    offset += done;
    if (done == count || offset >= source->size)
        return done;
    if (offset < source->consumed)
        source->failure = ESPIPE;
    while (source->consumed < offset) {
        uint8_t skipped[COPY_BYTES];
        if (!read_fully(source, source->consumed, skipped,
                        gen2_smaller(offset - source->consumed, sizeof skipped)))
            return done;
    }
    return done + read_fully(source, offset, bytes + done, count - done);
}

size_t gen2_source_read(gen2_source *source, uint64_t offset, void *bytes, size_t count)
{
    if (offset >= source->size)
        return 0;
    count = gen2_smaller(count, source->size - offset);
    if (!source->seekable)
        return read_pipe(source, offset, bytes, count);
    if (!source->kept)
        return read_fully(source, offset, bytes, count);
    memcpy(bytes, source->kept + offset, count);
    return count;
}

gen2_status gen2_scratch_open(gen2_scratch *scratch, bool named, gen2_error *error)
{
    const char *folder = secure_getenv("TMPDIR");
    folder = folder && *folder ? folder : P_tmpdir;
    *scratch = (gen2_scratch){0};
    snprintf(scratch->path, sizeof scratch->path, "%s/gen2-XXXXXX", folder);
    int descriptor = mkostemp(scratch->path, O_CLOEXEC);
    scratch->file = descriptor < 0 ? NULL : fdopen(descriptor, "w+");
    if (!scratch->file)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot make a temporary file in %s: %s", folder,
                       strerror(errno));
    if (descriptor >= 0 && !scratch->file)
        close(descriptor);
    if (!named || !scratch->file) {
        if (descriptor >= 0)
            unlink(scratch->path);
        *scratch->path = '\0';
    }
    return scratch->file ? GEN2_OK : GEN2_ERR_SYSTEM;
}

static bool disk_is_nearly_full(FILE *file)
{
    struct statvfs disk;
    if (fstatvfs(fileno(file), &disk) != 0)
        return false;
    uint64_t share = (uint64_t)disk.f_blocks * disk.f_frsize / SPARE_DISK_SHARE;
    return (uint64_t)disk.f_bavail * disk.f_frsize < gen2_smaller(share, SPARE_DISK_BYTES);
}

void gen2_scratch_write(gen2_scratch *scratch, const void *bytes, size_t count)
{
    scratch->unchecked_bytes += count;
    if (scratch->unchecked_bytes > BYTES_BETWEEN_SPACE_CHECKS) {
        scratch->unchecked_bytes = 0;
        if (disk_is_nearly_full(scratch->file))
            scratch->failure = ENOSPC;
    }
    if (!scratch->failure && fwrite_unlocked(bytes, 1, count, scratch->file) != count)
        scratch->failure = errno;
}

gen2_status gen2_scratch_flush(gen2_scratch *scratch, gen2_error *error)
{
    if (!scratch->failure && (fflush(scratch->file) != 0 || fseek(scratch->file, 0, SEEK_SET) != 0))
        scratch->failure = errno;
    if (!scratch->failure)
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_SYSTEM,
                     "cannot write a temporary file: %s; set TMPDIR to a roomier folder",
                     strerror(scratch->failure));
}

gen2_status gen2_source_check(const gen2_source *source, gen2_error *error)
{
    if (!source->failure)
        return GEN2_OK;
    return *source->damage ? GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", source->damage)
                           : GEN2_FAIL(error, GEN2_ERR_SYSTEM, "%s", strerror(source->failure));
}

gen2_status gen2_scratch_copy(gen2_scratch *scratch, gen2_source *source, gen2_error *error)
{
    uint8_t bytes[COPY_BYTES];
    size_t count;
    for (uint64_t at = 0;
         !scratch->failure && (count = gen2_source_read(source, at, bytes, sizeof bytes));
         at += count)
        gen2_scratch_write(scratch, bytes, count);
    gen2_status status = gen2_source_check(source, error);
    return status == GEN2_OK ? gen2_scratch_flush(scratch, error) : status;
}

void gen2_scratch_close(gen2_scratch *scratch)
{
    if (scratch->file)
        fclose(scratch->file);
    if (*scratch->path)
        unlink(scratch->path);
    *scratch = (gen2_scratch){0};
}

gen2_status gen2_source_replace(gen2_source *source, gen2_scratch *scratch, gen2_error *error)
{
    gen2_status status = gen2_source_check(source, error);
    if (status != GEN2_OK || (status = gen2_scratch_flush(scratch, error)) != GEN2_OK)
        return status;
    gen2_source old = *source;
    lseek(fileno(scratch->file), 0, SEEK_SET);
    status = adopt(source, fileno(scratch->file), error);
    memcpy(source->damage, old.damage, sizeof old.damage);
    gen2_source_close(&old);
    return status;
}

gen2_status gen2_source_make_seekable(gen2_source *source, gen2_error *error)
{
    if (source->seekable)
        return GEN2_OK;
    gen2_scratch scratch;
    gen2_status status = gen2_scratch_open(&scratch, false, error);
    if (status == GEN2_OK)
        status = gen2_scratch_copy(&scratch, source, error);
    if (status == GEN2_OK)
        status = gen2_source_replace(source, &scratch, error);
    gen2_scratch_close(&scratch);
    return status;
}
