/* The part of HTTP/1.1 (RFC 9112) that the server speaks, on bytes alone.
 * http-parser reads them. libevent's server is not used: it refuses in HTML, and puts no limit on a
 * chunk's size line. */
#ifndef GEN2_AUTH_NET_HTTP_H
#define GEN2_AUTH_NET_HTTP_H

#include "auth/net/wire.h"

enum {
    /* Leaves room for a body that is sent in small chunks. */
    GEN2_MAX_REQUEST_BYTES = 4 * GEN2_MAX_BODY_BYTES,
};

#define GEN2_HTTP_CONTINUE "HTTP/1.1 100 Continue\r\n\r\n"

typedef enum gen2_http_code {
    GEN2_HTTP_PENDING = 0, /* no answer can be given yet */
    GEN2_HTTP_OK = 200,
    GEN2_HTTP_BAD_REQUEST = 400,
    GEN2_HTTP_FORBIDDEN = 403,
    GEN2_HTTP_NOT_FOUND = 404,
    GEN2_HTTP_BAD_METHOD = 405,
    GEN2_HTTP_BODY_TOO_LARGE = 413,
    GEN2_HTTP_HEADERS_TOO_LARGE = 431,
    GEN2_HTTP_UNAVAILABLE = 503,
} gen2_http_code;

typedef struct gen2_http_request {
    char method[16];
    char route[64]; /* the path, cut to fit */
    bool is_last;   /* on its connection */
    bool awaits_continue;
    size_t length;       /* of the whole request as it came */
    const char *refusal; /* why it cannot be read */
    size_t body_size;
    char body[GEN2_MAX_BODY_BYTES];
} gen2_http_request;

/* Reads the request at the start of the bytes. Gives OK, the code that refuses it, or PENDING if it
 * is not yet whole, which it never is with GEN2_MAX_REQUEST_BYTES or more. */
gen2_http_code gen2_http_read(const char *bytes, size_t size, gen2_http_request *request);

/* The whole answer to that request, for the caller to free. NULL when out of memory. */
char *gen2_http_answer(const gen2_http_request *request, gen2_http_code code, const json_t *body);

#endif
