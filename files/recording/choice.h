/* Chooses among the things that one file holds: an archive's members, or MATLAB's variables. */
#ifndef GEN2_FILES_RECORDING_CHOICE_H
#define GEN2_FILES_RECORDING_CHOICE_H

#include "files/recording/layout.h"

/* Start from {0}, or with only `wanted`. */
typedef struct gen2_choice {
    const char *wanted;  /* the user's word, or NULL */
    char name[PATH_MAX]; /* of the best offer, or the first if none matches */
    uint64_t size, runner_up_size;
    size_t offers, matches, unlisted;
    char list[200]; /* of the first offers, for messages */
} gen2_choice;

/* Whether the user means this name: all of it, or its last part, with or without its ending. */
bool gen2_choice_names(const char *wanted, const char *name);

/* True if it is now the best. */
bool gen2_choice_offer(gen2_choice *choice, const char *name, uint64_t size);
/* Settles on what the user named, or else on what dwarfs the rest. `things` is a plural. */
gen2_status gen2_choice_settle(const gen2_choice *choice, const char *things, gen2_layout *layout,
                               gen2_error *error);

#endif
