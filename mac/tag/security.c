/* The commands that a tag hands to its suite, and the buffer that keeps their results. */
#include "mac/tag/parts.h"
#include "phy/crc.h"

enum {
    WORD = 16,
    CODE_BITS = 8,
    TRAILER = 2 * WORD, /* handle and CRC */
    /* What an in-process reply has room for beside its header, length word, handle and CRC. */
    LONGEST_RESPONSE = GEN2_MAX_BITS - (9 + 3 * WORD),
};

static uint16_t host_random(void *context)
{
    return gen2_tag_random(context);
}

static bool host_store(void *context, const gen2_secret *secret)
{
    gen2_tag_core *tag = context;
    gen2_tag_memory changed = tag->memory;
    changed.secret = *secret;
    return gen2_tag_commit(tag, &changed);
}

static gen2_tag_verdict pass_message(gen2_tag_core *tag, const gen2_bits *message,
                                     gen2_bits *response)
{
    gen2_tag_host host = {
        .context = tag, .secret = &tag->memory.secret, .random = host_random, .store = host_store};
    response->length = 0;
    gen2_tag_verdict verdict =
        tag->memory.suite->authenticate(&tag->suite_state, &host, message, response);
    tag->suite_begun |= verdict == GEN2_TAG_ANSWERS || verdict == GEN2_TAG_SECURES;
    return verdict;
}

/* Clause 6.3.1.6.4. */
static bool store_response(gen2_tag_core *tag, const gen2_command *command,
                           const gen2_bits *response)
{
    gen2_response_buffer *buffer = &tag->buffer;
    unsigned used = command->inc_rep_len ? 1 : 0;
    if (response->length > (GEN2_RESPONSE_BUFFER_WORDS - used) * WORD)
        return false;
    *buffer = (gen2_response_buffer){.full = true,
                                     .immediate = command->immed,
                                     .length = (uint16_t)(used * WORD + response->length)};
    if (command->inc_rep_len)
        buffer->words[0] = gen2_length_word(response->length);
    for (size_t at = 0; at < response->length; at += WORD)
        buffer->words[used++] = (uint16_t)gen2_bits_get(response, at, WORD);
    return true;
}

/* Clause 6.3.2.12.3.15. */
gen2_tag_error gen2_tag_read_buffer(const gen2_tag_core *tag, uint32_t word_pointer,
                                    uint32_t bit_count, gen2_bits *bits)
{
    const gen2_response_buffer *buffer = &tag->buffer;
    if (!buffer->full)
        return GEN2_TAG_OTHER_ERROR;
    if (word_pointer * WORD + bit_count > buffer->length)
        return GEN2_TAG_MEMORY_OVERRUN;
    unsigned left = bit_count ? bit_count : buffer->length - word_pointer * WORD;
    bits->length = 0;
    for (const uint16_t *word = buffer->words + word_pointer; left; word++) {
        unsigned width = left < WORD ? left : WORD;
        gen2_bits_append(bits, *word >> (WORD - width), width);
        left -= width;
    }
    return GEN2_TAG_NO_ERROR;
}

static gen2_tag_error refuse(gen2_tag_core *tag)
{
    gen2_tag_begin_timeout(tag);
    gen2_tag_enter(tag, GEN2_STATE_ARBITRATE);
    return GEN2_TAG_CRYPTO_ERROR;
}

/* Clause 6.3.2.12.1.2. One that the tag cannot carry out still sends it to ready and clears C. */
void gen2_tag_challenge(gen2_tag_core *tag, const gen2_command *command)
{
    gen2_bits response;
    gen2_tag_enter(tag, GEN2_STATE_READY);
    tag->buffer.full = false;
    if (command->rfu || command->csi != tag->memory.suite->csi || gen2_tag_in_timeout(tag))
        return;
    gen2_tag_verdict verdict = pass_message(tag, &command->payload, &response);
    if (verdict == GEN2_TAG_ANSWERS || verdict == GEN2_TAG_SECURES)
        store_response(tag, command, &response);
    /* A session begun by broadcast would belong to whichever reader came next. */
    if (verdict != GEN2_TAG_ANSWERS) {
        tag->suite_state = (gen2_suite_state){0};
        tag->suite_begun = false;
    }
}

/* Clause 6.3.2.12.3.10. */
static gen2_tag_error authenticate(gen2_tag_core *tag, const gen2_command *command,
                                   gen2_reply *reply)
{
    if (command->csi != tag->memory.suite->csi)
        return GEN2_TAG_NOT_SUPPORTED;
    gen2_tag_verdict verdict = pass_message(tag, &command->payload, &reply->data);
    if (verdict == GEN2_TAG_LACKS)
        return GEN2_TAG_NOT_SUPPORTED;
    if (verdict == GEN2_TAG_REFUSES)
        return refuse(tag);
    tag->visit.authenticated = verdict == GEN2_TAG_SECURES;
    tag->state = tag->visit.authenticated ? GEN2_STATE_SECURED : GEN2_STATE_OPEN;
    return GEN2_TAG_NO_ERROR;
}

