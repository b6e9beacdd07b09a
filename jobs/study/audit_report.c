#include "jobs/study/audit_report.h"

#include "jobs/output/events.h"
#include "util/error.h"
#include <string.h>

#define TIME_DECIMALS 7
#define PAIRS_IN_TEXT 4

static const char *const ENDINGS[] = {
    [GEN2_RUN_UNFINISHED] = "unfinished",
    [GEN2_RUN_ACCEPTED] = "accepted",
    [GEN2_RUN_REFUSED] = "refused",
};

/* In the order of gen2_evidence's bits. */
static const struct {
    const char *key, *words;
} EVIDENCE[] = {
    {"response", "the tag's response"},
    {"nonce3", "NONCE3"},
    {"quick_challenge", "the quick challenge"},
    {"session", "the session's commands"},
    {"other_runs", "other runs"},
};

static bool is_recovered(const gen2_finding *finding)
{
    return finding->count == 1 && !finding->keys_only;
}

/* What a reader of the finding must also know, or NULL. */
static const char *caveat_of(const gen2_run *run, const gen2_finding *finding)
{
    if (!finding->evidence)
        return "no value of F was heard, or only zeros";
    if (!finding->count)
        return "no pair gives this response, so it did not come from a tag that follows the paper";
    if (finding->keys_only)
        return "neither Query nor NONCE1 was heard with its answer, which leaves only K to be had";
    if (run->ending != GEN2_RUN_ACCEPTED)
        return "the tag was not heard to accept a NONCE3, so this trusts that the values used "
               "came from a holder of the pair";
    return NULL;
}

static void print_json_pair(gen2_job *job, const char *before, gen2_paper_pair pair)
{
    fprintf(job->out, "%s[\"%04X\",\"%04X\"]", before, pair.id, pair.ssk);
}

static void print_json_choices(gen2_job *job, const gen2_finding *finding)
{
    gen2_json_integer(job->out, finding->keys_only ? "key_count" : "pair_count", finding->count);
    if (finding->count > GEN2_MAX_LISTED_PAIRS)
        return;
    fprintf(job->out, ",\"%s\":", finding->keys_only ? "keys" : "pairs");
    for (size_t i = 0; i < finding->count; i++)
        if (finding->keys_only)
            fprintf(job->out, "%s\"%04X\"", i ? "," : "[",
                    gen2_paper_session_key(finding->pairs[i]));
        else
            print_json_pair(job, i ? "," : "[", finding->pairs[i]);
    fputc(']', job->out);
}

static void print_json_finding(gen2_job *job, const gen2_run *run, const gen2_finding *finding)
{
    gen2_json_begin(job->out, is_recovered(finding) ? "recovered"
                              : finding->count      ? "ambiguous"
                                                    : "unrecovered");
    if (is_recovered(finding))
        print_json_pair(job, ",\"pair\":", finding->pairs[0]);
    else if (finding->count)
        print_json_choices(job, finding);
    if (finding->has_key)
        fprintf(job->out, ",\"k\":\"%04X\"", finding->key);
    if (finding->has_next)
        print_json_pair(job, ",\"next_pair\":", finding->next);
    gen2_json_real(job->out, "t", run->t, TIME_DECIMALS);
    if (finding->n)
        gen2_json_integer(job->out, "n", finding->n);
    gen2_json_text(job->out, "ending", ENDINGS[run->ending]);
    fputs(",\"evidence\":[", job->out);
    for (unsigned i = 0, listed = 0; i < GEN2_COUNT(EVIDENCE); i++)
        if (finding->evidence >> i & 1)
            fprintf(job->out, "%s\"%s\"", listed++ ? "," : "", EVIDENCE[i].key);
    fputc(']', job->out);
    if (caveat_of(run, finding))
        gen2_json_text(job->out, "note", caveat_of(run, finding));
    gen2_json_end(job->out);
}

static void print_choices(gen2_job *job, const gen2_finding *finding)
{
    fprintf(job->out, "  %-12s%zu fit", finding->keys_only ? "K" : "ID and SSK", finding->count);
    for (size_t i = 0; finding->count <= PAIRS_IN_TEXT && i < finding->count; i++) {
        const gen2_paper_pair pair = finding->pairs[i];
        if (finding->keys_only)
            fprintf(job->out, "%s%04X", i ? " or " : ": ", gen2_paper_session_key(pair));
        else
            fprintf(job->out, "%s{%04X, %04X}", i ? " or " : ": ", pair.id, pair.ssk);
    }
    fputc('\n', job->out);
}

