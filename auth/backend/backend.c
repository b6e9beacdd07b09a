#include "auth/backend/backend.h"

#include "auth/backend/enroll.h"
#include "auth/backend/identify.h"
#include "auth/net/client.h"
#include "util/error.h"
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_CHALLENGE_LIFE_S 30.0

/* What a suite's search has built, kept from its first use on. */
typedef struct search_tables {
    const gen2_suite_search *search;
    void *tables;
    struct search_tables *next;
} search_tables;

struct gen2_backend {
    pthread_mutex_t lock;
    gen2_entropy_source entropy;
    gen2_client *client; /* or else the following */
    gen2_store *store;
    search_tables *searches;
    gen2_tickets tickets;
};

gen2_status gen2_suite_check(const gen2_suite *suite, gen2_error *error)
{
    if (!suite || !suite->name || !*suite->name || strlen(suite->name) > GEN2_MAX_SUITE_NAME)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a suite with a name of 1 to %d bytes is needed",
                         GEN2_MAX_SUITE_NAME);
    const gen2_backend_suite *side = suite->backend;
    const gen2_reader_suite *reader = suite->reader;
    const char *missing = NULL;
    if (!suite->tag)
        missing = "a tag side";
    else if (!side || !side->make_secret || !side->challenge || !side->verify)
        missing = "make_secret, challenge and verify on its back-end side";
    else if (side->search &&
             !(side->search->create && side->search->destroy && side->search->candidates))
        missing = "create, destroy and candidates in its search";
    else if (reader && !(reader->begin && reader->wrap && reader->unwrap))
        missing = "begin, wrap and unwrap on its reader side";
    if (missing)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the %s suite needs %s", suite->name, missing);
    return GEN2_OK;
}

gen2_backend *gen2_backend_open(const gen2_backend_config *config, gen2_error *error)
{
    if (config->path && config->url) {
        gen2_error_set(error, GEN2_ERR_INPUT, "a back end is a file or a server, not both");
        return NULL;
    }
    gen2_backend *backend = gen2_allocate(1, sizeof *backend, error);
    if (!backend)
        return NULL;
    pthread_mutex_init(&backend->lock, NULL);
    if (config->seeded)
        backend->entropy = gen2_entropy_seeded(config->seed);
    backend->tickets.life_s =
        config->challenge_life_s > 0 ? config->challenge_life_s : DEFAULT_CHALLENGE_LIFE_S;
    if (config->url)
        backend->client = gen2_client_open(config->url, config->credentials, error);
    else
        backend->store = gen2_store_open(config->path, config->create, error);
    if (backend->client || backend->store)
        return backend;
    gen2_backend_close(backend);
    return NULL;
}

void gen2_backend_close(gen2_backend *backend)
{
    if (!backend)
        return;
    while (backend->searches) {
        search_tables *first = backend->searches;
        backend->searches = first->next;
        first->search->destroy(first->tables);
        free(first);
    }
    gen2_client_close(backend->client);
    gen2_store_close(backend->store);
    pthread_mutex_destroy(&backend->lock);
    free(backend);
}

static gen2_status unlock(gen2_backend *backend, gen2_status status)
{
    pthread_mutex_unlock(&backend->lock);
    return status;
}

/* Takes the lock only on success. */
static gen2_status lock_store(gen2_backend *backend, gen2_error *error)
{
    if (!backend->store)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "tags are enrolled, listed and revoked on the server's database file");
    pthread_mutex_lock(&backend->lock);
    return GEN2_OK;
}

gen2_status gen2_backend_enroll(gen2_backend *backend, const gen2_suite *suite,
                                gen2_enrollment *tag, gen2_error *error)
{
    gen2_status status = gen2_suite_check(suite, error);
    if (status != GEN2_OK || (status = lock_store(backend, error)) != GEN2_OK)
        return status;
    return unlock(backend, gen2_enroll(backend->store, &backend->entropy, suite, tag, error));
}

gen2_status gen2_backend_revoke(gen2_backend *backend, const char *label, gen2_error *error)
{
    gen2_status status = gen2_label_check(label, error);
    if (status != GEN2_OK || (status = lock_store(backend, error)) != GEN2_OK)
        return status;
    return unlock(backend, gen2_store_revoke(backend->store, label, error));
}

