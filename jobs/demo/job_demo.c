#include "auth/authenticator.h"
#include "auth/suites/paper/protocol.h"
#include "files/scenario/scenario.h"
#include "jobs/output/tag_table.h"
#include "jobs/rig/rig.h"
#include "jobs/sniff/input.h"
#include "util/error.h"
#include <gen2/reader_auth.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#define LINK "m4-250"
#define PLAIN_TAGS 5
#define RESPONSE_BITS 32

static const char *const LABELS[] = {"pallet-7", "badge-12"};

typedef struct demo {
    gen2_rig rig;
    const gen2_suite *suite;
    gen2_secret secrets[GEN2_COUNT(LABELS)];
    char free_name[64];
    gen2_error error;
    /* What the reader met, in the present scene and in all. */
    gen2_tag_table table;
    gen2_outcome outcomes[GEN2_COUNT(LABELS)];
    size_t outcome_count;
    uint64_t commands, good_replies;
    bool surprised;
} demo;

static void expect(demo *self, bool holds, const char *what)
{
    if (!holds)
        gen2_job_find(self->rig.job, "the demo expected %s", what);
    self->surprised |= !holds;
}

static void count_frame(const gen2_event *event, uint64_t *commands, uint64_t *good_replies)
{
    if (event->kind == GEN2_EVENT_FRAME && !gen2_frame_from_tag(event->frame.type))
        ++*commands;
    else if (event->kind == GEN2_EVENT_FRAME && event->frame.crc == GEN2_CRC_OK)
        ++*good_replies;
}

static bool on_event(void *context, const gen2_event *event)
{
    demo *self = context;
    count_frame(event, &self->commands, &self->good_replies);
    gen2_tag_table_add(&self->table, event);
    if (event->kind == GEN2_EVENT_OUTCOME && self->outcome_count < GEN2_COUNT(self->outcomes))
        self->outcomes[self->outcome_count++] = event->outcome;
    return true;
}

/* Runs a reader on the present radio. */
static bool run_reader(demo *self, gen2_authenticator *authenticator)
{
    gen2_reader_config config = gen2_rig_reader_config(&self->rig);
    config.has_q = true;
    config.q = 2;
    gen2_reader *reader = gen2_reader_create(&config, &self->error);
    if (reader && authenticator)
        gen2_reader_set_authenticator(reader, authenticator);
    self->outcome_count = 0;
    gen2_radio_observer observer = {.context = self, .on_event = on_event};
    bool ran =
        reader && gen2_rig_run(&self->rig, gen2_reader_station(reader), &observer) == GEN2_OK;
    gen2_reader_destroy(reader);
    return ran && !self->rig.job->stopping;
}

/* Puts private tags with these secrets in the field, and leaves their secrets afterwards. */
static bool authenticate(demo *self, gen2_secret *secrets, size_t count, bool wrong_nonce3)
{
    gen2_error *error = &self->error;
    gen2_scenario *field = gen2_scenario_create(0, self->rig.seed + self->rig.shared->runs, error);
    for (size_t i = 0; field && i < count; i++)
        gen2_scenario_add_tag(field, NULL, self->suite->tag, &secrets[i], error);
    if (!field || error->status || gen2_rig_change_scenario(&self->rig, field) != GEN2_OK)
        return false;
    gen2_authenticator *authenticator = gen2_authenticator_create(
        &(gen2_authenticator_config){.backend = self->rig.own.backend, .suite = self->suite},
        error);
    if (!authenticator)
        return false;
    gen2_authenticator_spoil_confirmations(authenticator, wrong_nonce3);
    bool ran = run_reader(self, authenticator);
    gen2_authenticator_destroy(authenticator);
    for (size_t i = 0; i < count; i++)
        secrets[i] = field->tags[i].memory.secret;
    return ran;
}

static bool same_secret(const gen2_secret *a, const gen2_secret *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}

