#include "auth/net/http.h"

#include <ctype.h>
#include <event2/http.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"

typedef struct reading {
    const char *bytes;
    size_t size, at;
    gen2_http_request *request;
    gen2_http_code code; /* OK for as long as reading can go on */
    bool chunked, has_length;
    size_t content_length;
    char line[GEN2_MAX_HEADER_BYTES];
} reading;

/* These give false when reading must end, and leave the reason in the code. */

static bool refuse(reading *r, gen2_http_code code, const char *why)
{
    r->code = code;
    r->request->refusal = why;
    return false;
}

static bool refuse_as_too_large(reading *r)
{
    return refuse(r, GEN2_HTTP_BODY_TOO_LARGE, "the body is larger than 16 KiB");
}

static bool wait_for_more(reading *r)
{
    r->code = GEN2_HTTP_PENDING;
    return r->size >= GEN2_MAX_REQUEST_BYTES && refuse_as_too_large(r);
}

/* The line must end within GEN2_MAX_HEADER_BYTES of `counted_from`. */
static bool read_line(reading *r, size_t counted_from)
{
    size_t limit = counted_from + GEN2_MAX_HEADER_BYTES;
    const char *start = r->bytes + r->at;
    const char *end = memchr(start, '\n', (r->size < limit ? r->size : limit) - r->at);
    if (!end && r->size < limit)
        return wait_for_more(r);
    if (!end && counted_from)
        return refuse(r, GEN2_HTTP_BAD_REQUEST, "a line among the chunks is longer than 4 KiB");
    if (!end)
        return refuse(r, GEN2_HTTP_HEADERS_TOO_LARGE, "the headers are larger than 4 KiB");
    size_t length = (size_t)(end - start);
    r->at += length + 1;
    while (length && isspace((unsigned char)start[length - 1]))
        length--;
    if (memchr(start, '\0', length))
        return refuse(r, GEN2_HTTP_BAD_REQUEST, "a line holds a zero byte");
    memcpy(r->line, start, length);
    r->line[length] = '\0';
    return true;
}

static bool read_request_line(reading *r)
{
    do
        if (!read_line(r, 0))
            return false;
    while (!*r->line);
    char *version = r->line;
    const char *method = strsep(&version, " ");
    const char *target = strsep(&version, " ");
    bool is_old = version && strcmp(version, "HTTP/1.0") == 0;
    bool is_known = is_old || (version && strcmp(version, "HTTP/1.1") == 0);
    struct evhttp_uri *uri =
        is_known ? evhttp_uri_parse_with_flags(target, EVHTTP_URI_NONCONFORMANT) : NULL;
    if (!uri)
        return refuse(r, GEN2_HTTP_BAD_REQUEST, "the first line must be METHOD PATH HTTP/1.1");
    gen2_http_request *request = r->request;
    snprintf(request->method, sizeof request->method, "%s", method);
    snprintf(request->route, sizeof request->route, "%s", evhttp_uri_get_path(uri));
    request->is_last = is_old;
    evhttp_uri_free(uri);
    return true;
}

/* Gives what follows the digits, or NULL if there are none. Too large a number is the largest. */
static const char *read_number(const char *text, int base, size_t *number)
{
    size_t digits = strspn(text, base == 16 ? "0123456789abcdefABCDEF" : "0123456789");
    *number = strtoul(text, NULL, base);
    return digits ? text + digits : NULL;
}

static bool take_header(reading *r, const char *name, const char *value)
{
    bool is_length = strcasecmp(name, "Content-Length") == 0;
    bool is_coding = strcasecmp(name, "Transfer-Encoding") == 0;
    if ((is_length || is_coding) && (r->has_length || r->chunked))
        return refuse(r, GEN2_HTTP_BAD_REQUEST, "the body's length is given twice");
    if (is_length) {
        const char *rest = read_number(value, 10, &r->content_length);
        r->has_length = rest && !*rest;
        return r->has_length || refuse(r, GEN2_HTTP_BAD_REQUEST, "Content-Length is no number");
    }
    if (is_coding) {
        r->chunked = strcasecmp(value, "chunked") == 0;
        return r->chunked || refuse(r, GEN2_HTTP_BAD_REQUEST, "Transfer-Encoding must be chunked");
    }
    if (strcasecmp(name, "Connection") == 0 && strcasestr(value, "close"))
        r->request->is_last = true;
    return true;
}

static bool read_headers(reading *r)
{
    bool expects = false;
    while (read_line(r, 0) && *r->line) {
        char *value = r->line;
        const char *name = strsep(&value, ":");
        if (!value || !*name || strpbrk(name, BLANKS))
            return refuse(r, GEN2_HTTP_BAD_REQUEST, "a header must be NAME: VALUE, on one line");
        value += strspn(value, BLANKS);
        expects |= strcasecmp(name, "Expect") == 0 && strcasecmp(value, "100-continue") == 0;
        if (!take_header(r, name, value))
            return false;
    }
    r->request->awaits_continue = expects && r->code == GEN2_HTTP_OK && r->at == r->size;
    return r->code == GEN2_HTTP_OK;
}

static bool read_body_part(reading *r, size_t size)
{
    gen2_http_request *request = r->request;
    if (size > sizeof request->body - request->body_size)
        return refuse_as_too_large(r);
    if (size > r->size - r->at)
        return wait_for_more(r);
    memcpy(request->body + request->body_size, r->bytes + r->at, size);
    request->body_size += size;
    r->at += size;
    return true;
}

static bool read_chunk(reading *r, size_t *size)
{
    if (!read_line(r, r->at))
        return false;
    const char *rest = read_number(r->line, 16, size);
    if (!rest || !strchr(";" BLANKS, *rest))
        return refuse(r, GEN2_HTTP_BAD_REQUEST, "a chunk must begin with its size in hex");
    if (*size == 0)
        return true;
    return read_body_part(r, *size) && read_line(r, r->at) &&
           (!*r->line || refuse(r, GEN2_HTTP_BAD_REQUEST, "a chunk is longer than it says"));
}

static void read_chunks_and_trailers(reading *r)
{
    for (size_t size = 1; size;)
        if (!read_chunk(r, &size))
            return;
    while (read_line(r, r->at) && *r->line)
        continue;
}

gen2_http_code gen2_http_read(const char *bytes, size_t size, gen2_http_request *request)
{
    memset(request, 0, offsetof(gen2_http_request, body));
    reading r = {bytes, size, .request = request, .code = GEN2_HTTP_OK};
    if (read_request_line(&r) && read_headers(&r)) {
        if (r.chunked)
            read_chunks_and_trailers(&r);
        else
            read_body_part(&r, r.content_length);
    }
    request->length = r.at;
    request->is_last |= request->refusal != NULL; /* nothing says where the next would start */
    return r.code;
}

char *gen2_http_answer(const gen2_http_request *request, gen2_http_code code, const json_t *body)
{
    char *json = json_dumps(body, JSON_COMPACT);
    bool omits_body = strcmp(request->method, "HEAD") == 0;
    char *text;
    if (!json ||
        asprintf(&text,
                 "HTTP/1.1 %d %s\r\nContent-Type: application/json\r\nContent-Length: %zu\r\n%s"
                 "\r\n%s%s",
                 code, code == GEN2_HTTP_OK ? "OK" : "Refused", strlen(json) + 1,
                 request->is_last ? "Connection: close\r\n" : "", omits_body ? "" : json,
                 omits_body ? "" : "\n") < 0)
        text = NULL;
    free(json);
    return text;
}
