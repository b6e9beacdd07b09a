#include "auth/net/routes.h"

#include <string.h>

gen2_answer gen2_refusal(gen2_http_code code, const char *reason)
{
    return (gen2_answer){code, json_pack("{ss}", "error", reason)};
}

static gen2_answer challenge(gen2_backend *backend, const gen2_suite *suite)
{
    gen2_challenge issued;
    gen2_error error;
    if (gen2_backend_challenge(backend, suite, &issued, &error) != GEN2_OK)
        return gen2_refusal(GEN2_HTTP_UNAVAILABLE, error.message);
    return (gen2_answer){GEN2_HTTP_OK, gen2_wire_from_challenge(&issued)};
}

gen2_answer gen2_route_resume(gen2_backend *backend, gen2_identification *work)
{
    gen2_error error;
    if (gen2_backend_identify_step(backend, work, &error) != GEN2_OK)
        return gen2_refusal(GEN2_HTTP_UNAVAILABLE, error.message);
    if (!work->done)
        return (gen2_answer){GEN2_HTTP_PENDING, NULL};
    return (gen2_answer){GEN2_HTTP_OK, gen2_wire_from_identity(&work->identity)};
}

static gen2_answer identify(gen2_backend *backend, const gen2_suite *suite, const json_t *body,
                            gen2_identification *work)
{
    *work = (gen2_identification){.suite = suite};
    if (!gen2_wire_to_claim(body, &work->claim))
        return gen2_refusal(GEN2_HTTP_BAD_REQUEST,
                            "\"ticket\" must be 16 hex digits, and \"response\" "
                            "and any \"epc\" texts of 0 and 1 that fit a frame");
    return gen2_route_resume(backend, work);
}

static gen2_answer post(gen2_backend *backend, bool is_challenge, const json_t *body,
                        gen2_identification *work)
{
    if (!json_is_object(body))
        return gen2_refusal(GEN2_HTTP_BAD_REQUEST,
                            "the body must be one JSON object in UTF-8, each key once");
    const gen2_suite *suite = gen2_suite_find(gen2_wire_text(body, "suite"));
    if (!suite)
        return gen2_refusal(GEN2_HTTP_BAD_REQUEST,
                            "\"suite\" must be \"ascon\", \"paper\" or \"aes\"");
    return is_challenge ? challenge(backend, suite) : identify(backend, suite, body, work);
}

/* Some Windows tools begin UTF-8 with a byte-order mark. */
static json_t *parse_body(const gen2_http_request *request)
{
    static const char mark[] = {'\xEF', '\xBB', '\xBF'};
    if (request->body_size == 0)
        return NULL;
    bool marked = request->body_size > sizeof mark && memcmp(request->body, mark, sizeof mark) == 0;
    size_t skipped = marked ? sizeof mark : 0;
    return json_loadb(request->body + skipped, request->body_size - skipped, JSON_REJECT_DUPLICATES,
                      NULL);
}

gen2_answer gen2_route_request(gen2_backend *backend, const gen2_http_request *request,
                               gen2_identification *work)
{
    bool is_status = strcmp(request->route, GEN2_ROUTE_STATUS) == 0;
    bool is_challenge = strcmp(request->route, GEN2_ROUTE_CHALLENGE) == 0;
    if (!is_status && !is_challenge && strcmp(request->route, GEN2_ROUTE_IDENTIFY) != 0)
        return gen2_refusal(GEN2_HTTP_NOT_FOUND,
                            "no such route: this server speaks version 1, under /v1/");
    if (strcmp(request->method, is_status ? "GET" : "POST") != 0)
        return gen2_refusal(GEN2_HTTP_BAD_METHOD, is_status ? "use GET" : "use POST");
    if (is_status)
        return (gen2_answer){GEN2_HTTP_OK, json_pack("{ss}", "version", gen2_version())};
    json_t *body = parse_body(request);
    gen2_answer answer = post(backend, is_challenge, body, work);
    json_decref(body);
    return answer;
}