static bool show_inventory(demo *self)
{
    fprintf(self->rig.job->out, "1. Inventory of %d simulated tags, on link " LINK "\n",
            PLAIN_TAGS);
    if (!run_reader(self, NULL))
        return false;
    gen2_tag_table_print(&self->table, self->rig.job->out);
    expect(self, self->table.unique == PLAIN_TAGS, "to read every tag");
    return true;
}

static bool show_authentication(demo *self)
{
    fprintf(self->rig.job->out,
            "\n2. Private tags, which send no EPC, and the reader authenticate each other\n");
    self->rig.own.backend = gen2_backend_open(
        &(gen2_backend_config){.seeded = true, .seed = self->rig.seed}, &self->error);
    for (size_t i = 0; i < GEN2_COUNT(LABELS); i++) {
        gen2_enrollment tag = {.label = LABELS[i]};
        if (!self->rig.own.backend ||
            gen2_backend_enroll(self->rig.own.backend, self->suite, &tag, &self->error))
            return false;
        self->secrets[i] = tag.secret;
    }
    gen2_secret before[GEN2_COUNT(LABELS)];
    memcpy(before, self->secrets, sizeof before);
    if (!authenticate(self, self->secrets, GEN2_COUNT(LABELS), false))
        return false;
    for (size_t i = 0; i < GEN2_COUNT(LABELS); i++) {
        bool authentic = false, rekeyed = !same_secret(&before[i], &self->secrets[i]);
        for (size_t j = 0; j < self->outcome_count; j++)
            authentic |= self->outcomes[j].ok && !strcmp(self->outcomes[j].label, LABELS[i]);
        fprintf(self->rig.job->out, "   %s  %s, %s\n", LABELS[i],
                authentic ? "mutually authenticated" : "REFUSED",
                rekeyed ? "rekeyed" : "NOT REKEYED");
        expect(self, authentic && rekeyed, "each enrolled tag to authenticate and rekey");
    }
    return true;
}

static bool show_refusal(demo *self, const char *who, gen2_secret secret, bool wrong_nonce3)
{
    gen2_secret after = secret;
    if (!authenticate(self, &after, 1, wrong_nonce3))
        return false;
    bool refused =
        self->outcome_count == 1 && !self->outcomes[0].ok && same_secret(&secret, &after);
    fprintf(self->rig.job->out, "   %-30s%s%s\n", who, refused ? "refused: " : "NOT REFUSED",
            refused ? self->outcomes[0].reason : "");
    expect(self, refused, "a refusal that leaves the tag's secrets alone");
    return true;
}

static bool show_refusals(demo *self)
{
    fprintf(self->rig.job->out, "\n3. Impostors\n");
    gen2_secret guess = gen2_paper_secret((gen2_paper_pair){0x0BAD, 0xF00D}, RESPONSE_BITS);
    return show_refusal(self, "a tag with wrong secrets", guess, false) &&
           show_refusal(self, "a reader with a wrong NONCE3", self->secrets[0], true);
}

typedef struct tally {
    uint64_t commands, good_replies;
} tally;

static bool tally_frame(void *context, const gen2_event *event)
{
    tally *heard = context;
    count_frame(event, &heard->commands, &heard->good_replies);
    return true;
}

static gen2_status write_page(demo *self, const char *name, const char *page)
{
    gen2_error *error = &self->error;
    gen2_job *view = gen2_job_create("view", error);
    bool written = view && !gen2_job_add_operand(view, name, error) &&
                   !gen2_job_set(view, "out", page, error) &&
                   !gen2_job_set(view, "force", self->rig.force ? "true" : "false", error) &&
                   !gen2_job_run(view, NULL, error);
    gen2_job_destroy(view);
    return written ? GEN2_OK : gen2_job_report(self->rig.job, error);
}

