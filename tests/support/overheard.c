#include "support/overheard.h"

#include "mac/codec/reply.h"
#include "phy/crc.h"
#include "support/check.h"

paper_run random_paper_run(gen2_random *random, unsigned n)
{
    uint16_t words[5];
    do {
        for (size_t i = 0; i < 5; i++)
            words[i] = (uint16_t)gen2_random_next(random);
    } while (words[0] >= words[1]);
    return (paper_run){{words[0], words[1]}, n, words[2], words[3], words[4], false};
}

typedef struct air {
    gen2_command command;
    gen2_event heard[16];
    size_t count;
} air;

static void command(air *a, bool heard, gen2_frame_type type)
{
    a->command.type = type;
    gen2_event event = {.frame = {.type = type, .crc = GEN2_CRC_OK}};
    assert_true(gen2_command_encode(&a->command, &event.frame.bits));
    if (heard)
        a->heard[a->count++] = event;
}

/* NULL data is a refusal. */
static void reply(air *a, bool heard, const gen2_bits *data)
{
    const gen2_reply sent = {.type = data ? GEN2_FRAME_REPLY : GEN2_FRAME_ERROR,
                             .handle = (uint16_t)a->command.handle,
                             .error_code = GEN2_TAG_CRYPTO_ERROR,
                             .data = data ? *data : (gen2_bits){0}};
    const gen2_expectation expectation = gen2_expect(&a->command);
    gen2_event event = {
        .frame = {.type = sent.type, .answers = a->command.type, .crc = GEN2_CRC_OK}};
    assert_true(gen2_reply_encode(&expectation, &sent, &event.frame.bits));
    if (heard)
        a->heard[a->count++] = event;
}

static void overhear_session(air *a, const paper_run *run, unsigned heard)
{
    const uint16_t k = gen2_paper_session_key(run->pair), challenge = run->handle;
    gen2_bits plain = {0}, data = {0};
    gen2_paper_word_message(GEN2_PAPER_QUICK_CHALLENGE, challenge, &a->command.payload);
    command(a, heard & HEAR_QUICK_CHALLENGE, GEN2_FRAME_AUTHENTICATE);
    gen2_paper_tail(k ^ challenge, run->n, &data);
    reply(a, heard & HEAR_QUICK_CHALLENGE, &data);

    const gen2_command read = {.type = GEN2_FRAME_READ, .bank = GEN2_BANK_USER, .count = 2};
    gen2_session_stream stream = gen2_session_begin(k, GEN2_SESSION_READER);
    assert_true(gen2_command_encode_wrapped(&read, &plain));
    assert_true(gen2_session_encrypt(&stream, &plain, &a->command.payload));
    command(a, heard & HEAR_SESSION, GEN2_FRAME_SECURE_COMM);

    plain = bits_from("0");
    gen2_bits_append(&plain, SESSION_SECRET, 32);
    stream = gen2_session_begin(k, GEN2_SESSION_TAG);
    assert_true(gen2_session_encrypt(&stream, &plain, &data));
    reply(a, heard & HEAR_SESSION, &data);
}

static void play(air *a, const paper_run *run, unsigned heard)
{
    command(a, true, GEN2_FRAME_QUERY);
    a->command = (gen2_command){
        .handle = run->handle, .csi = GEN2_PAPER_CSI, .sen_rep = 1, .inc_rep_len = 1};
    command(a, true, GEN2_FRAME_REQ_RN);
    gen2_event handle = {.frame = {.type = GEN2_FRAME_HANDLE, .crc = GEN2_CRC_OK}};
    gen2_bits_append(&handle.frame.bits, run->handle, 16);
    gen2_crc16_append(&handle.frame.bits);
    a->heard[a->count++] = handle;

    gen2_bits response = {0}, nonce3 = {0};
    gen2_paper_word_message(GEN2_PAPER_QUERY, run->query, &a->command.payload);
    command(a, heard & HEAR_QUERY, GEN2_FRAME_AUTHENTICATE);
    gen2_paper_f(run->pair, run->query, run->n, &response);
    gen2_bits_append(&response, run->nonce1, 16);
    reply(a, heard & HEAR_RESPONSE, &response);

    gen2_paper_f(run->pair, run->nonce1, run->n, &nonce3);
    nonce3.bytes[0] ^= run->forged_nonce3;
    gen2_paper_nonce3_message(&nonce3, &a->command.payload);
    command(a, heard & HEAR_NONCE3, GEN2_FRAME_AUTHENTICATE);
    reply(a, heard & HEAR_VERDICT, run->forged_nonce3 ? NULL : &(gen2_bits){0});
    if (!run->forged_nonce3)
        overhear_session(a, run, heard);
}

void overhear(gen2_transcript *transcript, const paper_run *run, unsigned heard)
{
    air a = {0};
    play(&a, run, heard);
    for (size_t i = 0; i < a.count; i++)
        assert_int_equal(gen2_transcript_add(transcript, &a.heard[i], NULL), GEN2_OK);
}

void overhear_two_readers(gen2_transcript *transcript, const paper_run runs[2], unsigned heard)
{
    air airs[2] = {0};
    for (size_t reader = 0; reader < 2; reader++)
        play(&airs[reader], &runs[reader], heard);
    for (size_t i = 0; i < 2 * airs[0].count; i++) {
        gen2_event *event = &airs[i % 2].heard[i / 2];
        event->frame.reader = 1 + i % 2;
        assert_int_equal(gen2_transcript_add(transcript, event, NULL), GEN2_OK);
    }
}
