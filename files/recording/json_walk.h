/* Steps through a JSON document too large to load, handing single values to jansson. */
#ifndef GEN2_FILES_RECORDING_JSON_WALK_H
#define GEN2_FILES_RECORDING_JSON_WALK_H

#include "util/text_stream.h"
#include <jansson.h>

typedef struct gen2_json_walk {
    gen2_text_stream *text;
    int next; /* the character not yet taken */
    gen2_error *error;
} gen2_json_walk;

void gen2_json_walk_begin(gen2_json_walk *walk, gen2_text_stream *text, gen2_error *error);
/* Takes this punctuation if it is next. */
bool gen2_json_accept(gen2_json_walk *walk, char mark);

/* These fill in the error when they fail. */
bool gen2_json_expect(gen2_json_walk *walk, char mark);
json_t *gen2_json_load_value(gen2_json_walk *walk);
/* Loads an object with only those of its members that `keys`, which ends in NULL, names. */
json_t *gen2_json_load_members(gen2_json_walk *walk, const char *what, const char *const *keys);
bool gen2_json_skip_value(gen2_json_walk *walk);

#endif
