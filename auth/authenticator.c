#include "auth/authenticator.h"

#include "auth/backend_thread.h"
#include "auth/reader_session.h"
#include "util/error.h"
#include <stdlib.h>

enum {
    MAX_SENDS = 4,       /* of one command, before the tag counts as lost */
    MAX_CHALLENGES = 16, /* in one visit */
    MAX_BACKEND_FAILURES = 2,
    MAX_CUT_SESSIONS = 4,
    WORD_BITS = 16,
    /* After a crypto error, a chip may refuse all security commands for a while. */
    PAUSE_MS = 25,
    MAX_PAUSES = 100,
};

/* In the order of a visit. */
typedef enum stage {
    FETCH_CHALLENGE,
    CHALLENGE,
    IDENTIFY,
    CONFIRM,
    WRITE,
    READ,
    QUICK_CHALLENGE,
    FINISHED,
} stage;

/* All that is known of the tag in hand. */
typedef struct visit {
    stage stage;
    unsigned sends; /* of this stage's command or call; 0 until it starts */
    unsigned challenges, backend_failures, pauses, pause_left_ms;
    gen2_command command;
    gen2_challenge challenge;
    gen2_claim claim;
    gen2_identity identity;
    gen2_entropy entropy;
    gen2_reader_session session;
    gen2_bits quick_response;
} visit;

struct gen2_authenticator {
    gen2_authenticator_config config;
    gen2_backend_thread *backend_thread;
    bool spoil;
    visit visit;
    unsigned cut_sessions; /* in a row, by the reader leaving the tag to hop */
    /* Where the present step's result goes. */
    gen2_command *command;
    gen2_outcome *outcome;
};

static gen2_step start_stage(gen2_authenticator *self);

/* Joins two texts, cut to fit, without the stdio that the sample path must keep clear of. */
static void join(char *target, size_t size, const char *first, const char *second)
{
    size_t length = 0;
    for (; *first && length + 1 < size; first++)
        target[length++] = *first;
    for (; *second && length + 1 < size; second++)
        target[length++] = *second;
    target[length] = '\0';
}

static void name_outcome(gen2_authenticator *self)
{
    static const char *const session_operations[FINISHED] = {
        [WRITE] = "write", [READ] = "read", [QUICK_CHALLENGE] = "quick_challenge"};
    const char *operation = session_operations[self->visit.stage];
    self->outcome->operation = operation ? operation : "auth";
    join(self->outcome->label, sizeof self->outcome->label, self->visit.identity.label, "");
}

static gen2_step fail(gen2_authenticator *self, gen2_step step, const char *reason,
                      const char *detail)
{
    name_outcome(self);
    if (self->visit.stage == WRITE)
        self->outcome->words_written = (uint16_t)self->visit.session.words_written;
    join(self->outcome->reason, sizeof self->outcome->reason, reason, detail);
    self->visit.stage = FINISHED;
    return step;
}

static bool in_session(const visit *v)
{
    return v->stage > CONFIRM && v->stage < FINISHED;
}

static bool is_wanted(const gen2_authenticator_config *config, stage session_stage)
{
    return (session_stage == WRITE && config->write_data.length) ||
           (session_stage == READ && config->read_words) ||
           (session_stage == QUICK_CHALLENGE && config->quick_challenge);
}

static gen2_step succeed(gen2_authenticator *self)
{
    visit *v = &self->visit;
    name_outcome(self);
    self->outcome->ok = true;
    if (v->stage == CONFIRM && self->config.suite->reader)
        gen2_reader_session_begin(&v->session, &self->config, &v->identity.grant.session_key);
    do
        v->stage++;
    while (v->stage != FINISHED && !is_wanted(&self->config, v->stage));
    v->sends = 0;
    return v->stage == FINISHED ? GEN2_STEP_DONE : GEN2_STEP_REPORT;
}

static gen2_step enter(gen2_authenticator *self, stage next)
{
    self->visit.stage = next;
    self->visit.sends = 0;
    return start_stage(self);
}

/* Starting a stage. */

/* A call for a visit that was abandoned may still be under way. */
static gen2_step call_backend(gen2_authenticator *self, gen2_backend_call_kind kind)
{
    gen2_backend_call *call = gen2_backend_thread_call(self->backend_thread);
    if (call) {
        call->kind = kind;
        call->claim = self->visit.claim;
        self->visit.sends = 1;
        gen2_backend_thread_submit(self->backend_thread);
    }
    return GEN2_STEP_WAIT;
}

static gen2_step send_again(gen2_authenticator *self)
{
    if (self->visit.sends++ == MAX_SENDS)
        return fail(self, GEN2_STEP_RETRY, "the tag did not answer ",
                    gen2_frame_type_name(self->visit.command.type));
    *self->command = self->visit.command;
    return GEN2_STEP_SEND;
}

