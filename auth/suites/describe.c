#include "auth/suites/describe.h"

#include "auth/suites/aes/tam1.h"
#include "auth/suites/ascon/protocol.h"
#include "auth/suites/ascon/session.h"
#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include "auth/suites/paper/session.h"
#include "mac/codec/reply.h"
#include "util/error.h"

static void add_field(gen2_step_description *description, const char *key, const gen2_bits *bits,
                      size_t from, size_t to)
{
    size_t index = description->field_count++;
    description->fields[index].key = key;
    gen2_bits_append_range(&description->fields[index].value, bits, from, to - from);
}

/* Each of these returns the words, or NULL. The response is NULL when the command is meant. */

static const char *describe_paper_message(const gen2_bits *message, gen2_step_description *out)
{
    static const struct {
        const char *key, *words;
    } steps[] = {
        [GEN2_PAPER_QUERY] = {"query", "step 1: the reader sends a random Query"},
        [GEN2_PAPER_NONCE3] = {"nonce3", "step 5: the reader proves itself with F(NONCE1)"},
        [GEN2_PAPER_QUICK_CHALLENGE] = {"challenge", "quick challenge under the session key"},
    };
    gen2_bits value;
    gen2_paper_step step = gen2_paper_read_message(message, &value);
    if (step != GEN2_PAPER_MALFORMED)
        add_field(out, steps[step].key, &value, 0, value.length);
    return steps[step].words;
}

static const char *describe_paper(const gen2_bits *message, const gen2_bits *response,
                                  gen2_step_description *out)
{
    if (!response)
        return describe_paper_message(message, out);
    gen2_bits value;
    uint16_t nonce1;
    switch (gen2_paper_read_message(message, &value)) {
    case GEN2_PAPER_QUERY:
        if (!gen2_paper_read_response(response, &value, &nonce1))
            return NULL;
        add_field(out, "f_query", response, 0, value.length);
        add_field(out, "nonce1", response, value.length, response->length);
        return "step 2: the tag answers with F(Query) and NONCE1";
    case GEN2_PAPER_NONCE3:
        return response->length ? NULL : "step 5: the tag accepts the reader and updates its pair";
    case GEN2_PAPER_QUICK_CHALLENGE:
        add_field(out, "proof", response, 0, response->length);
        return "the tag answers the quick challenge";
    default:
        return NULL;
    }
}

static const char *describe_tam1(const gen2_bits *message, const gen2_bits *response,
                                 gen2_step_description *out)
{
    if (message->length != GEN2_TAM1_MESSAGE_BITS ||
        gen2_bits_get(message, 0, GEN2_TAM1_METHOD_BITS) != 0)
        return NULL;
    if (response) {
        add_field(out, "ciphertext", response, 0, response->length);
        return "TAM1: the tag encrypts the challenge under its key";
    }
    add_field(out, "key_id", message, GEN2_TAM1_METHOD_BITS, GEN2_TAM1_HEADER_BITS);
    add_field(out, "challenge", message, GEN2_TAM1_HEADER_BITS, message->length);
    return "TAM1: the reader sends a random challenge";
}

static const char *describe_paper_session(const gen2_bits *message, const gen2_bits *response,
                                          gen2_step_description *out)
{
    const gen2_bits *frame = response ? response : message;
    if (frame->length <= GEN2_SESSION_OFFSET_BITS)
        return NULL;
    add_field(out, "offset", frame, 0, GEN2_SESSION_OFFSET_BITS);
    add_field(out, "ciphertext", frame, GEN2_SESSION_OFFSET_BITS, frame->length);
    return response ? "session: the tag's answer, encrypted" : "session: a command, encrypted";
}

static const char *describe_ascon(const gen2_bits *message, const gen2_bits *response,
                                  gen2_step_description *out)
{
    gen2_ascon_step step = gen2_ascon_step_of(message);
    if (step == GEN2_ASCON_MALFORMED)
        return NULL;
    bool is_first = step == GEN2_ASCON_CHALLENGE;
    if (!response) {
        add_field(out, is_first ? "challenge" : "proof", message, 8 * GEN2_ASCON_STEP_BYTES,
                  message->length);
        return is_first ? "step 1: the reader sends a random challenge"
                        : "step 3: the reader proves itself";
    }
    if (response->length != (is_first ? GEN2_ASCON_RESPONSE_BITS : 0))
        return NULL;
    if (!is_first)
        return "step 3: the tag accepts the reader";
    add_field(out, "nonce", response, 0, 8 * GEN2_ASCON_RANDOM_BYTES);
    add_field(out, "proof", response, 8 * GEN2_ASCON_RANDOM_BYTES, response->length);
    return "step 2: the tag answers with its own nonce and its proof";
}

static const char *describe_ascon_session(const gen2_bits *message, const gen2_bits *response,
                                          gen2_step_description *out)
{
    const gen2_bits *frame = response ? response : message;
    if (!gen2_ascon_is_frame(frame))
        return NULL;
    size_t mac_at = frame->length - GEN2_ASCON_FRAME_MAC_BITS;
    add_field(out, "header", frame, 0, GEN2_ASCON_HEADER_BITS);
    add_field(out, "ciphertext", frame, GEN2_ASCON_HEADER_BITS, mac_at);
    add_field(out, "mac", frame, mac_at, frame->length);
    return response ? "session: the tag's answer, encrypted and authenticated"
                    : "session: a command, encrypted and authenticated";
}

typedef const char *describer(const gen2_bits *message, const gen2_bits *response,
                              gen2_step_description *out);

static const struct dialect {
    const gen2_suite *suite;
    describer *authenticate, *secure_comm;
} dialects[] = {
    {&gen2_paper_suite, describe_paper, describe_paper_session},
    {&gen2_ascon_suite, describe_ascon, describe_ascon_session},
    {&gen2_aes_suite, describe_tam1, NULL},
};

static const struct dialect *dialect_of(const gen2_command *command)
{
    uint32_t csi = command->csi;
    if (command->type == GEN2_FRAME_SECURE_COMM)
        csi = gen2_ascon_is_frame(&command->payload) ? GEN2_ASCON_CSI : GEN2_PAPER_CSI;
    else if (command->type != GEN2_FRAME_AUTHENTICATE)
        return NULL;
    for (size_t i = 0; i < GEN2_COUNT(dialects); i++)
        if (dialects[i].suite->tag->csi == csi)
            return &dialects[i];
    return NULL;
}

bool gen2_describe_step(const gen2_frame *command, const gen2_frame *reply,
                        gen2_step_description *description)
{
    *description = (gen2_step_description){0};
    gen2_command sent;
    if (gen2_command_decode(&command->bits, &sent) != GEN2_PARSE_OK)
        return false;
    const struct dialect *dialect = dialect_of(&sent);
    if (!dialect)
        return false;

    gen2_reply heard = {0};
    gen2_expectation expectation = gen2_expect(&sent);
    if (reply && (!gen2_reply_decode(&expectation, &reply->bits, &heard) ||
                  heard.crc != GEN2_CRC_OK || heard.working || expectation.stored))
        return false;
    describer *describe =
        sent.type == GEN2_FRAME_AUTHENTICATE ? dialect->authenticate : dialect->secure_comm;
    description->suite = dialect->suite->name;
    description->words = heard.type == GEN2_FRAME_ERROR
                             ? "the tag refuses"
                             : describe(&sent.payload, reply ? &heard.data : NULL, description);
    return description->words != NULL;
}