static gen2_status show_recording(demo *self, const char *name, const char *page)
{
    gen2_input input = {.job = self->rig.job};
    tally heard = {0};
    gen2_status status = gen2_input_open(&input, name);
    if (status == GEN2_OK)
        status = gen2_input_run(&input,
                                &(gen2_radio_observer){.context = &heard, .on_event = tally_frame});
    gen2_input_close(&input);
    if (status != GEN2_OK)
        return status;
    fprintf(self->rig.job->out,
            "\n4. The recording of all that, decoded back from its samples alone\n"
            "   %" PRIu64 " of %" PRIu64 " commands and %" PRIu64 " of %" PRIu64
            " replies with a CRC, in %.3f s of air\n",
            heard.commands, self->commands, heard.good_replies, self->good_replies, input.air_s);
    expect(self, heard.commands == self->commands && heard.good_replies == self->good_replies,
           "to decode every frame");
    status = write_page(self, name, page);
    if (status != GEN2_OK)
        return status;
    fprintf(
        self->rig.job->out,
        "\nRecording  %s.sigmf-data (try gen2 decode or gen2 audit on it)\nPage       %s\n\n"
        "The paper's suite is for research only: one overheard exchange gives its secrets away.\n"
        "For a sound suite, see gen2 auth --suite aes.\n",
        name, page);
    return self->surprised ? GEN2_ERR_FAILED : GEN2_OK;
}

/* gen2-demo, or else gen2-demo-2 and so on, so that an earlier demo's files are left alone. */
static void find_free_name(char *name, size_t size)
{
    for (unsigned number = 1;; number++) {
        static const char *const ENDINGS[] = {"sigmf-data", "sigmf-meta", "html"};
        snprintf(name, size, number == 1 ? "gen2-demo" : "gen2-demo-%u", number);
        bool taken = false;
        for (size_t i = 0; i < GEN2_COUNT(ENDINGS); i++) {
            char path[PATH_MAX];
            snprintf(path, sizeof path, "%s.%s", name, ENDINGS[i]);
            taken |= access(path, F_OK) == 0;
        }
        if (!taken)
            return;
    }
}

static void add_options(gen2_job *job)
{
    demo *self = job->state;
    gen2_rig *rig = &self->rig;
    gen2_rig_add_options(rig, job, GEN2_RIG_TRANSMITS | GEN2_RIG_READER);
    job->options.count = 0; /* the demo sets its own scene */
    rig->link_options.name = LINK;
    rig->tags = PLAIN_TAGS;
    self->suite = gen2_suite_find("paper");
    gen2_add_option(job, "out", GEN2_OPTION_TEXT, &rig->record_name, "NAME",
                    "base name of the recording and its page (gen2-demo)");
    gen2_add_option(job, "force", GEN2_OPTION_FLAG, &rig->force, NULL, "overwrite existing files");
    gen2_add_option(job, "seed", GEN2_OPTION_COUNT, &rig->seed, "N", "of the simulation (1)");
}

static gen2_status run(gen2_job *job)
{
    demo *self = job->state;
    gen2_rig *rig = &self->rig;
    char page[PATH_MAX];
    find_free_name(self->free_name, sizeof self->free_name);
    rig->record_name = rig->record_name ? rig->record_name : self->free_name;
    snprintf(page, sizeof page, "%s.html", rig->record_name);
    if (!rig->force && access(page, F_OK) == 0)
        return gen2_job_refuse(job, "%s exists; choose another --out or give --force", page);

    gen2_status status = gen2_rig_open(rig);
    if (status || (status = gen2_rig_start_recording(rig)))
        return status;
    bool shown = show_inventory(self) && show_authentication(self) && show_refusals(self);
    gen2_tag_table_free(&self->table);
    if (self->error.status)
        return gen2_job_report(job, &self->error);
    if (!shown)
        return job->error.status ? job->error.status : gen2_job_fail(job, "interrupted");
    status = gen2_rig_finish(rig);
    return status ? status : show_recording(self, rig->record_name, page);
}

const gen2_job_kind gen2_demo_job = {
    .info = {.name = "demo",
             .summary = "Inventory, authenticate, record and decode, all in simulation",
             .details = "Writes the recording, and a page that shows it, into the current folder.",
             .text_only = true,
             .must_wind_down = true},
    .state_size = sizeof(demo),
    .add_options = add_options,
    .run = run,
};
