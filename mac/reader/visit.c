#include "mac/reader/visit.h"

#include "mac/reader/operation.h"
#include "mac/reader/search.h"

#define SEARCH_S 2.0 /* outlasts a slow fade, or a hand passing the antenna */
#define MAX_LOSSES_MIDWAY 20

void gen2_visit_report(gen2_visit *visit, const gen2_outcome *outcome, double t)
{
    if (!outcome->operation)
        return;
    *(outcome->ok ? &visit->succeeded : &visit->failed) += !outcome->more;
    gen2_event event = {.kind = GEN2_EVENT_OUTCOME, .t = t, .outcome = *outcome};
    gen2_event_queue_push(visit->events, &event);
}

/* Adds what the visit knows better than its procedure. */
static void complete(const gen2_visit *visit, gen2_outcome *outcome)
{
    gen2_bits_to_hex(&visit->epc, outcome->epc);
    outcome->measured = visit->signal.measured;
    outcome->rssi_db = visit->signal.rssi_db;
    outcome->phase_deg = visit->signal.phase_deg;
    outcome->freq_hz = visit->signal.freq_hz;
    if (outcome->ok || outcome->cause)
        return;
    bool refused = visit->last_error != GEN2_TAG_NO_ERROR;
    outcome->error_code = refused ? (uint8_t)visit->last_error : 0;
    outcome->cause = refused          ? GEN2_CAUSE_TAG_ERROR
                     : visit->dropped ? GEN2_CAUSE_NO_REPLY
                                      : GEN2_CAUSE_OTHER;
}

static bool is_anonymous(const gen2_visit *visit)
{
    return !visit->epc.length && !visit->record;
}

/* That of the tag at hand, or NULL. */
static gen2_held_outcome *find_held(gen2_visit *visit)
{
    for (gen2_held_outcome *held = visit->held; held < visit->held + visit->held_count; held++)
        if (held->entry == visit->entry &&
            (!held->record || !visit->record || held->record == visit->record))
            return held;
    return NULL;
}

static void hold(gen2_visit *visit, const gen2_outcome *outcome)
{
    /* Most likely this is a tag that has been reported, come back. */
    if (visit->accessor && visit->entry->served_pass && visit->epc.length &&
        (!visit->record || visit->entry->nameless_read))
        return;
    gen2_held_outcome *held = find_held(visit);
    const gen2_known_tag *record = held && held->record ? held->record : visit->record;
    if (!held && visit->held_count < GEN2_MAX_HELD)
        held = &visit->held[visit->held_count++];
    if (held)
        *held = (gen2_held_outcome){visit->entry, record, *outcome};
}

static void release_held(gen2_visit *visit)
{
    for (gen2_held_outcome *held; (held = find_held(visit));)
        *held = visit->held[--visit->held_count];
}

/* The odd bit keeps this apart from every EPC. */
static gen2_known_tag *record_for(gen2_visit *visit, const gen2_bits *epc)
{
    if (!gen2_tid_has_serial(&visit->tid))
        return NULL;
    gen2_bits key = visit->tid;
    gen2_bits_append(&key, 1, 1);
    gen2_bits_append_range(&key, epc, 0, epc->length);
    return gen2_population_find(visit->population, &key);
}

/* `stays`: the tag has not left the inventory, and will answer again. */
static gen2_known_tag *mark_served(gen2_visit *visit, const gen2_bits *epc, bool stays)
{
    gen2_known_tag *entry = gen2_population_find(visit->population, epc);
    gen2_known_tag *record = record_for(visit, epc);
    if (record)
        record->served_pass = visit->pass;
    entry->pass = entry->served_pass = visit->pass;
    entry->attempts = 0;
    entry->has_serials |= record != NULL;
    entry->settled = stays && epc->length && !record;
    return entry;
}

