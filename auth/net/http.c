#include "auth/net/http.h"

#include <http_parser.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TOO_LARGE "the body is larger than 16 KiB"

/* Each reading starts at the request's first byte, so a header's text never comes in pieces. */
typedef struct reading {
    gen2_http_request *request;
    gen2_http_code code;
    bool in_expect_header, expects_continue, has_headers;
} reading;

/* Gives what stops the parser. */
static int refuse(reading *r, gen2_http_code code, const char *why)
{
    r->code = code;
    r->request->refusal = why;
    r->request->is_last = true; /* nothing says where the next would start */
    return -1;
}

static bool is_word(const char *text, size_t size, const char *word)
{
    return size == strlen(word) && strncasecmp(text, word, size) == 0;
}

static int on_url(http_parser *parser, const char *text, size_t size)
{
    gen2_http_request *request = ((reading *)parser->data)->request;
    struct http_parser_url url = {0};
    if (size <= GEN2_MAX_HEADER_BYTES && http_parser_parse_url(text, size, false, &url) == 0)
        snprintf(request->route, sizeof request->route, "%.*s", url.field_data[UF_PATH].len,
                 text + url.field_data[UF_PATH].off);
    snprintf(request->method, sizeof request->method, "%s", http_method_str(parser->method));
    return 0;
}

static int on_header_name(http_parser *parser, const char *text, size_t size)
{
    ((reading *)parser->data)->in_expect_header = is_word(text, size, "Expect");
    return 0;
}

static int on_header_value(http_parser *parser, const char *text, size_t size)
{
    reading *r = parser->data;
    r->expects_continue |= r->in_expect_header && is_word(text, size, "100-continue");
    return 0;
}

static int on_headers_end(http_parser *parser)
{
    reading *r = parser->data;
    r->has_headers = true;
    if (parser->http_major != 1)
        return refuse(r, GEN2_HTTP_BAD_REQUEST, "the first line must be METHOD PATH HTTP/1.1");
    if ((parser->flags & F_CONTENTLENGTH) && parser->content_length > GEN2_MAX_BODY_BYTES)
        return refuse(r, GEN2_HTTP_BODY_TOO_LARGE, TOO_LARGE);
    r->request->awaits_continue = r->expects_continue && parser->http_minor > 0;
    r->request->is_last = parser->http_minor == 0 || !http_should_keep_alive(parser);
    return 0;
}

static int on_body(http_parser *parser, const char *bytes, size_t size)
{
    gen2_http_request *request = ((reading *)parser->data)->request;
    if (size > sizeof request->body - request->body_size)
        return refuse(parser->data, GEN2_HTTP_BODY_TOO_LARGE, TOO_LARGE);
    memcpy(request->body + request->body_size, bytes, size);
    request->body_size += size;
    return 0;
}

static int on_end(http_parser *parser)
{
    ((reading *)parser->data)->code = GEN2_HTTP_OK;
    http_parser_pause(parser, true); /* another request may follow */
    return 0;
}

static const http_parser_settings callbacks = {
    .on_url = on_url,
    .on_header_field = on_header_name,
    .on_header_value = on_header_value,
    .on_headers_complete = on_headers_end,
    .on_body = on_body,
    .on_message_complete = on_end,
};

/* No bytes would tell the parser that the stream has ended. */
static void parse(http_parser *parser, const char *bytes, size_t end)
{
    reading *r = parser->data;
    size_t *done = &r->request->length;
    if (r->code != GEN2_HTTP_PENDING || *done == end)
        return;
    *done += http_parser_execute(parser, &callbacks, bytes + *done, end - *done);
    if (r->code == GEN2_HTTP_PENDING && parser->http_errno != HPE_OK)
        refuse(r, GEN2_HTTP_BAD_REQUEST, http_errno_description(parser->http_errno));
}

gen2_http_code gen2_http_read(const char *bytes, size_t size, gen2_http_request *request)
{
    memset(request, 0, offsetof(gen2_http_request, body));
    reading r = {.request = request, .code = GEN2_HTTP_PENDING};
    http_parser parser = {.data = &r};
    http_parser_init(&parser, HTTP_REQUEST);
    parse(&parser, bytes, size < GEN2_MAX_HEADER_BYTES ? size : GEN2_MAX_HEADER_BYTES);
    if (r.code == GEN2_HTTP_PENDING && !r.has_headers && size >= GEN2_MAX_HEADER_BYTES)
        refuse(&r, GEN2_HTTP_HEADERS_TOO_LARGE, "the headers are larger than 4 KiB");
    parse(&parser, bytes, size);
    if (r.code == GEN2_HTTP_PENDING && size >= GEN2_MAX_REQUEST_BYTES)
        refuse(&r, GEN2_HTTP_BODY_TOO_LARGE, "the request is larger than 64 KiB");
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
