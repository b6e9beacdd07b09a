#include "auth/net/wire.h"

#include "auth/backend/enroll.h"
#include "util/error.h"
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    TICKET_BITS = 64,
};

static const char *const verdict_names[] = {
    [GEN2_VERDICT_UNKNOWN] = "unknown",           [GEN2_VERDICT_REVOKED] = "revoked",
    [GEN2_VERDICT_IDENTIFIED] = "identified",     [GEN2_VERDICT_AMBIGUOUS] = "ambiguous",
    [GEN2_VERDICT_INCONCLUSIVE] = "inconclusive", [GEN2_VERDICT_STALE] = "stale",
};

static json_t *from_bits(const gen2_bits *bits)
{
    char text[GEN2_MAX_BITS + 1];
    gen2_bits_to_binary(bits, text);
    return json_string(text);
}

static json_t *from_ticket(uint64_t ticket)
{
    return json_sprintf("%016" PRIX64, ticket);
}

static json_t *from_secret(const gen2_secret *secret)
{
    gen2_bits bits = {.length = (uint16_t)(secret->length * 8)};
    memcpy(bits.bytes, secret->bytes, sizeof secret->bytes);
    char text[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&bits, text);
    return json_string(text);
}

json_t *gen2_wire_from_challenge(const gen2_challenge *challenge)
{
    return json_pack("{so so}", "ticket", from_ticket(challenge->ticket), "challenge",
                     from_bits(&challenge->message));
}

json_t *gen2_wire_from_claim(const char *suite, const gen2_claim *claim)
{
    return json_pack("{ss so so so}", "suite", suite, "ticket", from_ticket(claim->ticket), "epc",
                     from_bits(&claim->epc), "response", from_bits(&claim->response));
}

json_t *gen2_wire_from_identity(const gen2_identity *identity)
{
    const gen2_grant *grant = &identity->grant;
    return json_pack("{ss ss so so so}", "verdict", verdict_names[identity->verdict], "tag",
                     identity->label, "confirmation", from_bits(&grant->confirmation),
                     "acknowledgement", from_bits(&grant->acknowledgement), "session_key",
                     from_secret(&grant->session_key));
}

const char *gen2_wire_text(const json_t *json, const char *key)
{
    return json_string_value(json_object_get(json, key));
}

static bool to_bits(const json_t *json, const char *key, size_t limit, gen2_bits *bits)
{
    const char *text = gen2_wire_text(json, key);
    bits->length = 0;
    for (; text && (*text == '0' || *text == '1') && bits->length < limit; text++)
        gen2_bits_append(bits, *text == '1', 1);
    return text && !*text;
}

static bool hex_to_bits(const json_t *json, const char *key, gen2_bits *bits)
{
    const char *text = gen2_wire_text(json, key);
    return text && gen2_bits_from_hex(bits, text);
}

static bool to_ticket(const json_t *json, uint64_t *ticket)
{
    gen2_bits bits;
    if (!hex_to_bits(json, "ticket", &bits) || bits.length != TICKET_BITS)
        return false;
    *ticket = (uint64_t)gen2_bits_get(&bits, 0, 32) << 32 | gen2_bits_get(&bits, 32, 32);
    return true;
}

static bool to_secret(const json_t *json, const char *key, gen2_secret *secret)
{
    gen2_bits bits;
    if (!hex_to_bits(json, key, &bits) || bits.length % 8 || bits.length > 8 * sizeof secret->bytes)
        return false;
    secret->length = (uint8_t)(bits.length / 8);
    memcpy(secret->bytes, bits.bytes, secret->length);
    return true;
}

static bool to_verdict(const json_t *json, gen2_verdict *verdict)
{
    const char *name = gen2_wire_text(json, "verdict");
    for (size_t i = 0; name && i < GEN2_COUNT(verdict_names); i++)
        if (strcmp(name, verdict_names[i]) == 0) {
            *verdict = (gen2_verdict)i;
            return true;
        }
    return false;
}

bool gen2_wire_to_challenge(const json_t *json, gen2_challenge *challenge)
{
    return to_ticket(json, &challenge->ticket) &&
           to_bits(json, "challenge", GEN2_MAX_MESSAGE_BITS, &challenge->message);
}

bool gen2_wire_to_claim(const json_t *json, gen2_claim *claim)
{
    claim->epc.length = 0;
    return to_ticket(json, &claim->ticket) &&
           (!json_object_get(json, "epc") ||
            to_bits(json, "epc", GEN2_MAX_EPC_BITS, &claim->epc)) &&
           to_bits(json, "response", GEN2_MAX_BITS, &claim->response);
}

bool gen2_wire_to_identity(const json_t *json, gen2_identity *identity)
{
    *identity = (gen2_identity){0};
    const char *label = gen2_wire_text(json, "tag");
    if (!label || (*label && gen2_label_check(label, NULL) != GEN2_OK))
        return false;
    snprintf(identity->label, sizeof identity->label, "%s", label);
    gen2_grant *grant = &identity->grant;
    return to_verdict(json, &identity->verdict) &&
           to_bits(json, "confirmation", GEN2_MAX_MESSAGE_BITS, &grant->confirmation) &&
           to_bits(json, "acknowledgement", GEN2_MAX_BITS, &grant->acknowledgement) &&
           to_secret(json, "session_key", &grant->session_key);
}