/* Under its old EPC, and under each that it may now have. */
static void close_case(gen2_visit *visit, const gen2_outcome *outcome, bool stays, double t)
{
    release_held(visit);
    visit->leaver = mark_served(visit, &visit->epc, stays);
    const gen2_access_progress *progress = visit->accessor ? &visit->accessor->tag.progress : NULL;
    for (uint32_t words = progress ? progress->done : 0;
         progress && visit->accessor->changes && words <= progress->sent; words++) {
        gen2_epc_image image = gen2_accessor_epc_after(visit->accessor, words);
        gen2_bits epc;
        gen2_epc_image_bits(&image, &epc);
        visit->leaver = mark_served(visit, &epc, stays);
    }
    visit->anonymous_losses = 0;
    visit->search.on = visit->in_hand = false;
    visit->tags++;
    gen2_visit_report(visit, outcome, t);
}

static void check_identity(gen2_visit *visit)
{
    /* A serial number vouches for a tag that was checked before; its changes may spoil masks. */
    unsigned ignored = !visit->search.on ? 0 : visit->record ? ~0U : visit->accessor->banks;
    size_t filter_count = visit->accessor->changes ? visit->filter_count : 0;
    visit->checking = true;
    visit->check = (gen2_identification){.filters = visit->filters,
                                         .filter_count = filter_count,
                                         .epc = &visit->epc,
                                         .ignored_banks = ignored,
                                         /* A TID that is being written names nothing. */
                                         .has_tid = visit->accessor->writes_tid};
}

void gen2_visit_begin(gen2_visit *visit, gen2_known_tag *entry, const gen2_bits *epc,
                      uint16_t handle)
{
    visit->handle = handle;
    visit->in_hand = true;
    visit->awaiting = visit->checking = visit->dropped = false;
    visit->last_error = GEN2_TAG_NO_ERROR;
    if (visit->search.on) {
        check_identity(visit);
        return;
    }
    visit->entry = entry;
    visit->record = NULL;
    visit->epc = *epc;
    visit->tid.length = 0;
    visit->identified = false;
    visit->operation = NULL;
    visit->procedure.begin(visit->procedure.self, epc);
    if (visit->accessor)
        visit->accessor->tag.may_be_known = entry->has_serials || entry->nameless_read;
}

static bool is_worth_seeking(const gen2_visit *visit)
{
    return visit->accessor &&
           (visit->search.on || (visit->identified && gen2_accessor_has_begun(visit->accessor)));
}

static void seek(gen2_visit *visit, const gen2_outcome *failure)
{
    gen2_search *search = &visit->search;
    unsigned advances = visit->accessor->tag.advances;
    if (!search->on || search->advances != advances)
        *search = (gen2_search){.on = true, .advances = advances};
    search->losses++;
    search->failure = *failure;
}

static gen2_outcome interruption(const gen2_visit *visit)
{
    gen2_outcome outcome = {.operation = visit->operation};
    gen2_outcome_fail(&outcome, GEN2_STEP_RETRY, GEN2_CAUSE_INTERRUPTED, "cut short by %s",
                      visit->accessor
                          ? "a hop, a fault or the run's end"
                          : "a hop, a radio fault or the end of the run, perhaps partly done");
    complete(visit, &outcome);
    return outcome;
}

void gen2_visit_interrupt(gen2_visit *visit)
{
    if (!visit->in_hand)
        return;
    visit->in_hand = false;
    gen2_outcome outcome = interruption(visit);
    if (visit->search.on && visit->checking) /* it may be another tag */
        return;
    if (is_worth_seeking(visit))
        seek(visit, &outcome);
    /* A failure already held says more, and anonymous tags cannot be told to have come back. */
    else if (visit->operation && !is_anonymous(visit) && !find_held(visit))
        hold(visit, &outcome);
}

bool gen2_visit_seeks(gen2_visit *visit, const gen2_bits *epc)
{
    if (!visit->search.on || !gen2_search_fits_epc(visit->accessor, &visit->tid, epc))
        return false;
    const gen2_access_progress *progress = &visit->accessor->tag.progress;
    visit->search.needs_serial = progress->sent > progress->done &&
                                 !gen2_bits_equal(epc, &visit->epc) &&
                                 gen2_population_find(visit->population, epc)->served_pass;
    return visit->record || !visit->search.needs_serial;
}

