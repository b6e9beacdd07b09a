#include "util/json_keys.h"
#include "util/error.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    LONGEST_KEY_SHOWN = 40,
    LIST_SIZE = 400
};

void gen2_keys_fail(gen2_keys *keys, const char *key, const char *format, ...)
{
    if (keys->failed)
        return;
    keys->failed = true;
    char text[sizeof keys->error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    gen2_error_set(keys->error, GEN2_ERR_INPUT, "%s: %s%s%s %s", keys->file, keys->place,
                   *keys->place && *key ? "." : "", key, text);
}

static bool is_known(const gen2_keys *keys, const char *key)
{
    for (size_t i = 0; i < keys->known_count; i++)
        if (strcmp(keys->known[i], key) == 0)
            return true;
    return false;
}

json_t *gen2_keys_value(gen2_keys *keys, const char *key)
{
    if (!keys->closed && !is_known(keys, key) && keys->known_count < GEN2_COUNT(keys->known))
        keys->known[keys->known_count++] = key;
    json_t *value = json_object_get(keys->object, key);
    return json_is_null(value) ? NULL : value;
}

const char *gen2_keys_text(gen2_keys *keys, const char *key)
{
    json_t *found = gen2_keys_value(keys, key);
    if (found && !json_is_string(found))
        gen2_keys_fail(keys, key, "must be text in double quotes");
    return json_string_value(found);
}

bool gen2_keys_flag(gen2_keys *keys, const char *key, bool *value)
{
    json_t *found = gen2_keys_value(keys, key);
    if (json_is_boolean(found))
        *value = json_is_true(found);
    else if (found)
        gen2_keys_fail(keys, key, "must be true or false, without quotes");
    return json_is_boolean(found);
}

static bool number(gen2_keys *keys, const char *key, double min, double max, bool whole,
                   double *value)
{
    json_t *found = gen2_keys_value(keys, key);
    double given = json_number_value(found);
    bool good =
        json_is_number(found) && given >= min && given <= max && (!whole || given == floor(given));
    if (good)
        *value = given;
    else if (found)
        gen2_keys_fail(keys, key, "must be a %snumber from %.10g to %.10g%s", whole ? "whole " : "",
                       min, max, json_is_string(found) ? ", without quotes" : "");
    return good;
}

bool gen2_keys_real(gen2_keys *keys, const char *key, double min, double max, double *value)
{
    return number(keys, key, min, max, false, value);
}

bool gen2_keys_count(gen2_keys *keys, const char *key, unsigned max, unsigned *value)
{
    double given;
    if (!number(keys, key, 0, max, true, &given))
        return false;
    *value = (unsigned)given;
    return true;
}

static void join(const char *const *names, size_t count, char list[LIST_SIZE])
{
    list[0] = '\0';
    for (size_t i = 0; i < count; i++) {
        size_t used = strlen(list);
        snprintf(list + used, LIST_SIZE - used, "%s%s", i ? ", " : "", names[i]);
    }
}

bool gen2_keys_choice(gen2_keys *keys, const char *key, const char *const *names, unsigned *value)
{
    json_t *found = gen2_keys_value(keys, key);
    if (!found)
        return false;
    unsigned count = 0;
    for (; names[count]; count++) {
        if (json_is_string(found) && strcmp(json_string_value(found), names[count]) == 0) {
            *value = count;
            return true;
        }
    }
    char list[LIST_SIZE];
    join(names, count, list);
    gen2_keys_fail(keys, key, "must be one of: %s", list);
    return false;
}

bool gen2_keys_hex(gen2_keys *keys, const char *key, unsigned unit_bits, unsigned min, unsigned max,
                   gen2_bits *value)
{
    const char *text = gen2_keys_text(keys, key);
    if (!text)
        return false;
    bool parsed = gen2_bits_from_hex(value, text + strspn(text, " "));
    if (parsed && value->length % unit_bits == 0 && value->length >= min * unit_bits &&
        value->length <= max * unit_bits)
        return true;
    unsigned digits = unit_bits / 4, given = value->length / 4;
    if (!parsed && value->length + 4 > GEN2_MAX_BITS)
        gen2_keys_fail(keys, key, "must have at most %u hex digits", max * digits);
    else if (!parsed)
        gen2_keys_fail(keys, key, "must be hex, but digit %u is not 0-9 or A-F", given + 1);
    else if (min == max)
        gen2_keys_fail(keys, key, "must have %u hex digits, not %u", max * digits, given);
    else
        gen2_keys_fail(keys, key, "must have a multiple of %u hex digits from %u to %u, not %u",
                       digits, min * digits, max * digits, given);
    return false;
}

bool gen2_keys_open(gen2_keys *keys, json_t *document, const char *file, int version,
                    gen2_error *error)
{
    *keys = (gen2_keys){.object = document, .file = file, .error = error};
    if (!json_is_object(document))
        gen2_keys_fail(keys, "the file", "must hold one object, in { }");
    json_t *given = gen2_keys_value(keys, "version");
    if (given && !json_is_number(given))
        gen2_keys_fail(keys, "version", "must be the number %d", version);
    else if (given && json_number_value(given) != version)
        gen2_keys_fail(keys, "version", "is %g, but this release reads version %d",
                       json_number_value(given), version);
    gen2_keys_value(keys, "description");
    return !keys->failed;
}

static gen2_keys nested(gen2_keys *parent, json_t *object, const char *name)
{
    /* After a fault in the parent, the child's faults go unreported. */
    gen2_keys keys = {.object = object,
                      .file = parent->file,
                      .parent = parent,
                      .error = parent->failed ? NULL : parent->error};
    snprintf(keys.place, sizeof keys.place, "%s%s%s", parent->place, *parent->place ? "." : "",
             name);
    if (object && !json_is_object(object))
        gen2_keys_fail(&keys, "", "must be an object, in { }");
    return keys;
}

gen2_keys gen2_keys_child(gen2_keys *parent, const char *key)
{
    return nested(parent, gen2_keys_value(parent, key), key);
}

gen2_keys gen2_keys_element(gen2_keys *parent, const char *key, size_t index)
{
    char name[sizeof parent->place];
    snprintf(name, sizeof name, "%s[%zu]", key, index);
    return nested(parent, json_array_get(json_object_get(parent->object, key), index), name);
}

/* Levenshtein's distance, blind to case. */
static size_t edits_between(const char *typed, const char *known)
{
    size_t length = strlen(typed), row[LONGEST_KEY_SHOWN + 1];
    for (size_t i = 0; i <= length; i++)
        row[i] = i;
    for (; *known; known++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= length; i++) {
            size_t replaced = diagonal + (tolower((unsigned char)typed[i - 1]) != *known);
            size_t shifted = (row[i] < row[i - 1] ? row[i] : row[i - 1]) + 1;
            diagonal = row[i];
            row[i] = replaced < shifted ? replaced : shifted;
        }
    }
    return row[length];
}

