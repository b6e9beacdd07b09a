/* Reads a JSON object strictly: each key has a type and a range, and none is unknown.
 *
 * A getter leaves its result alone if the key is absent or null, and says whether it set it. The
 * first fault is kept and reading goes on, so that callers check once, with gen2_keys_close. */
#ifndef GEN2_UTIL_JSON_KEYS_H
#define GEN2_UTIL_JSON_KEYS_H

#include <gen2/bits.h>
#include <jansson.h>

typedef struct gen2_keys {
    json_t *object;
    const char *file;
    char place[40]; /* "tags[3].locks" */
    const char *known[64];
    size_t known_count;
    struct gen2_keys *parent;
    gen2_error *error;
    bool failed;
    bool closed; /* it may be read again, without the cost of noting keys */
} gen2_keys;

/* Checks "version", which may be left out, and passes over "description". False if the document is
 * no object or is of another version. */
bool gen2_keys_open(gen2_keys *keys, json_t *document, const char *file, int version,
                    gen2_error *error);
/* The object under a key; an absent one reads as empty. */
gen2_keys gen2_keys_child(gen2_keys *parent, const char *key);
gen2_keys gen2_keys_element(gen2_keys *parent, const char *key, size_t index);
/* False after any fault, which then also fails the parent. An unknown key is reported in place of
 * other faults, since it tends to be their cause. */
bool gen2_keys_close(gen2_keys *keys);

/* Reports "FILE: PLACE.KEY " and the text. */
void gen2_keys_fail(gen2_keys *keys, const char *key, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

json_t *gen2_keys_value(gen2_keys *keys, const char *key);
const char *gen2_keys_text(gen2_keys *keys, const char *key);
bool gen2_keys_flag(gen2_keys *keys, const char *key, bool *value);
bool gen2_keys_real(gen2_keys *keys, const char *key, double min, double max, double *value);
bool gen2_keys_count(gen2_keys *keys, const char *key, unsigned max, unsigned *value);
/* The index of one of these names, which end in NULL. */
bool gen2_keys_choice(gen2_keys *keys, const char *key, const char *const *names, unsigned *value);
/* From `min` to `max` whole units of `unit_bits` bits. */
bool gen2_keys_hex(gen2_keys *keys, const char *key, unsigned unit_bits, unsigned min, unsigned max,
                   gen2_bits *value);

#endif