gen2_status gen2_backend_list(gen2_backend *backend, gen2_enrolled_tag_visitor *visit,
                              void *context, gen2_error *error)
{
    gen2_status status = lock_store(backend, error);
    if (status != GEN2_OK)
        return status;
    return unlock(backend, gen2_store_list(backend->store, visit, context, error));
}

gen2_status gen2_backend_begin_batch(gen2_backend *backend, gen2_error *error)
{
    gen2_status status = lock_store(backend, error);
    if (status != GEN2_OK)
        return status;
    return unlock(backend, gen2_store_begin(backend->store, error));
}

gen2_status gen2_backend_end_batch(gen2_backend *backend, gen2_status status, gen2_error *error)
{
    pthread_mutex_lock(&backend->lock);
    return unlock(backend, gen2_store_end(backend->store, status, error));
}

gen2_status gen2_backend_entropy(gen2_backend *backend, gen2_entropy *entropy, gen2_error *error)
{
    pthread_mutex_lock(&backend->lock);
    return unlock(backend, gen2_entropy_draw(&backend->entropy, entropy, error));
}

static gen2_status issue(gen2_backend *backend, const gen2_suite *suite, gen2_challenge *challenge,
                         gen2_error *error)
{
    gen2_fleet fleet;
    gen2_entropy for_suite;
    gen2_entropy for_ticket;
    gen2_status status = gen2_store_fleet(backend->store, suite->name, &fleet, error);
    if (status == GEN2_OK)
        status = gen2_entropy_draw(&backend->entropy, &for_suite, error);
    if (status == GEN2_OK)
        status = gen2_entropy_draw(&backend->entropy, &for_ticket, error);
    if (status != GEN2_OK)
        return status;
    gen2_ticket ticket = {.suite = suite, .updates = fleet.updates};
    suite->backend->challenge(&for_suite, &ticket.challenge);
    uint64_t random;
    memcpy(&random, for_ticket.bytes, sizeof random);
    challenge->ticket = gen2_tickets_issue(&backend->tickets, ticket, random);
    challenge->message = ticket.challenge;
    return GEN2_OK;
}

gen2_status gen2_backend_challenge(gen2_backend *backend, const gen2_suite *suite,
                                   gen2_challenge *challenge, gen2_error *error)
{
    pthread_mutex_lock(&backend->lock);
    if (backend->client)
        return unlock(backend,
                      gen2_client_challenge(backend->client, suite->name, challenge, error));
    return unlock(backend, issue(backend, suite, challenge, error));
}

/* NULL if the suite has no search, or memory is short: a scan is slower, but as right. */
static void *tables_for(gen2_backend *backend, const gen2_suite_search *search)
{
    for (search_tables *known = backend->searches; known; known = known->next)
        if (known->search == search)
            return known->tables;
    search_tables *made = search ? malloc(sizeof *made) : NULL;
    void *tables = made ? search->create() : NULL;
    if (!tables) {
        free(made);
        return NULL;
    }
    *made = (search_tables){search, tables, backend->searches};
    backend->searches = made;
    return tables;
}

static gen2_status redeem(gen2_backend *backend, const gen2_suite *suite, const gen2_claim *claim,
                          gen2_identity *identity, gen2_error *error)
{
    gen2_ticket ticket;
    if (!gen2_tickets_redeem(&backend->tickets, claim->ticket, suite, &ticket)) {
        *identity = (gen2_identity){.verdict = GEN2_VERDICT_STALE};
        return GEN2_OK;
    }
    return gen2_identify(backend->store, tables_for(backend, suite->backend->search), &ticket,
                         claim, identity, error);
}

gen2_status gen2_backend_identify(gen2_backend *backend, const gen2_suite *suite,
                                  const gen2_claim *claim, gen2_identity *identity,
                                  gen2_error *error)
{
    pthread_mutex_lock(&backend->lock);
    if (backend->client)
        return unlock(backend,
                      gen2_client_identify(backend->client, suite->name, claim, identity, error));
    return unlock(backend, redeem(backend, suite, claim, identity, error));
}
