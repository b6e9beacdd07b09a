#include "auth/study/transcript.h"

#include "auth/suites/aes/tam1.h"
#include "auth/suites/ascon/protocol.h"
#include "auth/suites/ascon/session.h"
#include "auth/suites/paper/protocol.h"
#include "mac/codec/reply.h"
#include "util/error.h"
#include <stdlib.h>
#include <string.h>

void gen2_transcript_release(gen2_transcript *transcript)
{
    free(transcript->runs);
    free(transcript->messages);
    *transcript = (gen2_transcript){0};
}

static void *grown(void *items, size_t *capacity, size_t item_size)
{
    void *larger = reallocarray(items, 2 * *capacity + 1, item_size);
    if (larger)
        *capacity = 2 * *capacity + 1;
    return larger;
}

/* Makes room for one more run and one more message, which is the most that a frame can add. */
static gen2_status make_room(gen2_transcript *t, gen2_error *error)
{
    if (t->run_count > GEN2_MAX_RUNS || t->message_count > GEN2_MAX_SESSION_MESSAGES)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "an audit takes up to %d exchanges and %d session messages; split the "
                         "recording",
                         GEN2_MAX_RUNS, GEN2_MAX_SESSION_MESSAGES);
    if (t->run_count == t->run_capacity) {
        gen2_run *runs = grown(t->runs, &t->run_capacity, sizeof *runs);
        if (!runs)
            return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
        t->runs = runs;
    }
    if (t->message_count == t->message_capacity) {
        gen2_session_message *messages = grown(t->messages, &t->message_capacity, sizeof *messages);
        if (!messages)
            return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
        t->messages = messages;
    }
    return GEN2_OK;
}

static gen2_run *open_run(gen2_transcript *t, const gen2_followed_reader *reader, uint32_t handle)
{
    gen2_run *last = reader->run_is_open ? &t->runs[reader->run] : NULL;
    return last && last->handle == handle ? last : NULL;
}

static gen2_run *begin_run(gen2_transcript *t, gen2_followed_reader *reader, double time,
                           uint32_t handle)
{
    reader->run_is_open = true;
    reader->run = t->run_count;
    gen2_run *run = &t->runs[t->run_count++];
    *run = (gen2_run){.t = time, .handle = (uint16_t)handle, .first_message = t->message_count};
    return run;
}

static uint16_t word_of(const gen2_bits *value)
{
    return (uint16_t)gen2_bits_get(value, 0, GEN2_PAPER_WORD_BITS);
}

static void take_response(gen2_run *run, bool has_query, const gen2_bits *response)
{
    gen2_heard_value heard = {.has_argument = has_query, .argument = run->query};
    if (!gen2_paper_read_response(response, &heard.value, &run->nonce3.argument))
        return;
    run->nonce3.has_argument = true;
    gen2_heard_value *latest = &run->responses[0];
    if (latest->value.length && gen2_bits_equal(&latest->value, &heard.value) && !has_query)
        return;
    if (!gen2_bits_equal(&latest->value, &heard.value)) {
        memmove(latest + 1, latest, sizeof run->responses - sizeof *latest);
        run->has_query = has_query;
    }
    *latest = heard;
}

static void take_query(gen2_transcript *t, gen2_followed_reader *reader, double time,
                       const gen2_bits *query)
{
    gen2_run *run = open_run(t, reader, reader->asked.handle);
    if (!run || run->nonce3.value.length || run->ending != GEN2_RUN_UNFINISHED)
        run = begin_run(t, reader, time, reader->asked.handle);
    run->has_query = true;
    run->query = word_of(query);
    run->nonce3.has_argument = false; /* the tag draws a new NONCE1 */
}

static void take_nonce3(gen2_transcript *t, gen2_followed_reader *reader, double time,
                        const gen2_bits *nonce3)
{
    gen2_run *run = open_run(t, reader, reader->asked.handle);
    if (run && gen2_bits_equal(&run->nonce3.value, nonce3))
        return;
    if (!run || run->nonce3.value.length)
        run = begin_run(t, reader, time, reader->asked.handle);
    if (reader->unexplained_handle == run->handle &&
        reader->unexplained.length == nonce3->length + GEN2_PAPER_WORD_BITS)
        take_response(run, false, &reader->unexplained);
    run->nonce3.value = *nonce3;
}

