#include "util/json_file.h"
#include "util/atomic_file.h"
#include "util/error.h"
#include "util/text_stream.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* A value costs far more loaded than written, so both are bounded. */
typedef struct document_size {
    size_t bytes, values;
} document_size;

static bool grows_within_limits(document_size *seen, const char *text, size_t size)
{
    seen->bytes += size;
    for (size_t i = 0; i < size; i++)
        seen->values += text[i] == ',' || text[i] == '[' || text[i] == '{';
    return seen->bytes <= (size_t)GEN2_JSON_MAX_MEGABYTES << 20 &&
           seen->values <= GEN2_JSON_MAX_VALUES;
}

static gen2_status refuse_size(const char *path, gen2_error *error)
{
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s: too large; the limits are %d MB and %d values",
                     path, GEN2_JSON_MAX_MEGABYTES, GEN2_JSON_MAX_VALUES);
}

typedef struct feed {
    gen2_text_stream text;
    document_size seen;
    bool too_large;
} feed;

static size_t feed_parser(void *buffer, size_t room, void *context)
{
    feed *in = context;
    char *text = buffer;
    size_t size = 0;
    for (int c; size < room && (c = gen2_text_next(&in->text)) != EOF;)
        text[size++] = (char)c;
    in->too_large = !grows_within_limits(&in->seen, text, size);
    return in->too_large ? (size_t)-1 : size;
}

static void explain(const char *path, json_error_t *fault, gen2_error *error)
{
    /* jansson quotes the text at the fault, which is harmless only when that is a key. */
    enum json_error_code code = json_error_code(fault);
    char *quoted = strstr(fault->text, " near '");
    if (quoted && code != json_error_duplicate_key)
        *quoted = '\0';
    const char *cause = fault->text, *hint = "";
    if (code == json_error_invalid_utf8)
        cause = "the text is not Unicode; save the file as UTF-8";
    else if (code == json_error_invalid_syntax)
        hint = " (JSON needs double quotes around keys and hex, commas between items but none "
               "after the last, and has no comments)";
    gen2_error_set(error, GEN2_ERR_INPUT, "%s: line %d, column %d: %s%s", path, fault->line,
                   fault->column, cause, hint);
}

static bool open_source(gen2_source *source, const char *path, gen2_error *error)
{
    struct stat found;
    gen2_error cause = {GEN2_ERR_INPUT, "it is a folder"};
    bool is_folder = stat(path, &found) == 0 && S_ISDIR(found.st_mode);
    if (!is_folder && gen2_source_open(source, path, &cause) == GEN2_OK)
        return true;
    gen2_source_close(source);
    gen2_error_set(error, cause.status, "cannot read %s: %s", path, cause.message);
    return false;
}

json_t *gen2_json_file_load(const char *path, gen2_error *error)
{
    gen2_source source = {0};
    if (!open_source(&source, path, error))
        return NULL;
    feed in = {0};
    gen2_text_open(&in.text, &source, 0, GEN2_SIZE_UNKNOWN);
    json_error_t fault;
    json_t *document = json_load_callback(feed_parser, &in,
                                          JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &fault);
    if (source.failure)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot read %s: %s", path,
                       strerror(source.failure));
    else if (in.too_large)
        refuse_size(path, error);
    else if (in.seen.bytes == 0)
        gen2_error_set(error, GEN2_ERR_INPUT, "%s: the file is empty", path);
    else if (!document)
        explain(path, &fault, error);
    if (source.failure || in.too_large) {
        json_decref(document);
        document = NULL;
    }
    gen2_source_close(&source);
    return document;
}

gen2_status gen2_json_file_save(const char *path, json_t *document, gen2_error *error)
{
    char *text = json_dumps(document, JSON_INDENT(2));
    json_decref(document);
    if (!text)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot write %s: out of memory", path);
    size_t size = strlen(text) + 1;
    text[size - 1] = '\n';
    gen2_status status = grows_within_limits(&(document_size){0}, text, size)
                             ? gen2_write_file_atomically(path, text, size, error)
                             : refuse_size(path, error);
    free(text);
    return status;
}
