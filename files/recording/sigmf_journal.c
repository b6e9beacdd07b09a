#include "files/recording/sigmf_journal.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

typedef char scratch_name[PATH_MAX + sizeof ".XXXXXX"];

/* Beside the recording: rename needs that, and /tmp may be memory. */
static FILE *open_scratch(const char *beside, scratch_name name)
{
    snprintf(name, sizeof(scratch_name), "%s.XXXXXX", beside);
    int descriptor = mkostemp(name, O_CLOEXEC);
    if (descriptor < 0)
        return NULL;
    FILE *file = fdopen(descriptor, "w+");
    if (!file) {
        close(descriptor);
        unlink(name);
    }
    return file;
}

static FILE *open_list(const char *beside)
{
    scratch_name name;
    FILE *list = open_scratch(beside, name);
    if (list)
        unlink(name);
    return list;
}

bool gen2_sigmf_journal_open(gen2_sigmf_journal *journal, const char *path, json_t *global)
{
    *journal = (gen2_sigmf_journal){.path = path, .global = json_dumps(global, 0)};
    json_decref(global);
    if (!journal->global) {
        errno = ENOMEM;
        return false;
    }
    journal->captures = open_list(path);
    journal->annotations = open_list(path);
    return journal->captures && journal->annotations;
}

bool gen2_sigmf_journal_append(FILE *list, json_t *item)
{
    char text[1024];
    size_t length = json_dumpb(item, text, sizeof text, JSON_REAL_PRECISION(15));
    json_decref(item);
    if (length == 0 || length > sizeof text) {
        errno = ENOMEM;
        return false;
    }
    return fprintf(list, "%s\n    %.*s", ftello(list) ? "," : "", (int)length, text) > 0;
}

static bool copy_list(FILE *list, FILE *out)
{
    if (fflush(list) != 0 || ferror(list))
        return false;
    char buffer[1 << 14];
    ssize_t count;
    for (off_t at = 0; (count = pread(fileno(list), buffer, sizeof buffer, at)) > 0; at += count)
        if (fwrite(buffer, 1, (size_t)count, out) != (size_t)count)
            return false;
    return count == 0;
}

static bool write_document(const gen2_sigmf_journal *journal, FILE *out)
{
    return fprintf(out, "{\n  \"global\": %s,\n  \"captures\": [", journal->global) > 0 &&
           copy_list(journal->captures, out) && fputs("\n  ],\n  \"annotations\": [", out) >= 0 &&
           copy_list(journal->annotations, out) && fputs("\n  ]\n}\n", out) >= 0;
}

bool gen2_sigmf_journal_publish(gen2_sigmf_journal *journal)
{
    scratch_name name;
    FILE *out = open_scratch(journal->path, name);
    if (!out)
        return false;
    struct stat previous;
    if (stat(journal->path, &previous) == 0)
        fchmod(fileno(out), previous.st_mode & ACCESSPERMS);
    bool written = write_document(journal, out);
    if (fclose(out) == 0 && written && rename(name, journal->path) == 0)
        return true;
    int cause = errno;
    unlink(name);
    errno = cause;
    return false;
}

uint64_t gen2_sigmf_journal_size(const gen2_sigmf_journal *journal)
{
    return (uint64_t)ftello(journal->captures) + (uint64_t)ftello(journal->annotations);
}

void gen2_sigmf_journal_close(gen2_sigmf_journal *journal)
{
    free(journal->global);
    if (journal->captures)
        fclose(journal->captures);
    if (journal->annotations)
        fclose(journal->annotations);
}
