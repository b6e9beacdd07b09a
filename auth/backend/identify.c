#include "auth/backend/identify.h"

#include "auth/backend/enroll.h"
#include "util/error.h"
#include <string.h>
#include <time.h>

static gen2_verdict judge(const gen2_search *s)
{
    const gen2_matches *found = &s->found;
    if (found->inconclusive)
        return GEN2_VERDICT_INCONCLUSIVE;
    if (found->count != 1)
        return found->count ? GEN2_VERDICT_AMBIGUOUS : GEN2_VERDICT_UNKNOWN;
    if (found->tag.revoked)
        return GEN2_VERDICT_REVOKED;
    /* The tag may have moved on since it gave this response; an update would drop what it holds. */
    if (found->role != GEN2_SECRET_NEWEST && found->tag.updated > s->ticket.updates)
        return GEN2_VERDICT_STALE;
    return GEN2_VERDICT_IDENTIFIED;
}

/* Of several secrets displaced in a row, a genuine tag has most likely taken the first. */
static gen2_secret spare_after(const gen2_matches *found, const gen2_secret *next)
{
    static const gen2_secret_role displaced[] = {GEN2_SECRET_SPARE, GEN2_SECRET_NEWEST};
    for (size_t i = 0; found->role == GEN2_SECRET_OLDER && i < GEN2_COUNT(displaced); i++) {
        const gen2_secret *secret = &found->tag.secrets[displaced[i]];
        if (secret->length && !gen2_secret_equal(secret, next))
            return *secret;
    }
    return (gen2_secret){0};
}

static gen2_status update(const gen2_search *s, gen2_verdict *verdict, gen2_error *error)
{
    const gen2_suite *suite = s->ticket.suite;
    const gen2_matches *found = &s->found;
    const gen2_secret *matched = &found->tag.secrets[found->role];
    gen2_secret next = found->grant.next_secret;
    const char *flaw = gen2_secret_normalize(suite, &next);
    if (flaw)
        return GEN2_FAIL(error, GEN2_ERR_FAILED, "the %s suite gave a bad next secret: %s",
                         suite->name, flaw);
    int64_t holder = 0;
    gen2_status status = gen2_store_holder(s->store, suite->name, &next, &holder, error);
    if (status != GEN2_OK)
        return status;
    /* Two tags with one secret could never be told apart again. */
    if ((holder && holder != found->tag.id) || gen2_secret_equal(&next, matched)) {
        *verdict = GEN2_VERDICT_INCONCLUSIVE;
        return GEN2_OK;
    }
    const gen2_secret secrets[GEN2_SECRET_ROLES] = {next, *matched, spare_after(found, &next)};
    return gen2_store_update(s->store, suite->name, found->tag.id, secrets, error);
}

static gen2_status decide(gen2_search *s, gen2_verdict *verdict, gen2_error *error)
{
    gen2_status status = gen2_search_refresh(s, error);
    *verdict = judge(s);
    if (status == GEN2_OK && *verdict == GEN2_VERDICT_IDENTIFIED &&
        s->found.grant.next_secret.length)
        status = update(s, verdict, error);
    if (status == GEN2_OK && *verdict == GEN2_VERDICT_IDENTIFIED)
        status = gen2_store_note_success(s->store, s->found.tag.id, time(NULL), error);
    return status;
}

gen2_status gen2_identify(gen2_search *search, gen2_identity *identity, bool *busy,
                          gen2_error *error)
{
    *identity = (gen2_identity){0};
    gen2_verdict verdict = judge(search);
    if (verdict == GEN2_VERDICT_IDENTIFIED) {
        gen2_status status = gen2_store_try_begin(search->store, busy, error);
        if (status == GEN2_OK)
            status = gen2_store_end(search->store, decide(search, &verdict, error), error);
        if (status != GEN2_OK)
            return status;
    }
    identity->verdict = verdict;
    if (verdict == GEN2_VERDICT_IDENTIFIED || verdict == GEN2_VERDICT_REVOKED)
        memcpy(identity->label, search->found.label, sizeof identity->label);
    if (verdict == GEN2_VERDICT_IDENTIFIED) {
        identity->grant = search->found.grant;
        identity->grant.next_secret = (gen2_secret){0};
    }
    return GEN2_OK;
}