static gen2_tag_error run_wrapped(gen2_tag_core *tag, const gen2_bits *bits, gen2_bits *words)
{
    gen2_command command;
    bool runs = gen2_command_decode_wrapped(bits, &command) == GEN2_PARSE_OK;
    if (command.type == GEN2_FRAME_BLOCK_WRITE || command.type == GEN2_FRAME_BLOCK_ERASE)
        runs = runs && command.count > 0;
    else if (command.type == GEN2_FRAME_WRITE) /* it has no cover code in here */
        runs = false;
    return runs ? gen2_tag_use_memory(tag, &command, words) : GEN2_TAG_NOT_SUPPORTED;
}

/* Clause 6.3.2.12.3.12. Inside the suite's protection, a command lacks handle and CRC, and so does
 * its answer:
 *
 *   0 [words]   or   1 code:8
 *
 * Every command that can be wrapped has the same effect and answer when it is run twice, so a
 * repeated frame never puts two plaintexts under one stretch of keystream. */
static gen2_tag_error secure_comm(gen2_tag_core *tag, const gen2_command *command,
                                  gen2_reply *reply, gen2_bits *scratch)
{
    const gen2_tag_suite *suite = tag->memory.suite;
    if (!tag->suite_begun || (tag->memory.is_private && !tag->visit.authenticated))
        return GEN2_TAG_NOT_SUPPORTED;
    scratch->length = 0;
    if (!suite->unwrap(&tag->suite_state, &command->payload, scratch))
        return refuse(tag);

    gen2_tag_error error = run_wrapped(tag, scratch, &reply->data);
    scratch->length = 0;
    gen2_bits_append(scratch, error != GEN2_TAG_NO_ERROR, 1);
    if (error == GEN2_TAG_NO_ERROR)
        gen2_bits_append_range(scratch, &reply->data, 0, reply->data.length);
    else
        gen2_bits_append(scratch, error, CODE_BITS);
    reply->data.length = 0;
    if (!suite->wrap(&tag->suite_state, scratch, &reply->data))
        return refuse(tag);

    /* The one exception: a change that lacked power or failed to last might succeed next time. */
    if (error == GEN2_TAG_OTHER_ERROR || error == GEN2_TAG_INSUFFICIENT_POWER)
        gen2_tag_enter(tag, GEN2_STATE_ARBITRATE);
    return GEN2_TAG_NO_ERROR;
}

/* Table 6.15: with SenRep 0 an error code is stored as a response is. SenRep 1 leaves C alone. */
static gen2_tag_error deliver(gen2_tag_core *tag, const gen2_command *command, gen2_reply *reply,
                              gen2_tag_error error)
{
    reply->stored_bits = reply->data.length;
    if (error == GEN2_TAG_NO_ERROR &&
        !(command->sen_rep ? reply->data.length <= LONGEST_RESPONSE
                           : store_response(tag, command, &reply->data)))
        error = GEN2_TAG_BUFFER_OVERFLOW;
    if (error != GEN2_TAG_NO_ERROR && !command->sen_rep) {
        reply->data.length = 0;
        gen2_bits_append(&reply->data, error, CODE_BITS);
        store_response(tag, command, &reply->data);
    }
    /* A private tag that has just dropped its reader keeps nothing for the next one. */
    tag->buffer.full &= gen2_tag_has_handle(tag) || !tag->memory.is_private;
    return error;
}

gen2_tag_error gen2_tag_ask_suite(gen2_tag_core *tag, const gen2_command *command,
                                  gen2_reply *reply, gen2_bits *scratch)
{
    gen2_tag_error error;
    if (gen2_tag_in_timeout(tag))
        error = GEN2_TAG_SECURITY_TIMEOUT;
    else if (command->rfu)
        error = GEN2_TAG_NOT_SUPPORTED;
    else if (command->type == GEN2_FRAME_AUTHENTICATE)
        error = authenticate(tag, command, reply);
    else
        error = secure_comm(tag, command, reply, scratch);
    return deliver(tag, command, reply, error);
}

void gen2_tag_own_command(gen2_tag_core *tag, const gen2_command *command, gen2_tag_answer *answer)
{
    const gen2_tag_suite *suite = tag->memory.suite;
    gen2_bits bits;
    if (!suite || !suite->own_command || !gen2_tag_has_handle(tag) ||
        tag->visit.half_of != GEN2_FRAME_UNKNOWN || !gen2_command_encode(command, &bits))
        return;
    gen2_tag_request request = {
        .bits = &bits,
        .addressed = bits.length > TRAILER && gen2_crc16_ok(&bits) &&
                     gen2_bits_get(&bits, bits.length - TRAILER, WORD) == tag->rn16,
        .secured = tag->state == GEN2_STATE_SECURED,
    };
    bits.length -= request.addressed ? TRAILER : 0;
    gen2_reply_timing timing = suite->own_command(suite->own_context, &request, &answer->bits);
    bool whole = !request.addressed || (gen2_bits_append(&answer->bits, tag->rn16, WORD) &&
                                        gen2_crc16_append(&answer->bits));
    if (timing == GEN2_REPLY_NEVER || !whole || !answer->bits.length) {
        answer->bits.length = 0;
        return;
    }
    answer->timing = timing;
    answer->type = GEN2_FRAME_REPLY;
}