static void abandon_search(gen2_visit *visit, bool vanished, double t)
{
    gen2_accessor_account(visit->accessor, vanished, &visit->search.failure);
    close_case(visit, &visit->search.failure, true, t);
}

bool gen2_visit_give_up(gen2_visit *visit, double t)
{
    const gen2_search *search = &visit->search;
    bool vanished = search->spent_s > SEARCH_S;
    if (!search->on || (!vanished && search->losses < MAX_LOSSES_MIDWAY))
        return false;
    abandon_search(visit, vanished, t);
    return true;
}

bool gen2_visit_is_midway(const gen2_visit *visit)
{
    return visit->accessor && (visit->in_hand || visit->search.on) &&
           gen2_accessor_is_midway(visit->accessor);
}

void gen2_visit_report_held(gen2_visit *visit, double t)
{
    gen2_visit_interrupt(visit);
    if (visit->search.on)
        abandon_search(visit, false, t);
    for (size_t i = 0; i < visit->held_count; i++)
        gen2_visit_report(visit, &visit->held[i].outcome, t);
    visit->held_count = 0;
}

/* Whether a tag that was lost before anything was done to it gets another visit. */
static bool gets_another_visit(gen2_visit *visit)
{
    if (is_anonymous(visit)) {
        visit->anonymous_losses++;
        return true;
    }
    gen2_known_tag *counted = visit->record ? visit->record : visit->entry;
    /* Where tags are told apart by TID, one whose TID was not read can be any of them. */
    if (!visit->record && visit->entry->has_serials && !visit->repeats)
        return true;
    if (!visit->identified && visit->entry->nameless_read)
        return true;
    counted->attempts = (counted->attempts + 1) % GEN2_MAX_ATTEMPTS;
    return counted->attempts;
}

/* A plain read spends no time on the TID until an EPC comes again. The first tag that then gives
 * the same result takes that report for its own. If it is really a twin, the tag that was reported
 * is recalled and reported in its place, which comes to the same. */
static bool claims_nameless_read(gen2_visit *visit, const gen2_outcome *outcome)
{
    if (!visit->accessor || visit->repeats || !visit->can_recall || !visit->epc.length)
        return false;
    uint16_t digest = (uint16_t)(gen2_fingerprint(&outcome->data) + outcome->cause) | 1;
    if (!visit->identified && !visit->accessor->changes)
        visit->entry->nameless_read = digest;
    if (!visit->record || visit->entry->nameless_read != digest)
        return false;
    visit->entry->nameless_read = 0;
    visit->record->served_pass = visit->pass;
    return true;
}

static gen2_visit_step conclude(gen2_visit *visit, gen2_step step, gen2_outcome *outcome, double t)
{
    /* An anonymous tag that dropped out will be met again and cannot be recognised, so its failure
     * is held back like a loss: otherwise it would be reported at every meeting. */
    bool lost = step == GEN2_STEP_RETRY ||
                (is_anonymous(visit) && visit->dropped && !outcome->ok && !visit->accessor);
    visit->in_hand = false;
    if (lost && is_worth_seeking(visit)) {
        seek(visit, outcome);
        return GEN2_VISIT_LOST;
    }
    if (lost && gets_another_visit(visit)) {
        hold(visit, outcome);
        return GEN2_VISIT_LOST;
    }
    if (visit->accessor && !outcome->ok)
        gen2_accessor_account(visit->accessor, false, outcome);
    if (claims_nameless_read(visit, outcome))
        return GEN2_VISIT_DOUBT;
    close_case(visit, outcome, lost || visit->dropped, t);
    return GEN2_VISIT_OVER;
}