static gen2_step send(gen2_authenticator *self, gen2_frame_type type, const gen2_bits *message)
{
    if (message->length > GEN2_MAX_MESSAGE_BITS)
        return fail(self, GEN2_STEP_DONE, "the suite's message is too long for ",
                    gen2_frame_type_name(type));
    self->visit.command = (gen2_command){.type = type,
                                         .sen_rep = 1,
                                         .inc_rep_len = 1,
                                         .csi = self->config.suite->tag->csi,
                                         .payload = *message};
    return send_again(self);
}

static gen2_step send_confirmation(gen2_authenticator *self)
{
    gen2_bits message = self->visit.identity.grant.confirmation;
    if (message.length == 0)
        return succeed(self);
    if (self->spoil) {
        size_t last = message.length - 1U;
        message.bytes[last / 8] ^= 0x80U >> last % 8;
    }
    return send(self, GEN2_FRAME_AUTHENTICATE, &message);
}

static gen2_frame_type wrapped_command(const visit *v)
{
    return v->stage == WRITE ? GEN2_FRAME_BLOCK_WRITE : GEN2_FRAME_READ;
}

static gen2_step send_wrapped(gen2_authenticator *self)
{
    visit *v = &self->visit;
    gen2_bits message;
    if (!gen2_reader_session_wrap(&v->session, wrapped_command(v), &message))
        return fail(self, GEN2_STEP_DONE, "the session cannot carry this ",
                    gen2_frame_type_name(wrapped_command(v)));
    return send(self, GEN2_FRAME_SECURE_COMM, &message);
}

static gen2_step retry(gen2_authenticator *self)
{
    bool wrapped = self->visit.command.type == GEN2_FRAME_SECURE_COMM;
    return wrapped && self->config.suite->reader->wraps_retries ? send_wrapped(self)
                                                                : send_again(self);
}

static gen2_step send_quick_challenge(gen2_authenticator *self)
{
    visit *v = &self->visit;
    gen2_bits message = {0};
    self->config.suite->reader->quick_challenge(&v->session.state, &v->entropy, &message,
                                                &v->quick_response);
    return send(self, GEN2_FRAME_AUTHENTICATE, &message);
}

static gen2_step start_stage(gen2_authenticator *self)
{
    if (in_session(&self->visit) && self->cut_sessions >= MAX_CUT_SESSIONS)
        return fail(self, GEN2_STEP_DONE, "the carrier never stayed on for a whole session: ",
                    "use fewer words or a faster link");
    switch (self->visit.stage) {
    case FETCH_CHALLENGE:
        return call_backend(self, GEN2_CALL_CHALLENGE);
    case CHALLENGE:
        return send(self, GEN2_FRAME_AUTHENTICATE, &self->visit.challenge.message);
    case IDENTIFY:
        return call_backend(self, GEN2_CALL_IDENTIFY);
    case CONFIRM:
        return send_confirmation(self);
    case WRITE:
    case READ:
        return send_wrapped(self);
    case QUICK_CHALLENGE:
        return send_quick_challenge(self);
    default:
        return GEN2_STEP_DONE;
    }
}

/* Hearing from the back end. */

static gen2_step take_identity(gen2_authenticator *self, const gen2_backend_call *call)
{
    visit *v = &self->visit;
    v->identity = call->identity;
    v->entropy = call->entropy;
    switch (v->identity.verdict) {
    case GEN2_VERDICT_IDENTIFIED:
        return enter(self, CONFIRM);
    case GEN2_VERDICT_UNKNOWN:
        return fail(self, GEN2_STEP_DONE, "no enrolled tag gives this response", "");
    case GEN2_VERDICT_REVOKED:
        return fail(self, GEN2_STEP_DONE, "the tag is revoked", "");
    default:
        if (v->challenges < MAX_CHALLENGES)
            return enter(self, FETCH_CHALLENGE);
        return fail(self, GEN2_STEP_DONE, "no challenge settled which tag this is",
                    v->identity.verdict == GEN2_VERDICT_AMBIGUOUS ? ": several fit each" : "");
    }
}

static gen2_step take_result(gen2_authenticator *self)
{
    visit *v = &self->visit;
    const gen2_backend_call *call = gen2_backend_thread_call(self->backend_thread);
    if (!call)
        return GEN2_STEP_WAIT;
    if (call->status != GEN2_OK)
        return ++v->backend_failures < MAX_BACKEND_FAILURES
                   ? enter(self, FETCH_CHALLENGE)
                   : fail(self, GEN2_STEP_DONE, "the back end failed: ", call->error.message);
    if (v->stage == IDENTIFY)
        return take_identity(self, call);
    v->challenges++;
    v->challenge = call->challenge;
    return enter(self, CHALLENGE);
}

/* Hearing from the tag. */

/* A tag that was short of power may manage at its next visit. */
static gen2_step take_error(gen2_authenticator *self, unsigned code)
{
    const visit *v = &self->visit;
    const char *lead_in =
        v->stage == CONFIRM ? "the tag refused the reader: " : "the tag answered: ";
    if (v->stage == WRITE && v->session.words_written)
        lead_in = "the tag took only the first words, and then answered: ";
    self->outcome->cause = GEN2_CAUSE_TAG_ERROR;
    self->outcome->error_code = (uint8_t)code;
    return fail(self, code == GEN2_TAG_INSUFFICIENT_POWER ? GEN2_STEP_RETRY : GEN2_STEP_DONE,
                lead_in, gen2_tag_error_name(code));
}

