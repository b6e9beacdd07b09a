#include "auth/reader_session.h"

#include "auth/backend/exchange.h"

enum {
    WORD_BITS = 16,
    ERROR_CODE_BITS = 8,
};

static uint32_t words_left(const gen2_reader_session *session)
{
    return session->config->write_data.length / WORD_BITS - session->words_written;
}

void gen2_reader_session_begin(gen2_reader_session *session,
                               const gen2_authenticator_config *config, const gen2_secret *key)
{
    *session = (gen2_reader_session){.config = config};
    session->words_in_piece = words_left(session);
    config->suite->reader->begin(&session->state, key);
}

/* Write itself cannot be wrapped, so a session writes with BlockWrite. */
static bool encode(const gen2_reader_session *session, gen2_frame_type type, gen2_bits *plain)
{
    const gen2_authenticator_config *config = session->config;
    gen2_command inner = {.type = type,
                          .bank = GEN2_BANK_USER,
                          .pointer = config->read_at,
                          .count = config->read_words};
    if (type == GEN2_FRAME_BLOCK_WRITE) {
        inner.pointer = config->write_at + session->words_written;
        inner.count = session->words_in_piece;
        gen2_bits_append_range(&inner.payload, &config->write_data,
                               session->words_written * WORD_BITS, inner.count * WORD_BITS);
    }
    return gen2_command_encode_wrapped(&inner, plain);
}

static bool shorten_piece(gen2_reader_session *session, gen2_frame_type command)
{
    if (command != GEN2_FRAME_BLOCK_WRITE || session->words_in_piece < 2)
        return false;
    session->words_in_piece = (session->words_in_piece + 1) / 2;
    return true;
}

/* A message that is too long is never sent, so it leaves the suite's state as it was. */
bool gen2_reader_session_wrap(gen2_reader_session *session, gen2_frame_type command,
                              gen2_bits *message)
{
    gen2_suite_state state;
    do {
        gen2_bits plain = {0};
        state = session->state;
        *message = (gen2_bits){0};
        if (!encode(session, command, &plain) ||
            !session->config->suite->reader->wrap(&state, &plain, message))
            return false;
    } while (message->length > GEN2_MAX_MESSAGE_BITS && shorten_piece(session, command));
    session->state = state;
    return true;
}

static gen2_session_result take_written_piece(gen2_reader_session *session)
{
    session->words_written += session->words_in_piece;
    if (session->words_in_piece > words_left(session))
        session->words_in_piece = words_left(session);
    return words_left(session) ? GEN2_SESSION_MORE : GEN2_SESSION_DONE;
}

/* The answer is 0 and the words read, or 1 and an error code. */
gen2_session_result gen2_reader_session_unwrap(gen2_reader_session *session,
                                               gen2_frame_type command, const gen2_bits *response,
                                               gen2_bits *words_read, unsigned *error_code)
{
    gen2_bits answer = {0};
    if (!session->config->suite->reader->unwrap(&session->state, response, &answer))
        return GEN2_SESSION_UNHEARD;
    bool refused = gen2_bits_get(&answer, 0, 1);
    size_t data_bits = command == GEN2_FRAME_READ ? session->config->read_words * WORD_BITS : 0;
    if (answer.length != 1 + (refused ? ERROR_CODE_BITS : data_bits))
        return GEN2_SESSION_GARBLED;
    if (refused) {
        *error_code = gen2_bits_get(&answer, 1, ERROR_CODE_BITS);
        return *error_code == GEN2_TAG_NOT_SUPPORTED && shorten_piece(session, command)
                   ? GEN2_SESSION_MORE
                   : GEN2_SESSION_TAG_ERROR;
    }
    gen2_bits_append_range(words_read, &answer, 1, data_bits);
    return command == GEN2_FRAME_READ ? GEN2_SESSION_DONE : take_written_piece(session);
}
