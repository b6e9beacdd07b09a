#include "auth/study/audit.h"

#include "phy/crc.h"
#include "util/error.h"
#include <stdlib.h>
#include <string.h>

/* Two unrelated pairs are equal about once in 2^27, since updates favour some values. Runs are
 * linked only if so few pairs are compared that a link by chance has odds under 1 in 500. */
#define MAX_LINK_COMPARISONS (1 << 18)
#define ERROR_CODE_BITS 8

static gen2_paper_pair successor(gen2_paper_pair pair, const gen2_run *run)
{
    const gen2_paper_pair next = gen2_paper_update(pair, run->query);
    return next.id < next.ssk ? next : (gen2_paper_pair){next.ssk, next.id};
}

static uint32_t packed(gen2_paper_pair pair)
{
    return (uint32_t)pair.id << GEN2_PAPER_WORD_BITS | pair.ssk;
}

static int compare_pairs(const void *a, const void *b)
{
    const uint32_t left = packed(*(const gen2_paper_pair *)a);
    const uint32_t right = packed(*(const gen2_paper_pair *)b);
    return (left > right) - (left < right);
}

static gen2_finding finding_from(const gen2_candidates *found, const gen2_run *run)
{
    const unsigned n = run->responses[0].value.length;
    gen2_finding finding = {
        .n = n ? n : run->nonce3.value.length,
        .evidence = found->evidence,
        .keys_only = found->keys_only,
        .count = found->count,
    };
    if (!found->count || found->count > GEN2_MAX_LISTED_PAIRS)
        return finding;
    memcpy(finding.pairs, found->pairs, found->count * sizeof *found->pairs);
    qsort(finding.pairs, finding.count, sizeof *finding.pairs, compare_pairs);
    finding.has_key = true;
    finding.key = gen2_paper_session_key(finding.pairs[0]);
    finding.has_next = run->ending == GEN2_RUN_ACCEPTED && run->has_query && !found->keys_only;
    finding.next = successor(finding.pairs[0], run);
    for (size_t i = 1; i < finding.count; i++) {
        finding.has_key &= gen2_paper_session_key(finding.pairs[i]) == finding.key;
        finding.has_next &= packed(successor(finding.pairs[i], run)) == packed(finding.next);
    }
    return finding;
}

/* A pair that some tag may have held as a run began, or after its update. */
typedef struct sighting {
    gen2_paper_pair pair; /* first, for compare_pairs */
    uint32_t run;
    bool after;
} sighting;

typedef struct sightings {
    sighting *sorted;
    size_t count;
    const gen2_run *runs;
    uint32_t asking; /* the run being narrowed */
} sightings;

static bool lists_pairs(const gen2_finding *finding)
{
    return !finding->keys_only && finding->count <= GEN2_MAX_LISTED_PAIRS;
}

static bool gather_sightings(sightings *seen, const gen2_finding *findings, size_t run_count)
{
    size_t most = 1;
    for (size_t i = 0; i < run_count; i++)
        most += lists_pairs(&findings[i]) ? 2 * findings[i].count : 0;
    seen->sorted = calloc(most, sizeof *seen->sorted);
    if (!seen->sorted)
        return false;
    for (uint32_t i = 0; i < run_count; i++)
        for (size_t j = 0; lists_pairs(&findings[i]) && j < findings[i].count; j++) {
            const gen2_paper_pair pair = findings[i].pairs[j];
            seen->sorted[seen->count++] = (sighting){pair, i, false};
            if (seen->runs[i].has_query)
                seen->sorted[seen->count++] = (sighting){successor(pair, &seen->runs[i]), i, true};
        }
    qsort(seen->sorted, seen->count, sizeof *seen->sorted, compare_pairs);
    return true;
}

static const sighting *first_sighting(const sightings *seen, gen2_paper_pair pair)
{
    const sighting *at = bsearch(&pair, seen->sorted, seen->count, sizeof *at, compare_pairs);
    while (at && at > seen->sorted && packed(at[-1].pair) == packed(pair))
        at--;
    return at;
}

