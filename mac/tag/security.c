/* The commands that a tag hands to its crypto suite, and the buffer that keeps their results. */
#include "mac/tag/parts.h"

enum {
    WORD = 16,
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

static gen2_tag_verdict ask_suite(gen2_tag_core *tag, const gen2_bits *message, gen2_bits *response)
{
    gen2_tag_host host = {
        .context = tag, .secret = &tag->memory.secret, .random = host_random, .store = host_store};
    tag->buffer.full = false;
    response->length = 0;
    return tag->memory.suite->authenticate(&tag->suite_state, &host, message, response);
}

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

/* Sends or stores the response in the reply, as SenRep asks. */
static gen2_tag_error deliver(gen2_tag_core *tag, const gen2_command *command, gen2_reply *reply)
{
    reply->stored_bits = reply->data.length;
    bool fits = command->sen_rep ? reply->data.length <= LONGEST_RESPONSE
                                 : store_response(tag, command, &reply->data);
    return fits ? GEN2_TAG_NO_ERROR : GEN2_TAG_BUFFER_OVERFLOW;
}

static gen2_tag_error refuse(gen2_tag_core *tag)
{
    gen2_tag_enter(tag, GEN2_STATE_ARBITRATE);
    return GEN2_TAG_CRYPTO_ERROR;
}

void gen2_tag_challenge(gen2_tag_core *tag, const gen2_command *command)
{
    gen2_bits response;
    gen2_tag_enter(tag, GEN2_STATE_READY);
    gen2_tag_verdict verdict = ask_suite(tag, &command->payload, &response);
    if (verdict != GEN2_TAG_REFUSES)
        store_response(tag, command, &response);
    /* A session begun by broadcast would belong to whichever reader came next. */
    if (verdict != GEN2_TAG_ANSWERS)
        tag->suite_state = (gen2_suite_state){0};
}

gen2_tag_error gen2_tag_authenticate(gen2_tag_core *tag, const gen2_command *command,
                                     gen2_reply *reply)
{
    if (command->rfu || command->csi != tag->memory.suite->csi)
        return GEN2_TAG_NOT_SUPPORTED;
    gen2_tag_verdict verdict = ask_suite(tag, &command->payload, &reply->data);
    if (verdict == GEN2_TAG_REFUSES)
        return refuse(tag);
    tag->visit.authenticated = verdict == GEN2_TAG_SECURES;
    tag->state = tag->visit.authenticated ? GEN2_STATE_SECURED : GEN2_STATE_OPEN;
    return deliver(tag, command, reply);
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

/* Inside the suite's protection, a command lacks handle and CRC, and so does its answer:
 *
 *   0 [words]   or   1 code:8
 *
 * Every command that can be wrapped has the same effect and answer when it is run twice, so a
 * repeated frame never puts two plaintexts under one stretch of keystream. */
gen2_tag_error gen2_tag_secure_comm(gen2_tag_core *tag, const gen2_command *command,
                                    gen2_reply *reply, gen2_bits *scratch)
{
    const gen2_tag_suite *suite = tag->memory.suite;
    if (command->rfu)
        return GEN2_TAG_NOT_SUPPORTED;
    tag->buffer.full = false;
    scratch->length = 0;
    if ((tag->memory.is_private && !tag->visit.authenticated) ||
        !suite->unwrap(&tag->suite_state, &command->payload, scratch))
        return refuse(tag);

    gen2_tag_error error = run_wrapped(tag, scratch, &reply->data);
    scratch->length = 0;
    gen2_bits_append(scratch, error != GEN2_TAG_NO_ERROR, 1);
    if (error == GEN2_TAG_NO_ERROR)
        gen2_bits_append_range(scratch, &reply->data, 0, reply->data.length);
    else
        gen2_bits_append(scratch, error, 8);
    reply->data.length = 0;
    if (!suite->wrap(&tag->suite_state, scratch, &reply->data))
        return refuse(tag);

    /* The one exception: a change that failed to last might succeed next time. */
    if (error == GEN2_TAG_OTHER_ERROR)
        gen2_tag_enter(tag, GEN2_STATE_ARBITRATE);
    return deliver(tag, command, reply);
}
