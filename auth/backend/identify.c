#include "auth/backend/identify.h"

#include "auth/backend/enroll.h"
#include "util/error.h"
#include <stdio.h>
#include <string.h>

/* What the secrets tried so far have shown. */
typedef struct findings {
    uint64_t tags_tried;
    unsigned matches;
    bool inconclusive;
    /* Of the last match. */
    gen2_stored_tag tag;
    char label[GEN2_MAX_LABEL + 1];
    gen2_secret_role role;
    gen2_grant grant;
} findings;

typedef struct search {
    gen2_store *store;
    const gen2_suite *suite;
    const gen2_ticket *ticket;
    const gen2_claim *claim;
    gen2_error *error;
    gen2_status status;
    uint64_t candidates_left;
    findings found;
} search;

static bool same_secret(const gen2_secret *a, const gen2_secret *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}

static bool undecided(const search *s)
{
    return s->status == GEN2_OK && s->found.matches < 2 && !s->found.inconclusive;
}

static void try_secret(search *s, const gen2_stored_tag *tag, gen2_secret_role role)
{
    const gen2_secret *secret = &tag->secrets[role];
    findings *found = &s->found;
    bool seen = found->matches && found->tag.id == tag->id && found->role == role;
    if (!secret->length || seen)
        return;
    gen2_grant grant = {0};
    gen2_match match =
        s->suite->backend->verify(secret, &s->ticket->challenge, &s->claim->response, &grant);
    found->inconclusive |= match == GEN2_INCONCLUSIVE;
    if (match != GEN2_MATCH)
        return;
    found->matches++;
    found->tag = *tag;
    found->role = role;
    found->grant = grant;
    snprintf(found->label, sizeof found->label, "%s", tag->label);
}

static bool try_tag(void *context, const gen2_stored_tag *tag)
{
    search *s = context;
    s->found.tags_tried++;
    for (gen2_secret_role role = 0; role < GEN2_SECRET_ROLES; role++)
        try_secret(s, tag, role);
    return undecided(s);
}

static void try_tags(search *s, gen2_store_query query)
{
    query.suite = s->suite->name;
    s->status = gen2_store_find(s->store, query, try_tag, s, s->error);
}

static bool try_candidate(void *context, const gen2_secret *candidate)
{
    search *s = context;
    try_tags(s, (gen2_store_query){.secret = candidate});
    return --s->candidates_left && undecided(s);
}

/* False if the suite cannot narrow the search down to fewer secrets than the fleet has tags. */
static bool try_candidates(search *s, void *tables)
{
    gen2_fleet fleet;
    s->status = gen2_store_fleet(s->store, s->suite->name, &fleet, s->error);
    if (s->status != GEN2_OK || fleet.size == 0)
        return true;
    s->candidates_left = fleet.size;
    return s->suite->backend->search->candidates(tables, &s->ticket->challenge, &s->claim->response,
                                                 try_candidate, s) &&
           (s->candidates_left || !undecided(s));
}

static void find(search *s, void *tables)
{
    if (s->claim->epc.length) {
        char epc[GEN2_MAX_BITS / 4 + 1];
        gen2_bits_to_hex(&s->claim->epc, epc);
        try_tags(s, (gen2_store_query){.epc = epc});
        if (s->found.tags_tried || s->status != GEN2_OK)
            return;
    }
    if (!tables || !try_candidates(s, tables))
        try_tags(s, (gen2_store_query){0});
}

static gen2_verdict judge(const search *s)
{
    const findings *found = &s->found;
    if (found->inconclusive)
        return GEN2_VERDICT_INCONCLUSIVE;
    if (found->matches != 1)
        return found->matches ? GEN2_VERDICT_AMBIGUOUS : GEN2_VERDICT_UNKNOWN;
    if (found->tag.revoked)
        return GEN2_VERDICT_REVOKED;
    /* The tag may have moved on since it gave this response; an update would drop what it holds. */
    if (found->role != GEN2_SECRET_NEWEST && found->tag.updated > s->ticket->updates)
        return GEN2_VERDICT_STALE;
    return GEN2_VERDICT_IDENTIFIED;
}

/* Of several secrets displaced in a row, the first is the one a genuine tag has most likely taken.
 */
static gen2_secret spare_after(const findings *found, const gen2_secret *next)
{
    static const gen2_secret_role displaced[] = {GEN2_SECRET_SPARE, GEN2_SECRET_NEWEST};
    for (size_t i = 0; found->role == GEN2_SECRET_OLDER && i < GEN2_COUNT(displaced); i++) {
        const gen2_secret *secret = &found->tag.secrets[displaced[i]];
        if (secret->length && !same_secret(secret, next))
            return *secret;
    }
    return (gen2_secret){0};
}

static gen2_status update(search *s, gen2_verdict *verdict)
{
    const findings *found = &s->found;
    const gen2_secret *matched = &found->tag.secrets[found->role];
    gen2_secret next = found->grant.next_secret;
    const char *flaw = gen2_secret_normalize(s->suite, &next);
    if (flaw)
        return GEN2_FAIL(s->error, GEN2_ERR_FAILED, "the %s suite gave a bad next secret: %s",
                         s->suite->name, flaw);
    int64_t holder = 0;
    gen2_status status = gen2_store_holder(s->store, s->suite->name, &next, &holder, s->error);
    if (status != GEN2_OK)
        return status;
    /* Two tags with one secret could never be told apart again. */
    if ((holder && holder != found->tag.id) || same_secret(&next, matched)) {
        *verdict = GEN2_VERDICT_INCONCLUSIVE;
        return GEN2_OK;
    }
    const gen2_secret secrets[GEN2_SECRET_ROLES] = {next, *matched, spare_after(found, &next)};
    return gen2_store_update(s->store, s->suite->name, found->tag.id, secrets, s->error);
}

static gen2_status decide(search *s, void *tables, gen2_verdict *verdict)
{
    find(s, tables);
    *verdict = judge(s);
    gen2_status status = s->status;
    if (status == GEN2_OK && *verdict == GEN2_VERDICT_IDENTIFIED &&
        s->found.grant.next_secret.length)
        status = update(s, verdict);
    if (status == GEN2_OK && *verdict == GEN2_VERDICT_IDENTIFIED)
        status = gen2_store_count_identification(s->store, s->found.tag.id, s->error);
    return status;
}

gen2_status gen2_identify(gen2_store *store, void *tables, const gen2_ticket *ticket,
                          const gen2_claim *claim, gen2_identity *identity, gen2_error *error)
{
    *identity = (gen2_identity){0};
    gen2_status status = gen2_store_begin(store, error);
    if (status != GEN2_OK)
        return status;
    search s = {store, ticket->suite, ticket, claim, error, .status = GEN2_OK};
    gen2_verdict verdict;
    status = gen2_store_end(store, decide(&s, tables, &verdict), error);
    if (status != GEN2_OK)
        return status;

    identity->verdict = verdict;
    if (verdict == GEN2_VERDICT_IDENTIFIED || verdict == GEN2_VERDICT_REVOKED)
        memcpy(identity->label, s.found.label, sizeof identity->label);
    if (verdict == GEN2_VERDICT_IDENTIFIED) {
        identity->grant = s.found.grant;
        identity->grant.next_secret = (gen2_secret){0};
    }
    return GEN2_OK;
}
