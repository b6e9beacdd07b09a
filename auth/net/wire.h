/* The JSON between readers and a server. Unknown keys are ignored, so that either side may grow.
 *
 *   GET  /v1/status                                 -> {"version"}
 *   POST /v1/challenge  {"suite"}                   -> {"ticket", "challenge"}
 *   POST /v1/identify   {"suite", "ticket",         -> {"verdict", "tag", "confirmation",
 *                        "epc", "response"}             "acknowledgement", "session_key"}
 *   any failure                                     -> {"error"}
 *
 * Bit strings are texts of 0 and 1; the ticket and the session key are hex. */
#ifndef GEN2_AUTH_NET_WIRE_H
#define GEN2_AUTH_NET_WIRE_H

#include "auth/backend/exchange.h"
#include <jansson.h>

#define GEN2_ROUTE_STATUS "/v1/status"
#define GEN2_ROUTE_CHALLENGE "/v1/challenge"
#define GEN2_ROUTE_IDENTIFY "/v1/identify"

enum {
    GEN2_DEFAULT_PORT = 8443,
    GEN2_MAX_BODY_BYTES = 16384,
    GEN2_MAX_HEADER_BYTES = 4096,
};

/* NULL when out of memory. */
json_t *gen2_wire_from_challenge(const gen2_challenge *challenge);
json_t *gen2_wire_from_claim(const char *suite, const gen2_claim *claim);
json_t *gen2_wire_from_identity(const gen2_identity *identity);

/* False if a value is missing, malformed or too long. */
bool gen2_wire_to_challenge(const json_t *json, gen2_challenge *challenge);
bool gen2_wire_to_claim(const json_t *json, gen2_claim *claim);
bool gen2_wire_to_identity(const json_t *json, gen2_identity *identity);

/* NULL if the key has no text. */
const char *gen2_wire_text(const json_t *json, const char *key);

#endif