static gen2_step take_wrapped(gen2_authenticator *self, const gen2_bits *response)
{
    visit *v = &self->visit;
    unsigned code = 0;
    switch (gen2_reader_session_unwrap(&v->session, wrapped_command(v), response,
                                       &self->outcome->data, &code)) {
    case GEN2_SESSION_DONE:
        return succeed(self);
    case GEN2_SESSION_MORE:
        return enter(self, WRITE);
    case GEN2_SESSION_UNHEARD:
        return retry(self);
    case GEN2_SESSION_GARBLED:
        return fail(self, GEN2_STEP_DONE, "the tag's answer does not decrypt", "");
    default:
        return take_error(self, code);
    }
}

static gen2_step expect(gen2_authenticator *self, const gen2_bits *response,
                        const gen2_bits *expected)
{
    if (!gen2_bits_equal(response, expected))
        return fail(self, GEN2_STEP_DONE, "the tag's response is wrong", "");
    return succeed(self);
}

static gen2_step take_reply(gen2_authenticator *self, const gen2_reply *reply)
{
    visit *v = &self->visit;
    if (!reply)
        return retry(self);
    if (reply->type == GEN2_FRAME_ERROR) {
        if (reply->error_code != GEN2_TAG_SECURITY_TIMEOUT || v->pauses++ == MAX_PAUSES)
            return take_error(self, reply->error_code);
        v->pause_left_ms = PAUSE_MS;
        v->sends = 0;
        return GEN2_STEP_WAIT;
    }
    switch (v->stage) {
    case CHALLENGE:
        v->claim.ticket = v->challenge.ticket;
        v->claim.response = reply->data;
        return enter(self, IDENTIFY);
    case CONFIRM:
        return expect(self, &reply->data, &v->identity.grant.acknowledgement);
    case QUICK_CHALLENGE:
        return expect(self, &reply->data, &v->quick_response);
    default:
        return take_wrapped(self, &reply->data);
    }
}

static void begin(void *context, const gen2_bits *epc)
{
    gen2_authenticator *self = context;
    self->cut_sessions = in_session(&self->visit) ? self->cut_sessions + 1 : 0;
    self->visit = (visit){.claim.epc = *epc};
}

static gen2_step next(void *context, const gen2_reply *reply, gen2_command *command,
                      gen2_outcome *outcome)
{
    gen2_authenticator *self = context;
    self->command = command;
    self->outcome = outcome;
    if (self->visit.pause_left_ms && --self->visit.pause_left_ms)
        return GEN2_STEP_WAIT;
    stage now = self->visit.stage;
    if (self->visit.sends == 0 || now == FINISHED)
        return start_stage(self);
    return now == FETCH_CHALLENGE || now == IDENTIFY ? take_result(self) : take_reply(self, reply);
}

static void settle(void *context)
{
    gen2_backend_thread_wait(((gen2_authenticator *)context)->backend_thread);
}

static gen2_status check_config(const gen2_authenticator_config *config, gen2_error *error)
{
    if (!config->backend)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "an authenticator needs a back end");
    gen2_status status = gen2_suite_check(config->suite, error);
    if (status != GEN2_OK)
        return status;
    const gen2_suite *suite = config->suite;
    if (!suite->reader && (config->write_data.length || config->read_words))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the %s suite has no sessions to read or write in",
                         suite->name);
    if (config->quick_challenge && !(suite->reader && suite->reader->quick_challenge))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the %s suite has no quick challenge", suite->name);
    if (config->write_data.length % WORD_BITS || config->read_words > GEN2_MAX_SESSION_WORDS ||
        config->write_data.length > GEN2_MAX_SESSION_WORDS * WORD_BITS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "a session reads and writes whole 16-bit words, up to %d at a time",
                         GEN2_MAX_SESSION_WORDS);
    return GEN2_OK;
}

gen2_authenticator *gen2_authenticator_create(const gen2_authenticator_config *config,
                                              gen2_error *error)
{
    if (check_config(config, error) != GEN2_OK)
        return NULL;
    gen2_authenticator *self = gen2_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->config = *config;
    self->backend_thread = gen2_backend_thread_create(config->backend, config->suite, error);
    if (self->backend_thread)
        return self;
    free(self);
    return NULL;
}

void gen2_authenticator_destroy(gen2_authenticator *authenticator)
{
    if (authenticator)
        gen2_backend_thread_destroy(authenticator->backend_thread);
    free(authenticator);
}

gen2_procedure gen2_authenticator_procedure(gen2_authenticator *authenticator)
{
    return (gen2_procedure){.self = authenticator, .begin = begin, .next = next, .settle = settle};
}

void gen2_authenticator_spoil_confirmations(gen2_authenticator *authenticator, bool spoil)
{
    authenticator->spoil = spoil;
}