/* The check is over. Returns SEND if the procedure may go on. */
static gen2_visit_step take_identity(gen2_visit *visit, gen2_identification_step found, double t)
{
    visit->checking = false;
    if (visit->search.on) {
        visit->in_hand = found == GEN2_IDENTITY_KNOWN &&
                         (!visit->search.needs_serial || gen2_tid_has_serial(&visit->check.tid)) &&
                         gen2_search_fits_tid(visit->accessor, &visit->tid, &visit->check.tid);
        if (!visit->in_hand)
            return GEN2_VISIT_LOST;
        visit->search.spent_s = 0;
        gen2_accessor_resume(visit->accessor);
        return GEN2_VISIT_SEND;
    }
    if (found == GEN2_IDENTITY_LOST) {
        gen2_outcome outcome = {.operation = visit->operation};
        gen2_outcome_fail(&outcome, GEN2_STEP_RETRY, GEN2_CAUSE_NO_REPLY, "no reply to Read");
        complete(visit, &outcome);
        return conclude(visit, GEN2_STEP_RETRY, &outcome, t);
    }
    visit->tid = visit->check.tid;
    visit->record = record_for(visit, &visit->epc);
    visit->entry->has_serials |= visit->record != NULL;
    /* The operations may have hidden the serial number of a tag that they have served. */
    bool hidden = visit->entry->has_serials && visit->accessor->may_hide_tid;
    uint32_t served = visit->record ? visit->record->served_pass
                      : hidden      ? visit->entry->served_pass
                                    : 0;
    visit->identified = true;
    if (found == GEN2_IDENTITY_KNOWN && (!served || (visit->repeats && served != visit->pass)))
        return GEN2_VISIT_SEND;
    release_held(visit);
    visit->in_hand = false;
    return found == GEN2_IDENTITY_STRAY ? GEN2_VISIT_STRAY : GEN2_VISIT_REPEAT;
}

/* The reply, if it is whole and from the tag in hand. */
static const gen2_reply *take_reply(gen2_visit *visit, const gen2_reply *reply)
{
    if (!visit->awaiting)
        return NULL;
    /* The answer to Req_RN holds a fresh number in the handle's place, and that to a command of the
     * user's own need hold none. */
    bool has_handle = visit->sent != GEN2_FRAME_REQ_RN && visit->sent != GEN2_FRAME_UNKNOWN;
    if (reply && (reply->crc == GEN2_CRC_BAD || (has_handle && reply->handle != visit->handle)))
        reply = NULL;
    bool refused = reply && reply->type == GEN2_FRAME_ERROR;
    visit->awaiting = false;
    visit->last_error = refused ? (gen2_tag_error)reply->error_code : GEN2_TAG_NO_ERROR;
    visit->dropped = !reply || visit->last_error == GEN2_TAG_CRYPTO_ERROR;
    return reply;
}

static gen2_visit_step send(gen2_visit *visit, gen2_command *command)
{
    command->handle = visit->handle;
    visit->sent = command->type;
    visit->awaiting = true;
    return GEN2_VISIT_SEND;
}

gen2_visit_step gen2_visit_next(gen2_visit *visit, const gen2_reply *reply, double t,
                                gen2_command *command)
{
    for (reply = take_reply(visit, reply);; reply = NULL) {
        if (visit->checking) {
            gen2_identification_step found =
                gen2_identification_next(&visit->check, reply, command);
            if (found == GEN2_IDENTITY_SEND)
                return send(visit, command);
            gen2_visit_step step = take_identity(visit, found, t);
            if (step != GEN2_VISIT_SEND)
                return step;
            continue;
        }
        gen2_outcome outcome = {0};
        *command = (gen2_command){0};
        gen2_step step = visit->procedure.next(visit->procedure.self, reply, command, &outcome);
        visit->operation = step == GEN2_STEP_REPORT ? NULL : outcome.operation;
        switch (step) {
        case GEN2_STEP_SEND:
            return send(visit, command);
        case GEN2_STEP_WAIT:
            return GEN2_VISIT_WAIT;
        case GEN2_STEP_HOP:
            return GEN2_VISIT_HOP;
        case GEN2_STEP_IDENTIFY:
            check_identity(visit);
            break;
        case GEN2_STEP_REPORT:
            complete(visit, &outcome);
            gen2_visit_report(visit, &outcome, t);
            break;
        default:
            complete(visit, &outcome);
            return conclude(visit, step, &outcome, t);
        }
    }
}
