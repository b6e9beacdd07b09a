/* What a server does with a request, apart from how the request arrived. */
#ifndef GEN2_AUTH_NET_ROUTES_H
#define GEN2_AUTH_NET_ROUTES_H

#include "auth/backend/backend.h"
#include "auth/net/http.h"

typedef struct gen2_answer {
    gen2_http_code code;
    json_t *body; /* the caller's to release; NULL when out of memory */
} gen2_answer;

/* A search that takes more than a step is left in `work`, and its answer is pending. */
gen2_answer gen2_route_request(gen2_backend *backend, const gen2_http_request *request,
                               gen2_identification *work);
/* Takes that search one step further. */
gen2_answer gen2_route_resume(gen2_backend *backend, gen2_identification *work);
gen2_answer gen2_refusal(gen2_http_code code, const char *reason);

#endif
