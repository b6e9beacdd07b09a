/* A reader's connection to a server. Calls block, for a few seconds at most. */
#ifndef GEN2_AUTH_NET_CLIENT_H
#define GEN2_AUTH_NET_CLIENT_H

#include "auth/backend/exchange.h"

typedef struct gen2_client gen2_client;

/* Fails unless the server answers and each side accepts the other. */
gen2_client *gen2_client_open(const char *url, const char *credentials, gen2_error *error);
void gen2_client_close(gen2_client *client);

gen2_status gen2_client_challenge(gen2_client *client, const char *suite, gen2_challenge *challenge,
                                  gen2_error *error);
gen2_status gen2_client_identify(gen2_client *client, const char *suite, const gen2_claim *claim,
                                 gen2_identity *identity, gen2_error *error);

#endif
