#include "files/recording/json_walk.h"

#include "util/error.h"
#include <ctype.h>
#include <string.h>

enum {
    MAX_VALUE_BYTES = 4 << 20
};

/* Finds where one value ends, by its brackets and quotes alone. */
typedef struct value_scan {
    gen2_json_walk *walk;
    uint64_t depth, length;
    bool in_string, escaped, ended;
} value_scan;

void gen2_json_walk_begin(gen2_json_walk *walk, gen2_text_stream *text, gen2_error *error)
{
    *walk = (gen2_json_walk){text, gen2_text_next(text), error};
}

static void skip_space(gen2_json_walk *walk)
{
    while (isspace(walk->next))
        walk->next = gen2_text_next(walk->text);
}

bool gen2_json_accept(gen2_json_walk *walk, char mark)
{
    skip_space(walk);
    if (walk->next != mark)
        return false;
    walk->next = gen2_text_next(walk->text);
    return true;
}

bool gen2_json_expect(gen2_json_walk *walk, char mark)
{
    if (gen2_json_accept(walk, mark))
        return true;
    gen2_error_set(walk->error, GEN2_ERR_INPUT, "not valid JSON at line %llu: '%c' expected%s",
                   (unsigned long long)walk->text->line, mark,
                   walk->next == EOF ? ", but the text ends" : "");
    return false;
}

/* The value's next byte, or EOF after its last. */
static int scan_byte(value_scan *scan)
{
    int c = scan->walk->next;
    bool outside = !scan->depth && !scan->in_string;
    if (c == EOF || scan->ended || (outside && strchr(",]}", c)))
        return EOF;
    if (scan->in_string) {
        scan->in_string = scan->escaped || c != '"';
        scan->escaped = !scan->escaped && c == '\\';
    } else {
        scan->in_string = c == '"';
        scan->depth += c == '{' || c == '[';
        scan->depth -= c == '}' || c == ']';
    }
    scan->ended = !outside && !scan->depth && !scan->in_string;
    scan->length++;
    scan->walk->next = gen2_text_next(scan->walk->text);
    return c;
}

static size_t feed_jansson(void *buffer, size_t size, void *context)
{
    value_scan *scan = context;
    size_t count = 0;
    for (int c; count < size && scan->length <= MAX_VALUE_BYTES && (c = scan_byte(scan)) != EOF;)
        ((char *)buffer)[count++] = (char)c;
    return count;
}

json_t *gen2_json_load_value(gen2_json_walk *walk)
{
    skip_space(walk);
    unsigned long long line = walk->text->line;
    value_scan scan = {.walk = walk};
    json_error_t fault;
    json_t *value =
        json_load_callback(feed_jansson, &scan, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &fault);
    if (!value && scan.length > MAX_VALUE_BYTES)
        gen2_error_set(walk->error, GEN2_ERR_INPUT, "the value at line %llu is over %d MiB", line,
                       MAX_VALUE_BYTES >> 20);
    else if (!value)
        gen2_error_set(walk->error, GEN2_ERR_INPUT, "not valid JSON at line %llu: %s",
                       line + (fault.line > 1 ? (unsigned)fault.line - 1 : 0), fault.text);
    return value;
}

bool gen2_json_skip_value(gen2_json_walk *walk)
{
    skip_space(walk);
    value_scan scan = {.walk = walk};
    while (scan_byte(&scan) != EOF)
        continue;
    if (walk->next == EOF)
        gen2_error_set(walk->error, GEN2_ERR_INPUT, "not valid JSON: the text ends early");
    return walk->next != EOF;
}

static bool load_member(gen2_json_walk *walk, json_t *object, const char *const *keys)
{
    json_t *key = gen2_json_load_value(walk);
    const char *name = json_is_string(key) ? json_string_value(key) : "";
    while (*keys && strcmp(*keys, name) != 0)
        keys++;
    bool named = key && gen2_json_expect(walk, ':');
    json_decref(key);
    if (!named || !*keys)
        return named && gen2_json_skip_value(walk);
    if (json_object_get(object, *keys)) {
        gen2_error_set(walk->error, GEN2_ERR_INPUT, "%s is given a second time at line %llu", *keys,
                       (unsigned long long)walk->text->line);
        return false;
    }
    json_t *value = gen2_json_load_value(walk);
    return value && json_object_set_new(object, *keys, value) == 0;
}

json_t *gen2_json_load_members(gen2_json_walk *walk, const char *what, const char *const *keys)
{
    if (!gen2_json_accept(walk, '{')) {
        gen2_error_set(walk->error, GEN2_ERR_INPUT, "%s at line %llu is not a JSON object", what,
                       (unsigned long long)walk->text->line);
        return NULL;
    }
    json_t *object = json_object();
    if (gen2_json_accept(walk, '}'))
        return object;
    bool loaded;
    while ((loaded = load_member(walk, object, keys)) && gen2_json_accept(walk, ','))
        continue;
    if (loaded && gen2_json_expect(walk, '}'))
        return object;
    json_decref(object);
    return NULL;
}