/* Whether an earlier run left a tag with this pair, or a later one began with it. */
static bool is_sighted(const sightings *seen, gen2_paper_pair pair, bool later_only)
{
    const sighting *at = first_sighting(seen, pair), *end = seen->sorted + seen->count;
    for (; at && at < end && packed(at->pair) == packed(pair); at++)
        if (at->run > seen->asking ? !at->after : at->run < seen->asking && !later_only)
            return true;
    return false;
}

static bool links_to_another_run(const void *context, gen2_paper_pair pair)
{
    const sightings *seen = context;
    const gen2_run *run = &seen->runs[seen->asking];
    return is_sighted(seen, pair, false) ||
           (run->has_query && is_sighted(seen, successor(pair, run), true));
}

static bool solve_each(gen2_solver *solver, const gen2_transcript *transcript,
                       gen2_finding *findings)
{
    for (size_t i = 0; i < transcript->run_count; i++) {
        const gen2_candidates *found = gen2_solve_run(solver, transcript, &transcript->runs[i]);
        if (!found)
            return false;
        findings[i] = finding_from(found, &transcript->runs[i]);
    }
    return true;
}

static bool narrow_by_other_runs(gen2_solver *solver, const gen2_transcript *transcript,
                                 gen2_finding *findings)
{
    sightings seen = {.runs = transcript->runs};
    bool ok = gather_sightings(&seen, findings, transcript->run_count);
    for (; ok && seen.asking < transcript->run_count; seen.asking++) {
        gen2_finding *finding = &findings[seen.asking];
        const gen2_run *run = &transcript->runs[seen.asking];
        if (finding->count < 2 || finding->keys_only || !seen.count ||
            finding->count * seen.count > MAX_LINK_COMPARISONS)
            continue;
        gen2_candidates *found = gen2_solve_run(solver, transcript, run);
        ok = found != NULL;
        if (ok) {
            gen2_candidates_narrow(found, GEN2_EVIDENCE_OTHER_RUNS, links_to_another_run, &seen);
            *finding = finding_from(found, run);
        }
    }
    free(seen.sorted);
    return ok;
}

gen2_finding *gen2_audit(const gen2_transcript *transcript, gen2_error *error)
{
    gen2_finding *findings = calloc(transcript->run_count + 1, sizeof *findings);
    gen2_solver *solver = gen2_solver_create(error);
    const bool ok = findings && solver && solve_each(solver, transcript, findings) &&
                    narrow_by_other_runs(solver, transcript, findings);
    gen2_solver_destroy(solver);
    if (ok)
        return findings;
    free(findings);
    gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    return NULL;
}

static void frame_command(const gen2_bits *plain, gen2_frame *frame)
{
    gen2_command command = {0};
    if (gen2_command_decode_wrapped(plain, &command) == GEN2_PARSE_OK &&
        gen2_command_encode(&command, &frame->bits))
        frame->type = command.type;
}

/* An answer is `0 [words]` or `1 code:8`: the reply to a Read, less its handle and CRC. */
static void frame_answer(const gen2_bits *plain, gen2_frame *frame)
{
    const bool failed = gen2_bits_get(plain, 0, 1);
    if (failed ? plain->length != 1 + ERROR_CODE_BITS : plain->length % GEN2_PAPER_WORD_BITS != 1)
        return;
    frame->bits = *plain;
    if (gen2_bits_append(&frame->bits, 0, GEN2_PAPER_WORD_BITS) &&
        gen2_crc16_append(&frame->bits)) {
        frame->type = failed ? GEN2_FRAME_ERROR : GEN2_FRAME_REPLY;
        frame->answers = GEN2_FRAME_READ;
    }
}

bool gen2_audit_read_message(const gen2_session_message *message, uint16_t key,
                             gen2_clear_message *clear)
{
    *clear = (gen2_clear_message){.event = {.t = message->t, .frame.crc = GEN2_CRC_OK}};
    if (!gen2_decrypt_message(message, key, &clear->bits))
        return false;
    if (message->sender == GEN2_SESSION_READER)
        frame_command(&clear->bits, &clear->event.frame);
    else
        frame_answer(&clear->bits, &clear->event.frame);
    return true;
}
