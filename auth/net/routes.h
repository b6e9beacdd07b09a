/* What a server does with a request, apart from how the request arrived. */
#ifndef GEN2_AUTH_NET_ROUTES_H
#define GEN2_AUTH_NET_ROUTES_H

#include <gen2/backend.h>
#include <jansson.h>

typedef struct gen2_request {
    bool is_post;
    const char *route;
    const char *body;
    size_t size;
} gen2_request;

typedef struct gen2_answer {
    int code;     /* HTTP's */
    json_t *body; /* the caller's to release; NULL when out of memory */
} gen2_answer;

gen2_answer gen2_route_request(gen2_backend *backend, const gen2_request *request);
gen2_answer gen2_refusal(int code, const char *reason);

#endif
