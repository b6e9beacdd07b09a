#include "auth/authenticator.h"
#include "auth/backend/enroll.h"
#include "auth/suites/builtin.h"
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
#define SESSION_LABEL "sensor-3"
#define SESSION_DATA "C0FFEE42"
#define SESSION_OUTCOMES 3 /* auth, write and read */

static const char *const LABELS[] = {"pallet-7", "badge-12"};
static const uint8_t GUESS[] = {0x0B, 0xAD, 0xF0, 0x0D}; /* at the start of a secret */

typedef struct demo {
    gen2_rig rig;
    int uses_ascon; /* in the second and third scenes */
    gen2_secret secrets[GEN2_COUNT(LABELS)];
    char free_name[64];
    gen2_error error;
    /* What the reader met, in the present scene and in all. */
    gen2_tag_table table;
    gen2_outcome outcomes[SESSION_OUTCOMES];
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
static bool authenticate(demo *self, gen2_authenticator_config config, gen2_secret *secrets,
                         size_t count, bool wrong_proof)
{
    gen2_error *error = &self->error;
    gen2_scenario *field = gen2_scenario_create(0, self->rig.seed + self->rig.shared->runs, error);
    for (size_t i = 0; field && i < count; i++)
        gen2_scenario_add_tag(field, NULL, config.suite->tag, &secrets[i], error);
    if (!field || error->status || gen2_rig_change_scenario(&self->rig, field) != GEN2_OK)
        return false;
    config.backend = self->rig.own.backend;
    gen2_authenticator *authenticator = gen2_authenticator_create(&config, error);
    if (!authenticator)
        return false;
    gen2_authenticator_spoil_confirmations(authenticator, wrong_proof);
    bool ran = run_reader(self, authenticator);
    gen2_authenticator_destroy(authenticator);
    for (size_t i = 0; i < count; i++)
        secrets[i] = field->tags[i].memory.secret;
    return ran;
}

static gen2_authenticator_config without_session(const demo *self)
{
    return (gen2_authenticator_config){.suite = self->uses_ascon ? &gen2_ascon_suite
                                                                 : &gen2_paper_suite};
}

static bool enroll(demo *self, const gen2_suite *suite, const char *label, gen2_secret *secret)
{
    gen2_enrollment tag = {.label = label};
    bool enrolled =
        gen2_backend_enroll(self->rig.own.backend, suite, &tag, &self->error) == GEN2_OK;
    *secret = tag.secret;
    return enrolled;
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
    gen2_authenticator_config config = without_session(self);
    fprintf(self->rig.job->out,
            "\n2. Private tags, which send no EPC, and the reader authenticate each other (suite: "
            "%s)\n",
            config.suite->name);
    self->rig.own.backend = gen2_backend_open(
        &(gen2_backend_config){.seeded = true, .seed = self->rig.seed}, &self->error);
    for (size_t i = 0; i < GEN2_COUNT(LABELS); i++)
        if (!self->rig.own.backend || !enroll(self, config.suite, LABELS[i], &self->secrets[i]))
            return false;
    gen2_secret before[GEN2_COUNT(LABELS)];
    memcpy(before, self->secrets, sizeof before);
    if (!authenticate(self, config, self->secrets, GEN2_COUNT(LABELS), false))
        return false;
    for (size_t i = 0; i < GEN2_COUNT(LABELS); i++) {
        bool authentic = false, rekeyed = !gen2_secret_equal(&before[i], &self->secrets[i]);
        for (size_t j = 0; j < self->outcome_count; j++)
            authentic |= self->outcomes[j].ok && !strcmp(self->outcomes[j].label, LABELS[i]);
        fprintf(self->rig.job->out, "   %s  %s, %s\n", LABELS[i],
                authentic ? "mutually authenticated" : "REFUSED",
                rekeyed ? "rekeyed" : "key unchanged");
        expect(self, authentic && rekeyed == !self->uses_ascon,
               "each enrolled tag to authenticate, and only the paper's to rekey");
    }
    return true;
}

static bool show_refusal(demo *self, const char *who, gen2_secret secret, bool wrong_proof)
{
    gen2_secret after = secret;
    if (!authenticate(self, without_session(self), &after, 1, wrong_proof))
        return false;
    bool refused =
        self->outcome_count == 1 && !self->outcomes[0].ok && gen2_secret_equal(&secret, &after);
    fprintf(self->rig.job->out, "   %-30s%s%s\n", who, refused ? "refused: " : "NOT REFUSED",
            refused ? self->outcomes[0].reason : "");
    expect(self, refused, "a refusal that leaves the tag's secrets alone");
    return true;
}

static bool show_refusals(demo *self)
{
    fprintf(self->rig.job->out, "\n3. Impostors\n");
    gen2_secret guess = self->secrets[0];
    memcpy(guess.bytes, GUESS, sizeof GUESS);
    return show_refusal(self, "a tag with wrong secrets", guess, false) &&
           show_refusal(self, "a reader with a wrong proof", self->secrets[0], true);
}

static bool show_session(demo *self)
{
    fprintf(self->rig.job->out, "\n4. A session of the ascon suite, encrypted and authenticated\n");
    gen2_authenticator_config config = {.suite = &gen2_ascon_suite};
    gen2_bits_from_hex(&config.write_data, SESSION_DATA);
    config.read_words = config.write_data.length / 16;
    gen2_secret key;
    if (!enroll(self, config.suite, SESSION_LABEL, &key) ||
        !authenticate(self, config, &key, 1, false))
        return false;
    const gen2_outcome *read = &self->outcomes[SESSION_OUTCOMES - 1];
    bool whole = self->outcome_count == SESSION_OUTCOMES && read->ok &&
                 gen2_bits_equal(&read->data, &config.write_data);
    fprintf(self->rig.job->out, "   " SESSION_LABEL "  %s\n",
            whole ? "proved itself, accepted the reader, stored " SESSION_DATA " and read it back"
                  : "FAILED");
    expect(self, whole, "to read back what the session wrote");
    return true;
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
            "\n5. The recording of all that, decoded back from its samples alone\n"
            "   %" PRIu64 " of %" PRIu64 " commands and %" PRIu64 " of %" PRIu64
            " replies with a CRC, in %.3f s of air\n",
            heard.commands, self->commands, heard.good_replies, self->good_replies, input.air_s);
    expect(self, heard.commands == self->commands && heard.good_replies == self->good_replies,
           "to decode every frame");
    status = write_page(self, name, page);
    if (status != GEN2_OK)
        return status;
    fprintf(self->rig.job->out,
            "\nRecording  %s.sigmf-data (try gen2 decode%s on it)\nPage       %s\n", name,
            self->uses_ascon ? "" : " or gen2 audit", page);
    if (!self->uses_ascon)
        fputs("\nThe paper's suite is for research only: one overheard exchange gives its secrets "
              "away.\nFor a sound suite, see gen2 auth --suite ascon.\n",
              self->rig.job->out);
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
    gen2_add_option(job, "suite", GEN2_OPTION_CHOICE, &self->uses_ascon, "paper|ascon",
                    "of the private tags and the impostors (paper)");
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
    bool shown = show_inventory(self) && show_authentication(self) && show_refusals(self) &&
                 show_session(self);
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
