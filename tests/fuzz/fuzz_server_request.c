/* The first byte picks the route, and the rest is the body. A ticket of all Ts stands for a live
 * one, so that inputs reach the suites. Bodies also go through the client's parsers, and are read
 * as whole HTTP requests. */
#include "auth/backend/backend.h"
#include "auth/net/routes.h"
#include "auth/net/wire.h"
#include "util/error.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define LIVE_TICKET "TTTTTTTTTTTTTTTT"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static gen2_backend *backend;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    backend = gen2_backend_open(&(gen2_backend_config){.seeded = true}, NULL);
    gen2_enrollment paper = {.label = "paper", .parameter = 16};
    gen2_enrollment aes = {.label = "aes", .epc = "E200"};
    gen2_enrollment ascon = {.label = "ascon"};
    if (!backend || gen2_backend_enroll(backend, gen2_suite_find("paper"), &paper, NULL) ||
        gen2_backend_enroll(backend, gen2_suite_find("aes"), &aes, NULL) ||
        gen2_backend_enroll(backend, gen2_suite_find("ascon"), &ascon, NULL))
        abort();
    return 0;
}

static void insert_live_ticket(char *body, size_t size)
{
    char *place = memmem(body, size, LIVE_TICKET, strlen(LIVE_TICKET));
    const char *name = memmem(body, size, "ascon", 5) ? "ascon" : "paper";
    const gen2_suite *suite = gen2_suite_find(memmem(body, size, "aes", 3) ? "aes" : name);
    gen2_challenge challenge;
    if (!place || gen2_backend_challenge(backend, suite, &challenge, NULL) != GEN2_OK)
        return;
    char ticket[sizeof LIVE_TICKET];
    snprintf(ticket, sizeof ticket, "%016" PRIX64, challenge.ticket);
    memcpy(place, ticket, sizeof ticket - 1);
}

/* A request must be whole at its last byte, and not before. */
static void read_as_http(const char *bytes, size_t size)
{
    static gen2_http_request request;
    gen2_http_code code = gen2_http_read(bytes, size, &request);
    size_t length = request.length;
    if (length > size || (code > GEN2_HTTP_OK) != (request.refusal != NULL))
        abort();
    if (code == GEN2_HTTP_OK && (gen2_http_read(bytes, length, &request) != GEN2_HTTP_OK ||
                                 gen2_http_read(bytes, length - 1, &request) != GEN2_HTTP_PENDING))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const routes[] = {GEN2_ROUTE_STATUS, GEN2_ROUTE_CHALLENGE,
                                         GEN2_ROUTE_IDENTIFY, "/"};
    if (size < 2 || size > GEN2_MAX_BODY_BYTES)
        return 0;
    char *body = malloc(--size);
    if (!body)
        return 0;
    memcpy(body, data + 1, size);
    insert_live_ticket(body, size);
    read_as_http(body, size);
    static gen2_http_request request;
    snprintf(request.method, sizeof request.method, "%s", data[0] & 4 ? "GET" : "POST");
    snprintf(request.route, sizeof request.route, "%s", routes[data[0] % GEN2_COUNT(routes)]);
    memcpy(request.body, body, request.body_size = size);
    gen2_identification work;
    gen2_answer answer = gen2_route_request(backend, &request, &work);
    while (answer.code == GEN2_HTTP_PENDING)
        answer = gen2_route_resume(backend, &work);
    if (!answer.body || answer.code >= 500)
        abort();
    json_decref(answer.body);

    json_t *json = json_loadb(body, size, 0, NULL);
    gen2_wire_to_challenge(json, &(gen2_challenge){0});
    gen2_wire_to_identity(json, &(gen2_identity){0});
    json_decref(json);
    free(body);
    return 0;
}