static void take_authenticate(gen2_transcript *t, gen2_followed_reader *reader, double time)
{
    gen2_bits value;
    const gen2_paper_step step = gen2_paper_read_message(&reader->asked.payload, &value);
    if (reader->asked.csi == GEN2_AES_CSI)
        t->aes_commands++;
    else if (reader->asked.csi == GEN2_ASCON_CSI)
        t->ascon_commands++;
    else if (reader->asked.csi != GEN2_PAPER_CSI || step == GEN2_PAPER_MALFORMED)
        t->other_suite_commands++;
    else if (step == GEN2_PAPER_QUERY)
        take_query(t, reader, time, &value);
    else if (step == GEN2_PAPER_NONCE3)
        take_nonce3(t, reader, time, &value);
}

/* A run's messages stay together, ahead of those of any run that another reader has begun since. */
static void take_message(gen2_transcript *t, gen2_run *run, gen2_session_message message)
{
    size_t at = run->first_message + run->message_count++;
    memmove(&t->messages[at + 1], &t->messages[at], (t->message_count++ - at) * sizeof message);
    t->messages[at] = message;
    while (++run < t->runs + t->run_count)
        run->first_message++;
}

static void take_command(gen2_transcript *t, gen2_followed_reader *reader, const gen2_event *event)
{
    if (gen2_command_decode(&event->frame.bits, &reader->asked) != GEN2_PARSE_OK) {
        reader->asked.type = GEN2_FRAME_UNKNOWN;
        return;
    }
    gen2_run *run = open_run(t, reader, reader->asked.handle);
    if (reader->asked.type == GEN2_FRAME_QUERY)
        reader->run_is_open = false;
    else if (reader->asked.type == GEN2_FRAME_AUTHENTICATE)
        take_authenticate(t, reader, event->t);
    else if (reader->asked.type == GEN2_FRAME_SECURE_COMM && !run &&
             gen2_ascon_is_frame(&reader->asked.payload))
        t->ascon_commands++;
    else if (reader->asked.type == GEN2_FRAME_SECURE_COMM && run)
        take_message(t, run,
                     (gen2_session_message){event->t, GEN2_SESSION_READER, reader->asked.payload});
    else if (reader->asked.type == GEN2_FRAME_SECURE_COMM)
        t->stray_secure_commands++;
    reader->unexplained.length = 0;
}

static void take_authenticate_reply(const gen2_command *asked, gen2_run *run,
                                    const gen2_reply *reply)
{
    gen2_bits value;
    const gen2_paper_step step = gen2_paper_read_message(&asked->payload, &value);
    const bool refused = reply->type == GEN2_FRAME_ERROR;
    if (step == GEN2_PAPER_NONCE3 && run->ending != GEN2_RUN_ACCEPTED)
        run->ending = refused ? GEN2_RUN_REFUSED : GEN2_RUN_ACCEPTED;
    if (step == GEN2_PAPER_QUERY && !refused)
        take_response(run, true, &reply->data);
    if (step == GEN2_PAPER_QUICK_CHALLENGE && !refused && gen2_paper_valid_n(reply->data.length)) {
        run->quick = (gen2_heard_value){true, word_of(&value), reply->data};
        run->ending = GEN2_RUN_ACCEPTED;
    }
}

static void take_reply(gen2_transcript *t, gen2_followed_reader *reader, const gen2_event *event)
{
    gen2_reply reply;
    if (event->frame.crc != GEN2_CRC_OK || !gen2_reply_of_frame(&event->frame, &reply) ||
        reply.working)
        return;
    gen2_run *run = open_run(t, reader, reply.handle);
    const gen2_frame_type answers = event->frame.answers;
    if (answers == GEN2_FRAME_SECURE_COMM && reply.type == GEN2_FRAME_REPLY && run) {
        take_message(t, run, (gen2_session_message){event->t, GEN2_SESSION_TAG, reply.data});
        run->ending = GEN2_RUN_ACCEPTED;
    } else if (reader->asked.type == GEN2_FRAME_UNKNOWN) {
        reader->unexplained = reply.data;
        reader->unexplained_handle = reply.handle;
    } else if (reader->asked.type == GEN2_FRAME_AUTHENTICATE &&
               reader->asked.csi == GEN2_PAPER_CSI && run) {
        take_authenticate_reply(&reader->asked, run, &reply);
    }
    reader->asked.type = GEN2_FRAME_UNKNOWN; /* a further reply is to a command that was missed */
}

gen2_status gen2_transcript_add(gen2_transcript *transcript, const gen2_event *event,
                                gen2_error *error)
{
    if (event->kind != GEN2_EVENT_FRAME)
        return GEN2_OK;
    gen2_status status = make_room(transcript, error);
    if (status != GEN2_OK)
        return status;
    gen2_followed_reader *reader =
        &transcript->readers[event->frame.reader % GEN2_FOLLOWED_READERS];
    if (gen2_frame_from_tag(event->frame.type))
        take_reply(transcript, reader, event);
    else
        take_command(transcript, reader, event);
    return GEN2_OK;
}
