#include "apps/audit_report.h"

#include "apps/output.h"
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

static void print_json_pair(const char *before, gen2_paper_pair pair)
{
    printf("%s[\"%04X\",\"%04X\"]", before, pair.id, pair.ssk);
}

static void print_json_choices(const gen2_finding *finding)
{
    app_json_integer(stdout, finding->keys_only ? "key_count" : "pair_count", finding->count);
    if (finding->count > GEN2_MAX_LISTED_PAIRS)
        return;
    printf(",\"%s\":", finding->keys_only ? "keys" : "pairs");
    for (size_t i = 0; i < finding->count; i++)
        if (finding->keys_only)
            printf("%s\"%04X\"", i ? "," : "[", gen2_paper_session_key(finding->pairs[i]));
        else
            print_json_pair(i ? "," : "[", finding->pairs[i]);
    putchar(']');
}

static void print_json_finding(const gen2_run *run, const gen2_finding *finding)
{
    app_json_begin(stdout, is_recovered(finding) ? "recovered"
                           : finding->count      ? "ambiguous"
                                                 : "unrecovered");
    if (is_recovered(finding))
        print_json_pair(",\"pair\":", finding->pairs[0]);
    else if (finding->count)
        print_json_choices(finding);
    if (finding->has_key)
        printf(",\"k\":\"%04X\"", finding->key);
    if (finding->has_next)
        print_json_pair(",\"next_pair\":", finding->next);
    app_json_real(stdout, "t", run->t, TIME_DECIMALS);
    if (finding->n)
        app_json_integer(stdout, "n", finding->n);
    app_json_text(stdout, "ending", ENDINGS[run->ending]);
    fputs(",\"evidence\":[", stdout);
    for (unsigned i = 0, listed = 0; i < GEN2_COUNT(EVIDENCE); i++)
        if (finding->evidence >> i & 1)
            printf("%s\"%s\"", listed++ ? "," : "", EVIDENCE[i].key);
    putchar(']');
    if (caveat_of(run, finding))
        app_json_text(stdout, "note", caveat_of(run, finding));
    app_json_end(stdout);
}

static void print_choices(const gen2_finding *finding)
{
    printf("  %-12s%zu fit", finding->keys_only ? "K" : "ID and SSK", finding->count);
    for (size_t i = 0; finding->count <= PAIRS_IN_TEXT && i < finding->count; i++) {
        const gen2_paper_pair pair = finding->pairs[i];
        if (finding->keys_only)
            printf("%s%04X", i ? " or " : ": ", gen2_paper_session_key(pair));
        else
            printf("%s{%04X, %04X}", i ? " or " : ": ", pair.id, pair.ssk);
    }
    putchar('\n');
}

static void print_finding(const gen2_run *run, const gen2_finding *finding)
{
    printf("Exchange at %.6f s, %s", run->t, ENDINGS[run->ending]);
    if (finding->n)
        printf(", n = %u", finding->n);
    putchar('\n');
    if (is_recovered(finding))
        printf("  ID and SSK  {%04X, %04X}, in either order\n", finding->pairs[0].id,
               finding->pairs[0].ssk);
    else if (finding->count > 1)
        print_choices(finding);
    if (finding->has_key)
        printf("  K           %04X\n", finding->key);
    if (finding->has_next)
        printf("  Updated to  {%04X, %04X}\n", finding->next.id, finding->next.ssk);
    for (unsigned i = 0, listed = 0; finding->count && i < GEN2_COUNT(EVIDENCE); i++)
        if (finding->evidence >> i & 1)
            printf("%s%s", listed++ ? ", " : "  From        ", EVIDENCE[i].words);
    if (finding->count)
        putchar('\n');
    if (caveat_of(run, finding))
        printf("  Note        %s\n", caveat_of(run, finding));
}

static void print_content(void *json, const gen2_field *field)
{
    const bool stands_in = !strcmp(field->key, "handle") || !strcmp(field->key, "answers");
    if (field->group != GEN2_GROUP_CONTENT || stands_in)
        return;
    if (!*(bool *)json && field->kind == GEN2_FIELD_TEXT)
        printf(" %s=%s", field->key, field->text);
    else if (!*(bool *)json)
        printf(" %s=%.0f", field->key, field->number);
    else if (field->kind == GEN2_FIELD_TEXT)
        app_json_text(stdout, field->key, field->text);
    else if (field->kind == GEN2_FIELD_FLAG)
        app_json_flag(stdout, field->key, field->number != 0);
    else
        app_json_real(stdout, field->key, field->number, field->decimals);
}

static void print_message(const gen2_session_message *message, const gen2_clear_message *clear,
                          bool json)
{
    const char *from = message->sender == GEN2_SESSION_TAG ? "tag" : "reader";
    const gen2_frame_type type = clear->event.frame.type;
    char bits[GEN2_MAX_BITS + 1];
    gen2_bits_to_binary(&clear->bits, bits);
    if (json) {
        app_json_begin(stdout, "decrypted");
        app_json_real(stdout, "t", message->t, TIME_DECIMALS);
        app_json_text(stdout, "from", from);
        app_json_text(stdout, "frame", gen2_frame_type_name(type));
        app_json_text(stdout, "bits", bits);
    } else {
        printf("  Decrypted   %.6f  %-6s  %s", message->t, from,
               type == GEN2_FRAME_UNKNOWN ? bits : gen2_frame_type_name(type));
    }
    if (type != GEN2_FRAME_UNKNOWN)
        gen2_event_fields(&clear->event, print_content, &json);
    fputs(json ? "}\n" : "\n", stdout);
}

/* Returns how many messages it could read. */
static size_t print_session(const gen2_transcript *transcript, const gen2_run *run, uint16_t key,
                            bool json)
{
    size_t read = 0;
    for (size_t i = 0; i < run->message_count; i++) {
        const gen2_session_message *message = &transcript->messages[run->first_message + i];
        gen2_clear_message clear;
        if (gen2_audit_read_message(message, key, &clear)) {
            print_message(message, &clear, json);
            read++;
        }
    }
    return read;
}

void app_print_audit(const gen2_transcript *transcript, const gen2_finding *findings, bool json)
{
    size_t recovered = 0, decrypted = 0;
    for (size_t i = 0; i < transcript->run_count; i++) {
        const gen2_run *run = &transcript->runs[i];
        (json ? print_json_finding : print_finding)(run, &findings[i]);
        recovered += is_recovered(&findings[i]);
        if (findings[i].has_key)
            decrypted += print_session(transcript, run, findings[i].key, json);
        if (!json)
            putchar('\n');
    }
    if (json) {
        app_json_begin(stdout, "summary");
        app_json_integer(stdout, "exchanges", transcript->run_count);
        app_json_integer(stdout, "recovered", recovered);
        app_json_integer(stdout, "session_messages", transcript->message_count);
        app_json_integer(stdout, "decrypted", decrypted);
        app_json_integer(stdout, "aes_commands", transcript->aes_commands);
        app_json_end(stdout);
    } else if (transcript->run_count) {
        printf("Pairs recovered: %zu of %zu. Session messages decrypted: %zu of %zu.\n", recovered,
               transcript->run_count, decrypted, transcript->message_count);
    }
}