static void print_finding(gen2_job *job, const gen2_run *run, const gen2_finding *finding)
{
    fprintf(job->out, "Exchange at %.6f s, %s", run->t, ENDINGS[run->ending]);
    if (finding->n)
        fprintf(job->out, ", n = %u", finding->n);
    fputc('\n', job->out);
    if (is_recovered(finding))
        fprintf(job->out, "  ID and SSK  {%04X, %04X}, in either order\n", finding->pairs[0].id,
                finding->pairs[0].ssk);
    else if (finding->count > 1)
        print_choices(job, finding);
    if (finding->has_key)
        fprintf(job->out, "  K           %04X\n", finding->key);
    if (finding->has_next)
        fprintf(job->out, "  Updated to  {%04X, %04X}\n", finding->next.id, finding->next.ssk);
    for (unsigned i = 0, listed = 0; finding->count && i < GEN2_COUNT(EVIDENCE); i++)
        if (finding->evidence >> i & 1)
            fprintf(job->out, "%s%s", listed++ ? ", " : "  From        ", EVIDENCE[i].words);
    if (finding->count)
        fputc('\n', job->out);
    if (caveat_of(run, finding))
        fprintf(job->out, "  Note        %s\n", caveat_of(run, finding));
}

static void print_content(void *context, const gen2_field *field)
{
    gen2_job *job = context;
    const bool stands_in = !strcmp(field->key, "handle") || !strcmp(field->key, "answers");
    if (field->group != GEN2_GROUP_CONTENT || stands_in)
        return;
    if (!job->json && field->kind == GEN2_FIELD_TEXT)
        fprintf(job->out, " %s=%s", field->key, field->text);
    else if (!job->json)
        fprintf(job->out, " %s=%.0f", field->key, field->number);
    else if (field->kind == GEN2_FIELD_TEXT)
        gen2_json_text(job->out, field->key, field->text);
    else if (field->kind == GEN2_FIELD_FLAG)
        gen2_json_flag(job->out, field->key, field->number != 0);
    else
        gen2_json_real(job->out, field->key, field->number, field->decimals);
}

static void print_message(gen2_job *job, const gen2_session_message *message,
                          const gen2_clear_message *clear)
{
    const char *from = message->sender == GEN2_SESSION_TAG ? "tag" : "reader";
    const gen2_frame_type type = clear->event.frame.type;
    char bits[GEN2_MAX_BITS + 1];
    gen2_bits_to_binary(&clear->bits, bits);
    if (job->json) {
        gen2_json_begin(job->out, "decrypted");
        gen2_json_real(job->out, "t", message->t, TIME_DECIMALS);
        gen2_json_text(job->out, "from", from);
        gen2_json_text(job->out, "frame", gen2_frame_type_name(type));
        gen2_json_text(job->out, "bits", bits);
    } else {
        fprintf(job->out, "  Decrypted   %.6f  %-6s  %s", message->t, from,
                type == GEN2_FRAME_UNKNOWN ? bits : gen2_frame_type_name(type));
    }
    if (type != GEN2_FRAME_UNKNOWN)
        gen2_event_fields(&clear->event, print_content, job);
    fputs(job->json ? "}\n" : "\n", job->out);
}

/* Returns how many messages it could read. */
static size_t print_session(gen2_job *job, const gen2_transcript *transcript, const gen2_run *run,
                            uint16_t key)
{
    size_t read = 0;
    for (size_t i = 0; i < run->message_count; i++) {
        const gen2_session_message *message = &transcript->messages[run->first_message + i];
        gen2_clear_message clear;
        if (gen2_audit_read_message(message, key, &clear)) {
            print_message(job, message, &clear);
            read++;
        }
    }
    return read;
}

void gen2_print_audit(gen2_job *job, const gen2_transcript *transcript,
                      const gen2_finding *findings)
{
    size_t recovered = 0, decrypted = 0;
    for (size_t i = 0; i < transcript->run_count; i++) {
        const gen2_run *run = &transcript->runs[i];
        (job->json ? print_json_finding : print_finding)(job, run, &findings[i]);
        recovered += is_recovered(&findings[i]);
        if (findings[i].has_key)
            decrypted += print_session(job, transcript, run, findings[i].key);
        if (!job->json)
            fputc('\n', job->out);
    }
    if (job->json) {
        gen2_json_begin(job->out, "summary");
        gen2_json_integer(job->out, "exchanges", transcript->run_count);
        gen2_json_integer(job->out, "recovered", recovered);
        gen2_json_integer(job->out, "session_messages", transcript->message_count);
        gen2_json_integer(job->out, "decrypted", decrypted);
        gen2_json_integer(job->out, "aes_commands", transcript->aes_commands);
        if (transcript->ascon_commands)
            gen2_json_integer(job->out, "ascon_commands", transcript->ascon_commands);
        gen2_json_end(job->out);
    } else if (transcript->run_count) {
        fprintf(job->out, "Pairs recovered: %zu of %zu. Session messages decrypted: %zu of %zu.\n",
                recovered, transcript->run_count, decrypted, transcript->message_count);
    }
}