/* NULL if none is near. A key that only lacks its end, such as a unit, is near. */
static const char *nearest_known(const gen2_keys *keys, const char *typed)
{
    const char *nearest = NULL;
    size_t length = strlen(typed), fewest = length / 2 + 1;
    for (size_t i = 0; i < keys->known_count; i++) {
        size_t edits = edits_between(typed, keys->known[i]);
        if (edits > 1 && length > 2 && strncmp(typed, keys->known[i], length) == 0)
            edits = 1;
        if (edits < fewest) {
            fewest = edits;
            nearest = keys->known[i];
        }
    }
    return nearest;
}

static void refuse_key(gen2_keys *keys, const char *key)
{
    char shown[LONGEST_KEY_SHOWN + 1] = {0}, list[LIST_SIZE];
    for (size_t i = 0; key[i] && i < LONGEST_KEY_SHOWN; i++)
        shown[i] = key[i] >= ' ' && key[i] <= '~' ? key[i] : '?';
    const char *nearest = nearest_known(keys, shown);
    const char *subject = *keys->place ? "" : "the file";
    join(keys->known, keys->known_count, list);
    keys->failed = false;
    if (nearest)
        gen2_keys_fail(keys, subject, "has the unknown key \"%s\"; did you mean \"%s\"?", shown,
                       nearest);
    else
        gen2_keys_fail(keys, subject, "has the unknown key \"%s\"; its keys are: %s", shown, list);
}

bool gen2_keys_close(gen2_keys *keys)
{
    void *entry = json_object_iter(keys->object);
    while (entry && is_known(keys, json_object_iter_key(entry)))
        entry = json_object_iter_next(keys->object, entry);
    if (entry)
        refuse_key(keys, json_object_iter_key(entry));
    keys->closed = true;
    if (keys->failed && keys->parent)
        keys->parent->failed = true;
    return !keys->failed;
}
