/* The metadata of a recording in progress. Its lists grow in unnamed files, not in memory, and
 * each publication replaces the .sigmf-meta file in one step, so that it is always valid. */
#ifndef GEN2_FILES_RECORDING_SIGMF_JOURNAL_H
#define GEN2_FILES_RECORDING_SIGMF_JOURNAL_H

#include <gen2/base.h>
#include <jansson.h>
#include <stdio.h>

typedef struct gen2_sigmf_journal {
    const char *path;
    char *global;
    FILE *captures, *annotations;
} gen2_sigmf_journal;

/* These return false with errno set. Each takes over its JSON value, which may be NULL if making
 * it failed. */
bool gen2_sigmf_journal_open(gen2_sigmf_journal *journal, const char *path, json_t *global);
bool gen2_sigmf_journal_append(FILE *list, json_t *item);
bool gen2_sigmf_journal_publish(gen2_sigmf_journal *journal);

/* About how many bytes a publication writes. */
uint64_t gen2_sigmf_journal_size(const gen2_sigmf_journal *journal);
void gen2_sigmf_journal_close(gen2_sigmf_journal *journal);

#endif
