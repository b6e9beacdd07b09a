#include "mac/reader/visit.h"

#include <stdio.h>

void gen2_visit_begin(gen2_visit *visit, gen2_known_tag *entry, const gen2_bits *epc,
                      uint16_t handle)
{
    visit->entry = entry;
    visit->epc = *epc;
    visit->handle = handle;
    visit->sent = GEN2_FRAME_UNKNOWN;
    visit->dropped = false;
    visit->progress_before = entry->progress;
    visit->procedure.begin(visit->procedure.self, epc);
    if (visit->procedure.resume && epc->length)
        visit->procedure.resume(visit->procedure.self, &entry->progress);
}

static void report(gen2_visit *visit, const gen2_outcome *outcome, double t)
{
    if (!outcome->operation)
        return;
    ++*(outcome->ok ? &visit->succeeded : &visit->failed);
    gen2_event event = {.kind = GEN2_EVENT_OUTCOME, .t = t, .outcome = *outcome};
    gen2_event_queue_push(visit->events, &event);
}

/* That of the tag at hand, or NULL. */
static gen2_held_outcome *find_held(gen2_visit *visit)
{
    for (size_t i = 0; i < visit->held_count; i++)
        if (visit->held[i].entry == visit->entry)
            return &visit->held[i];
    return NULL;
}

static void hold(gen2_visit *visit, const gen2_outcome *outcome)
{
    gen2_held_outcome *held = find_held(visit);
    if (!held && visit->held_count < GEN2_MAX_HELD)
        held = &visit->held[visit->held_count++];
    if (held)
        *held = (gen2_held_outcome){visit->entry, *outcome};
}

bool gen2_visit_interrupt(gen2_visit *visit)
{
    bool advanced = visit->operation && visit->entry->progress > visit->progress_before;
    /* A failure already held says more, and tags with no EPC cannot be told to have come back. */
    if (visit->operation && visit->epc.length && !find_held(visit)) {
        gen2_outcome outcome = {.operation = visit->operation};
        gen2_bits_to_hex(&visit->epc, outcome.epc);
        snprintf(outcome.reason, sizeof outcome.reason,
                 "cut short by a hop, a radio fault or the end of the run, perhaps partly done");
        hold(visit, &outcome);
    }
    visit->operation = NULL;
    return advanced;
}

const gen2_bits *gen2_visit_known_epc(gen2_visit *visit, const gen2_bits *epc)
{
    const gen2_procedure *procedure = &visit->procedure;
    bool renamed = procedure->renames && find_held(visit) &&
                   procedure->renames(procedure->self, &visit->epc, epc);
    return renamed ? &visit->epc : epc;
}

void gen2_visit_report_held(gen2_visit *visit, double t)
{
    gen2_visit_interrupt(visit);
    for (size_t i = 0; i < visit->held_count; i++)
        report(visit, &visit->held[i].outcome, t);
    visit->held_count = 0;
}

static gen2_visit_step conclude(gen2_visit *visit, gen2_step step, const gen2_outcome *outcome,
                                double t)
{
    gen2_known_tag *entry = visit->entry;
    bool anonymous = !visit->epc.length;
    /* An anonymous tag that dropped out will be met again and cannot be recognised, so its failure
     * is held back like a loss: otherwise it would be reported at every meeting. */
    bool lost = anonymous ? step == GEN2_STEP_RETRY || (visit->dropped && !outcome->ok)
                          : step == GEN2_STEP_RETRY && ++entry->attempts < GEN2_MAX_ATTEMPTS;
    if (lost) {
        visit->anonymous_losses += anonymous;
        hold(visit, outcome);
        return GEN2_VISIT_LOST;
    }
    gen2_held_outcome *held = find_held(visit);
    if (held)
        *held = visit->held[--visit->held_count];
    visit->anonymous_losses = 0;
    entry->attempts = 0;
    entry->progress = 0;
    entry->settled = !anonymous && (visit->dropped || step == GEN2_STEP_RETRY);
    report(visit, outcome, t);
    return GEN2_VISIT_OVER;
}

static bool is_from_our_tag(const gen2_visit *visit, const gen2_reply *reply)
{
    /* The answer to Req_RN holds a fresh number in the handle's place. */
    return reply && reply->crc == GEN2_CRC_OK &&
           (visit->sent == GEN2_FRAME_REQ_RN || reply->handle == visit->handle);
}

gen2_visit_step gen2_visit_next(gen2_visit *visit, const gen2_reply *reply, double t,
                                gen2_command *command)
{
    if (!is_from_our_tag(visit, reply))
        reply = NULL;
    if (visit->sent != GEN2_FRAME_UNKNOWN)
        visit->dropped = !reply || (reply->type == GEN2_FRAME_ERROR &&
                                    reply->error_code == GEN2_TAG_CRYPTO_ERROR);
    visit->sent = GEN2_FRAME_UNKNOWN;
    for (;; reply = NULL) {
        gen2_outcome outcome = {0};
        *command = (gen2_command){0};
        gen2_step step = visit->procedure.next(visit->procedure.self, reply, command, &outcome);
        visit->operation = step == GEN2_STEP_SEND ? outcome.operation : NULL;
        if (step == GEN2_STEP_WAIT)
            return GEN2_VISIT_WAIT;
        if (step == GEN2_STEP_SEND) {
            command->handle = visit->handle;
            visit->sent = command->type;
            return GEN2_VISIT_SEND;
        }
        gen2_bits_to_hex(&visit->epc, outcome.epc);
        outcome.measured = visit->signal.measured;
        outcome.rssi_db = visit->signal.rssi_db;
        outcome.phase_deg = visit->signal.phase_deg;
        outcome.freq_hz = visit->signal.freq_hz;
        if (step != GEN2_STEP_REPORT)
            return conclude(visit, step, &outcome, t);
        report(visit, &outcome, t);
    }
}
